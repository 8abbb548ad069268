"""Reads a goal as people and programs give it: as fluents, or as PDDL formulas."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from ...model.errors import InputError, quoted, unknown_name
from ...model.fluents import check_atom, normalise_object, parse_atom
from ...model.operators import Literal
from ...model.vocabulary import Vocabulary
from .formulas import FormulaReader
from .syntax import parse_expressions

Goal = str | Iterable[str | Sequence[str]]
"""One text, or several parts that must all hold. A part may be a tuple, as in ("on", "a", "b")."""

_NEGATED = re.compile(r"\s*not\s+([^()]+|\([^()]*\)|[^\s()]+\([^()]*\))\s*", re.I)
_ORIGIN = "the goal"


def parse_goal(goal: Goal, vocabulary: Vocabulary, objects: Mapping[str, str]) -> list[Literal]:
    """Converts a goal to literals that must all hold, or raises `InputError`.

    `objects` gives the name that each known object has in the problem, by its normalised name.
    """
    if isinstance(goal, Mapping) or not isinstance(goal, Iterable):
        raise InputError(f"{_ORIGIN} must be a text, or a list of texts or of tuples")
    literals = []
    for part in [goal] if isinstance(goal, str) else goal:
        if isinstance(part, str) and part.lstrip().startswith("(") and part.count("(") > 1:
            reader = FormulaReader(vocabulary, objects)
            formulas = parse_expressions(part, _ORIGIN)
            literals += [each for formula in formulas for each in reader.read_condition(formula)]
        else:
            try:
                literals.append(_parse_fluent(part, vocabulary, objects))
            except InputError as error:
                raise error.locate(_ORIGIN) from None
    if not literals:
        raise InputError(f"{_ORIGIN} is empty")
    return [*dict.fromkeys(literals)]


def _parse_fluent(part: object, vocabulary: Vocabulary, objects: Mapping[str, str]) -> Literal:
    """Reads `on a b`, `(on a b)`, `on(a, b)` or a tuple. A text may have `not` before it."""
    negated = _NEGATED.fullmatch(part) if isinstance(part, str) else None
    if isinstance(part, str):
        atom = parse_atom(negated[1] if negated else part)
    elif isinstance(part, Sequence) and part and all(isinstance(each, str) for each in part):
        atom = check_atom((*part,))
    else:
        raise InputError(f"cannot read {quoted(repr(part))}: expected a fluent such as (on a b)")
    vocabulary.signature("predicate", atom)
    for name in atom[1:]:
        if normalise_object(name) not in objects:
            raise unknown_name("object", name, objects)
    return Literal(
        (atom[0].lower(), *(objects[normalise_object(e)] for e in atom[1:])), not negated
    )
