"""Reads a PDDL problem, for simulation and scoring."""

from __future__ import annotations

from pathlib import Path

from ...model.formulas import BUILT_IN
from ...model.operators import Problem
from ...model.vocabulary import Vocabulary
from ..text import read_text
from .formulas import FormulaReader
from .vocabulary import list_contents, parse_definition, read_terms


def read_problem(path: Path, vocabulary: Vocabulary) -> Problem:
    """Reads the problem in this file, for a domain with this vocabulary."""
    return parse_problem(read_text(path), vocabulary, str(path))


def parse_problem(text: str, vocabulary: Vocabulary, origin: str = "<text>") -> Problem:
    """Converts PDDL text to a problem. The first values of numeric fluents are left out."""
    name, sections = parse_definition(text, origin, "problem")
    declared = read_terms(list_contents(sections, ":objects"), vocabulary, {})
    objects = {term.name: term for term in vocabulary.constants + declared}
    reader = FormulaReader(vocabulary, {each: each for each in objects})
    initial = set()
    for part in list_contents(sections, ":init"):
        for fact in reader.read_condition(part):
            if not fact.is_simple:
                raise part.expected("a fact such as (on a b)")
            if fact.positive and fact.atom[0] not in BUILT_IN:
                initial.add(fact.atom)
    goal = (e for part in list_contents(sections, ":goal") for e in reader.read_condition(part))
    return Problem(name, tuple(objects.values()), frozenset(initial), tuple(goal))
