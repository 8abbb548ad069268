"""Decides, for each predicate, whether a fluent that an open-world state leaves out is false.

Detectors, localisers and maps list what they find, and never a false fluent. Their silence is
evidence, while that of a sensor that samples fluents at random is not. The two are told apart by
likelihood ratio tests on how each fluent's readings follow each other.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

import itertools
from collections.abc import Set
from dataclasses import replace

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, Flags, Floats, Integers, Reading
from ..jit.kernels import kernel
from .frames import Frame
from .table import Grid, Table


def find_only_true_predicates(table: Table) -> frozenset[str]:
    """Returns the predicates of which states list just the true fluents.

    Such a predicate is never reported false, except by mistake. A predicate that merely always
    holds, and is listed at random as often as the others, is not one of them.
    """
    pairs, values = _count_successions(table)
    trues, falses = pairs[:, :, TRUE].sum(axis=1), pairs[:, :, FALSE].sum(axis=1)
    # Readings of false are mistakes if they are the rarer ones and do not predict the next reading.
    chained, independent = _compute_log_likelihood(values), _compute_log_likelihood(values.sum(1))
    never_false = (falses < trues) & ~_is_better(chained, independent, values)
    # These counts are indexed by predicate, by whether a fluent was left out of the frame before,
    # and by whether it is left out of this one.
    listings = np.add.reduceat(np.add.reduceat(pairs[:, :-1], [0, UNKNOWN], 1), [0, UNKNOWN], 2)
    if (others := ~never_false & (falses > 0)).any():
        # The alternative: the fluents always hold, and are listed at random as the others are.
        usual = listings[others].sum(axis=(0, 1)) + 0.5
        sampled = listings.sum(axis=1) @ np.log(usual / usual.sum())
        never_missed = (falses == 0) & (pairs[:, TRUE, UNKNOWN] == 0) & (usual[1] < 1)
        never_false &= never_missed | _is_better(
            _compute_log_likelihood(listings), sampled, listings
        )
    return frozenset(np.compress(never_false, table.predicates).tolist())


def _compute_log_likelihood(counts: Integers) -> Floats:
    """Returns each predicate's log likelihood, with rates fitted to each row of its counts.

    The first axis of `counts` is the predicate, and the last is the outcome.
    """
    logs = counts * np.log(counts.clip(1) / counts.sum(axis=-1, keepdims=True).clip(1))
    return np.asarray(logs.sum(axis=tuple(range(1, logs.ndim))))


def _is_better(richer: Floats, plainer: Floats, counts: Integers) -> Flags:
    """Tells, for each predicate, whether the richer model gains more than its rates cost."""
    return np.asarray(richer - plainer > 1 + np.log1p(counts.sum(axis=(1, 2))))


def _count_successions(table: Table) -> tuple[Integers, Integers]:
    """Counts how often each reading of a fluent follows each, in open-world states.

    Both results are indexed by predicate, earlier reading and later reading. The first compares
    successive frames, and has a further earlier reading for "no frame before". The second compares
    successive known values, however far apart they were read.
    """
    pairs = np.zeros((len(table.predicates), UNKNOWN + 2, UNKNOWN + 1), np.int64)
    values = np.zeros((len(table.predicates), UNKNOWN + 1, UNKNOWN + 1), np.int64)
    latest = np.full(len(table.keys), UNKNOWN)
    _count_pairs(table.grid, _flag_open_world_frames(table), latest, pairs, values)
    return pairs, values[:, :UNKNOWN, :UNKNOWN]


@kernel
def _count_pairs(
    grid: Grid, open_frames: Flags, latest: Integers, pairs: Integers, values: Integers
) -> None:
    """Adds to the counts `pairs` and `values`. `latest` tracks each fluent's last known value."""
    for frame in range(len(grid.rows)):
        block = grid.blocks[frame]
        follows = frame > grid.frame_starts[block] and open_frames[frame - 1]
        for p in range(len(pairs) * open_frames[frame]):
            for f in range(grid.segments[block, p], grid.segments[block, p + 1]):
                earlier = grid.readings[grid.rows[frame - 1] + f] if follows else UNKNOWN + 1
                reading = grid.readings[grid.rows[frame] + f]
                pairs[p, earlier, reading] += 1
                values[p, latest[f], reading] += 1
                latest[f] = latest[f] if reading == UNKNOWN else reading


def _flag_open_world_frames(table: Table) -> Flags:
    return np.array(
        [f.reading is not None and not f.reading.closed_world for f in table.frames], bool
    )


def mark_absent_as_false(table: Table, closed: Set[str]) -> Table:
    """Returns a table in which the unlisted fluents of the `closed` predicates read false."""
    if not closed:
        return table
    readings, open_frames = table.grid.readings.copy(), _flag_open_world_frames(table)
    is_closed = np.isin(table.predicates, [*closed])
    for frames, fluents, block in table.iter_blocks(readings):
        may_be_absent = open_frames[frames, None] & is_closed[table.fluent_predicates[fluents]]
        block[(block == UNKNOWN) & may_be_absent] = FALSE
    grid = table.grid._replace(readings=readings, closed=table.grid.closed | is_closed)
    return replace(table, grid=grid)


def find_map_predicates(table: Table, predicates: Set[str]) -> frozenset[str]:
    """Returns those of the predicates that are published as a map is, only now and then.

    They are listed in under half the frames, and seldom twice in a row: either only at the start,
    or always as the same whole.
    """
    maps = []
    for name in sorted(predicates):
        number = table.predicates.index(name)
        # The frames that list it: all, those right after another, and those after a block's first.
        lists = again = later = 0
        whole = True
        for _, fluents, block in table.iter_blocks(table.grid.readings):
            true = block[:, table.fluent_predicates[fluents] == number] == TRUE
            listing = true.any(axis=1)
            lists, later = lists + listing.sum(), later + listing[1:].sum()
            again += (listing[1:] & listing[:-1]).sum()
            whole &= bool(true[listing].all()) and true.shape[1] != 1
        if 2 * again < lists < len(table.frames) / 2 and (whole or not later):
            maps.append(name)
    return frozenset(maps)


def repeat_maps(table: Table, maps: Set[str]) -> list[Frame]:
    """Returns the frames, each with what its source last listed of these predicates."""
    map_keys = table.keys[np.isin(table.predicates, [*maps])[table.fluent_predicates]]
    predicates = dict(zip(table.keys.tolist(), table.fluent_predicates.tolist(), strict=True))
    latest: dict[str, dict[int, list[int]]] = {}
    frames = []
    for frame in table.frames:
        if frame.reading is not None and not frame.reading.closed_world:
            codes = frame.reading.codes
            listed: dict[int, list[int]] = {}
            for code in codes[np.isin(codes - TRUE, map_keys)].tolist():
                listed.setdefault(predicates[code - TRUE], []).append(code)
            known = latest[frame.source] = latest.get(frame.source, {}) | listed
            codes = np.union1d(codes, np.array([*itertools.chain(*known.values())], np.int64))
            frame = frame._replace(reading=Reading(codes, False, frame.reading.numbers))
        frames.append(frame)
    return frames
