"""A command's rules, over terms that carry their own definitions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

OF_TYPE = "-"  # begins the predicate of a pattern that says of which type its term is


class Pattern(NamedTuple):
    """A lifted atom. In a definition, None stands for the term that is defined."""

    predicate: str
    terms: tuple[Reference | None, ...]

    def about(self, term: Reference) -> Pattern:
        return Pattern(self.predicate, tuple(each or term for each in self.terms))

    @property
    def known(self) -> list[Reference]:
        return [term for term in self.terms if term]

    @property
    def derived(self) -> frozenset[Reference]:
        """Its derived terms, and those that define them."""
        return frozenset().union(*(term.family for term in self.known))


@dataclass(frozen=True)
class Reference:
    """An argument of the command, a constant, or the object that makes its definition true."""

    argument: int = -1
    constant: str = ""
    definition: tuple[Pattern, ...] = ()
    kinds: tuple[str, ...] = ()  # the types among whose objects the definition has one answer

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.argument, self.constant, self.definition, self.kinds))

    @cached_property
    def lineage(self) -> tuple[Reference, ...]:
        """The derived terms that it takes to find it, in that order, with itself last."""
        earlier = derived_in(self.definition)
        return (*earlier, self) if self.definition else ()

    @cached_property
    def family(self) -> frozenset[Reference]:
        return frozenset(self.lineage)


class Claim(NamedTuple):
    pattern: Pattern
    positive: bool


@dataclass(frozen=True)
class Rule:
    command: str
    conditions: tuple[Claim, ...]
    effects: tuple[Claim, ...]
    successes: float = field(default=0.0, compare=False)
    reliability: float = field(default=1.0, compare=False)

    @cached_property
    def derived(self) -> tuple[Reference, ...]:
        return derived_in(claim.pattern for claim in self.effects + self.conditions)

    @cached_property
    def needs(self) -> tuple[Claim, ...]:
        """The definitions, then the conditions."""
        defining = [Claim(p.about(term), True) for term in self.derived for p in term.definition]
        return tuple(dict.fromkeys([*defining, *self.conditions]))


def derived_in(patterns: Iterable[Pattern]) -> tuple[Reference, ...]:
    """Each comes after those that define it."""
    terms = (each for pattern in patterns for term in pattern.known for each in term.lineage)
    return tuple(dict.fromkeys(terms))
