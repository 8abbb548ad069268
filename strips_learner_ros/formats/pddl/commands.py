"""The comments that say, in a learned domain, which command an operator stands for."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

from ...model.errors import InputError, quoted, unknown_name
from ...model.fluents import Atom, format_atom, lowered, parse_atom
from ...model.operators import Operator
from ...model.vocabulary import Vocabulary

_ACTION = re.compile(r"\(\s*:(?:durative-)?action\s+([^\s();]+)((?:\s*;.*)*)", re.IGNORECASE)
_COMMAND = re.compile(r"; The robot is told (\(.*\))\.")
_DEFINITION = re.compile(r"; \?\S+ is (?:what makes (.*) true|the only one of its type)\.")
_PICKED = re.compile(r"; Where several would do, luck picks (\?\S+)\.")


def describe_command(operator: Operator, vocabulary: Vocabulary) -> list[str]:
    if operator.is_plain:
        return []
    names = [vocabulary.spell("term", term.name) for term in operator.signature.parameters]
    lines = [f"; The robot is told {format_atom((operator.command, *names[: operator.arity]))}."]
    for name, atoms in zip(names[operator.arity :], operator.definitions, strict=True):
        definition = " and ".join(format_atom(vocabulary.spell_atom(atom)) for atom in atoms)
        what = f"what makes {definition} true" if atoms else "the only one of its type"
        lines.append(f"; {name} is {what}.")
    picked = (vocabulary.spell("term", name) for name in operator.picked)
    return lines + [f"; Where several would do, luck picks {name}." for name in picked]


@lru_cache(maxsize=4)
def comments_in(pddl: str) -> dict[str, tuple[str, str]]:
    """By operator: its name as typed, and the comments right after that."""
    return {name.lower(): (name, comments) for name, comments in _ACTION.findall(pddl)}


def with_commands(operators: Mapping[str, Operator], pddl: str) -> dict[str, Operator]:
    """The operators of this text, with what its comments say of them."""
    found = dict(operators)
    for key, (_, comments) in comments_in(pddl).items():
        if key in found and (command := _COMMAND.search(comments)):
            name, *arguments = parse_atom(command[1])
            definitions = tuple(map(_atoms, _DEFINITION.findall(comments)))
            if len(arguments) + len(definitions) != len(found[key].signature.parameters):
                raise InputError(f"the comments on {quoted(key)} do not match its parameters")
            picked = tuple(map(str.lower, _PICKED.findall(comments)))
            found[key] = replace(found[key], command=name, definitions=definitions, picked=picked)
    return found


def _atoms(text: str) -> tuple[Atom, ...]:
    return tuple(lowered(parse_atom(each)) for each in re.findall(r"\([^()]*\)", text))


def command_of(pddl: str, step: str, arguments: Sequence[str] = ()) -> tuple[str, tuple[str, ...]]:
    """What to tell the robot for a step of a plan that was made with this learned domain."""
    name, *inside = parse_atom(step)
    objects, operators = (*inside, *arguments), comments_in(pddl)
    if name.lower() not in operators:
        raise unknown_name("operator", name, operators)
    spelled, comments = operators[name.lower()]
    if not (command := _COMMAND.search(comments)):
        return spelled, objects
    spelled, *parameters = parse_atom(command[1])
    if len(objects) < len(parameters):
        raise InputError(
            f"{quoted(name)} needs {len(parameters)} argument(s) or more, not {len(objects)}"
        )
    return spelled, objects[: len(parameters)]
