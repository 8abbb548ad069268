"""Operators, domains and problems as plain data, whether they were read or learned."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from .fluents import Atom
from .vocabulary import Signature, Term, Vocabulary

RULE_MARK = "--"  # between a command's name and the number of one of its rules

Binding = Mapping[str, str]
"""The object that each variable stands for."""

Span = tuple[int, int]
"""The offsets of a piece of text, such that it is `text[start:end]`."""

NO_OWNER = -1

Invariant = Mapping[str, int]
"""Divides fluents into groups, of which at most one member is true.

It gives each predicate the place of the object that owns the group, or else NO_OWNER.
`{"at": 0, "holding": 0}` says that for each ?x, at most one of all `(at ?x ?y)` and `(holding ?x)`
is true. `{"holding": NO_OWNER, "hand-empty": NO_OWNER}` makes one group of all their fluents.
"""


@dataclass(frozen=True)
class Literal:
    """A lifted precondition or effect, perhaps quantified and conditional.

    For all `variables` that meet all of `when`, the atom is true if `positive`, and else false. The
    conditions in `when` are literals again. `formulas.py` brings any formula into this form.
    """

    atom: Atom
    positive: bool = True
    support: float = 0.0  # how many successes bear it out
    confidence: float = 1.0  # the chance that it is right
    variables: tuple[Term, ...] = ()
    when: tuple[Literal, ...] = ()
    at_start: bool = False  # of a durative action, whose effects at the end override this one
    # Where the atom was written, with the `not` right around it. A learned literal has no span.
    span: Span | None = field(default=None, compare=False, repr=False)

    @property
    def is_simple(self) -> bool:
        """Tells whether it has no quantifier and no condition."""
        return not (self.variables or self.when)

    @cached_property
    def free_terms(self) -> frozenset[str]:
        """The parameters and constants that it mentions, without its own variables."""
        terms = frozenset(self.atom[1:]).union(*(each.free_terms for each in self.when))
        return terms.difference(each.name for each in self.variables)

    @cached_property
    def predicates(self) -> frozenset[str]:
        """The predicates of its atom and of its conditions, at any depth."""
        return frozenset(self.atom[:1]).union(*(each.predicates for each in self.when))


class Possibility(NamedTuple):
    """One of a rule's random outcomes, with all of its effects."""

    chance: float
    effects: tuple[Literal, ...]


@dataclass(frozen=True)
class Operator:
    """One rule of a command. A learned operator without effects has never been seen to work.

    The robot is told a command, whose arguments are the operator's first parameters. The state
    settles any further ones, which are called derived.
    """

    signature: Signature
    preconditions: tuple[Literal, ...] = ()
    effects: tuple[Literal, ...] = ()
    successes: float = 0.0  # attempts inferred to have changed the world
    failures: float = 0.0
    reliability: float = 1.0  # the chance that an applicable attempt does not slip
    command: str = ""  # empty if the operator has its command's own name and parameters
    # For each derived parameter, the atoms of the preconditions that settle it.
    definitions: tuple[tuple[Atom, ...], ...] = ()
    picked: tuple[str, ...] = ()  # the derived parameters for which luck picks among several
    # If the rule has several outcomes: all, the likeliest first. `effects` are those of one.
    luck: tuple[Possibility, ...] = ()
    # Its numeric effects, as in arithmetic.py. Only a written operator can have any.
    assignments: tuple[Literal, ...] = ()
    duration: float = 0.0  # the seconds that a success usually takes; zero if that is not known
    # Where the whole action was written. A learned operator has no span.
    span: Span | None = field(default=None, compare=False, repr=False)

    @property
    def is_plain(self) -> bool:
        """Tells whether it has its command's own name and parameters."""
        return not self.command

    @property
    def command_key(self) -> str:
        """The name of its command, in lower case."""
        return (self.command or self.signature.name).lower()

    @property
    def arity(self) -> int:
        """The number of arguments that its command takes."""
        return len(self.signature.parameters) - len(self.definitions)

    @property
    def outcomes(self) -> tuple[Possibility, ...]:
        """Its random outcomes, or else its one sure outcome."""
        return self.luck or (Possibility(1.0, self.effects),)

    @property
    def is_sideline(self) -> bool:
        """Tells whether it stands for a rarer outcome of a rule that another operator has too."""
        likeliest = next((each.effects for each in self.luck if each.effects), self.effects)
        return self.effects != likeliest

    @property
    def literals(self) -> list[Literal]:
        """Its preconditions, and the effects of all outcomes."""
        return [*self.preconditions, *(e for each in self.outcomes for e in each.effects)]

    @cached_property
    def predicates(self) -> frozenset[str]:
        """The predicates that its literals mention, at any depth."""
        return frozenset(name for each in self.literals for name in each.predicates)

    def is_same_rule(self, other: Operator) -> bool:
        """Tells whether the two have the same command, preconditions and possible effects."""
        return (
            self.command_key == other.command_key
            and self.signature.parameters == other.signature.parameters
            and self.preconditions == other.preconditions
            and {own for _, own in self.outcomes} == {own for _, own in other.outcomes}
        )


@dataclass(frozen=True)
class Domain:
    """A vocabulary with its operators, which are keyed by their names in lower case."""

    vocabulary: Vocabulary
    operators: Mapping[str, Operator] = field(default_factory=dict)
    # The `:derived` rules of a domain that was read, each as a quantified, conditional add.
    axioms: tuple[Literal, ...] = ()
    # Of a domain that was read: sentences on what is wrong with it, whatever the robot does.
    flaws: tuple[str, ...] = field(default=(), compare=False)
    skipped: tuple[str, ...] = field(default=(), compare=False)  # its sections that were not read
    # Of a learned domain. They follow from the operators, and are written as comments.
    invariants: tuple[Invariant, ...] = field(default=(), compare=False)

    @cached_property
    def rules(self) -> dict[str, list[str]]:
        """The keys of each command's operators."""
        rules: dict[str, list[str]] = {}
        for name, operator in self.operators.items():
            rules.setdefault(operator.command_key, []).append(name)
        return rules

    @cached_property
    def commands(self) -> dict[str, Signature]:
        """What a robot with this domain is told. A command takes whatever one of its rules does."""
        commands = {}
        for key, names in self.rules.items():
            rules = [self.operators[name] for name in names]
            places = zip(*(rule.signature.parameters[: rule.arity] for rule in rules), strict=False)
            parameters = (
                Term(terms[0].name, (*dict.fromkeys(kind for t in terms for kind in t.types),))
                for terms in places
            )
            commands[key] = Signature(rules[0].command or rules[0].signature.name, (*parameters,))
        return commands

    @property
    def command_vocabulary(self) -> Vocabulary:
        """The names that a robot with this domain logs: the actions are the commands."""
        return replace(self.vocabulary, actions=self.commands)

    @cached_property
    def derived(self) -> frozenset[str]:
        """The predicates that the axioms define. They change without being an action's effect."""
        return frozenset(each.atom[0] for each in self.axioms)

    @property
    def distinct_operators(self) -> list[Operator]:
        """One operator for each rule, without the learned ones that were never seen to work.

        A learned domain may repeat a rule that has random outcomes, once for each outcome.
        """
        distinct: list[Operator] = []
        for each in self.operators.values():
            is_repeat = each.luck and any(map(each.is_same_rule, distinct))
            if (each.effects or each.span) and not is_repeat:
                distinct.append(each)
        return distinct


@dataclass(frozen=True)
class Problem:
    """A planning problem. Its `objects` include the domain's constants."""

    name: str
    objects: tuple[Term, ...]
    initial: frozenset[Atom]
    goal: tuple[Literal, ...] = ()
