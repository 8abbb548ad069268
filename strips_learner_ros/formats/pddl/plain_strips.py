"""What `plain_strips` leaves out: negative preconditions, equalities and quantifiers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...model.fluents import EQUALS
from ...model.operators import Domain, Literal, Operator, Possibility
from ...model.vocabulary import Vocabulary
from .literals import format_condition, format_effect


def remove_extensions(domain: Domain) -> Domain:
    """An operator that is left with no effect is barred."""
    operators = {
        key: replace(
            each,
            preconditions=tuple(filter(_is_plain_need, each.preconditions)),
            effects=_simple(each.effects),
            luck=tuple(Possibility(chance, _simple(effects)) for chance, effects in each.luck),
        )
        for key, each in domain.operators.items()
    }
    return replace(domain, operators=operators)


def list_left_out(operator: Operator, vocabulary: Vocabulary) -> list[tuple[str, str]]:
    """Each as a verb and a formula."""
    needs = (each for each in operator.preconditions if not _is_plain_need(each))
    effects = (each for each in operator.effects if not each.is_simple)
    return [
        *(("needs", format_condition(vocabulary, each)) for each in needs if operator.effects),
        *(("has the effect", format_effect(vocabulary, each)) for each in effects),
    ]


def _is_plain_need(literal: Literal) -> bool:
    return literal.is_simple and literal.positive and literal.atom[0] != EQUALS


def _simple(effects: Iterable[Literal]) -> tuple[Literal, ...]:
    return tuple(each for each in effects if each.is_simple)
