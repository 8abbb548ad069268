"""Decide, per predicate, whether a fluent that a state leaves out is false.

Detectors, localisers and maps list what they find, and never a false fluent.
"""

from __future__ import annotations

import itertools
from collections.abc import Set
from dataclasses import replace

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, Floats, Integers, Reading
from ..compiled import kernel
from .film import Film, Flags, Frame, Grid

_MOST_MISREAD = 0.25  # of a predicate's readings: more false ones are not just noise
_ALIKE = 1.6  # listing rates within this factor could be one sensor's
_FEW = 4.0  # readings that the other predicates' listing rate counts as
_PLENTY = 20


def only_true_predicates(film: Film) -> frozenset[str]:
    """Those that are never reported false, but by mistake, and not just sampled like the others."""
    pairs = _pairs(film)
    trues, falses = pairs[:, :, TRUE].sum(axis=1), pairs[:, :, FALSE].sum(axis=1)
    false_rate = falses / (trues + falses).clip(1)
    again = pairs[:, FALSE, :UNKNOWN]
    lasting = (again[:, FALSE] + 1) / (again.sum(axis=1) + 2) > 0.15 + 1.5 * false_rate
    candidates = (trues > 0) & ((falses == 0) | ((false_rate < _MOST_MISREAD) & ~lasting))
    if (pairs[~candidates, :, FALSE] > 0).any():
        candidates &= ~_sampled_like(pairs, ~candidates, never_false=falses == 0)
    return frozenset(np.compress(candidates, film.predicates).tolist())


def _pairs(film: Film) -> Integers:
    """How often each reading follows each, as [predicate, earlier or none, later]."""
    pairs = np.zeros((len(film.predicates), UNKNOWN + 2, UNKNOWN + 1), np.int64)
    _count_pairs(film.grid, _open_frames(film), pairs)
    return pairs


@kernel
def _count_pairs(grid: Grid, open_frames: Flags, pairs: Integers) -> None:
    for frame in range(len(grid.rows)):
        run = grid.runs[frame]
        follows = frame > grid.frame_starts[run] and open_frames[frame - 1]
        for f in range(grid.fluent_starts[run], grid.fluent_starts[run + 1] * open_frames[frame]):
            earlier = grid.readings[grid.rows[frame - 1] + f] if follows else UNKNOWN + 1
            pairs[grid.predicates[f], earlier, grid.readings[grid.rows[frame] + f]] += 1


def _sampled_like(pairs: Integers, others: Flags, never_false: Flags) -> Flags:
    """Whether a predicate is listed at random, as often as those that are also reported false.
    Then it is merely always true."""
    after_listed, after_absent = pairs[:, :UNKNOWN].sum(axis=1), pairs[:, UNKNOWN]
    usual = (after_listed[others, :UNKNOWN].sum() + 0.5) / (after_listed[others].sum() + 1)

    def alike(counts: Integers) -> Flags:
        rate: Floats = (counts[:, :UNKNOWN].sum(axis=1) + _FEW * usual) / (
            counts.sum(axis=1) + _FEW
        )
        chance = 3 * np.sqrt(usual * (1 - usual) / (counts.sum(axis=1) + _FEW))
        near: Flags = abs(np.log(rate / usual)) < np.log(_ALIKE)
        return np.asarray(near | (abs(rate - usual) < chance))

    always: Flags = (
        never_false & (after_listed[:, UNKNOWN] == 0) & (after_listed[:, TRUE] >= _PLENTY)
    )
    return alike(after_listed) & alike(after_absent) & ~always


def _open_frames(film: Film) -> Flags:
    return np.array(
        [f.reading is not None and not f.reading.closed_world for f in film.frames], bool
    )


def with_absences(film: Film, closed: Set[str], in_view: Set[str] = frozenset()) -> Film:
    """With a reading of false wherever an open-world state leaves out a fluent of these predicates.

    Of those `in_view`, that is only where the state mentions all of the fluent's objects.
    """
    readings, open_frames = film.grid.readings.copy(), _open_frames(film)
    numbers = film.grid.predicates
    is_closed, is_local = (np.isin(film.predicates, [*each])[numbers] for each in (closed, in_view))
    for frames, fluents, block in film.blocks(readings):
        absent = (block == UNKNOWN) & open_frames[frames, None] & is_closed[fluents]
        if is_local[fluents].any():
            absent &= ~is_local[fluents] | _mentioned(block == TRUE, film.places[fluents])
        block[absent] = FALSE
    return replace(film, grid=film.grid._replace(readings=readings))


def _mentioned(true: Flags, places: Integers) -> Flags:
    """As [frame, fluent]. What every frame lists is the map, and shows nothing to be in view."""
    mentions = np.zeros((len(true), places.max(initial=0) + 2), bool)
    frames, fluents = np.nonzero(true & ~true.all(axis=0))
    mentions[frames[:, None], places[fluents]] = mentions[:, -1] = True
    return np.asarray(mentions[:, places].all(axis=2))


def maps_among(film: Film, predicates: Set[str]) -> frozenset[str]:
    """Those that are listed now and then only: at the start, or always as the same whole."""
    pairs, maps = _pairs(film), []
    for number, name in enumerate(film.predicates):
        listed, again = pairs[number, :, TRUE].sum(), pairs[number, TRUE]
        if name not in predicates or again[TRUE] >= 0.1 * again.sum():
            continue
        silent, whole, at_start = 0, True, 0
        for _, fluents, block in film.blocks(film.grid.readings):
            true = block[:, film.grid.predicates[fluents] == number] == TRUE
            lists = true.any(axis=1)
            silent, at_start = silent + (~lists).sum(), at_start + true[0].sum()
            whole &= bool(true[lists].all()) and true.shape[1] != 1
        if silent > 0.75 * len(film.frames) and (whole or at_start == listed):
            maps.append(name)
    return frozenset(maps)


def repeating(film: Film, maps: Set[str]) -> list[Frame]:
    """The frames, each with what its source last listed of these predicates."""
    of_maps = film.keys[np.isin(film.predicates, [*maps])[film.grid.predicates]]
    names = dict(zip(film.keys.tolist(), film.grid.predicates.tolist(), strict=True))
    latest: dict[str, dict[int, list[int]]] = {}
    frames = []
    for frame in film.frames:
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
