"""Lay frames out as a table, in which objects that come and go cost only their own stay."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...model.fluents import Atom
from ...model.steps import UNKNOWN, VALUE_BITS, Flags, Integers
from ..jit.kernels import brief_kernel
from .frames import Frame
from .lookup import MISSING, build_lookup, find
from .table import NO_OBJECT, Grid, Table, Values

_SLAB = 16  # frames. Blocks are made of whole slabs, and a fluent stays one longer on either side
_SLACK = 2  # a block grows until it has this many times the cells that it needs

Block = tuple[int, int, Integers]  # its first frame, the one after its last, and its atoms


def build_table(frames: Sequence[Frame], atoms: Mapping[int, Atom], most_cells: int) -> Table:
    """Fluents whose keys `atoms` lacks are left out, and so are the oldest frames beyond
    `most_cells`."""
    bounds = [*(t for t, frame in enumerate(frames) if frame.starts_run), len(frames)]
    runs = [[*range(start, stop, _SLAB), stop] for start, stop in itertools.pairwise(bounds)]
    keys, listed = _listed(frames, runs, atoms)
    own = [atoms[key] for key in keys.tolist()]
    commanded = [frame.action.arguments if frame.action else () for frame in frames]
    names = {name for atom in own for name in atom[1:]}.union(*commanded)
    objects = {name: number for number, name in enumerate(sorted(names))}
    places, arguments = (
        _numbered([atom[1:] for atom in own], objects),
        _numbered(commanded, objects),
    )
    blocks = [
        block
        for slabs, mentioned in zip(runs, listed, strict=True)
        for block in _blocks(slabs, mentioned, places, arguments, len(objects))
    ]
    if len(latest := _latest(frames, blocks, most_cells)) < len(frames):
        return build_table(latest, atoms, most_cells)
    predicates, of_atoms = np.unique(np.array([atom[0] for atom in own], str), return_inverse=True)
    grid = _grid(frames, blocks, keys, of_atoms, len(predicates))
    numbers = np.concatenate([block[2] for block in blocks])
    return Table(
        frames, grid, tuple(predicates.tolist()), objects, own, numbers, keys[numbers],
        places[numbers], arguments,
    )  # fmt: skip


def _listed(
    frames: Sequence[Frame], runs: Sequence[Sequence[int]], atoms: Mapping[int, Atom]
) -> tuple[Integers, list[list[Integers]]]:
    """The listed keys, by predicate; and per run and slab, the places among them of its own."""
    known = np.fromiter(atoms, np.int64, len(atoms))
    lookup, marks = build_lookup(known), np.zeros(len(known), bool)
    listed = [
        [_distinct(_codes(frames[a:b]), lookup, marks) for a, b in itertools.pairwise(slabs)]
        for slabs in runs
    ]
    for each in itertools.chain(*listed):
        marks[each] = True
    used = np.flatnonzero(marks)
    names = np.array([atoms[key][0] for key in known[used].tolist()], str)
    used = used[np.lexsort([known[used], names])]
    numbers = np.zeros(len(known), np.int64)
    numbers[used] = np.arange(len(used))
    return known[used], [[numbers[each] for each in run] for run in listed]


def _codes(frames: Sequence[Frame]) -> Integers:
    return np.concatenate([np.zeros(0, np.int64), *(f.reading.codes for f in frames if f.reading)])


@brief_kernel
def _distinct(codes: Integers, lookup: Integers, marks: Flags) -> Integers:
    """`marks` is scratch, all false before and after."""
    found, count = np.empty(min(len(codes), len(marks)), np.int64), 0
    for code in codes:
        place = find(lookup, code & ~VALUE_BITS)
        if place != MISSING and not marks[place]:
            marks[place], found[count] = True, place
            count += 1
    for index in range(count):
        marks[found[index]] = False
    return found[:count]


def _numbered(lists: Sequence[Sequence[str]], numbers: Mapping[str, int]) -> Integers:
    width = max(map(len, lists), default=0)
    rows = [[numbers[n] for n in each] + [NO_OBJECT] * (width - len(each)) for each in lists]
    return np.array(rows, np.int64).reshape(len(lists), width)


def _blocks(
    slabs: Sequence[int],
    listed: Sequence[Integers],
    places: Integers,
    arguments: Integers,
    objects: int,
) -> Iterator[Block]:
    """Of one run. A fluent is about from when all its objects have come until the first goes."""
    count, atoms = len(listed), np.unique(np.concatenate(listed))
    comes, goes = np.full(objects + 1, count), np.zeros(objects + 1, np.int64)
    for slab, own in enumerate(listed):
        named = np.append(places[own], arguments[slabs[slab] : slabs[slab + 1]])
        comes[named], goes[named] = np.minimum(comes[named], slab), slab
    comes[NO_OBJECT], goes[NO_OBJECT] = 0, count
    first = (comes[places[atoms]].max(axis=1, initial=0) - 1).clip(0)
    last = (goes[places[atoms]].min(axis=1, initial=count) + 1).clip(0, count - 1)
    come = np.cumsum(np.bincount(first, minlength=count)).tolist()
    gone = np.cumsum(np.bincount(last + 1, minlength=count + 1)).tolist()
    start = needed = 0
    for slab in range(count + 1):
        width = come[min(slab, count - 1)] - gone[start]
        needed += come[min(slab, count - 1)] - gone[slab]
        if slab == count or width * (slab + 1 - start) > _SLACK * needed:
            yield slabs[start], slabs[slab], atoms[(first < slab) & (last >= start)]
            start, needed = slab, come[min(slab, count - 1)] - gone[slab]


def _latest(frames: Sequence[Frame], blocks: Sequence[Block], most_cells: int) -> Sequence[Frame]:
    widths = np.repeat([len(b[2]) for b in blocks], [stop - start for start, stop, _ in blocks])
    if widths.sum() <= most_cells:
        return frames
    steps = np.array([frame.step for frame in frames])
    newest_first = np.argsort(steps, kind="stable")[::-1]
    kept = np.sort(
        newest_first[: max(np.searchsorted(widths[newest_first].cumsum(), most_cells), 1)]
    )
    follows = np.diff(kept, prepend=-2) == 1
    return [
        frames[t] if whole else frames[t]._replace(starts_run=True, action=None)
        for t, whole in zip(kept.tolist(), follows.tolist(), strict=True)
    ]


def _grid(
    frames: Sequence[Frame], blocks: Sequence[Block], keys: Integers, names: Integers, count: int
) -> Grid:
    """`names` has each atom's predicate, of which there are `count`."""
    cells = sum((stop - start + 1) * len(atoms) for start, stop, atoms in blocks)
    readings, rows = np.full(cells, UNKNOWN, np.int8), np.zeros(len(frames), np.int64)
    segments, carried, closed = [], [], []
    cell = fluent = 0
    for number, (start, stop, atoms) in enumerate(blocks):
        width, lookup = len(atoms), build_lookup(keys[atoms])
        rows[start:stop] = cell - fluent + width * np.arange(1, stop - start + 1)
        for row, frame in enumerate(frames[start:stop], 1):
            if frame.reading is not None:
                own = readings[cell + row * width : cell + (row + 1) * width]
                _read(frame.reading.codes, frame.reading.unlisted, lookup, own)
        carried.append(np.full(width, MISSING))
        if not frames[start].starts_run:
            earlier = blocks[number - 1][2]
            _, here, there = np.intersect1d(atoms, earlier, True, return_indices=True)
            carried[-1][here] = fluent - len(earlier) + there
        segments.append(fluent + np.searchsorted(names[atoms], np.arange(count + 1)))
        closed.append([any(f.reading and f.reading.closed_world for f in frames[start:stop])])
        cell, fluent = cell + (stop - start + 1) * width, fluent + width
    frame_starts = np.array([*(block[0] for block in blocks), len(frames)])
    return Grid(
        readings, rows, np.repeat(np.arange(len(blocks)), np.diff(frame_starts)), frame_starts,
        np.array(segments), np.concatenate(carried), np.repeat(closed, count, axis=1),
    )  # fmt: skip


@brief_kernel
def _read(codes: Integers, unlisted: int, lookup: Integers, row: Values) -> None:
    for place in range(len(row)):
        row[place] = unlisted
    for code in codes:
        place = find(lookup, code & ~VALUE_BITS)
        if place != MISSING:
            row[place] = code & VALUE_BITS
