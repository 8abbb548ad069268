"""Find the scores and coordinates that a log passes as objects.

Objects may well be called 1, 2 and 3. But those are named by both states and actions, or by facts
that last, or that change as the domain says.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

import numpy as np

from ...model.fluents import Atom
from ...model.numbers import is_fraction, is_number
from ...model.steps import TRUE
from ..readings.table import Table
from ..results import Explained, Tally
from .misfits import LEAST, beyond
from .notes import SELDOM

_MOST = 0.5
_RESTLESS = 1 / 3  # of a fact's readings, those with another number than its usual one


class Measurement(NamedTuple):
    name: str  # of the predicate or command
    places: tuple[int, ...]  # from 1
    example: Atom


def in_states(table: Table, tally: Tally) -> list[Measurement]:
    if not (numbers := {name for name in table.objects if is_number(name)}):
        return []
    by_predicate: defaultdict[str, list[Atom]] = defaultdict(list)
    for atom in table.atoms:
        by_predicate[atom[0]].append(atom)
    named = {name for frame in table.frames if frame.action for name in frame.action.arguments}
    unexplained = beyond(tally.by_predicate, SELDOM, LEAST)
    explained = {n for n, e in tally.by_predicate.items() if e.explained and n not in unexplained}

    def among(predicates: Set[str]) -> list[Measurement]:
        """The objects of all other predicates are names."""
        others = (atom[1:] for atom in table.atoms if atom[0] not in predicates)
        nameless = numbers - named.union(*others)
        return [
            Measurement(name, places, min(atoms))
            for name, atoms in by_predicate.items()
            if (places := _places_of(nameless, atoms, distinct=True))
            and _varies(table, atoms, places, name in unexplained)
        ]

    suspects = among(by_predicate.keys() - explained)
    return suspects and among({each.name for each in suspects})


def in_commands(table: Table, misfits: Set[str]) -> Iterator[Measurement]:
    """Whole numbers count only in the commands that the domain gets wrong."""
    if not (numbers := {name for name in table.objects if is_number(name)}):
        return
    numbers -= {name for atom in table.atoms for name in atom[1:]}
    for name, frames in table.attempts.items():
        actions = (table.frames[frame].action for frame in frames.tolist())
        atoms = [(name, *each.arguments) for each in actions if each]
        suspects = numbers if name in misfits else {*filter(is_fraction, numbers)}
        if places := _places_of(suspects, atoms):
            example = next(atom for atom in atoms if atom[places[0]] in suspects)
            yield Measurement(name, places, example)


def _places_of(numbers: Set[str], atoms: Sequence[Atom], distinct: bool = False) -> tuple[int, ...]:
    """Those that these numbers mostly fill."""
    columns = [set(each) if distinct else each for each in zip(*atoms, strict=True)]
    return tuple(
        place
        for place, names in enumerate(columns)
        if place and sum(name in numbers for name in names) > _MOST * len(names)
    )


def _varies(table: Table, atoms: Sequence[Atom], places: Sequence[int], changes: bool) -> bool:
    """Whether a fact, which is a fluent without its numbers, has one number now and another then.
    `changes`: the verdict has seen as much, be it ever so seldom."""
    facts = {a: tuple(e for place, e in enumerate(a) if place not in places) for a in atoms}
    if max(Counter(facts.values()).values()) < 2:
        return False
    shown, several, usual = _readings_of(table, facts)
    fractions = any(is_fraction(atom[place]) for atom in atoms for place in places)
    if several > SELDOM * shown and not fractions:  # a relation between numbered objects
        return False
    numbers = {tuple(atom[place] for place in places) for atom in atoms}
    drifts = changes and len(numbers) > max(len({*facts.values()}), LEAST)
    return drifts or usual <= (1 - _RESTLESS) * shown


def _readings_of(table: Table, facts: dict[Atom, Atom]) -> tuple[int, int, int]:
    """How often a fact was true; how often with several numbers; how often with its usual one."""
    shown = several = usual = 0
    for _, fluents, readings in table.blocks(table.grid.readings):
        columns: defaultdict[Atom, list[int]] = defaultdict(list)
        for column, number in enumerate(table.atom_numbers[fluents].tolist()):
            if fact := facts.get(table.atoms[number]):
                columns[fact].append(column)
        for own in columns.values():
            true = readings[:, own] == TRUE
            counts = true.sum(axis=1)
            shown += int(np.count_nonzero(counts))
            several += int(np.count_nonzero(counts > 1))
            usual += int(true.sum(axis=0).max())
    return shown, several, usual
