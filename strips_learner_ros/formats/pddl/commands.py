"""Writes and reads the comments that say which command a learned operator stands for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from ...model.errors import InputError, quoted, unknown_name
from ...model.fluents import Atom, format_atom, lower_atom, parse_atom
from ...model.operators import Operator, Span
from ...model.renaming import restore_object
from ...model.vocabulary import Vocabulary
from ..text import INVISIBLE, remove_invisible
from .syntax import Expression

_COMMENTS = re.compile(rf"(?:[\s{INVISIBLE}]*;[^\r\n]*)*")
_ACTION = re.compile(rf"\(\s*:(?:durative-)?action\s+([^\s();]+)({_COMMENTS.pattern})", re.I)
_COMMAND = re.compile(r"; The robot is told (\([^()]*\))\.")
_DEFINITION = re.compile(r"; \?\S+ is (?:what makes ([^;]*) true|the only one of its type)\.")
_PICKED = re.compile(r"; Where several would do, luck picks (\?\S+)\.")


def describe_command(operator: Operator, vocabulary: Vocabulary) -> list[str]:
    """Returns comment lines that name the operator's command and explain its derived parameters.

    An operator that has its command's own name and parameters needs none.
    """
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


def find_comments(name: Expression, pddl: str) -> Span:
    """Returns the span of the comments that follow an action's name."""
    comments = _COMMENTS.match(pddl, name.span[1])
    assert comments
    return comments.span()


def read_command(operator: Operator, name: Expression, pddl: str) -> Operator:
    """Returns the operator with what the comments after its `name` say of its command."""
    comments = remove_invisible(pddl[slice(*find_comments(name, pddl))])
    if not (told := _COMMAND.search(comments)):
        return operator
    with name.locating_errors():
        command, *arguments = parse_atom(told[1])
        definitions = tuple(map(_parse_atoms, _DEFINITION.findall(comments)))
    if len(arguments) + len(definitions) != len(operator.signature.parameters):
        raise name.error(f"the comments on {quoted(name.word)} do not match its parameters")
    picked = tuple(map(str.lower, _PICKED.findall(comments)))
    return replace(operator, command=command, definitions=definitions, picked=picked)


def command_of(pddl: str, step: str, arguments: Sequence[str] = ()) -> tuple[str, tuple[str, ...]]:
    """Returns the command and the arguments to tell the robot, for one step of a plan.

    `pddl` is the learned domain with which the plan was made. An object that a problem of ours has
    renamed gets its own name back.
    """
    name, *inside = parse_atom(step)
    objects, operators = (*map(restore_object, (*inside, *arguments)),), _scan_actions(pddl)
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


@lru_cache(maxsize=4)
def _scan_actions(pddl: str) -> dict[str, tuple[str, str]]:
    """Returns, by each action's key, its name as typed and the comments right after that."""
    actions = _ACTION.findall(remove_invisible(pddl))
    return {name.lower(): (name, comments) for name, comments in actions}


def _parse_atoms(text: str) -> tuple[Atom, ...]:
    return tuple(lower_atom(parse_atom(each)) for each in re.findall(r"\([^()]*\)", text))
