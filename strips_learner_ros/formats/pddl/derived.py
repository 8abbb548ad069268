"""Keeps the text of a vocabulary's `:derived` rules, which the learned domain repeats as it is."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ...model.errors import unknown_name
from ...model.fluents import EQUALS
from ...model.vocabulary import Vocabulary
from .syntax import Expression

_REQUIREMENTS = {
    "not": ":negative-preconditions",
    EQUALS: ":equality",
    "or": ":disjunctive-preconditions",
    "imply": ":disjunctive-preconditions",
    "exists": ":existential-preconditions",
    "forall": ":universal-preconditions",
}


def read_derived_rules(
    sections: Sequence[Expression], vocabulary: Vocabulary
) -> dict[str, tuple[str, ...]]:
    """Returns the text of each derived predicate's rules.

    A predicate that rests on numbers stays an ordinary one, since the learned domain has no
    numbers.
    """
    rules: dict[str, list[Expression]] = {}
    for section in (each for each in sections if each.head == ":derived"):
        if len(section.items) != 3 or not section.items[1].head:
            raise section.expected("(:derived (NAME ?x ...) CONDITION)")
        head = section.items[1]
        if head.head not in vocabulary.predicates:
            with head.locating_errors():
                raise unknown_name("predicate", head.items[0].word, vocabulary.predicates)
        rules.setdefault(head.head, []).append(section)
    return {
        name: tuple(map(str, own)) for name, own in rules.items() if not any(map(_is_numeric, own))
    }


def list_rule_requirements(vocabulary: Vocabulary) -> Iterator[str]:
    """Yields the `:requirements` that the vocabulary's derived rules call for, some repeatedly."""
    for rule in (each for own in vocabulary.derived.values() for each in own):
        yield ":derived-predicates"
        heads = re.findall(r"\(([^\s()]+)", rule.lower())
        yield from (_REQUIREMENTS[each] for each in heads if each in _REQUIREMENTS)


def _is_numeric(formula: Expression) -> bool:
    return formula.is_comparison or any(map(_is_numeric, formula.items))
