"""Operators, true or learned."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from .fluents import EQUALS, Atom, ground
from .vocabulary import Signature, Term, Vocabulary

RULE_MARK = "--"  # between a command's name and the number of one of its rules

Binding = Mapping[str, str]


@dataclass(frozen=True)
class Literal:
    """A lifted precondition or effect, for all objects of its `variables` that meet its `when`.

    `support` is how many successes bear it out; `confidence` is the chance that it is right.
    """

    atom: Atom
    positive: bool = True
    support: float = 0.0
    confidence: float = 1.0
    variables: tuple[Term, ...] = ()
    when: tuple[Literal, ...] = ()

    @property
    def is_simple(self) -> bool:
        return not (self.variables or self.when)

    def holds(self, state: Set[Atom], binding: Binding, ranging: Ranging | None = None) -> bool:
        """Unless it is simple, that takes the state's `ranging`."""
        atoms = (
            [ground(self.atom, binding)] if self.is_simple else ranging and ranging(self, binding)
        )
        return all(
            (atom[1] == atom[2] if atom[0] == EQUALS else atom in state) == self.positive
            for atom in atoms or ()
        )


Ranging = Callable[[Literal, Binding], Iterable[Atom]]
"""The fluents that a literal stands for in some state, if it is not simple."""


def ranging_in(state: Set[Atom], objects: Callable[[Term], Iterable[str]]) -> Ranging:
    def ranging(literal: Literal, binding: Binding) -> Iterator[Atom]:
        names = [each.name for each in literal.variables]
        for values in itertools.product(*map(objects, literal.variables)):
            own = {**binding, **dict(zip(names, values, strict=True))}
            if all(each.holds(state, own, ranging) for each in literal.when):
                yield ground(literal.atom, own)

    return ranging


def ground_effects(
    effects: Iterable[Literal], binding: Binding, ranging: Ranging | None = None
) -> dict[Atom, bool]:
    """Each affected fluent's new value. An add wins over a delete. Without `ranging`, only the
    simple effects count."""
    return {
        atom: each.positive
        for each in sorted(effects, key=lambda effect: effect.positive)
        for atom in (
            [ground(each.atom, binding)]
            if each.is_simple
            else ranging(each, binding)
            if ranging
            else ()
        )
    }


class Possibility(NamedTuple):
    """One of a rule's random outcomes, with all of its effects."""

    chance: float
    effects: tuple[Literal, ...]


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
    picked: tuple[str, ...] = ()  # the derived parameters for which luck picks among several
    # If the rule has several outcomes: all, the likeliest first. `effects` are those of one.
    luck: tuple[Possibility, ...] = ()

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

    @property
    def outcomes(self) -> tuple[Possibility, ...]:
        return self.luck or (Possibility(1.0, self.effects),)

    @property
    def is_sideline(self) -> bool:
        """Whether it stands for a rarer outcome of a rule that another operator has too."""
        return self.effects != next(
            (each.effects for each in self.luck if each.effects), self.effects
        )

    @property
    def literals(self) -> list[Literal]:
        """Its preconditions, and the effects of all outcomes."""
        return [*self.preconditions, *(e for each in self.outcomes for e in each.effects)]

    def applicable(
        self, state: Set[Atom], arguments: Sequence[str], ranging: Ranging | None = None
    ) -> bool:
        binding = self.signature.bind(arguments)
        return all(literal.holds(state, binding, ranging) for literal in self.preconditions)

    def ground_effects(
        self, arguments: Sequence[str], ranging: Ranging | None = None
    ) -> dict[Atom, bool]:
        return ground_effects(self.effects, self.signature.bind(arguments), ranging)

    def next_states(
        self, state: frozenset[Atom], arguments: Sequence[str], ranging: Ranging | None = None
    ) -> dict[frozenset[Atom], float]:
        """If it applies, with their chances."""
        found: dict[frozenset[Atom], float] = {}
        for chance, effects in self.outcomes:
            values = ground_effects(effects, self.signature.bind(arguments), ranging)
            after = state.difference(values).union(atom for atom, value in values.items() if value)
            found[after] = found.get(after, 0.0) + chance
        return found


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
