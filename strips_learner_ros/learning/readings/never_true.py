"""Leaves the false part of a large map out of the table of readings.

A sensor may list every triple of places, of which a few are in line and tens of thousands never
are. A column for each would take nearly all the smoother's time, and teach nothing. A predicate is
such a map if each of its atoms is read either as always true or as always false, but for noise.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.fluents import Atom
from ...model.steps import TRUE, UNKNOWN, VALUE_BITS, Integers
from .frames import Frame
from .lookup import MISSING, build_lookup, find_all

_MOST_SCATTER = 2  # times the variance that independent wrong readings give
_MANY = 1000  # false atoms of one predicate; fewer cost little
_SIGMAS = 5  # by which a count must exceed what noise gives, among so many atoms
_LEAST_READINGS = 20  # of one atom, to tell what it is
_EXCEPTIONS = 0.02  # of a map's true atoms: those that may seem to be neither true nor false


def drop_never_true_atoms(
    frames: Sequence[Frame], atoms: Mapping[int, Atom]
) -> tuple[Mapping[int, Atom], frozenset[str]]:
    """Returns the atoms, by key, without the false ones of large maps, and the maps' names."""
    if len(atoms) < _MANY:
        return atoms, frozenset()
    keys, counts = np.fromiter(atoms, np.int64), np.zeros((len(atoms), UNKNOWN + 1), np.int64)
    lookup = build_lookup(keys)
    for reading in (frame.reading for frame in frames if frame.reading):
        found = find_all(lookup, reading.codes & ~VALUE_BITS)
        counts[found, reading.codes & VALUE_BITS] += found != MISSING
    trues, read = counts[:, TRUE], counts[:, :UNKNOWN].sum(axis=1)
    names, predicates = np.unique([atom[0] for atom in atoms.values()], return_inverse=True)
    is_dropped, maps = np.zeros(len(atoms), bool), set()
    for number in np.flatnonzero(np.bincount(predicates) > _MANY).tolist():
        own = (predicates == number) & (read >= _LEAST_READINGS)
        is_low = own & (2 * trues < read)
        by_noise = read * trues[is_low].sum() / max(read[is_low].sum(), 1)
        most_wrong = by_noise + _SIGMAS * np.sqrt(by_noise) + by_noise.clip(max=2)
        never, always = own & (trues <= most_wrong), own & (read - trues <= most_wrong)
        neither = own & ~never & ~always
        is_static = neither.sum() <= 1 + _EXCEPTIONS * always.sum()
        is_static &= _is_scattered_like_noise(trues[never], read[never])
        if never.sum() > _MANY and always.any() and is_static:
            is_dropped |= never & ~always
            maps.add(str(names[number]))
    return {key: atoms[key] for key in keys[~is_dropped].tolist()}, frozenset(maps)


def _is_scattered_like_noise(trues: Integers, read: Integers) -> bool:
    """Tells whether atoms that were `read` so often could owe their `trues` to one rate of noise.

    Facts about objects that soon go again are each true for a while or not at all. Their share
    would pass for heavy noise, but it varies far more from atom to atom.
    """
    expected = read * trues.sum() / max(read.sum(), 1)
    return bool(((trues - expected) ** 2).sum() <= _MOST_SCATTER * expected.sum())
