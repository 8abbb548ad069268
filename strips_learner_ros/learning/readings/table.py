"""All readings of all ground fluents, frame by frame.

A run is cut into *blocks*, each with only the fluents whose objects are about. Frame t's reading of
fluent f is the *cell* `rows[t] + f`. A block has one more row, before its first frame, so the cell
of the frame before is always one width back.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.fluents import Atom
from ...model.steps import UNKNOWN, Flags, Floats, Integers
from ..encoding.keys import PLACE_FACTORS, hash_names, name_hash, wrapped
from .frames import Frame
from .lookup import build_lookup

Values = NDArray[np.int8]

NO_OBJECT = -1
FACTORS = np.array(PLACE_FACTORS[1:])  # by place
OPEN_HASH = name_hash("#open")  # stands for any object in a key
_BLOCK_FACTOR = name_hash("#block")


class Grid(NamedTuple):
    """The part of a table that kernels read."""

    readings: Values  # [cell]
    rows: Integers  # [frame]
    blocks: Integers  # [frame]
    frame_starts: Integers  # [block + 1]
    segments: Integers  # [block, predicate + 1]: where each predicate's fluents start
    carried: Integers  # [fluent]: the same in the block before, or MISSING
    closed: Flags  # [block, predicate]: whether the fluents that the block lacks are false


class OpenIndex(NamedTuple):
    """Fluents by their keys with some places left open."""

    keys: Integers  # sorted
    fluents: Integers


@dataclass(frozen=True, eq=False)
class Table:
    frames: Sequence[Frame]
    grid: Grid
    predicates: tuple[str, ...]
    objects: dict[str, int]
    atoms: Sequence[Atom]  # each ground atom once, whatever blocks have it
    atom_numbers: Integers  # [fluent]
    keys: Integers  # [fluent]
    places: Integers  # [fluent, place]: its objects
    arguments: Integers  # [frame, place]: those of the attempt that led to it
    _indices: dict[tuple[str, tuple[int, ...]], OpenIndex] = field(default_factory=dict)

    @cached_property
    def fluent_blocks(self) -> Integers:
        return np.repeat(np.arange(len(self.widths)), self.widths)

    @cached_property
    def fluent_predicates(self) -> Integers:
        numbers = np.tile(np.arange(len(self.predicates)), len(self.widths))
        return np.repeat(numbers, np.diff(self.grid.segments).ravel())

    @cached_property
    def widths(self) -> Integers:
        return np.asarray(self.grid.segments[:, -1] - self.grid.segments[:, 0])

    @cached_property
    def salts(self) -> Integers:
        """Per frame: added to a key, it gives that of the block's own fluent."""
        return self.compute_salts(self.grid.blocks)

    @cached_property
    def lookup(self) -> Integers:
        """From salted keys to fluents."""
        return build_lookup(self.keys + self.compute_salts(self.fluent_blocks))

    @cached_property
    def names(self) -> list[str]:
        """Of the objects."""
        return [*self.objects]

    @cached_property
    def hashes(self) -> Integers:
        """Per object, and last for NO_OBJECT."""
        return hash_names([*self.objects, "#nothing"])

    @cached_property
    def attempts(self) -> dict[str, Integers]:
        """The frames that each command led to."""
        found: dict[str, list[int]] = {}
        for number, frame in enumerate(self.frames):
            if frame.action:
                found.setdefault(frame.action.name, []).append(number)
        return {name: np.array(found[name], np.int64) for name in sorted(found)}

    @cached_property
    def fillers(self) -> dict[str, Flags]:
        """By predicate, as [place, object]: whether some fluent has the object there."""
        fillers = {}
        for number, name in enumerate(self.predicates):
            places = self.places[self.fluent_predicates == number]
            arity = int((places[0] != NO_OBJECT).sum())
            fillers[name] = np.zeros((arity, len(self.hashes)), bool)
            fillers[name][np.arange(arity), places[:, :arity]] = True
        return fillers

    @cached_property
    def classes(self) -> Integers:
        """Per fluent, its place in [whether reflexive, predicate]. A reflexive one names an object
        twice."""
        places = np.sort(self.places, axis=1)
        reflexive = ((np.diff(places) == 0) & (places[:, 1:] != NO_OBJECT)).any(axis=1)
        return np.asarray(reflexive * len(self.predicates) + self.fluent_predicates)

    @cached_property
    def counts(self) -> Floats:
        """As [whether reflexive, predicate, reading]: how often it was false, true and unknown."""
        counts = np.zeros((len(self.keys), UNKNOWN + 1))
        for _, fluents, readings in self.iter_blocks(self.grid.readings):
            for value in range(UNKNOWN + 1):
                counts[fluents, value] = (readings == value).sum(axis=0, dtype=np.int32)
        totals = [np.bincount(self.classes, each, 2 * len(self.predicates)) for each in counts.T]
        return np.array(totals, float).T.reshape(2, len(self.predicates), UNKNOWN + 1)

    def compute_salts(self, blocks: Integers) -> Integers:
        return blocks * _BLOCK_FACTOR

    def get_open_index(self, predicate: str, places: tuple[int, ...]) -> OpenIndex:
        if (predicate, places) not in self._indices:
            fluents = np.flatnonzero(self.fluent_predicates == self.predicates.index(predicate))
            keys = self.keys[fluents] + self.compute_salts(self.fluent_blocks[fluents])
            for place in places:
                keys += FACTORS[place] * (OPEN_HASH - self.hashes[self.places[fluents, place]])
            order = np.argsort(keys, kind="stable")
            self._indices[predicate, places] = OpenIndex(keys[order], fluents[order])
        return self._indices[predicate, places]

    def iter_blocks(self, cells: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Each block's frames and fluents, and a view of its cells as [frame, fluent]."""
        grid = self.grid
        for block, width in enumerate(self.widths.tolist()):
            start, stop = grid.frame_starts[block : block + 2].tolist()
            fluent = int(grid.segments[block, 0])
            first = grid.rows[start] + fluent
            view = cells[first : first + (stop - start) * width].reshape(stop - start, width)
            yield slice(start, stop), slice(fluent, fluent + width), view


def hash_predicate(name: str) -> int:
    return wrapped(PLACE_FACTORS[0] * name_hash(name))
