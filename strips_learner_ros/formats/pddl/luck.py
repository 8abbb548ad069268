"""Random outcomes in PDDL text: the comments for ordinary planners, and PPDDL's chances."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ...model.fluents import format_atom
from ...model.operators import Operator, Possibility
from ...model.vocabulary import Vocabulary
from .commands import comments_in
from .literals import format_effect
from .syntax import Expression, parse_expressions

_OTHERWISE = re.compile(r"; Otherwise, with the chance (0\.\d+): (\(.*\))")
_MOST_OUTCOMES = 256  # of one action
_ROUNDING = 1e-6

Alternatives = list[tuple[float, Expression]]


def describe_luck(operator: Operator, vocabulary: Vocabulary) -> list[str]:
    own: list[str] = []
    others = []
    for chance, (_, effects) in zip(rounded(operator.luck), operator.luck, strict=True):
        if effects == operator.effects and not own:
            own.append(f"; It takes luck: these effects have the chance {chance}.")
        else:
            text = format_atom(("and", *(format_effect(vocabulary, each) for each in effects)))
            others.append(f"; Otherwise, with the chance {chance}: {text}")
    return own + others


def rounded(outcomes: Sequence[Possibility]) -> list[str]:
    """Their chances in hundredths, none of them zero, that add up to one."""
    parts = [max(round(100 * each.chance), 1) for each in outcomes]
    if parts:
        parts[parts.index(max(parts))] += 100 - sum(parts)
    return [f"{each / 100:.2f}" for each in parts]


def outcomes_of(action: Expression, effect: Expression, pddl: str) -> Alternatives:
    """The action's effect as formulas without luck, each with its chance. The comments of a learned
    domain count too."""
    _, comments = comments_in(pddl).get(action.items[1].word.lower(), ("", ""))
    others = [
        (float(chance), replace(parse_expressions(text, action.place)[0], place=action.place))
        for chance, text in _OTHERWISE.findall(comments)
    ]
    rest = 1 - sum(chance for chance, _ in others)
    return [(rest * chance, each) for chance, each in _alternatives(effect)] + others


def _alternatives(formula: Expression) -> Alternatives:
    head, rest = formula.head, formula.items[1:]
    if head == "probabilistic":
        return [(p * q, e) for p, part in _weighted(formula) for q, e in _alternatives(part)]
    if head == "oneof":
        return [(q / len(rest), each) for part in rest for q, each in _alternatives(part)]
    if not formula.items:
        return [(1.0, formula)]
    found: Alternatives = []
    for parts in itertools.product(*map(_alternatives, formula.items)):
        chance = math.prod(own for own, _ in parts)
        found.append((chance, replace(formula, items=tuple(each for _, each in parts))))
        if len(found) > _MOST_OUTCOMES:
            raise formula.error(f"this effect has more than {_MOST_OUTCOMES} random outcomes")
    if head == "forall" and len(found) > 1:
        raise formula.error("luck for each object apart, as under this `forall`, is not supported")
    return found


def _weighted(formula: Expression) -> Alternatives:
    """What the chances leave over changes nothing."""
    words, parts = formula.items[1::2], formula.items[2::2]
    try:
        chances = [float(Fraction(each.word)) for each in words]
    except (ValueError, ZeroDivisionError, OverflowError):
        chances = []
    if not chances or len(chances) != len(parts):
        raise formula.expected("(probabilistic CHANCE EFFECT ...)")
    if min(chances) < 0 or sum(chances) > 1 + _ROUNDING:
        raise formula.error("the chances must not be negative, nor add up to more than 1")
    pairs = [*zip(chances, parts, strict=True), (1 - sum(chances), Expression(formula.place))]
    return [(chance, part) for chance, part in pairs if chance > _ROUNDING]
