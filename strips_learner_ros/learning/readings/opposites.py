"""Finds pairs of unary predicates, such as `open` and `shut`, of which an object always has one.

A door that is listed neither as open nor as shut is then out of sight, even if no fact says why.
That two facts exclude each other is not enough: a block is never both held and clear, but it may
really be neither. So each fact must also turn straight into the other at times, and each must spend
much time unlisted before it comes back, which mere misses would not make it do.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import UNKNOWN
from .cues import Cue, ListedFacts

_SELDOM = 0.1  # the share of listings that opposites may have in common, and of unknown readings
_LEAST_SWITCHES = 3  # from each fact to the other, within one frame
_LEAST_ABSENCE = 0.5  # the frames for which each fact is away and then back, for each listing of it


def are_opposites(facts: ListedFacts, one: str, other: str) -> bool:
    """Tells whether an object that is listed with neither predicate seems to be out of sight."""
    table = facts.table
    counts = table.counts.sum(axis=0)[[*map(table.predicates.index, (one, other))]]
    codes = [facts.find_codes(Cue(name, 0)) for name in (one, other)]
    sizes = np.array([*map(len, codes)])
    is_unread = (counts[:, UNKNOWN] > _SELDOM * counts.sum(axis=1)).any()
    if is_unread or np.isin(*codes).sum() >= _SELDOM * sizes.min():
        return False
    frames, objects = np.divmod(np.concatenate(codes), len(table.hashes))
    order = np.lexsort((frames, objects))
    frames, objects, which = frames[order], objects[order], np.repeat([0, 1], sizes)[order]
    # These are indexed by each listing that another of the same object follows.
    follows = (np.diff(objects) == 0) & (np.diff(table.grid.blocks[frames]) == 0)
    gaps, before, after = np.diff(frames)[follows] - 1, which[:-1][follows], which[1:][follows]
    switches = np.bincount(before[(before != after) & (gaps == 0)], minlength=2)
    absences = np.bincount(before, gaps * ((before == after) & (gaps > 1)), minlength=2)
    return bool((switches >= _LEAST_SWITCHES).all() and (absences > _LEAST_ABSENCE * sizes).all())
