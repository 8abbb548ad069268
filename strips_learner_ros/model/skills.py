"""Actions as a planner reads them, with any formula for a precondition or an effect."""

from __future__ import annotations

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


def skills_of(domain: Domain) -> list[Skill]:
    return [
        Skill(
            each.command_key,
            each.signature,
            Compound(AND, each.preconditions),
            Compound(AND, each.effects),
        )
        for each in domain.operators.values()
        if each.effects
    ]
