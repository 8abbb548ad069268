"""A command's rules, over terms that carry their own definitions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...model.fluents import EQUALS

OF_TYPE = "-"  # begins the predicate of a pattern that says of which type its term is
ANY = -1  # in place of the value that a fluent needs or gets
# What a definition's first atom takes: its one answer, one by luck, or all. A second atom may also
# leave out what makes it true.
ONE, SOME, EVERY, UNLESS = range(4)


class Pattern(NamedTuple):
    """A lifted atom. In a definition, numbers stand for the terms that it defines."""

    predicate: str
    terms: tuple[Reference | int, ...]
    takes: int = ONE

    @property
    def known(self) -> list[Reference]:
        return [term for term in self.terms if isinstance(term, Reference)]

    @property
    def open_places(self) -> tuple[int, ...]:
        return tuple(place for place, term in enumerate(self.terms) if isinstance(term, int))

    @property
    def kind(self) -> str:
        """The type that it tests for, if any."""
        return self.predicate[1:] if self.predicate[0] == OF_TYPE else ""

    @property
    def is_fluent(self) -> bool:
        return self.predicate[0] not in (OF_TYPE, EQUALS)

    @property
    def scope(self) -> Definition:
        """If it is quantified: the definition for all of whose answers it stands."""
        return next((term.definition for term in self.known if term.is_variable), ())

    @property
    def conditions(self) -> list[tuple[Pattern, bool]]:
        """The other atoms of its scope, and the value that each must have. Deleting all such
        fluents, or needing none, has no condition."""
        pairs = zip(get_defining_atoms(self.scope), self.scope, strict=True) if self.scope else ()
        return [(atom, own.takes != UNLESS) for atom, own in pairs if atom != self]


Definition = tuple[Pattern, ...]
"""The first atom finds objects, and a second may narrow them. A type finds its objects."""


@dataclass(frozen=True)
class Reference:
    """An argument of the command, a constant, or an object that makes a definition true."""

    argument: int = -1
    constant: str = ""
    definition: Definition = ()
    slot: int = 0  # which of the definition's objects it is

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        """Leaves out the cached hash, as strings hash differently in each process."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    @cached_property
    def _hash(self) -> int:
        return hash((self.argument, self.constant, self.definition, self.slot))

    @cached_property
    def is_variable(self) -> bool:
        return bool(self.definition) and self.definition[0].takes == EVERY

    @cached_property
    def lineage(self) -> tuple[Definition, ...]:
        """The definitions that must have an answer for it, in order. A variable needs none."""
        own = (self.definition,) if self.definition and not self.is_variable else ()
        return (*collect_definitions(self.definition), *own)


def collect_definitions(patterns: Iterable[Pattern]) -> tuple[Definition, ...]:
    """Each comes after those that it builds on."""
    found = (each for pattern in patterns for term in pattern.known for each in term.lineage)
    return tuple(dict.fromkeys(found))


def get_defined_terms(definition: Definition) -> list[Reference]:
    slots = range(len(definition[0].open_places))
    return [Reference(definition=definition, slot=slot) for slot in slots]


def get_defining_atoms(definition: Definition) -> list[Pattern]:
    """With the defined terms in their places."""
    own = get_defined_terms(definition)
    return [
        Pattern(name, tuple(own[term] if isinstance(term, int) else term for term in terms))
        for name, terms, _ in definition
    ]


class Clause(NamedTuple):
    """What a rule needs of one atom, and what it makes of it."""

    pattern: Pattern
    needs: int = ANY
    makes: int = ANY


class Branch(NamedTuple):
    """Further effects that a success has by luck. It has those of one branch at most."""

    chance: float
    effects: tuple[Clause, ...]


@dataclass(frozen=True, eq=False)
class Rule:
    command: str
    clauses: tuple[Clause, ...]
    reliability: float = 0.9
    aim: float = 1.0  # how much likelier the robot is to try the command where some rule applies
    branches: tuple[Branch, ...] = ()

    def __eq__(self, other: object) -> bool:
        """Its rates and the order of its clauses do not count."""
        return isinstance(other, Rule) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[object, ...]:
        luck = frozenset(frozenset(each.effects) for each in self.branches)
        return self.command, frozenset(self.clauses), luck

    @cached_property
    def patterns(self) -> list[Pattern]:
        return [clause.pattern for clause in (*self.clauses, *self.lucky_effects)]

    @cached_property
    def definitions(self) -> tuple[Definition, ...]:
        return collect_definitions(self.patterns)

    @cached_property
    def derived(self) -> tuple[Reference, ...]:
        return tuple(term for each in self.definitions for term in get_defined_terms(each))

    @cached_property
    def all_clauses(self) -> tuple[Clause, ...]:
        """The clauses, and before them the definitions' atoms, which it needs too."""
        own = {clause.pattern: clause for clause in self.clauses}
        defining = dict.fromkeys(
            atom for each in self.definitions for atom in get_defining_atoms(each)
        )
        first = [own.pop(atom, Clause(atom))._replace(needs=1) for atom in defining]
        return (*first, *own.values())

    @property
    def effects(self) -> list[Clause]:
        return [clause for clause in self.clauses if clause.makes != ANY] + self.lucky_effects

    @property
    def lucky_effects(self) -> list[Clause]:
        return [clause for each in self.branches for clause in each.effects]

    @property
    def outcomes(self) -> list[Branch]:
        """The branches, after one for the successes that have none."""
        rest = 1 - sum(each.chance for each in self.branches)
        return [Branch(max(rest, 0.0), ()), *self.branches]

    @property
    def is_strips(self) -> bool:
        picks = any(each[0].takes == SOME for each in self.definitions)
        return not (self.branches or picks or any(each.scope for each in self.patterns))
