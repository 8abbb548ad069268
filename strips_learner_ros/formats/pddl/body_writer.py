"""Writes an action's conditions and effects: plain, durative, or with PPDDL's random outcomes."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.fluents import format_atom
from ...model.operators import Operator, Possibility
from ...model.settings import Settings
from ...model.vocabulary import Vocabulary
from .durative import Locks, format_timed
from .literals import format_condition, format_effect
from .luck import format_chances

_SHORTEST = 0.01  # seconds; planners keep events 0.001 s apart, so an action must take longer
_RELIABLE = 0.95  # a rule that never slipped has at least this


def format_body(
    operator: Operator,
    vocabulary: Vocabulary,
    settings: Settings,
    locks: Locks,
) -> list[str]:
    """Returns the fields after an action's `:parameters`."""
    needs = operator.preconditions
    if settings.durative:
        conditions, effects = format_timed(needs, operator.effects, vocabulary, locks)
        seconds = f"{max(operator.duration or 1, _SHORTEST):.3f}".rstrip("0").rstrip(".")
        lines = [
            f"    :duration (= ?duration {seconds})",
            _format_conjunction(":condition", conditions),
        ]
    else:
        conditions = [format_condition(vocabulary, each) for each in needs]
        effects = [format_effect(vocabulary, each) for each in operator.effects]
        lines = [_format_conjunction(":precondition", conditions)]
    if settings.ppddl and is_random(operator):
        effects = _format_probabilistic(operator, vocabulary)
    return [*lines, _format_conjunction(":effect", effects)]


def is_random(operator: Operator) -> bool:
    """Tells whether the operator has several outcomes, or slips often enough to say so in PPDDL."""
    return bool(operator.effects) and (bool(operator.luck) or operator.reliability < _RELIABLE)


def _format_probabilistic(operator: Operator, vocabulary: Vocabulary) -> list[str]:
    """Returns the effects that all outcomes share, and then one `probabilistic` with the rest.

    A slip is an outcome with no effect.
    """
    outcomes, works = [*operator.outcomes], operator.reliability
    if works < _RELIABLE:
        outcomes = [Possibility(works * chance, effects) for chance, effects in outcomes]
        outcomes.append(Possibility(1 - works, ()))
    texts = [[format_effect(vocabulary, each) for each in effects] for _, effects in outcomes]
    sure = [text for text in texts[0] if all(text in own for own in texts)]
    lines = [
        f"\n        {chance} {format_atom(('and', *(text for text in own if text not in sure)))}"
        for chance, own in zip(format_chances(outcomes), texts, strict=True)
    ]
    return [*sure, f"(probabilistic{''.join(lines)})"]


def _format_conjunction(field: str, parts: Sequence[str]) -> str:
    return f"    {field} (and" + "".join(f"\n      {part}" for part in parts) + ")"
