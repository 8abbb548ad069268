"""Estimates how many mismatches the sensor's mistakes would bring, even under the true domain."""

from __future__ import annotations

from dataclasses import dataclass

from ...model.edits import PRECONDITION, Edit
from ..inference.smoother import Smoother
from ..results import Perception, Tally

LEAST = 3  # fewer attempts or changes could be misjudged
CONSISTENT = 0.8  # of the attempts that an edit bears on, those that it must mend
MISHAPS = 0.005  # the share of attempts that may be accidents, as when a pile falls
AT_STAKE = 2  # about how many fluents could feign a mismatch at one attempt
_MISPLACED = 0.03  # of the changes amid mishaps: those that are put at the wrong moment


@dataclass(frozen=True)
class Tolerance:
    """Holds the mismatches that one log's sensor accounts for."""

    least: float  # the fewest attempts or changes that make a misfit; higher in a log with mishaps
    is_exact: bool  # whether no reading seems to be wrong
    feigned: float  # the chance that wrong readings feign a mismatch in one fluent
    lasting: float  # the chance that a lasting mistake does
    accidents: float  # the share of attempts that a mishap or someone else disturbs
    successes: int  # the clear ones of the whole log
    changes: int  # likewise

    @classmethod
    def estimate(cls, smoother: Smoother, tally: Tally, perception: Perception) -> Tolerance:
        """Returns the tolerance for a replay with this tally."""
        mishaps = tally.unlogged + (perception.late + perception.garbled) * tally.changes.total
        attempts = sum(each.total for each in tally.attempts.values())
        return cls(
            least=LEAST + _MISPLACED * mishaps,
            is_exact=not mishaps and smoother.count_misreadings() < 0.5,
            # It takes about two wrong readings in a row to feign a clear mismatch.
            feigned=smoother.rates.median_error**2,
            lasting=smoother.estimate_lasting_misses(),
            accidents=MISHAPS + sum(tally.outside.values()) / max(attempts, 1),
            successes=tally.successes.explained,
            changes=tally.changes.total,
        )

    @property
    def misleading(self) -> float:
        """The number of the log's changes that lasting mistakes may have feigned or hidden."""
        return self.lasting * self.changes

    def is_clear(self, edit: Edit) -> bool:
        """Tells whether the edit mends enough attempts to make a misfit, and spoils few."""
        enough = self.least + (1 if self.is_exact else LEAST)
        if (
            edit.part == PRECONDITION and not edit.added
        ):  # successes may only seem to have lacked it
            enough += self.feigned * self.successes
        return edit.mended >= max(enough, CONSISTENT * (edit.mended + edit.spoiled))

    def count_feigned(self, successes: int) -> float:
        """Returns how many of so many successes may seem to contradict a true literal."""
        if self.is_exact:
            return self.accidents * successes
        return (
            1
            + self.least
            - LEAST
            + (self.accidents + AT_STAKE * self.feigned + self.lasting) * successes
        )
