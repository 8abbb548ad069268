"""Read whole STRIPS domains and problems, for simulation and scoring."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from pathlib import Path

from ..model.errors import InputError, unknown_name
from ..model.fluents import EQUALS, lowered
from ..model.operators import Domain, Literal, Operator, Problem
from ..model.vocabulary import Vocabulary
from .expressions import Expression
from .pddl_commands import with_commands
from .pddl_vocabulary import action_fields, contents, definition, read_terms, vocabulary_of
from .text import read_text


def read_domain(path: Path) -> Domain:
    return parse_domain(read_text(path), str(path))


def parse_domain(text: str, origin: str = "<text>") -> Domain:
    name, sections = definition(text, origin, "domain")
    vocabulary = vocabulary_of(name, sections)
    operators = {}
    for section in sections:
        if section.head in (":durative-action", ":derived", ":event", ":process"):
            raise section.error(f"{section.head} is not STRIPS, so it cannot be simulated")
        if section.head == ":action":
            key = section.items[1].word.lower()
            signature = vocabulary.actions[key]
            terms = [term.name for term in signature.parameters + vocabulary.constants]
            fields, nothing = action_fields(section), Expression(section.place)
            operators[key] = Operator(
                signature,
                tuple(_literals(fields.get(":precondition", nothing), vocabulary, terms)),
                tuple(_literals(fields.get(":effect", nothing), vocabulary, terms)),
            )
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
    elif formula.head == "not" and len(formula.items) == 2:
        yield read_literal(formula.items[1], False, vocabulary, terms)
    elif (formula.items or formula.word) and not _is_cost(formula):
        yield read_literal(formula, True, vocabulary, terms)


def _is_cost(formula: Expression) -> bool:
    return formula.head in ("increase", EQUALS) and any(item.items for item in formula.items[1:2])


def read_literal(
    formula: Expression, positive: bool, vocabulary: Vocabulary, terms: Collection[str]
) -> Literal:
    atom = tuple(item.word for item in formula.items)
    if not atom or not all(atom) or (atom[0] == EQUALS and len(atom) != 3):
        raise formula.expected("a STRIPS literal such as (on ?x ?y)")
    with formula.blamed():
        if atom[0] != EQUALS:
            vocabulary.signature("predicate", atom)
        for term in atom[1:]:
            if term.lower() not in terms:
                raise unknown_name("parameter or object", term, terms)
    return Literal(lowered(atom), positive)
