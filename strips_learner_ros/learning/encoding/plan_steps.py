"""An executor that runs a learned domain reports its operators, where we want their commands."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from ...model.errors import InputError
from ...model.events import Attempt
from ...model.fluents import Atom, action_atom
from ...model.operators import RULE_MARK, Operator
from ...model.vocabulary import Vocabulary

_RULE = re.compile(rf"(.+){RULE_MARK}[0-9]+")


def command_in(name: str) -> str:
    """`flip` for `flip--2`. Empty for a name that is no rule's."""
    return rule[1] if (rule := _RULE.fullmatch(name)) else ""


def by_its_name(step: Atom, vocabulary: Vocabulary) -> Atom:
    """A rule's step as its command, whose arguments come first. Anything else stays."""
    if step[0].lower() in vocabulary.actions or not (name := command_in(step[0])):
        return step
    if command := vocabulary.actions.get(name.lower()):
        return (name, *step[1 : 1 + len(command.parameters)])
    return step


def by_its_operator(step: Attempt, operators: Mapping[str, Operator]) -> Attempt:
    """A command's only rule has the command's own name, so only the operator tells its step from
    a command with too many arguments."""
    with suppress(InputError):  # the learner rejects it, and counts that
        name, *objects = action_atom(step.name, step.arguments)
        operator = operators.get(name.lower())
        if operator and operator.command and len(objects) == len(operator.signature.parameters):
            return replace(step, name=operator.command, arguments=objects[: operator.arity])
    return step
