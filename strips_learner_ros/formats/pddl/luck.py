"""Writes and reads the comments that list an operator's random outcomes, which plain PDDL lacks."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...model.fluents import format_atom
from ...model.operators import Operator, Possibility
from ...model.vocabulary import Vocabulary
from ..text import remove_invisible
from .commands import find_comments
from .literals import format_effect
from .syntax import Expression, parse_expressions

_OTHERWISE = re.compile(r"; Otherwise, with the chance (0\.\d+): \Z")
_COMMENT_WITH_FORMULA = re.compile(r"(;[^(\r\n]*)(\([^\r\n]*\))")


def describe_luck(operator: Operator, vocabulary: Vocabulary) -> list[str]:
    """Returns comment lines on the chance of the operator's effects, and on its other outcomes."""
    own: list[str] = []
    others = []
    for chance, (_, effects) in zip(format_chances(operator.luck), operator.luck, strict=True):
        if effects == operator.effects and not own:
            own.append(f"; It takes luck: these effects have the chance {chance}.")
        else:
            text = format_atom(("and", *(format_effect(vocabulary, each) for each in effects)))
            others.append(f"; Otherwise, with the chance {chance}: {text}")
    return own + others


def format_chances(outcomes: Sequence[Possibility]) -> list[str]:
    """Returns the outcomes' chances in hundredths, none of them zero, that add up to one."""
    parts = [max(round(100 * each.chance), 1) for each in outcomes]
    if parts:
        parts[parts.index(max(parts))] += 100 - sum(parts)
    return [f"{each / 100:.2f}" for each in parts]


def find_other_outcomes(name: Expression, pddl: str, origin: str) -> list[tuple[float, Expression]]:
    """Returns the chance and the effect of each outcome in the comments after an action's name."""
    return [
        (float(chance[1]), parse_expressions(pddl, origin, comment.span(2))[0])
        for comment in _COMMENT_WITH_FORMULA.finditer(pddl, *find_comments(name, pddl))
        if (chance := _OTHERWISE.search(remove_invisible(comment[1])))
    ]
