"""Selects the invariants to publish: those that the operators keep and the states bear out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.invariants import find_kept_invariants
from ...model.operators import NO_OWNER, Invariant, Operator
from ..inference.certainty import SURELY
from ..inference.invariants import NO_GROUP, number_groups
from ..inference.smoother import Smoother

_SAMPLE = 100  # states
_TOLERATED = 0.05  # of the groups with a true member: those in which wrong beliefs may give several


def select_invariants(smoother: Smoother, operators: Sequence[Operator]) -> tuple[Invariant, ...]:
    """Returns the invariants that hold, but for those that are only a part of another."""
    table = smoother.table
    frames = np.unique(np.linspace(0, len(table.frames) - 1, _SAMPLE, dtype=np.int64))
    spans = table.grid.segments[table.grid.blocks[frames]][:, [0, -1]]
    fluents = np.concatenate([np.arange(*span) for span in spans])
    frames = frames.repeat(spans[:, 1] - spans[:, 0])
    is_true = smoother.compute_posterior(fluents, table.grid.rows[frames]) > SURELY

    def is_borne_out(invariant: Invariant) -> bool:
        groups = number_groups(table, [invariant])
        members = groups[fluents[is_true]]
        codes = (frames[is_true] * len(groups) + members)[members != NO_GROUP]
        counts = np.unique(codes, return_counts=True)[1]
        has_rivals = np.bincount(groups[groups != NO_GROUP]).max(initial=0) > 1
        return bool(has_rivals and (counts > 1).sum() < _TOLERATED * len(counts))

    found = [*filter(is_borne_out, find_kept_invariants(operators))]
    return tuple(e for e in found if not any(_is_implied(e, other) for other in found))


def _is_implied(invariant: Invariant, other: Invariant) -> bool:
    """Tells whether each group of the invariant lies within one of another invariant."""
    parts = (name in other and other[name] in (own, NO_OWNER) for name, own in invariant.items())
    return invariant != other and all(parts)
