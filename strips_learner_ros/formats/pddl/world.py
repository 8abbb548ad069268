"""Read whole domains and problems, for simulation and scoring."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

from ...model.errors import InputError, quoted, unknown_name
from ...model.fluents import EQUALS, lowered
from ...model.operators import Domain, Literal, Operator, Possibility, Problem
from ...model.vocabulary import Vocabulary
from ..text import read_text
from .commands import with_commands
from .luck import outcomes_of
from .syntax import Expression
from .vocabulary import action_fields, contents, definition, read_terms, vocabulary_of


def read_domain(path: Path, *, observed: bool = False) -> Domain:
    return parse_domain(read_text(path), str(path), observed=observed)


def parse_domain(text: str, origin: str = "<text>", *, observed: bool = False) -> Domain:
    """If its states are `observed` and not simulated, they show its derived predicates."""
    refused = (":durative-action", ":event", ":process", *[":derived"] * (not observed))
    name, sections = definition(text, origin, "domain")
    vocabulary = vocabulary_of(name, sections)
    operators = {}
    for section in sections:
        if section.head in refused:
            raise section.error(f"a domain with {section.head} cannot be simulated or scored")
        if section.head == ":action":
            key = section.items[1].word.lower()
            signature = vocabulary.actions[key]
            terms = [term.name for term in signature.parameters + vocabulary.constants]
            fields, nothing = action_fields(section), Expression(section.place)
            needs = tuple(_literals(fields.get(":precondition", nothing), vocabulary, terms))
            outcomes = [
                Possibility(chance, tuple(_literals(each, vocabulary, terms)))
                for chance, each in outcomes_of(section, fields.get(":effect", nothing), text)
            ]
            outcomes.sort(key=lambda each: -each.chance)
            effects = next((each.effects for each in outcomes if each.effects), ())
            luck = tuple(outcomes) if len(outcomes) > 1 else ()
            operators[key] = Operator(signature, needs, effects, luck=luck)
    try:
        return Domain(vocabulary, with_commands(operators, text))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def read_problem(path: Path, vocabulary: Vocabulary) -> Problem:
    return parse_problem(read_text(path), vocabulary, str(path))


def parse_problem(text: str, vocabulary: Vocabulary, origin: str = "<text>") -> Problem:
    name, sections = definition(text, origin, "problem")
    declared = read_terms(contents(sections, ":objects"), vocabulary, {})
    objects = {term.name: term for term in vocabulary.constants + declared}

    def literals(head: str) -> list[Literal]:
        parts = contents(sections, head)
        return [literal for part in parts for literal in _literals(part, vocabulary, objects)]

    initial = frozenset(literal.atom for literal in literals(":init") if literal.positive)
    return Problem(name, tuple(objects.values()), initial, tuple(literals(":goal")))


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
