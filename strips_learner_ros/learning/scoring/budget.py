"""Bounds the work of one search by the size of its log.

On a log that the model cannot explain, ever larger rules gain a little, and the search would not
end for minutes. Work is counted and not timed, so the same log gives the same domain on any
machine. The unit is one visit to a cell of a table, which takes some 15 nanoseconds.
"""

from __future__ import annotations

from ..readings.table import Table

# What the log earns.
_PER_COMMAND, _PER_FRAME, _SWEEPS = 50_000_000, 400_000, 200
# What each step costs beside the cells that it visits, as measured.
GROUNDING_WORK = 4  # to weigh one fluent in one grounding, in a sweep
CALL_WORK = 5_000  # to score a trial, or to estimate the gains of its clauses
FIT_WORK = 8  # to fit one rule's rates at one attempt, or to weigh one member of a quantified atom
ATOM_WORK = 20_000  # to find one candidate atom


class Budget:
    """The work that a search may still do. One proposal may take half of the whole `allowance`."""

    def __init__(self, table: Table) -> None:
        self.allowance = (
            _PER_COMMAND * len(table.attempts)
            + _PER_FRAME * len(table.frames)
            + _SWEEPS * len(table.grid.readings)
        )
        self._work, self._limit = 0.0, self.allowance / 2

    @property
    def is_spent(self) -> bool:
        """Whether the search must stop widening its rules, and keep the best that it has."""
        return self._work > self._limit

    def spend(self, work: float) -> None:
        """Counts work that has been done."""
        self._work += work

    def renew(self) -> None:
        """Grants the next proposal its share, as far as the allowance goes."""
        self._limit = min(self._work + self.allowance / 2, self.allowance)
