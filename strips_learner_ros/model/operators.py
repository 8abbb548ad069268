"""STRIPS operators, true or learned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property

from .fluents import EQUALS, Atom, ground
from .vocabulary import Signature, Term, Vocabulary

RULE_MARK = "--"  # between a command's name and the number of one of its rules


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
    command: str = ""  # that it is a rule of; empty: it is the command as the vocabulary has it
    # For each derived parameter, the preconditions that settle it. These parameters come last.
    definitions: tuple[tuple[Atom, ...], ...] = ()

    @property
    def is_plain(self) -> bool:
        return not self.command

    @property
    def command_key(self) -> str:
        return (self.command or self.signature.name).lower()

    @property
    def arity(self) -> int:
        """How many arguments its command takes."""
        return len(self.signature.parameters) - len(self.definitions)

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

    @cached_property
    def rules(self) -> dict[str, list[str]]:
        """Each command's operators."""
        rules: dict[str, list[str]] = {}
        for name, operator in self.operators.items():
            rules.setdefault(operator.command_key, []).append(name)
        return rules


@dataclass(frozen=True)
class Problem:
    """`objects` includes the domain's constants."""

    name: str
    objects: tuple[Term, ...]
    initial: frozenset[Atom]
    goal: tuple[Literal, ...] = ()
