"""A command's rules, over terms that carry their own definitions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...model.fluents import EQUALS

OF_TYPE = "-"  # begins the predicate of a pattern that says of which type its term is
ANY = -1  # in place of the value that a fluent needs or gets


class Pattern(NamedTuple):
    """A lifted atom. In a definition, numbers stand for the terms that it defines."""

    predicate: str
    terms: tuple[Reference | int, ...]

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


Definition = tuple[Pattern, ...]
"""The first atom finds objects, and a second may narrow them. A type finds its only object."""


@dataclass(frozen=True)
class Reference:
    """An argument of the command, a constant, or an object that makes a definition true."""

    argument: int = -1
    constant: str = ""
    definition: Definition = ()
    slot: int = 0  # which of the definition's objects it is

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.argument, self.constant, self.definition, self.slot))

    @cached_property
    def lineage(self) -> tuple[Definition, ...]:
        """The definitions that it takes to find it, in that order, with its own last."""
        return (*definitions_in(self.definition), self.definition) if self.definition else ()


def definitions_in(patterns: Iterable[Pattern]) -> tuple[Definition, ...]:
    """Each comes after those that it builds on."""
    found = (each for pattern in patterns for term in pattern.known for each in term.lineage)
    return tuple(dict.fromkeys(found))


def defined_by(definition: Definition) -> list[Reference]:
    slots = range(len(definition[0].open_places))
    return [Reference(definition=definition, slot=slot) for slot in slots]


def atoms_of(definition: Definition) -> list[Pattern]:
    """With the defined terms in their places."""
    own = defined_by(definition)
    return [
        Pattern(name, tuple(own[term] if isinstance(term, int) else term for term in terms))
        for name, terms in definition
    ]


class Clause(NamedTuple):
    """What a rule needs of one atom, and what it makes of it."""

    pattern: Pattern
    needs: int = ANY
    makes: int = ANY


@dataclass(frozen=True, eq=False)
class Rule:
    command: str
    clauses: tuple[Clause, ...]
    reliability: float = 0.9
    aim: float = 1.0  # how much likelier the robot is to try the command where some rule applies

    def __eq__(self, other: object) -> bool:
        """Its rates and the order of its clauses do not count."""
        return isinstance(other, Rule) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[str, frozenset[Clause]]:
        return self.command, frozenset(self.clauses)

    @cached_property
    def definitions(self) -> tuple[Definition, ...]:
        return definitions_in(clause.pattern for clause in self.clauses)

    @cached_property
    def derived(self) -> tuple[Reference, ...]:
        return tuple(term for each in self.definitions for term in defined_by(each))

    @cached_property
    def whole(self) -> tuple[Clause, ...]:
        """The clauses, and before them the definitions' atoms, which it needs too."""
        own = {clause.pattern: clause for clause in self.clauses}
        defining = dict.fromkeys(atom for each in self.definitions for atom in atoms_of(each))
        first = [own.pop(atom, Clause(atom))._replace(needs=1) for atom in defining]
        return (*first, *own.values())

    @property
    def effects(self) -> list[Clause]:
        return [clause for clause in self.clauses if clause.makes != ANY]
