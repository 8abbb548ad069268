"""Scores preconditions by the perceptrons and the examples (Mourão et al. 2012, section 6.2)."""

from __future__ import annotations

from collections.abc import Collection
from functools import reduce
from operator import or_

import numpy as np

from .perceptrons import Perceptrons
from .vectors import Vector, group_examples_by_value, list_bits


class Coverage:
    """Scores preconditions for one action, and remembers the results.

    An `effect` is the number of a bit. A set of examples is an integer with one bit for each
    example. For each bit, `false` and `true` have the examples in which it was observed so
    beforehand, and `unchanged` and `changed` those in which it was also observed afterwards.
    """

    def __init__(self, perceptrons: Perceptrons) -> None:
        self._perceptrons = perceptrons
        self.everything = (1 << perceptrons.count) - 1
        self.false, self.true = _group_as_integers(perceptrons.priors, perceptrons.bits)
        self.unchanged, self.changed = _group_as_integers(perceptrons.changes, perceptrons.bits)
        self._covered: dict[Vector, int] = {}
        self._weights: dict[tuple[Vector, int], float] = {}
        self._f_scores: dict[tuple[Vector, int], float] = {}

    def weigh(self, precondition: Vector, effect: int) -> float:
        """Returns the weight that the effect's perceptron gives to the precondition."""
        key = (precondition, effect)
        if key not in self._weights:
            packed = precondition.pack(self._perceptrons.words)
            self._weights[key] = self._perceptrons.weigh(effect, packed)
        return self._weights[key]

    def find_covered(self, precondition: Vector) -> int:
        """Returns the examples in which no observed fluent contradicts the precondition."""
        if precondition not in self._covered:
            against = 0
            for bit in list_bits(precondition.seen):
                against |= self.false[bit] if precondition.value >> bit & 1 else self.true[bit]
            self._covered[precondition] = self.everything & ~against
        return self._covered[precondition]

    def split_examples(self, effects: Collection[int]) -> tuple[int, int]:
        """Returns the successes and the failures of an action that has these effects.

        A success showed an effect and missed none. A failure missed one and showed none.
        """
        changed = reduce(or_, (self.changed[bit] for bit in effects), 0)
        unchanged = reduce(or_, (self.unchanged[bit] for bit in effects), 0)
        return changed & ~unchanged, unchanged & ~changed

    def is_changed_from_true(self, precondition: Vector, effect: int) -> bool:
        """Tells whether the effect deletes its fluent, rather than adds it.

        The precondition decides if it has that bit (footnote 1). Otherwise the majority of the
        examples in which the bit changed does.
        """
        if (value := precondition.get(effect)) is not None:
            return value
        changed = self.find_covered(precondition) & self.changed[effect] or self.changed[effect]
        from_true, from_false = changed & self.true[effect], changed & self.false[effect]
        return from_true.bit_count() > from_false.bit_count()

    def compute_f_score(self, precondition: Vector, effect: int) -> float:
        """Returns the F-score of the precondition as a predictor of the effect's change.

        Only the examples in which that bit was observed both before and after count.
        """
        key = (precondition, effect)
        if key not in self._f_scores:
            covered, changed = self.find_covered(precondition), self.changed[effect]
            hits = (covered & changed).bit_count()
            predicted = hits + (covered & self.unchanged[effect]).bit_count()
            self._f_scores[key] = 2 * hits / (predicted + changed.bit_count()) if hits else 0.0
        return self._f_scores[key]


def _group_as_integers(vectors: np.ndarray, bits: int) -> tuple[list[int], list[int]]:
    """Returns, for each bit, the examples that have it as 0, and those that have it as 1."""
    zeros, ones = (
        [int.from_bytes(each.tobytes(), "little") for each in sets]
        for sets in group_examples_by_value(vectors, bits)
    )
    return zeros, ones
