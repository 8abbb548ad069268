"""Finds the scores and coordinates that a log passes as objects.

Objects may well be called 1, 2 and 3. But such objects are named by both states and actions, or by
facts that last, or that change as the domain says. Here a fact is a fluent without its numbers:
`(sees cup 0.93)` and `(sees cup 0.87)` are one fact.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence, Set
from typing import NamedTuple

import numpy as np

from ...model.fluents import Atom
from ...model.numbers import is_fraction, is_number
from ...model.steps import TRUE
from ..readings.table import Table
from ..results import Tally
from .misfits import select_unexplained
from .notes import SELDOM
from .tolerance import LEAST

_MOST = 0.5  # the share above which something holds mostly
_MANY = 10  # numbers of one fact
_RESTLESS = 1 / 3  # of a fact's readings, those with another number than its usual one


class Measurement(NamedTuple):
    """The arguments of a predicate or a command that hold measured numbers, and not names."""

    name: str  # of the predicate or command
    places: tuple[int, ...]  # from 1
    example: Atom


def find_in_states(table: Table, tally: Tally, listed: Collection[Atom]) -> list[Measurement]:
    """Returns the predicates that have a measurement for an argument.

    `listed` are all fluents of the states, also those that the table lacks because the frames
    around them outvoted them.
    """
    objects = {name for atom in listed for name in atom[1:]}
    if not (numbers := {*filter(is_number, objects)}):
        return []
    by_predicate: defaultdict[str, list[Atom]] = defaultdict(list)
    for atom in listed:
        by_predicate[atom[0]].append(atom)
    named = {name for frame in table.frames if frame.action for name in frame.action.arguments}
    unexplained = select_unexplained(tally.by_predicate, SELDOM, LEAST)
    explained = {n for n, e in tally.by_predicate.items() if e.explained and n not in unexplained}

    def find_among(predicates: Set[str]) -> list[Measurement]:
        """Returns the measurements, if all other predicates than these have only names."""
        names = named.union(*(atom[1:] for atom in listed if atom[0] not in predicates))
        return [
            Measurement(name, places, min(atoms))
            for name, atoms in by_predicate.items()
            if (places := _find_places(numbers - names, atoms, distinct=True))
            and _is_varying(table, atoms, places, name in unexplained, names)
        ]

    suspects = find_among(by_predicate.keys() - explained)
    return suspects and find_among({each.name for each in suspects})


def find_in_commands(table: Table, misfits: Set[str]) -> Iterator[Measurement]:
    """Yields the commands that are given numbers which no state names.

    Whole numbers count only in the `misfits`, the commands that the domain gets wrong.
    """
    if not (numbers := {name for name in table.objects if is_number(name)}):
        return
    numbers -= {name for atom in table.atoms for name in atom[1:]}
    for name, frames in table.attempts.items():
        actions = (table.frames[frame].action for frame in frames.tolist())
        atoms = [(name, *each.arguments) for each in actions if each]
        suspects = numbers if name in misfits else {*filter(is_fraction, numbers)}
        if places := _find_places(suspects, atoms):
            example = next(atom for atom in atoms if atom[places[0]] in suspects)
            yield Measurement(name, places, example)


def _find_places(
    numbers: Set[str], atoms: Sequence[Atom], distinct: bool = False
) -> tuple[int, ...]:
    """Returns the argument places that these numbers mostly fill.

    If `distinct`, an object counts once for each place.
    """
    columns = [set(each) if distinct else each for each in zip(*atoms, strict=True)]
    return tuple(
        place
        for place, names in enumerate(columns)
        if place and sum(name in numbers for name in names) > _MOST * len(names)
    )


def _is_varying(
    table: Table, atoms: Sequence[Atom], places: Sequence[int], changes: bool, names: Set[str]
) -> bool:
    """Tells whether a fact has one number now and another then.

    `changes` says that the verdict has seen as much, however seldom.
    """
    facts = {a: tuple(e for place, e in enumerate(a) if place not in places) for a in atoms}
    most = max(Counter(facts.values()).values())
    numbers = {atom[place] for atom in atoms for place in places}
    if most < 2:
        return False
    read = _count_readings(table, facts)
    if read.several > SELDOM * read.shown and not any(map(is_fraction, numbers)):
        return False  # a relation between numbered objects
    restless = read.usual < (1 - _RESTLESS) * read.shown
    drifting = changes and len(numbers) > max(len({*facts.values()}), LEAST)
    outvoted = most > _MANY and read.fluents < _MOST * len(atoms) and numbers.isdisjoint(names)
    return restless or drifting or outvoted


class _FactCounts(NamedTuple):
    """How the facts of one predicate were read."""

    shown: int  # how often a fact was true
    several: int  # with several numbers at once
    usual: int  # with its usual one
    fluents: int  # that were ever true


def _count_readings(table: Table, facts: dict[Atom, Atom]) -> _FactCounts:
    """Counts the true readings of these fluents. `facts` gives the fact of each."""
    shown = several = usual = 0
    ever: set[int] = set()
    for _, fluents, readings in table.iter_blocks(table.grid.readings):
        atoms = table.atom_numbers[fluents]
        columns: defaultdict[Atom, list[int]] = defaultdict(list)
        for column, number in enumerate(atoms.tolist()):
            if fact := facts.get(table.atoms[number]):
                columns[fact].append(column)
        for own in columns.values():
            true = readings[:, own] == TRUE
            counts = true.sum(axis=1)
            shown += int(np.count_nonzero(counts))
            several += int(np.count_nonzero(counts > 1))
            usual += int(true.sum(axis=0).max())
            ever.update(atoms[own][true.any(axis=0)].tolist())
    return _FactCounts(shown, several, usual, len(ever))
