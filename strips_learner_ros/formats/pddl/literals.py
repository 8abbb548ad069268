"""Literals and typed lists as PDDL text."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.fluents import format_atom
from ...model.operators import Literal
from ...model.vocabulary import Term, Vocabulary


def format_condition(vocabulary: Vocabulary, literal: Literal) -> str:
    text = _simple(vocabulary, literal)
    if literal.when:
        text = f"(imply {_when(vocabulary, literal)} {text})"
    return _quantified(vocabulary, literal, text)


def format_effect(vocabulary: Vocabulary, literal: Literal, time: str = "") -> str:
    """`time` is `at start` or `at end`, for the effect and for its condition."""
    parts = [_when(vocabulary, literal)] * bool(literal.when) + [_simple(vocabulary, literal)]
    text = " ".join(f"({time} {each})" if time else each for each in parts)
    return _quantified(vocabulary, literal, f"(when {text})" if literal.when else text)


def typed_list(vocabulary: Vocabulary, terms: Sequence[Term]) -> list[str]:
    """Several types give the nearest that has them all."""
    if not vocabulary.parents:
        return [vocabulary.spell("term", term.name) for term in terms]
    return [
        f"{vocabulary.spell('term', term.name)} - "
        f"{vocabulary.spell('type', vocabulary.common_type(term.types))}"
        for term in terms
    ]


def _simple(vocabulary: Vocabulary, literal: Literal) -> str:
    return format_atom(vocabulary.spell_atom(literal.atom), literal.positive)


def _when(vocabulary: Vocabulary, literal: Literal) -> str:
    parts = [format_condition(vocabulary, each) for each in literal.when]
    return parts[0] if len(parts) == 1 else format_atom(("and", *parts))


def _quantified(vocabulary: Vocabulary, literal: Literal, text: str) -> str:
    variables = " ".join(typed_list(vocabulary, literal.variables))
    return f"(forall ({variables}) {text})" if variables else text
