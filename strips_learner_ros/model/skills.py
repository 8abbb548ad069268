"""Operators in the form in which `check` replays them: one skill for all outcomes of a rule."""

from __future__ import annotations

from typing import NamedTuple

from .fluents import EQUALS
from .formulas import COMPARISON, Conjunction
from .operators import Domain, Operator
from .vocabulary import Signature


class Skill(NamedTuple):
    """One rule of a command. The command's arguments are its first parameters, and the state
    settles the further ones."""

    command: str  # in lower case
    signature: Signature
    preconditions: Conjunction
    effects: Conjunction
    otherwise: tuple[Conjunction, ...]  # the effects that luck may give in their place
    picked: tuple[str, ...]  # the further parameters for which luck picks among several objects
    compares_numbers: bool
    # In a learned rule, the preconditions that look up the further parameters. In a written one,
    # no precondition is special, and this is None.
    look_ups: Conjunction | None = None


def convert_to_skill(operator: Operator) -> Skill:
    """Converts an operator to a skill that has all of its outcomes."""
    return Skill(
        operator.command_key,
        operator.signature,
        operator.preconditions,
        operator.effects,
        tuple(each.effects for each in operator.luck if each.effects != operator.effects),
        operator.picked,
        any(COMPARISON[0] in each.predicates for each in operator.literals),
    )


def convert_to_skills(domain: Domain) -> list[Skill]:
    """Returns a skill for each rule of a learned domain that has been seen to work."""
    return [
        convert_to_skill(each)._replace(look_ups=_find_look_ups(each))
        for each in domain.operators.values()
        if each.effects and not each.is_sideline
    ]


def _find_look_ups(operator: Operator) -> Conjunction:
    """Returns the first positive precondition that names each derived parameter. The learner
    lists the definitions first."""
    unbound = {term.name for term in operator.signature.parameters[operator.arity :]}
    look_ups = []
    for each in operator.preconditions:
        if each.positive and each.is_simple and each.atom[0] != EQUALS and unbound & {*each.atom}:
            look_ups.append(each)
            unbound -= {*each.atom}
    return tuple(look_ups)
