"""Decides what a log's states mean by what they leave out, and builds the table accordingly."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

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
from .cues import SightRule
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


@dataclass(frozen=True)
class Conventions:
    """What a robot's states mean by what they leave out. It takes a long log to tell."""

    closed: frozenset[str]  # the predicates of which they list only the true fluents
    maps: frozenset[str]  # those of them that are listed only now and then
    hiding: Mapping[str, SightRule]  # for the predicates that read false when out of sight
    revealing: Mapping[str, SightRule]  # for those whose true fluents in sight are all listed


class Interpretation:
    """The `table` of one window's readings, with the `conventions` by which they were taken.

    Those are found from the frames, unless they are `known`.
    """

    def __init__(
        self,
        frames: Sequence[Frame],
        atoms: Mapping[int, Atom],
        settings: Settings,
        known: Conventions | None = None,
    ) -> None:
        frames, frozen = drop_frozen_frames(frames)
        self._atoms, self._trimmed = drop_never_true_atoms(frames, atoms)
        # Where a missing atom counts as false, a short run needs the true ones that it never lists.
        is_dense = bool(self._trimmed)
        table = build_table(frames, self._atoms, MAX_CELLS, is_dense)
        named = known.closed if known else settings.closed_among(table.predicates)
        closed = find_only_true_predicates(table) if named is None else named
        if maps := known.maps if known else find_map_predicates(table, closed):
            table = build_table(repeat_maps(table, maps), self._atoms, MAX_CELLS, is_dense)
        table = mark_absent_as_false(table, closed)
        self.conventions = known or Conventions(
            closed,
            maps,
            find_hiding_rules(table),
            find_revealing_rules(table, closed) if named is None else {},
        )
        self.sight_rules = {**self.conventions.hiding, **self.conventions.revealing}
        self.table = self._finish(table)
        left_out = len(frames) - len(table.frames)
        self.perception = Perception(
            closed.union(self.conventions.revealing),
            frozenset(self.sight_rules),
            left_out=left_out,
            frozen=(*frozen,),
        )

    def build_dense_table(self) -> Table:
        """Returns a table in which each run has all runs' atoms, unless that would be too large."""
        if len(self.table.atoms) * len(self.table.frames) > _MOST_DENSE_CELLS:
            return self.table
        table = build_table(self.table.frames, self._atoms, MAX_CELLS, is_dense=True)
        return self._finish(mark_absent_as_false(table, self.conventions.closed))

    def _finish(self, table: Table) -> Table:
        """Returns the table under the rules of sight, and with the dropped atoms false."""
        closed = table.grid.closed | np.isin(table.predicates, [*self._trimmed])
        table = replace(table, grid=table.grid._replace(closed=closed))
        hiding, revealing = (
            {name: rule for name, rule in rules.items() if name in table.predicates}
            for rules in (self.conventions.hiding, self.conventions.revealing)
        )
        return mark_revealed_as_false(mark_unseen_as_unknown(table, hiding), revealing)
