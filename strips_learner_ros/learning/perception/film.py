"""All readings of all ground fluents, frame by frame.

A *run* is a stretch of one source's frames that follow from each other. Each run has fluents of its
own: those that it lists. Frame t's reading of fluent f is the *cell* `rows[t] + f`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.fluents import Atom
from ...model.steps import UNKNOWN, VALUE_BITS, GroundAction, Integers, Reading, Step
from ..compiled import brief_kernel
from ..encoding.keys import PLACE_FACTORS, hashes_of, name_hash, wrapped
from .lookup import find_all, table_of

Bytes = NDArray[np.int8]
Flags = NDArray[np.bool_]

NO_OBJECT = -1
_RUN_FACTOR = name_hash("#run")


class Frame(NamedTuple):
    """A reading, and the attempt that led to it, if any did."""

    source: str
    step: int
    starts_run: bool
    action: GroundAction | None
    reading: Reading | None


class Grid(NamedTuple):
    """The part of a film that kernels read."""

    readings: Bytes  # [cell]
    rows: Integers  # [frame]
    runs: Integers  # [frame]
    frame_starts: Integers  # [run + 1]
    fluent_starts: Integers  # [run + 1]
    predicates: Integers  # [fluent]


@dataclass(frozen=True, eq=False)
class Film:
    frames: Sequence[Frame]
    grid: Grid
    keys: Integers  # [fluent]
    atoms: Sequence[Atom]  # each ground atom once, whatever runs have it
    atom_numbers: Integers  # [fluent]
    predicates: tuple[str, ...]

    @cached_property
    def fluent_runs(self) -> Integers:
        return np.repeat(
            np.arange(len(self.grid.frame_starts) - 1), np.diff(self.grid.fluent_starts)
        )

    @cached_property
    def salts(self) -> Integers:
        """Per frame: added to a key, it gives that of the run's own fluent."""
        return self.grid.runs * _RUN_FACTOR

    @cached_property
    def salted_keys(self) -> Integers:
        return self.keys + self.fluent_runs * _RUN_FACTOR

    @cached_property
    def table(self) -> Integers:
        return table_of(self.salted_keys)

    @cached_property
    def objects(self) -> dict[str, int]:
        names = {name for atom in self.atoms for name in atom[1:]}
        names.update(name for each in self.frames if each.action for name in each.action.arguments)
        return {name: number for number, name in enumerate(sorted(names))}

    @cached_property
    def hashes(self) -> Integers:
        """Per object, and last for NO_OBJECT."""
        return hashes_of([*self.objects, "#nothing"])

    @cached_property
    def places(self) -> Integers:
        """The objects in each fluent, as [fluent, place]."""
        return self._numbered([atom[1:] for atom in self.atoms])[self.atom_numbers]

    @cached_property
    def arguments(self) -> Integers:
        """Those of the attempt that led to each frame, as [frame, place]."""
        return self._numbered(
            [each.action.arguments if each.action else () for each in self.frames]
        )

    @cached_property
    def attempts(self) -> dict[str, Integers]:
        """The frames that each action led to."""
        found: dict[str, list[int]] = {}
        for number, frame in enumerate(self.frames):
            if frame.action:
                found.setdefault(frame.action.name, []).append(number)
        return {name: np.array(found[name], np.int64) for name in sorted(found)}

    @cached_property
    def pauses(self) -> Flags:
        """The frames that follow another with no attempt between them."""
        return np.array([not (frame.starts_run or frame.action) for frame in self.frames], bool)

    def fluents(self, frames: Integers, keys: Integers) -> Integers:
        """For keys as [frame, ...]: each one's fluent, or MISSING if its run never lists it."""
        return find_all(self.table, (keys.T + self.salts[frames]).T)

    def frames_of(self, cells: Integers) -> Integers:
        starts = self.grid.rows + self.grid.fluent_starts[self.grid.runs]
        return np.searchsorted(starts, cells, "right") - 1

    def blocks(self, cells: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Each run's frames and fluents, and a view of its cells as [frame, fluent]."""
        grid = self.grid
        for run in range(len(grid.frame_starts) - 1):
            frames, fluents = (
                slice(*s[run : run + 2]) for s in (grid.frame_starts, grid.fluent_starts)
            )
            shape = frames.stop - frames.start, fluents.stop - fluents.start
            first = grid.rows[frames.start] + fluents.start
            yield frames, fluents, cells[first : first + shape[0] * shape[1]].reshape(shape)

    def _numbered(self, lists: Sequence[Sequence[str]]) -> Integers:
        width, numbers = max(map(len, lists), default=0), self.objects
        rows = [[numbers[n] for n in each] + [NO_OBJECT] * (width - len(each)) for each in lists]
        return np.array(rows, np.int64).reshape(len(lists), width)


def predicate_key(name: str) -> int:
    return wrapped(PLACE_FACTORS[0] * name_hash(name))


def frames_of(steps: Sequence[Step]) -> list[Frame]:
    frames: list[Frame] = []
    waiting: Frame | None = None  # an attempt that no frame has followed yet
    for index in sorted(range(len(steps)), key=lambda index: steps[index].source):
        step = steps[index]
        starts = step.fresh or not frames or frames[-1].source != step.source
        if starts and waiting:
            frames.append(waiting)
        action = waiting.action if waiting and not starts else None
        for reading in step.ends or (step.reading,):
            frames.append(Frame(step.source, index, starts, action, reading))
            starts, action = False, None
        waiting = Frame(step.source, index, False, step.action, None) if step.action else None
    return frames + ([waiting] if waiting else [])


def film_of(frames: Sequence[Frame], atoms: Mapping[int, Atom]) -> Film:
    """Fluents whose keys `atoms` lacks are left out."""
    frame_starts = np.array([*(t for t, f in enumerate(frames) if f.starts_run), len(frames)])
    runs = [frames[start:end] for start, end in itertools.pairwise(frame_starts)]
    known = table_of(np.fromiter(atoms, np.int64, len(atoms)))
    listed = [keys[find_all(known, keys) >= 0] for keys in map(_listed_keys, runs)]
    lengths, widths = np.diff(frame_starts), np.array([len(keys) for keys in listed], np.int64)
    fluent_starts, run_of = (
        np.append(0, np.cumsum(widths)),
        np.repeat(np.arange(len(runs)), lengths),
    )
    cell_starts = np.append(0, np.cumsum(widths[run_of]))
    readings = np.full(cell_starts[-1], UNKNOWN, np.int8)
    for frame, run, start in zip(frames, run_of.tolist(), cell_starts.tolist(), strict=False):
        if frame.reading is not None:
            _read(frame.reading.codes, frame.reading.unlisted, listed[run], readings, start)
    keys = np.concatenate([np.zeros(0, np.int64), *listed])
    distinct, atom_numbers = np.unique(keys, return_inverse=True)
    own_atoms = [atoms[key] for key in distinct.tolist()]
    names, predicates = np.unique(np.array([a[0] for a in own_atoms], str), return_inverse=True)
    rows = cell_starts[:-1] - fluent_starts[run_of]
    grid = Grid(readings, rows, run_of, frame_starts, fluent_starts, predicates[atom_numbers])
    return Film(frames, grid, keys, own_atoms, atom_numbers, tuple(names.tolist()))


def _listed_keys(run: Sequence[Frame]) -> Integers:
    keys = np.zeros(0, np.int64)
    for frame in run:
        if frame.reading is not None:
            keys = _united(keys, frame.reading.codes)
    return keys


@brief_kernel
def _united(keys: Integers, codes: Integers) -> Integers:
    united = np.empty(len(keys) + len(codes), np.int64)
    old = new = count = 0
    while old < len(keys) or new < len(codes):
        if new == len(codes) or (old < len(keys) and keys[old] < codes[new] & ~VALUE_BITS):
            united[count] = keys[old]
            old += 1
        else:
            united[count] = codes[new] & ~VALUE_BITS
            old += old < len(keys) and keys[old] == united[count]
            new += 1
        count += 1
    return united[:count]


@brief_kernel
def _read(codes: Integers, unlisted: int, keys: Integers, readings: Bytes, start: int) -> None:
    place = 0
    for fluent in range(len(keys)):
        while place < len(codes) and codes[place] < keys[fluent]:
            place += 1
        listed = place < len(codes) and codes[place] & ~VALUE_BITS == keys[fluent]
        readings[start + fluent] = codes[place] & VALUE_BITS if listed else unlisted
