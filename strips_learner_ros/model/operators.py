"""STRIPS operators, true or learned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field

from .fluents import EQUALS, Atom, ground
from .vocabulary import Signature, Term, Vocabulary


@dataclass(frozen=True)
class Literal:
    """A lifted precondition or effect.

    `support` is how many successes bear it out; `confidence` is the chance that it is right.
    """

    atom: Atom
    positive: bool = True
    support: float = 0.0
    confidence: float = 1.0

    def holds(self, state: Set[Atom], binding: Mapping[str, str]) -> bool:
        atom = ground(self.atom, binding)
        return (atom[1] == atom[2] if atom[0] == EQUALS else atom in state) == self.positive


@dataclass(frozen=True)
class Operator:
    """One action's rule. Without effects, it has never been seen to work."""

    signature: Signature
    preconditions: tuple[Literal, ...] = ()
    effects: tuple[Literal, ...] = ()
    successes: float = 0.0  # attempts inferred to have changed the world
    failures: float = 0.0
    reliability: float = 1.0  # the chance that an applicable attempt does not slip

    def applicable(self, state: Set[Atom], arguments: Sequence[str]) -> bool:
        binding = self.signature.bind(arguments)
        return all(literal.holds(state, binding) for literal in self.preconditions)

    def ground_effects(self, arguments: Sequence[str]) -> dict[Atom, bool]:
        """Each affected fluent's new value. An add wins over a delete."""
        binding = self.signature.bind(arguments)
        deletes_first = sorted(self.effects, key=lambda effect: effect.positive)
        return {ground(effect.atom, binding): effect.positive for effect in deletes_first}

    def attempt(self, state: frozenset[Atom], arguments: Sequence[str]) -> frozenset[Atom]:
        """The next state. A failed attempt changes nothing."""
        if not self.applicable(state, arguments):
            return state
        values = self.ground_effects(arguments)
        return state.difference(values).union(atom for atom, value in values.items() if value)


@dataclass(frozen=True)
class Domain:
    vocabulary: Vocabulary
    operators: Mapping[str, Operator] = field(default_factory=dict)


@dataclass(frozen=True)
class Problem:
    """`objects` includes the domain's constants."""

    name: str
    objects: tuple[Term, ...]
    initial: frozenset[Atom]
    goal: tuple[Literal, ...] = ()
