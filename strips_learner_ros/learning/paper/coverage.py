"""How a precondition fares with the classifiers and the training examples (section 6.2)."""

from __future__ import annotations

import numpy as np

from .perceptrons import Perceptrons
from .vectors import Vector, bits_of, example_sets


class Coverage:
    """Sets of examples are integers with one bit per example."""

    def __init__(self, perceptrons: Perceptrons) -> None:
        self._perceptrons = perceptrons
        self.everything = (1 << perceptrons.count) - 1
        self.false, self.true = _example_sets(perceptrons.priors, perceptrons.bits)
        self.unchanged, self.changed = _example_sets(perceptrons.changes, perceptrons.bits)
        self._covered: dict[Vector, int] = {}
        self._weights: dict[tuple[Vector, int], float] = {}
        self._f_scores: dict[tuple[Vector, int], float] = {}

    def weight(self, precondition: Vector, effect: int) -> float:
        key = (precondition, effect)
        if key not in self._weights:
            packed = precondition.packed(self._perceptrons.words)
            self._weights[key] = self._perceptrons.weight(effect, packed)
        return self._weights[key]

    def covered(self, precondition: Vector) -> int:
        """The examples in which no observed fluent contradicts the precondition."""
        if precondition not in self._covered:
            against = 0
            for bit in bits_of(precondition.seen):
                against |= self.false[bit] if precondition.value >> bit & 1 else self.true[bit]
            self._covered[precondition] = self.everything & ~against
        return self._covered[precondition]

    def changes_from(self, precondition: Vector, effect: int) -> bool:
        """The value that the bit changes from: the rule's (footnote 1), or else its examples'."""
        if (value := precondition.get(effect)) is not None:
            return value
        changed = self.covered(precondition) & self.changed[effect] or self.changed[effect]
        return (changed & self.true[effect]).bit_count() > (
            changed & self.false[effect]
        ).bit_count()

    def f_score(self, precondition: Vector, effect: int) -> float:
        """Over the examples in which the effect's bit was seen both before and after."""
        key = (precondition, effect)
        if key not in self._f_scores:
            self._f_scores[key] = self._f_score(precondition, effect)
        return self._f_scores[key]

    def _f_score(self, precondition: Vector, effect: int) -> float:
        covered, changed = self.covered(precondition), self.changed[effect]
        hits = (covered & changed).bit_count()
        false_alarms = (covered & self.unchanged[effect]).bit_count()
        return 2 * hits / (hits + false_alarms + changed.bit_count()) if hits else 0.0


def _example_sets(vectors: np.ndarray, bits: int) -> tuple[list[int], list[int]]:
    """For each bit, the examples where it is observed as 0, and those where it is 1."""
    zeros, ones = (
        [int.from_bytes(each.tobytes(), "little") for each in sets]
        for sets in example_sets(vectors, bits)
    )
    return zeros, ones
