"""Writes literals and typed lists as PDDL text."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.fluents import format_atom
from ...model.operators import Literal
from ...model.vocabulary import Term, Vocabulary


def format_condition(vocabulary: Vocabulary, literal: Literal) -> str:
    """Returns the literal as a precondition, with `forall` and `imply` where it needs them."""
    text = _format_simple(vocabulary, literal)
    if literal.when:
        text = f"(imply {_format_when(vocabulary, literal)} {text})"
    return _quantify(vocabulary, literal, text)


def format_effect(vocabulary: Vocabulary, literal: Literal, time: str = "") -> str:
    """Returns the literal as an effect, with `forall` and `when` where it needs them.

    A `time`, `at start` or `at end`, is put on the effect and on its condition.
    """
    parts = [_format_when(vocabulary, literal)] if literal.when else []
    parts.append(_format_simple(vocabulary, literal))
    text = " ".join(f"({time} {each})" if time else each for each in parts)
    return _quantify(vocabulary, literal, f"(when {text})" if literal.when else text)


def format_typed_list(vocabulary: Vocabulary, terms: Sequence[Term]) -> list[str]:
    """Returns each term as `name - type`, or as its name if the vocabulary has no types.

    A term with several types gets their nearest common ancestor.
    """
    if not vocabulary.parents:
        return [vocabulary.spell("term", term.name) for term in terms]
    return [
        f"{vocabulary.spell('term', term.name)} - "
        f"{vocabulary.spell('type', vocabulary.find_common_type(term.types))}"
        for term in terms
    ]


def format_type(vocabulary: Vocabulary, term: Term) -> str:
    """Returns the term's type as the user typed it, with `either` if it has several."""
    names = [vocabulary.spell("type", kind) for kind in term.types]
    return format_atom(("either", *names)) if names[1:] else names[0]


def _format_simple(vocabulary: Vocabulary, literal: Literal) -> str:
    return format_atom(vocabulary.spell_atom(literal.atom), literal.positive)


def _format_when(vocabulary: Vocabulary, literal: Literal) -> str:
    parts = [format_condition(vocabulary, each) for each in literal.when]
    return parts[0] if len(parts) == 1 else format_atom(("and", *parts))


def _quantify(vocabulary: Vocabulary, literal: Literal, text: str) -> str:
    variables = " ".join(format_typed_list(vocabulary, literal.variables))
    return f"(forall ({variables}) {text})" if variables else text
