"""Decide, per predicate, whether a fluent that a state leaves out is false.

Detectors, localisers and maps list what they find, and never a false fluent. Each question here is
a choice between two accounts of how readings follow each other, by their likelihoods.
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
    """Those that are never reported false, but by mistake, and not just sampled like the others."""
    pairs, values = _pairs(table)
    trues, falses = pairs[:, :, TRUE].sum(axis=1), pairs[:, :, FALSE].sum(axis=1)
    # A mistake is rarer than a right reading, and says nothing of the next one.
    mistaken = (falses < trues) & ~_is_better(
        _likelihood(values), _likelihood(values.sum(1)), values
    )
    # As [predicate, whether it was listed in the frame before, whether it is listed].
    listings = np.add.reduceat(np.add.reduceat(pairs[:, :-1], [0, UNKNOWN], 1), [0, UNKNOWN], 2)
    if (others := ~mistaken & (falses > 0)).any():
        usual = listings[others].sum(axis=(0, 1)) + 0.5
        sampled = listings.sum(axis=1) @ np.log(usual / usual.sum())
        never_missed = (falses == 0) & (pairs[:, TRUE, UNKNOWN] == 0) & (usual[1] < 1)
        mistaken &= never_missed | _is_better(_likelihood(listings), sampled, listings)
    return frozenset(np.compress(mistaken, table.predicates).tolist())


def _likelihood(counts: Integers) -> Floats:
    """Per predicate, where each row of its counts has the rates that suit it best."""
    logs = counts * np.log(counts.clip(1) / counts.sum(axis=-1, keepdims=True).clip(1))
    return np.asarray(logs.sum(axis=tuple(range(1, logs.ndim))))


def _is_better(richer: Floats, plainer: Floats, counts: Integers) -> Flags:
    """By more than the price of stating further rates."""
    return np.asarray(richer - plainer > 1 + np.log1p(counts.sum(axis=(1, 2))))


def _pairs(table: Table) -> tuple[Integers, Integers]:
    """How often each reading follows each, as [predicate, earlier or none, later]; and the same
    for a fluent's values, however far apart they were read."""
    pairs = np.zeros((len(table.predicates), UNKNOWN + 2, UNKNOWN + 1), np.int64)
    values = np.zeros((len(table.predicates), UNKNOWN + 1, UNKNOWN + 1), np.int64)
    latest = np.full(len(table.keys), UNKNOWN)
    _count_pairs(table.grid, _open_frames(table), latest, pairs, values)
    return pairs, values[:, :UNKNOWN, :UNKNOWN]


@kernel
def _count_pairs(
    grid: Grid, open_frames: Flags, latest: Integers, pairs: Integers, values: Integers
) -> None:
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


def _open_frames(table: Table) -> Flags:
    return np.array(
        [f.reading is not None and not f.reading.closed_world for f in table.frames], bool
    )


def mark_absent_as_false(table: Table, closed: Set[str], in_view: Set[str] = frozenset()) -> Table:
    """With a reading of false wherever an open-world state leaves out a fluent of these predicates.

    Of those `in_view`, that is only where the state mentions all of the fluent's objects.
    """
    if not closed:
        return table
    readings, open_frames = table.grid.readings.copy(), _open_frames(table)
    is_closed, is_local = (np.isin(table.predicates, [*each]) for each in (closed, in_view))
    for frames, fluents, block in table.iter_blocks(readings):
        numbers = table.fluent_predicates[fluents]
        absent = (block == UNKNOWN) & open_frames[frames, None] & is_closed[numbers]
        if is_local[numbers].any():
            absent &= ~is_local[numbers] | _mentioned(block == TRUE, table.places[fluents])
        block[absent] = FALSE
    grid = table.grid._replace(readings=readings, closed=table.grid.closed | is_closed)
    return replace(table, grid=grid)


def _mentioned(true: Flags, places: Integers) -> Flags:
    """As [frame, fluent]. What every frame lists is the map, and shows nothing to be in view."""
    mentions = np.zeros((len(true), places.max(initial=0) + 2), bool)
    frames, fluents = np.nonzero(true & ~true.all(axis=0))
    mentions[frames[:, None], places[fluents]] = mentions[:, -1] = True
    return np.asarray(mentions[:, places].all(axis=2))


def find_map_predicates(table: Table, predicates: Set[str]) -> frozenset[str]:
    """Those that are listed now and then only: at the start, or always as the same whole."""
    maps = []
    for name in sorted(predicates):
        number = table.predicates.index(name)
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
    """The frames, each with what its source last listed of these predicates."""
    of_maps = table.keys[np.isin(table.predicates, [*maps])[table.fluent_predicates]]
    names = dict(zip(table.keys.tolist(), table.fluent_predicates.tolist(), strict=True))
    latest: dict[str, dict[int, list[int]]] = {}
    frames = []
    for frame in table.frames:
        if frame.reading is not None and not frame.reading.closed_world:
            codes = frame.reading.codes
            listed: dict[int, list[int]] = {}
            for code in codes[np.isin(codes - TRUE, of_maps)].tolist():
                listed.setdefault(names[code - TRUE], []).append(code)
            known = latest[frame.source] = latest.get(frame.source, {}) | listed
            codes = np.union1d(codes, np.array([*itertools.chain(*known.values())], np.int64))
            frame = frame._replace(reading=Reading(codes, False))
        frames.append(frame)
    return frames
