"""A vocabulary's `:derived` rules, which the learned domain repeats as they are."""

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
_COMPARISONS = ("<", "<=", ">", ">=", EQUALS)


def derived_rules(
    sections: Sequence[Expression], vocabulary: Vocabulary
) -> dict[str, tuple[str, ...]]:
    """By predicate. One that rests on numbers stays an ordinary one, as the domain has none."""
    rules: dict[str, list[Expression]] = {}
    for section in (each for each in sections if each.head == ":derived"):
        if len(section.items) != 3 or not section.items[1].head:
            raise section.expected("(:derived (NAME ?x ...) CONDITION)")
        head = section.items[1]
        if head.head not in vocabulary.predicates:
            with head.blamed():
                raise unknown_name("predicate", head.items[0].word, vocabulary.predicates)
        rules.setdefault(head.head, []).append(section)
    return {
        name: tuple(map(str, own)) for name, own in rules.items() if not any(map(_is_numeric, own))
    }


def requirements_of_rules(vocabulary: Vocabulary) -> Iterator[str]:
    for rule in (each for own in vocabulary.derived.values() for each in own):
        yield ":derived-predicates"
        heads = re.findall(r"\(([^\s()]+)", rule.lower())
        yield from (_REQUIREMENTS[each] for each in heads if each in _REQUIREMENTS)


def _is_numeric(formula: Expression) -> bool:
    compares = formula.head in _COMPARISONS and any(each.items for each in formula.items)
    return compares or any(map(_is_numeric, formula.items))
