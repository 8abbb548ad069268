"""Converts the steps of a plan back to the commands that the robot takes.

A learned operator may have more parameters than its command, and one command may have several
operators, such as `flip` and `flip--2`. An executor that runs the learned domain reports those
operators, but the learner must hear of the commands.
"""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

from ...model.errors import InputError
from ...model.events import Attempt
from ...model.fluents import Atom, parse_action
from ...model.operators import RULE_MARK
from ...model.renaming import restore_object
from ...model.vocabulary import Vocabulary
from ..results import Model

_RULE = re.compile(rf"(.+){RULE_MARK}[0-9]+")


def parse_command_name(name: str) -> str:
    """Returns `flip` for `flip--2`, and "" for a name without such a number."""
    return rule[1] if (rule := _RULE.fullmatch(name)) else ""


def convert_step_by_name(step: Atom, vocabulary: Vocabulary) -> Atom:
    """Converts a step such as `(flip--2 a b)` to its command, whose arguments come first.

    Any other atom is returned as it is.
    """
    if step[0].lower() in vocabulary.actions or not (name := parse_command_name(step[0])):
        return step
    if command := vocabulary.actions.get(name.lower()):
        return (name, *step[1 : 1 + len(command.parameters)])
    return step


def convert_step_by_operator(step: Attempt, model: Model) -> Attempt:
    """Converts a step of a learned operator to its command. Any other attempt is returned as it is.

    This also covers an operator that has its command's own name. Only the operator can tell such a
    step from a command with too many arguments. Renamed objects get their own names back.
    """
    with suppress(InputError):  # the learner rejects it, and counts that
        name, *objects = parse_action(step.name, step.arguments)
        if (restored := [*map(restore_object, objects)]) != objects:
            step, objects = replace(step, name=name, arguments=restored), restored
        operator = model.find_operator(name.lower(), len(objects))
        if operator and operator.command:
            return replace(step, name=operator.command, arguments=objects[: operator.arity])
    return step
