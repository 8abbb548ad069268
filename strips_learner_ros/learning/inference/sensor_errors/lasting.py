"""A sensor that has misread a fluent repeats the mistake, perhaps until the scene changes.

A model that reads pictures gives the same answer to the same picture. Many such readings are then
worth one, and a mistake must not be taken for a change of the world.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ....model.steps import Floats
from ..arrays import CALM

_MOST = 0.999  # the cap on a fitted chance, which keeps it short of certainty
_PRIOR_WORTH = 3.0  # the occasions that the chance of all predicates together counts as, for each


@dataclass(frozen=True, eq=False)
class LastingMistakes:
    """A `SensorError`: a reading repeats the one before with some chance, and else is fresh."""

    chances: Floats = field(default_factory=lambda: np.array([[0.98, 0.1]]))  # [predicate, scene]

    @property
    def is_marked(self) -> bool:
        """Tells whether, for the usual predicate, most readings in a calm scene are repeats."""
        return bool(np.median(self.chances[:, 0]) > 0.5)

    def distort(self, error_rates: Floats) -> Floats:
        """Returns the error rates with these chances of a repeat."""
        distorted = error_rates.copy()
        distorted[: len(self.chances) if len(self.chances) > 1 else None, CALM:] = self.chances
        return distorted

    def refit(self, readings: Floats) -> LastingMistakes:
        """Returns the chances that fit the expected repeats, each drawn toward that of all."""
        repeats, occasions = readings[:, CALM:].transpose(2, 0, 1)
        overall = repeats.sum(axis=0) / (occasions.sum(axis=0) + 1)
        chances = (repeats + _PRIOR_WORTH * overall) / (occasions + _PRIOR_WORTH)
        return LastingMistakes(chances.clip(0, _MOST))
