"""Actions as a planner reads them, with any formula for a precondition or an effect."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .operators import Domain, Literal
from .vocabulary import Signature, Term

AND, OR, NOT, FORALL, EXISTS, WHEN = "and", "or", "not", "forall", "exists", "when"
THEN = "then"  # of effects: where two parts disagree, the later one wins


class Compound(NamedTuple):
    kind: str
    parts: tuple[Formula, ...]
    variables: tuple[Term, ...] = ()


Formula = Literal | Compound


class Skill(NamedTuple):
    """The command's arguments are its first parameters. The state settles the others."""

    command: str
    signature: Signature
    precondition: Compound  # a conjunction
    effect: Compound
    otherwise: tuple[Compound, ...] = ()  # the effects that luck may give in its place
    picked: tuple[str, ...] = ()  # as in an operator


def convert_to_skills(domain: Domain) -> list[Skill]:
    return [
        Skill(
            each.command_key,
            each.signature,
            Compound(AND, tuple(map(_condition, each.preconditions))),
            _effects(each.effects),
            tuple(_effects(other.effects) for other in each.luck if other.effects != each.effects),
            each.picked,
        )
        for each in domain.operators.values()
        if each.effects and not each.is_sideline
    ]


def _condition(literal: Literal) -> Formula:
    if literal.is_simple:
        return literal
    exempt = (Compound(NOT, (_condition(each),)) for each in literal.when)
    either = Compound(OR, (*exempt, Literal(literal.atom, literal.positive)))
    return Compound(FORALL, (either,), literal.variables)


def _effects(literals: Iterable[Literal]) -> Compound:
    def formula(literal: Literal) -> Formula:
        condition = Compound(AND, tuple(map(_condition, literal.when)))
        body = Compound(WHEN, (condition, Literal(literal.atom, literal.positive)))
        return literal if literal.is_simple else Compound(FORALL, (body,), literal.variables)

    return Compound(AND, tuple(map(formula, literals)))
