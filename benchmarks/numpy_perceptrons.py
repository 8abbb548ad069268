"""The perceptron update and rule extraction in straightforward vectorised NumPy, to time against.

Vectors hold 1, -1, and 0 for unobserved.
"""

from __future__ import annotations

import numpy as np


class NumpyPerceptron:
    """A voted kernel perceptron, trained on construction. `table` is the kernel by agreeing
    bits."""

    def __init__(self, table: np.ndarray, examples: np.ndarray, labels: np.ndarray) -> None:
        self._table, self._examples, self._all_labels = table, examples, labels
        support = np.zeros_like(examples)
        signs, votes, count = np.zeros(len(labels)), np.zeros(len(labels)), 0
        for example, label in zip(examples, labels, strict=True):
            if label < 0 and not count:
                continue
            same = (support[:count] * example > 0).sum(axis=1)
            if label * (signs[:count] @ table[same]) > 0:
                votes[count - 1] += 1
            else:
                support[count], signs[count], votes[count] = example, label, 1
                count += 1
        self._support, self._signs, self._votes = support[:count], signs[:count], votes[:count]

    def extract_rules(self) -> set[tuple[int, ...]]:
        """Returns the rules that its positive support vectors generalise to."""
        if not len(self._support):
            return set()
        seeds = np.unique(self._support, axis=0)
        unchanged = self._examples[self._all_labels < 0]
        negatives = unchanged[self._weigh(unchanged)[0] <= 0]
        return {self._generalise(seed, negatives) for seed in seeds[self._weigh(seeds)[0] > 0]}

    def _weigh(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns each vector's voted weight, and the last perceptron's activation."""
        same = (vectors[:, None, :] * self._support > 0).sum(axis=2)
        activations = np.cumsum(self._table[same] * self._signs, axis=1)
        return np.sign(activations) @ self._votes, activations[:, -1]

    def _generalise(self, rule: np.ndarray, negatives: np.ndarray) -> tuple[int, ...]:
        """Drops the least telling bit again and again, until the rule would cover a negative."""
        while len(valued := np.flatnonzero(rule)):
            flipped = np.tile(rule, (len(valued), 1))
            flipped[np.arange(len(valued)), valued] *= -1
            weights, activations = self._weigh(flipped)
            child = rule.copy()
            child[valued[np.lexsort((-activations, -weights))[0]]] = 0
            if (negatives * child == abs(child)).all(axis=1).any():
                break
            rule = child
        return tuple(rule.tolist())
