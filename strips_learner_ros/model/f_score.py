"""A running F-score."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass


@dataclass
class FScore:
    hits: int = 0
    actual: int = 0
    predicted: int = 0

    def count(self, actual: Set[object], predicted: Set[object]) -> None:
        self.hits += len(actual & predicted)
        self.actual += len(actual)
        self.predicted += len(predicted)

    @property
    def value(self) -> float:
        """1 where nothing happened and nothing was predicted."""
        total = self.actual + self.predicted
        return 2 * self.hits / total if total else 1.0
