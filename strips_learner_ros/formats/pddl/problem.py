"""Read problems, for simulation and scoring."""

from __future__ import annotations

from pathlib import Path

from ...model.operators import Literal, Problem
from ...model.vocabulary import Vocabulary
from ..text import read_text
from .formulas import _literals
from .vocabulary import contents, definition, read_terms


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
