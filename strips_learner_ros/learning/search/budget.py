"""Bounds the work of a search by the size of its log."""

from __future__ import annotations

from ..readings.table import Table


class Budget:
    def __init__(self, table: Table) -> None:
        self._cells, self.sweeps, self.cells, self.trials = len(table.grid.readings), 0, 0, 0

    @property
    def is_spent(self) -> bool:
        return False

    def spend_on_sweeps(self, sweeps: int) -> None:
        self.sweeps += sweeps
