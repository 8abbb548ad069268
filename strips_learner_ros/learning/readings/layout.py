"""Builds the table of readings (see `table.py`) from frames.

A column for every atom in every frame would grow with the square of a log in which new objects keep
coming. So each run is divided into *chunks* of a few frames, and an atom is *present* only in the
chunks in which its objects are. Successive chunks are joined into a block for as long as that
wastes few cells.
"""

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

_CHUNK = 16  # the number of frames in a chunk
_SLACK = 2  # a block grows until it has this many times the cells that it needs

_Block = tuple[int, int, Integers]  # the first frame, the one after the last, and the atom numbers


def build_table(
    frames: Sequence[Frame], atoms: Mapping[int, Atom], most_cells: int, is_dense: bool = False
) -> Table:
    """Returns the table of these frames. `atoms` gives the atom of each key.

    Fluents whose keys `atoms` lacks are left out. So are the oldest frames, if the table would
    otherwise have more than `most_cells` cells. A run has columns for the atoms that it lists, or
    if the table `is_dense`, also for those that only other runs list.
    """
    bounds = [*(t for t, frame in enumerate(frames) if frame.starts_run), len(frames)]
    runs = [[*range(start, stop, _CHUNK), stop] for start, stop in itertools.pairwise(bounds)]
    keys, listed = _find_listed_atoms(frames, runs, atoms)
    listed_atoms = [atoms[key] for key in keys.tolist()]
    commanded = [frame.action.arguments if frame.action else () for frame in frames]
    names = {name for atom in listed_atoms for name in atom[1:]}.union(*commanded)
    objects = {name: number for number, name in enumerate(sorted(names))}
    places = _number_objects([atom[1:] for atom in listed_atoms], objects)
    arguments = _number_objects(commanded, objects)
    blocks = [
        block
        for chunks, mentioned in zip(runs, listed, strict=True)
        for block in _cut_into_blocks(chunks, mentioned, places, arguments, len(objects), is_dense)
    ]
    if len(latest := _keep_latest_frames(frames, blocks, most_cells)) < len(frames):
        return build_table(latest, atoms, most_cells, is_dense)
    heads = np.array([atom[0] for atom in listed_atoms], str)
    predicates, atom_predicates = np.unique(heads, return_inverse=True)
    numbers = np.concatenate([block[2] for block in blocks])
    grid = _fill_grid(frames, blocks, keys, atom_predicates, len(predicates), places[numbers])
    return Table(
        frames, grid, tuple(predicates.tolist()), objects, listed_atoms, numbers, keys[numbers],
        arguments,
    )  # fmt: skip


def _find_listed_atoms(
    frames: Sequence[Frame], runs: Sequence[Sequence[int]], atoms: Mapping[int, Atom]
) -> tuple[Integers, list[list[Integers]]]:
    """Returns the keys of all listed atoms, sorted by predicate, and what each chunk lists.

    `runs` has the bounds of each run's chunks. The second result has, for each run and chunk,
    indices into the first.
    """
    known = np.fromiter(atoms, np.int64, len(atoms))
    lookup, marks = build_lookup(known), np.zeros(len(known), bool)
    listed = [
        [
            _find_distinct(_join_codes(frames[a:b]), lookup, marks)
            for a, b in itertools.pairwise(chunks)
        ]
        for chunks in runs
    ]
    for each in itertools.chain(*listed):
        marks[each] = True
    used = np.flatnonzero(marks)
    names = np.array([atoms[key][0] for key in known[used].tolist()], str)
    used = used[np.lexsort([known[used], names])]
    numbers = np.zeros(len(known), np.int64)
    numbers[used] = np.arange(len(used))
    return known[used], [[numbers[each] for each in run] for run in listed]


def _join_codes(frames: Sequence[Frame]) -> Integers:
    return np.concatenate([np.zeros(0, np.int64), *(f.reading.codes for f in frames if f.reading)])


@brief_kernel
def _find_distinct(codes: Integers, lookup: Integers, marks: Flags) -> Integers:
    """Returns the distinct indices that `lookup` has for these codes.

    `marks` is scratch space with a flag for each index. It is all false before and after.
    """
    found, count = np.empty(min(len(codes), len(marks)), np.int64), 0
    for code in codes:
        place = find(lookup, code & ~VALUE_BITS)
        if place != MISSING and not marks[place]:
            marks[place], found[count] = True, place
            count += 1
    for index in range(count):
        marks[found[index]] = False
    return found[:count]


def _number_objects(lists: Sequence[Sequence[str]], numbers: Mapping[str, int]) -> Integers:
    """Returns a row of object numbers for each list of names, padded with NO_OBJECT."""
    width = max(map(len, lists), default=0)
    rows = [[numbers[n] for n in each] + [NO_OBJECT] * (width - len(each)) for each in lists]
    return np.array(rows, np.int64).reshape(len(lists), width)


def _cut_into_blocks(
    chunks: Sequence[int],
    listed: Sequence[Integers],
    places: Integers,
    arguments: Integers,
    objects: int,
    is_dense: bool,
) -> Iterator[_Block]:
    """Yields the blocks of one run, given its chunks' bounds and the atoms that each lists.

    An atom is present from a chunk before all its objects have been named, until a chunk after one
    of them is named for the last time. `places` has the objects of each atom, and `arguments` those
    of each frame's attempt.
    """
    count, atoms = len(listed), np.unique(np.concatenate(listed))
    # The first and last chunk in which each object, and then each atom, is present.
    comes, goes = np.full(objects + 1, count), np.zeros(objects + 1, np.int64)
    for chunk, own in enumerate(listed):
        named = np.append(places[own], arguments[chunks[chunk] : chunks[chunk + 1]])
        comes[named], goes[named] = np.minimum(comes[named], chunk), chunk
    comes[NO_OBJECT], goes[NO_OBJECT] = 0, count
    if is_dense:
        atoms = np.flatnonzero((comes[places] < count).all(axis=1))
    first = (comes[places[atoms]].max(axis=1, initial=0) - 1).clip(0)
    last = (goes[places[atoms]].min(axis=1, initial=count) + 1).clip(0, count - 1)
    # How many atoms have come, and how many have gone, by each chunk.
    come = np.cumsum(np.bincount(first, minlength=count)).tolist()
    gone = np.cumsum(np.bincount(last + 1, minlength=count + 1)).tolist()
    start = needed = 0
    for chunk in range(count + 1):
        width = come[min(chunk, count - 1)] - gone[start]
        needed += come[min(chunk, count - 1)] - gone[chunk]
        if chunk == count or width * (chunk + 1 - start) > _SLACK * needed:
            yield chunks[start], chunks[chunk], atoms[(first < chunk) & (last >= start)]
            start, needed = chunk, come[min(chunk, count - 1)] - gone[chunk]


def _keep_latest_frames(
    frames: Sequence[Frame], blocks: Sequence[_Block], most_cells: int
) -> Sequence[Frame]:
    """Returns the newest frames that fit into `most_cells`. One after a gap starts a run."""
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


def _fill_grid(
    frames: Sequence[Frame],
    blocks: Sequence[_Block],
    keys: Integers,
    names: Integers,
    count: int,
    places: Integers,
) -> Grid:
    """Writes the readings into the blocks. `names` has each atom's predicate, of `count`.

    `places` has the objects of each fluent.
    """
    cells = sum((stop - start + 1) * len(atoms) for start, stop, atoms in blocks)
    readings, rows = np.full(cells, UNKNOWN, np.int8), np.zeros(len(frames), np.int64)
    segments, carried, closed = [], [], []
    cell = fluent = 0
    for number, (start, stop, atoms) in enumerate(blocks):
        width, lookup = len(atoms), build_lookup(keys[atoms])
        rows[start:stop] = cell - fluent + width * np.arange(1, stop - start + 1)
        for row, frame in enumerate(frames[start:stop], 1):
            if frame.reading is not None:
                cells_of_row = readings[cell + row * width : cell + (row + 1) * width]
                _write_row(frame.reading.codes, frame.reading.unlisted, lookup, cells_of_row)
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
        np.array(segments), np.concatenate(carried), np.repeat(closed, count, axis=1), places,
    )  # fmt: skip


@brief_kernel
def _write_row(codes: Integers, unlisted: int, lookup: Integers, row: Values) -> None:
    """Writes one state into its row. Fluents that it does not list get the value `unlisted`."""
    for place in range(len(row)):
        row[place] = unlisted
    for code in codes:
        place = find(lookup, code & ~VALUE_BITS)
        if place != MISSING:
            row[place] = code & VALUE_BITS
