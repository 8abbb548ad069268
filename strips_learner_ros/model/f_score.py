"""An F-score that is accumulated over many predictions."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass


@dataclass
class FScore:
    """Counts the items that occurred, those that were predicted, and the hits, which are both."""

    hits: int = 0
    actual: int = 0
    predicted: int = 0

    def count(self, actual: Set[object], predicted: Set[object]) -> None:
        """Adds one prediction, and what really occurred."""
        self.hits += len(actual & predicted)
        self.actual += len(actual)
        self.predicted += len(predicted)

    @property
    def value(self) -> float:
        """Gives the F1 score. It is 1 where nothing occurred and nothing was predicted."""
        total = self.actual + self.predicted
        return 2 * self.hits / total if total else 1.0
