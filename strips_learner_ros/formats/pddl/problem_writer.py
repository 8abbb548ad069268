"""Writes a PDDL problem."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.fluents import EQUALS, format_atom
from ...model.operators import Literal, Problem
from ...model.vocabulary import Vocabulary
from .literals import format_condition, format_typed_list


def format_problem(problem: Problem, vocabulary: Vocabulary, comments: Sequence[str] = ()) -> str:
    """Returns the problem as PDDL, after a line for each comment.

    Its objects must have PDDL names. The domain's constants and derived facts are left out.
    """
    objects = [each for each in problem.objects if each not in vocabulary.constants]
    facts = (each for each in sorted(problem.initial) if each[0] not in vocabulary.derived)
    sections = {
        ":objects": format_typed_list(vocabulary, objects),
        ":init": [format_atom(vocabulary.spell_atom(each)) for each in facts],
        ":goal (and": [format_condition(vocabulary, each) for each in problem.goal],
    }
    lines = [*(f"; {each}" for each in comments), f"(define (problem {problem.name})"]
    lines.append(f"  (:domain {vocabulary.name})")
    if requirements := _list_requirements(problem.goal):
        lines.append(f"  (:requirements {requirements})")
    for head, entries in sections.items():
        end = ")" * (1 + head.count("("))
        lines += [f"  ({head}", *(f"    {each}" for each in entries), f"  {end}"]
    return "\n".join(lines) + "\n)\n"


def _list_requirements(goal: Sequence[Literal]) -> str:
    """Returns what the goal requires beyond STRIPS, since the domain may not declare it."""
    if not all(each.is_simple and each.atom[0] != EQUALS for each in goal):
        return ":adl"
    return "" if all(each.positive for each in goal) else ":negative-preconditions"
