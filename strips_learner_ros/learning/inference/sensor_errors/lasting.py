"""A sensor that has misread a fluent tends to repeat the mistake until the fluent changes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....model.steps import Floats

_START = 0.7
_MOST = 0.999


@dataclass(frozen=True)
class LastingMistakes:
    """A `SensorError`: a wrong reading is repeated with `chance`, and else read anew."""

    chance: float = _START

    @property
    def is_marked(self) -> bool:
        """Tells whether at least half of the starting chance has survived the fit."""
        return self.chance >= _START / 2

    def distort(self, error_rates: Floats) -> Floats:
        """Returns the error rates, raised in the two cases that follow a wrong reading."""
        fresh, after_mistake = np.hsplit(error_rates, 2)
        return np.hstack([fresh, after_mistake + self.chance * (1 - after_mistake)])

    def refit(self, readings: Floats, wrong: Floats) -> tuple[LastingMistakes | None, Floats]:
        """Returns the refitted error, and the counts of the readings that follow no mistake."""
        every, after_mistake = readings[:, :2], readings[:, 2:]
        repeats, occasions = after_mistake.sum(axis=(0, 1))
        by_chance = (wrong * after_mistake[..., 1]).sum()
        chance = min(float((repeats - by_chance) / (occasions - by_chance + 1)), _MOST)
        rest = np.hstack([(every - after_mistake).clip(0), np.zeros_like(after_mistake)])
        return LastingMistakes(chance) if chance > 0 else None, rest
