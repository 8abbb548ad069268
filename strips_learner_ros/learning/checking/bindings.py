"""Finds the objects for a skill's further parameters, which its command does not name."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from ...model.evaluation import Evaluator
from ...model.operators import Binding, Literal
from ...model.skills import Skill
from .believed_states import BelievedState

MOST_BINDINGS = 200  # that are replayed, of one skill at one attempt


def find_applicable_bindings(state: BelievedState, skill: Skill) -> list[Binding]:
    """Returns the bindings with which the skill applies to the state's attempt, or may apply if
    it compares numbers. A list longer than `MOST_BINDINGS` has been cut short."""
    query = skill.preconditions if skill.look_ups is None else skill.look_ups
    found = _complete(state, skill, state, query)
    applicable = (each for each in found if state.holds(skill.preconditions, each, lenient=True))
    return [*islice(applicable, MOST_BINDINGS + 1)]


def find_near_bindings(state: BelievedState, skill: Skill) -> list[Binding]:
    """Returns the bindings with which a skill that does not apply comes nearest to it.

    A learned rule says how its objects are looked up. For a written one, they are those that meet
    all preconditions but one.
    """
    needs, queries = skill.preconditions, [skill.look_ups or ()]
    if skill.look_ups is None and len(skill.signature.parameters) > len(state.action.arguments):
        queries = [needs[:place] + needs[place + 1 :] for place in range(len(needs))]
    return [
        b for query in queries for b in islice(_complete(state, skill, state, query), MOST_BINDINGS)
    ]


def may_apply(state: BelievedState, skill: Skill) -> bool:
    """Tells whether the skill would apply to the attempt, if all doubts fell in its favour."""
    if skill.look_ups is None:
        found = _complete(state, skill, state.clear, skill.preconditions)
    else:
        found = _complete(state, skill, state, skill.look_ups)
    return any(state.clear.holds(skill.preconditions, each, lenient=True) for each in found)


def _complete(
    state: BelievedState, skill: Skill, evaluator: Evaluator, query: Sequence[Literal]
) -> Iterator[Binding]:
    """Yields the attempt's arguments, with each choice of further objects that may satisfy the
    query. If no further ones are needed, the query is not asked."""
    parameters, arguments = skill.signature.parameters, state.action.arguments
    for term, widest, name in zip(parameters, state.command.parameters, arguments, strict=False):
        if term.types != widest.types and name not in state.list_objects(term):
            return
    told = {term.name: name for term, name in zip(parameters, arguments, strict=False)}
    if not (further := parameters[len(told) :]):
        yield told
        return
    for found in evaluator.solve(further, query, told, lenient=True):
        yield {term.name: found[term.name] for term in parameters}
