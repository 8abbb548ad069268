"""Finds unary predicates, such as `open` and `shut`, of which an object always has one.

A door that is listed neither as open nor as shut is then out of sight, even if no fact says why.
That two facts exclude each other is not enough: a block is never both held and clear, but it may
really be neither. So each must also turn straight into the other at times. And each must come back
after long absences, in which the object has no third such fact either, such as `locked`.

A *code* stands for an object at a frame, as in cues.py.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import UNKNOWN, Integers
from .cues import Cue, ListedFacts

_SELDOM = 0.1  # the share of listings that opposites may have in common, and of unknown readings
_LEAST_SWITCHES = 3  # from each fact to the other, within one frame
_LEAST_ABSENCE = 0.5  # the frames for which each fact is away and then back, for each listing of it


def find_opposites(facts: ListedFacts, predicate: str) -> list[str]:
    """Returns the predicates of which an object in sight has one unless it has this one, if any."""
    table, width = facts.table, len(facts.table.hashes)
    counts = table.counts.sum(axis=0)
    unary = [
        name
        for name, own in zip(table.predicates, counts, strict=True)
        if len(table.fillers[name]) == 1 and own[UNKNOWN] <= _SELDOM * own.sum()
    ]
    if predicate not in unary:
        return []
    codes = {name: _list_steady_codes(facts, name) for name in unary}
    own = codes.pop(predicate)
    rivals = [
        name
        for name, other in codes.items()
        if np.isin(own, other).sum() < _SELDOM * min(len(own), len(other))
        and np.isin(own % width, other % width).any()
    ]
    return rivals if rivals and _take_turns(facts, [own, *map(codes.__getitem__, rivals)]) else []


def _list_steady_codes(facts: ListedFacts, predicate: str) -> Integers:
    """Returns the listings that the next or the last frame has too, which few false ones do."""
    codes, width = facts.find_codes(Cue(predicate, 0)), len(facts.table.hashes)
    return codes[np.isin(codes + width, codes) | np.isin(codes - width, codes)]


def _take_turns(facts: ListedFacts, codes: list[Integers]) -> bool:
    """Tells whether the first predicate and another switch both ways, and are often absent."""
    table, sizes = facts.table, np.array([*map(len, codes)])
    frames, objects = np.divmod(np.concatenate(codes), len(table.hashes))
    order = np.lexsort((frames, objects))
    frames, objects, which = (
        frames[order],
        objects[order],
        np.arange(len(codes)).repeat(sizes)[order],
    )
    # These are indexed by each listing that another of the same object follows.
    follows = (np.diff(objects) == 0) & (np.diff(table.grid.blocks[frames]) == 0)
    gaps, before, after = np.diff(frames)[follows] - 1, which[:-1][follows], which[1:][follows]
    switches = np.zeros((len(codes), len(codes)))
    np.add.at(switches, (before, after), gaps == 0)
    absences = np.bincount(before, gaps * ((before == after) & (gaps > 1)), len(codes))
    is_absent = absences > _LEAST_ABSENCE * sizes
    is_partner = np.minimum(switches[0], switches[:, 0]) >= _LEAST_SWITCHES
    return bool(is_absent[0] and (is_absent & is_partner)[1:].any())
