"""Defines the table of all readings, with a row for each frame and a column for each fluent.

Objects come and go, so each run of frames is cut into *blocks*, which have columns only for the
atoms whose objects are present. A *fluent* here is one such column: an atom within one block.
Fluents are numbered through all the blocks, and within a block are sorted by predicate.

The blocks lie one after another in a flat array. Frame t's reading of fluent f is the *cell*
`rows[t] + f`. A block has a spare row before its first frame, so that the cell of the frame before
is always one row's width back.

An atom's *key* is a sum of hashes of its predicate and objects (see `encoding/keys.py`). Adding a
block's *salt* to it gives the key of the atom's fluent in that block. A *place* is an argument
position. Comments in square brackets say what an array is indexed by.

A *frame* is one time step of the log: a state, and the attempt that led to it.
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
from ..encoding.keys import PLACE_FACTORS, hash_name, hash_names, wrap_to_int64
from .frames import Frame
from .lookup import build_lookup

Values = NDArray[np.int8]

NO_OBJECT = -1  # pads the rows of `places` and `arguments`
FACTORS = np.array(PLACE_FACTORS[1:])  # what the hash of the object in each place is multiplied by
OPEN_HASH = hash_name("#open")  # takes the place of an object's hash, to stand for any object
_BLOCK_FACTOR = hash_name("#block")


class Grid(NamedTuple):
    """Holds the part of a table that compiled code reads."""

    readings: Values  # [cell]: FALSE, TRUE or UNKNOWN
    rows: Integers  # [frame]: added to a fluent's number, this gives the cell
    blocks: Integers  # [frame]: the block that the frame is in
    frame_starts: Integers  # [block + 1]: each block's first frame, and last the number of frames
    segments: Integers  # [block, predicate + 1]: each predicate's first fluent, and last the end
    carried: Integers  # [fluent]: the same atom's fluent in the run's previous block, or MISSING
    closed: Flags  # [block, predicate]: whether the atoms that the block lacks are false
    places: Integers  # [fluent, place]: the numbers of its objects


class OpenIndex(NamedTuple):
    """Finds the fluents of a predicate that have given objects in all but the *open* places."""

    keys: Integers  # sorted, salted, and with OPEN_HASH in the open places
    fluents: Integers  # the fluent of each key


@dataclass(frozen=True, eq=False)
class Table:
    """Holds the readings of a window, and the numbering of its predicates, objects and atoms."""

    frames: Sequence[Frame]
    grid: Grid
    predicates: tuple[str, ...]  # sorted; a predicate's number is its index here
    objects: dict[str, int]  # the number of each object
    atoms: Sequence[Atom]  # each ground atom once, however many blocks have it
    atom_numbers: Integers  # [fluent]: its index in `atoms`
    keys: Integers  # [fluent]: the key of its atom, without the salt
    arguments: Integers  # [frame, place]: the objects of the attempt that led to the frame
    _indices: dict[tuple[str, tuple[int, ...]], OpenIndex] = field(default_factory=dict)

    @property
    def places(self) -> Integers:
        """Returns the numbers of each fluent's objects, by fluent and place."""
        return self.grid.places

    @cached_property
    def fluent_blocks(self) -> Integers:
        """Returns the block of each fluent."""
        return np.repeat(np.arange(len(self.widths)), self.widths)

    @cached_property
    def fluent_predicates(self) -> Integers:
        """Returns the number of each fluent's predicate."""
        numbers = np.tile(np.arange(len(self.predicates)), len(self.widths))
        return np.repeat(numbers, np.diff(self.grid.segments).ravel())

    @cached_property
    def widths(self) -> Integers:
        """Returns the number of fluents in each block."""
        return np.asarray(self.grid.segments[:, -1] - self.grid.segments[:, 0])

    @cached_property
    def salts(self) -> Integers:
        """Returns the salt of each frame's block."""
        return self.compute_salts(self.grid.blocks)

    @cached_property
    def lookup(self) -> Integers:
        """Returns a hash table from salted keys to fluents, for `lookup.find`."""
        return build_lookup(self.keys + self.compute_salts(self.fluent_blocks))

    @cached_property
    def names(self) -> list[str]:
        """Returns the name of each object, by its number."""
        return [*self.objects]

    @cached_property
    def hashes(self) -> Integers:
        """Returns the hash of each object by its number, and last one that NO_OBJECT indexes."""
        return hash_names([*self.objects, "#nothing"])

    @cached_property
    def attempts(self) -> dict[str, Integers]:
        """Returns, for each command, the frames that its attempts led to."""
        found: dict[str, list[int]] = {}
        for number, frame in enumerate(self.frames):
            if frame.action:
                found.setdefault(frame.action.name, []).append(number)
        return {name: np.array(found[name], np.int64) for name in sorted(found)}

    @cached_property
    def fillers(self) -> dict[str, Flags]:
        """Returns, for each predicate, whether some fluent has an object in a place.

        Each array is indexed by place and object.
        """
        fillers = {}
        for number, name in enumerate(self.predicates):
            places = self.places[self.fluent_predicates == number]
            arity = int((places[0] != NO_OBJECT).sum())
            fillers[name] = np.zeros((arity, len(self.hashes)), bool)
            fillers[name][np.arange(arity), places[:, :arity]] = True
        return fillers

    @cached_property
    def classes(self) -> Integers:
        """Returns each fluent's class: its predicate's number, shifted if it is reflexive.

        A reflexive fluent, such as `(on a a)`, names an object twice. The class is the flat index
        into an array of 2 rows (not reflexive, reflexive) by predicates.
        """
        places = np.sort(self.places, axis=1)
        reflexive = ((np.diff(places) == 0) & (places[:, 1:] != NO_OBJECT)).any(axis=1)
        return np.asarray(reflexive * len(self.predicates) + self.fluent_predicates)

    @cached_property
    def counts(self) -> Floats:
        """Returns how often the fluents of each class were read as FALSE, TRUE and UNKNOWN.

        The array is indexed by whether they are reflexive, by predicate and by reading.
        """
        counts = np.zeros((len(self.keys), UNKNOWN + 1))
        for _, fluents, readings in self.iter_blocks(self.grid.readings):
            for value in range(UNKNOWN + 1):
                counts[fluents, value] = (readings == value).sum(axis=0, dtype=np.int32)
        totals = [np.bincount(self.classes, each, 2 * len(self.predicates)) for each in counts.T]
        return np.array(totals, float).T.reshape(2, len(self.predicates), UNKNOWN + 1)

    def compute_salts(self, blocks: Integers) -> Integers:
        """Returns the salt of each of these blocks."""
        return blocks * _BLOCK_FACTOR

    def get_open_index(self, predicate: str, places: tuple[int, ...]) -> OpenIndex:
        """Returns the predicate's index with these places open, and builds it on first use."""
        if (predicate, places) not in self._indices:
            fluents = np.flatnonzero(self.fluent_predicates == self.predicates.index(predicate))
            keys = self.keys[fluents] + self.compute_salts(self.fluent_blocks[fluents])
            for place in places:
                keys += FACTORS[place] * (OPEN_HASH - self.hashes[self.places[fluents, place]])
            order = np.argsort(keys, kind="stable")
            self._indices[predicate, places] = OpenIndex(keys[order], fluents[order])
        return self._indices[predicate, places]

    def iter_blocks(self, cells: np.ndarray) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Yields each block's frames, its fluents, and a view of `cells` by frame and fluent.

        `cells` is any array that is laid out as the readings are.
        """
        grid = self.grid
        for block, width in enumerate(self.widths.tolist()):
            start, stop = grid.frame_starts[block : block + 2].tolist()
            fluent = int(grid.segments[block, 0])
            first = grid.rows[start] + fluent
            view = cells[first : first + (stop - start) * width].reshape(stop - start, width)
            yield slice(start, stop), slice(fluent, fluent + width), view


def hash_predicate(name: str) -> int:
    """Returns the part of an atom's key that its predicate contributes."""
    return wrap_to_int64(PLACE_FACTORS[0] * hash_name(name))
