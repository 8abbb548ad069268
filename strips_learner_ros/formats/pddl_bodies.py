"""An action's conditions and effects: plain, durative, or with PPDDL's random outcomes."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.fluents import format_atom
from ..model.operators import Literal, Operator, Possibility
from ..model.settings import Settings
from ..model.vocabulary import Vocabulary
from .pddl_literals import format_condition, format_effect
from .pddl_luck import rounded

_RELIABLE = 0.95  # a rule that never slipped has at least this


def body_of(
    operator: Operator, needs: Sequence[Literal], vocabulary: Vocabulary, settings: Settings
) -> list[str]:
    if settings.durative:
        return _durative(needs, operator.effects, vocabulary)
    effects = [format_effect(vocabulary, each) for each in operator.effects]
    if settings.ppddl and is_random(operator):
        effects = _probabilistic(operator, vocabulary)
    return [
        _conjunction(":precondition", [format_condition(vocabulary, each) for each in needs]),
        _conjunction(":effect", effects),
    ]


def is_random(operator: Operator) -> bool:
    return bool(operator.effects) and (bool(operator.luck) or operator.reliability < _RELIABLE)


def _probabilistic(operator: Operator, vocabulary: Vocabulary) -> list[str]:
    """A slip is an outcome with no effect."""
    outcomes, works = [*operator.outcomes], operator.reliability
    if works < _RELIABLE:
        outcomes = [Possibility(works * chance, effects) for chance, effects in outcomes]
        outcomes.append(Possibility(1 - works, ()))
    texts = [[format_effect(vocabulary, each) for each in effects] for _, effects in outcomes]
    sure = [text for text in texts[0] if all(text in own for own in texts)]
    lines = [
        f"\n        {chance} {format_atom(('and', *(text for text in own if text not in sure)))}"
        for chance, own in zip(rounded(outcomes), texts, strict=True)
    ]
    return [*sure, f"(probabilistic{''.join(lines)})"]


def _durative(
    needs: Sequence[Literal], effects: Sequence[Literal], vocabulary: Vocabulary
) -> list[str]:
    """Deletes come at the start and adds at the end, so overlapping actions cannot share a fact.
    For the same reason, a fact that the action needs false is added at the start. What the
    condition of an effect asks about must stay as it was until the end."""
    free = [each for each in needs if not each.positive]
    asked = {condition.atom[0] for effect in effects for condition in effect.when}
    changed = {*vocabulary.derived, *(effect.atom[0] for effect in effects)}

    def time_of(effect: Literal) -> str:
        taken = any(
            e.atom == effect.atom or (e.variables and e.atom[0] == effect.atom[0]) for e in free
        )
        late = effect.positive and not (taken and effect.is_simple)
        return "at end" if late or effect.atom[0] in asked else "at start"

    def span_of(need: Literal) -> str:
        lasts = changed.isdisjoint(each.atom[0] for each in (need, *need.when))
        return "over all" if lasts else "at start"

    conditions = [f"({span_of(each)} {format_condition(vocabulary, each)})" for each in needs]
    return [
        "    :duration (= ?duration 1)",
        _conjunction(":condition", conditions),
        _conjunction(":effect", [format_effect(vocabulary, e, time_of(e)) for e in effects]),
    ]


def _conjunction(field: str, parts: Sequence[str]) -> str:
    return f"    {field} (and" + "".join(f"\n      {part}" for part in parts) + ")"
