"""Read formulas, for simulation and scoring."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from ...model.errors import quoted, unknown_name
from ...model.fluents import EQUALS, lowered
from ...model.operators import Literal
from ...model.vocabulary import Vocabulary
from .syntax import Expression
from .vocabulary import read_terms


def _literals(
    formula: Expression, vocabulary: Vocabulary, terms: Collection[str]
) -> Iterator[Literal]:
    if formula.head == "and":
        for part in formula.items[1:]:
            yield from _literals(part, vocabulary, terms)
    elif formula.head in ("forall", "when", "imply") and len(formula.items) == 3:
        yield from _scoped(formula, vocabulary, terms)
    elif formula.head == "not" and len(formula.items) == 2:
        yield _negation(formula.items[1], vocabulary, terms)
    elif (formula.items or formula.word) and not _is_cost(formula):
        yield read_literal(formula, True, vocabulary, terms)


def _scoped(
    formula: Expression, vocabulary: Vocabulary, terms: Collection[str]
) -> Iterator[Literal]:
    _, scope, body = formula.items
    quantifies = formula.head in ("forall", "exists")
    variables = read_terms(scope.items, vocabulary, {}, "?") if quantifies else ()
    if taken := [each.name for each in variables if each.name in terms]:
        raise scope.error(f"{quoted(taken[0])} is in use already; give this variable another name")
    when = () if quantifies else tuple(_literals(scope, vocabulary, terms))
    for each in _literals(body, vocabulary, [*terms, *(each.name for each in variables)]):
        yield replace(each, variables=variables + each.variables, when=when + each.when)


def _negation(formula: Expression, vocabulary: Vocabulary, terms: Collection[str]) -> Literal:
    """That nothing has all of some facts: whatever has the others lacks the last."""
    if formula.head == "exists" and len(formula.items) == 3:
        parts = [*_scoped(formula, vocabulary, terms)]
        count = len(read_terms(formula.items[1].items, vocabulary, {}, "?"))
        if parts and all(len(each.variables) == count and not each.when for each in parts):
            *others, last = parts
            when = tuple(Literal(each.atom, each.positive) for each in others)
            return replace(last, positive=not last.positive, when=when)
    return read_literal(formula, False, vocabulary, terms)


def _is_cost(formula: Expression) -> bool:
    return formula.head in ("increase", EQUALS) and any(item.items for item in formula.items[1:2])


def read_literal(
    formula: Expression, positive: bool, vocabulary: Vocabulary, terms: Collection[str]
) -> Literal:
    atom = tuple(item.word for item in formula.items)
    if not atom or not all(atom) or (atom[0] == EQUALS and len(atom) != 3):
        raise formula.expected("a literal such as (on ?x ?y)")
    with formula.blamed():
        if atom[0] != EQUALS:
            vocabulary.signature("predicate", atom)
        for term in atom[1:]:
            if term.lower() not in terms:
                raise unknown_name("parameter or object", term, terms)
    return Literal(lowered(atom), positive)
