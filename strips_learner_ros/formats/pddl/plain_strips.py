"""Removes negative preconditions, equalities and quantifiers, for the setting `plain_strips`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...model.fluents import EQUALS
from ...model.operators import Domain, Literal, Operator, Possibility
from ...model.vocabulary import Vocabulary
from .literals import format_condition, format_effect


def remove_extensions(domain: Domain) -> Domain:
    """Returns the domain in plain STRIPS. The writer bars an operator that loses all effects."""
    operators = {
        key: replace(
            each,
            preconditions=tuple(filter(is_plain_precondition, each.preconditions)),
            effects=_keep_simple(each.effects),
            luck=tuple(Possibility(chance, _keep_simple(effects)) for chance, effects in each.luck),
        )
        for key, each in domain.operators.items()
    }
    return replace(domain, operators=operators)


def list_left_out(operator: Operator, vocabulary: Vocabulary) -> list[tuple[str, str]]:
    """Returns what plain STRIPS drops from the operator, each as a verb and a formula."""
    needs = (each for each in operator.preconditions if not is_plain_precondition(each))
    effects = (each for each in operator.effects if not each.is_simple)
    return [
        *(("needs", format_condition(vocabulary, each)) for each in needs if operator.effects),
        *(("has the effect", format_effect(vocabulary, each)) for each in effects),
    ]


def is_plain_precondition(literal: Literal) -> bool:
    """Tells whether plain STRIPS allows it: no negation, equality, quantifier or condition."""
    return literal.is_simple and literal.positive and literal.atom[0] != EQUALS


def _keep_simple(effects: Iterable[Literal]) -> tuple[Literal, ...]:
    return tuple(each for each in effects if each.is_simple)
