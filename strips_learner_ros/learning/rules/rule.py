"""Defines a rule, which is the learner's own form of an operator.

A robot is told a *command*, such as `go ?to`. A *rule* says what the command needs and what it
changes, and a command may have several. Here is one for `go`, as PDDL:

    :precondition (and (at ?from) (door ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (forall (?i) (when (held ?i) (seen-in ?i ?to))))

The command names neither `?from` nor `?i`. Instead of a name, each such term carries a *definition*
of how the state gives it an object. So two rules that mean the same are equal, and the search can
move an atom from one rule to another without renaming anything.

| Notion       | Is                                 | In the example                               |
|--------------|------------------------------------|----------------------------------------------|
| `Reference`  | a term                             | `?to`, which is argument 0                   |
| `Definition` | atoms with *open places*           | `(at _)`                                     |
| answer       | objects that make those atoms true | `hall`, in a state with `(at hall)`          |
| derived term | one answer of its definition       | `?from`, the one x with `(at x)`             |
| variable     | each answer of its definition      | `?i`, every x with `(held x)`                |
| `Pattern`    | a lifted atom over references      | `(door ?from ?to)`                           |
| scope        | the definition of its variables    | `(held _)`, for `(seen-in ?i ?to)`           |
| `Clause`     | a pattern's value before and after | `(at ?from)` needs 1 and makes 0             |
| `Branch`     | effects that happen by luck        | none; it might be `(dented)`, one time in 10 |

`naming.py` converts between rules and operators, and `program.py` compiles rules for the smoother.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ...model.fluents import EQUALS

OF_TYPE = "-"  # begins the predicate of a type test: `(-room ?x)` says that ?x is a room
ANY = -1  # in place of a value: the clause needs none, or sets none
# The values of `Pattern.takes`. The first atom of a definition takes the ONE answer that there is,
# SOME answer that luck picks among several, or EVERY answer. A later atom with ONE keeps the
# answers that make it true, and one with UNLESS keeps those that make it false.
ONE, SOME, EVERY, UNLESS = range(4)


class Pattern(NamedTuple):
    """Is a lifted atom: a fluent, an equality or a type test.

    `(at ?to)` is `Pattern("at", (Reference(0),))`. In a definition, a number marks an open place
    and says which defined term goes there, so `(at _)` is `Pattern("at", (0,))`.
    """

    predicate: str
    terms: tuple[Reference | int, ...]
    takes: int = ONE  # matters only in a definition

    @property
    def known(self) -> list[Reference]:
        """Its terms, without the open places."""
        return [term for term in self.terms if isinstance(term, Reference)]

    @property
    def open_places(self) -> tuple[int, ...]:
        """The indices of its open places, such as (1,) for `(door ?from _)`."""
        return tuple(place for place, term in enumerate(self.terms) if isinstance(term, int))

    @property
    def kind(self) -> str:
        """The type that it tests for, or "" if it is no type test."""
        return self.predicate[1:] if self.predicate[0] == OF_TYPE else ""

    @property
    def is_fluent(self) -> bool:
        """Tells whether states list it, as they do not list an equality or a type test."""
        return self.predicate[0] not in (OF_TYPE, EQUALS)

    @property
    def scope(self) -> Definition:
        """The definition that its variables range over, or () if it is not quantified."""
        return next((term.definition for term in self.known if term.is_variable), ())

    @property
    def conditions(self) -> list[tuple[Pattern, bool]]:
        """The atoms of its `when`, each with the value that it must have.

        They are those of its scope, except itself. `(forall (?i) (not (held ?i)))` has the scope
        `(held _)`, since only true fluents need deleting, and so it has no condition.
        """
        pairs = zip(get_defining_atoms(self.scope), self.scope, strict=True) if self.scope else ()
        return [(atom, own.takes != UNLESS) for atom, own in pairs if atom != self]


Definition = tuple[Pattern, ...]
"""Says how a state gives objects to terms. The first atom finds answers, and others narrow them.

`(carried _), (fits _ ?lock)` defines the carried key that fits the lock. A first atom with two open
places defines two terms at once. One that is a type test finds the objects of that type.
"""


@dataclass(frozen=True)
class Reference:
    """Is a term of a rule, of one of three sorts.

    - `Reference(0)` is the command's first argument.
    - `Reference(constant="home")` is a constant of the domain.
    - `Reference(definition=(Pattern("at", (0,)),))` is the x for which `(at x)` holds. It is a
      derived term, or a variable if the definition takes EVERY answer.
    """

    argument: int = -1
    constant: str = ""
    definition: Definition = ()
    slot: int = 0  # which of the definition's open places it fills

    def __hash__(self) -> int:
        return self._hash

    def __getstate__(self) -> dict[str, object]:
        """Leaves out the cached hash, as strings hash differently in each process."""
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    @cached_property
    def _hash(self) -> int:
        """The hash, which is cached because definitions nest and the search hashes them often."""
        return hash((self.argument, self.constant, self.definition, self.slot))

    @cached_property
    def is_variable(self) -> bool:
        """Tells whether it is the variable of a `forall`."""
        return bool(self.definition) and self.definition[0].takes == EVERY

    @cached_property
    def lineage(self) -> tuple[Definition, ...]:
        """The definitions that must have an answer for it to have an object, in order.

        For "the room behind the door of the room that I am in", they are `(at _)` and then
        `(door ?from _)`. A variable's own definition is left out, since it may have no answer.
        """
        own = (self.definition,) if self.definition and not self.is_variable else ()
        return (*collect_definitions(self.definition), *own)


def collect_definitions(patterns: Iterable[Pattern]) -> tuple[Definition, ...]:
    """Returns the definitions that the patterns rely on, each after those that it builds on."""
    found = (each for pattern in patterns for term in pattern.known for each in term.lineage)
    return tuple(dict.fromkeys(found))


def get_defined_terms(definition: Definition) -> list[Reference]:
    """Returns the term that fills each of the definition's open places."""
    slots = range(len(definition[0].open_places))
    return [Reference(definition=definition, slot=slot) for slot in slots]


def get_defining_atoms(definition: Definition) -> list[Pattern]:
    """Returns the atoms with their open places filled, such as `(at ?from)` for `(at _)`."""
    own = get_defined_terms(definition)
    return [
        Pattern(name, tuple(own[term] if isinstance(term, int) else term for term in terms))
        for name, terms, _ in definition
    ]


class Clause(NamedTuple):
    """Says which value a rule needs of one atom, and which it gives it. Each is 0, 1 or ANY.

    A plain precondition needs 1 and makes ANY. An add effect needs ANY and makes 1. A precondition
    that the rule deletes needs 1 and makes 0.
    """

    pattern: Pattern
    needs: int = ANY
    makes: int = ANY


class Branch(NamedTuple):
    """Holds further effects that a success has by luck. It has those of one branch at most.

    A coin toss has two branches, each with the chance 0.5. One adds `(heads)`, and one `(tails)`.
    """

    chance: float  # its share of the rule's successes
    effects: tuple[Clause, ...]


@dataclass(frozen=True, eq=False)
class Rule:
    """Says under which conditions a command works, and what it then changes.

    It applies where each of its derived terms has an object, and each clause has what it needs.
    """

    command: str
    clauses: tuple[Clause, ...]
    reliability: float = 0.9  # the chance that an attempt works where the rule applies
    aim: float = 1.0  # how much likelier the robot is to try the command where some rule applies
    branches: tuple[Branch, ...] = ()

    def __eq__(self, other: object) -> bool:
        """Compares two rules, ignoring their rates and the order of their clauses."""
        return isinstance(other, Rule) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[object, ...]:
        luck = frozenset(frozenset(each.effects) for each in self.branches)
        return self.command, frozenset(self.clauses), luck

    @cached_property
    def patterns(self) -> list[Pattern]:
        """The atoms of its clauses and of its branches."""
        return [clause.pattern for clause in (*self.clauses, *self.lucky_effects)]

    @cached_property
    def definitions(self) -> tuple[Definition, ...]:
        """The definitions of its derived terms, each after those that it builds on."""
        return collect_definitions(self.patterns)

    @cached_property
    def derived(self) -> tuple[Reference, ...]:
        """Its derived terms, in the order of their definitions."""
        return tuple(term for each in self.definitions for term in get_defined_terms(each))

    @cached_property
    def all_clauses(self) -> tuple[Clause, ...]:
        """Its clauses, after one for each atom of its definitions, which it needs too.

        A rule that mentions `?from` needs `(at ?from)`, even if no clause of its own says so.
        """
        own = {clause.pattern: clause for clause in self.clauses}
        defining = dict.fromkeys(
            atom for each in self.definitions for atom in get_defining_atoms(each)
        )
        first = [own.pop(atom, Clause(atom))._replace(needs=1) for atom in defining]
        return (*first, *own.values())

    @property
    def effects(self) -> list[Clause]:
        """The clauses that set a value, whether always or by luck."""
        return [clause for clause in self.clauses if clause.makes != ANY] + self.lucky_effects

    @property
    def lucky_effects(self) -> list[Clause]:
        """The effects of all its branches."""
        return [clause for each in self.branches for clause in each.effects]

    @property
    def outcomes(self) -> list[Branch]:
        """Its branches, after an empty one for the successes with no further effect."""
        rest = 1 - sum(each.chance for each in self.branches)
        return [Branch(max(rest, 0.0), ()), *self.branches]

    @property
    def is_strips(self) -> bool:
        """Tells whether it has no branch, no object that luck picks, and no quantifier."""
        picks = any(each[0].takes == SOME for each in self.definitions)
        return not (self.branches or picks or any(each.scope for each in self.patterns))
