"""Decides what a log's states mean by what they leave out, and builds the table accordingly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...model.fluents import Atom
from ...model.limits import MAX_CELLS
from ...model.settings import Settings
from ..results import Perception
from .absence import (
    find_map_predicates,
    find_only_true_predicates,
    mark_absent_as_false,
    repeat_maps,
)
from .frames import Frame
from .frozen import drop_frozen_frames
from .layout import build_table
from .never_true import drop_never_true_atoms
from .sight import (
    find_hiding_rules,
    find_revealing_rules,
    mark_revealed_as_false,
    mark_unseen_as_unknown,
)
from .table import Table

_MOST_DENSE_CELLS = 12_000_000  # atoms times frames; no larger dense table is built


class Interpretation:
    """The `table` of one window's readings, with what was decided on the way to it."""

    def __init__(
        self, frames: Sequence[Frame], atoms: Mapping[int, Atom], settings: Settings
    ) -> None:
        frames, frozen = drop_frozen_frames(frames)
        self._atoms, self._trimmed = drop_never_true_atoms(frames, atoms)
        # Where a missing atom counts as false, a short run needs the true ones that it never lists.
        is_dense = bool(self._trimmed)
        table = build_table(frames, self._atoms, MAX_CELLS, is_dense)
        named = settings.closed_among(table.predicates)
        self._closed = find_only_true_predicates(table) if named is None else named
        if maps := find_map_predicates(table, self._closed):
            table = build_table(repeat_maps(table, maps), self._atoms, MAX_CELLS, is_dense)
        table = mark_absent_as_false(table, self._closed)
        self._hiding = find_hiding_rules(table)
        self._revealing = find_revealing_rules(table, self._closed) if named is None else {}
        self.sight_rules = self._hiding | self._revealing
        self.table = self._finish(table)
        left_out = len(frames) - len(table.frames)
        self.perception = Perception(
            self._closed.union(self._revealing),
            frozenset(self.sight_rules),
            left_out=left_out,
            frozen=(*frozen,),
        )

    def build_dense_table(self) -> Table:
        """Returns a table in which each run has all runs' atoms, unless that would be too large."""
        if len(self.table.atoms) * len(self.table.frames) > _MOST_DENSE_CELLS:
            return self.table
        table = build_table(self.table.frames, self._atoms, MAX_CELLS, is_dense=True)
        return self._finish(mark_absent_as_false(table, self._closed))

    def _finish(self, table: Table) -> Table:
        """Returns the table under the rules of sight, and with the dropped atoms false."""
        closed = table.grid.closed | np.isin(table.predicates, [*self._trimmed])
        table = replace(table, grid=table.grid._replace(closed=closed))
        return mark_revealed_as_false(mark_unseen_as_unknown(table, self._hiding), self._revealing)
