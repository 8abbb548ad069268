"""Finds the objects for an operator's further parameters, which its command does not name.

A learned operator looks them up by some of its preconditions, and the others then test them. In an
operator that was written in a file, and so has a `span`, no precondition is special.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

from ...model.evaluation import Evaluator
from ...model.fluents import EQUALS
from ...model.operators import Binding, Literal, Operator
from .believed_states import BelievedState

MOST_BINDINGS = 200  # that are replayed, of one operator at one attempt


def find_applicable_bindings(state: BelievedState, operator: Operator) -> list[Binding]:
    """Returns the bindings with which the operator applies to the state's attempt.

    A condition of unknown value counts as met. A list beyond `MOST_BINDINGS` was cut short.
    """
    if _takes_only_the_arguments(state, operator):  # the usual case, which needs no search
        told = operator.signature.bind(state.action.arguments)
        return [told] if state.holds(operator.preconditions, told, lenient=True) else []
    query = operator.preconditions if operator.span else _find_look_ups(operator)
    found = _bind_parameters(state, operator, state, query)
    applicable = (each for each in found if state.holds(operator.preconditions, each, lenient=True))
    return [*islice(applicable, MOST_BINDINGS + 1)]


def find_near_bindings(state: BelievedState, operator: Operator) -> list[Binding]:
    """Returns the bindings with which an operator that does not apply comes nearest to it.

    A learned rule says how its objects are looked up. For a written one, they are those that meet
    all preconditions but one.
    """
    needs, queries = operator.preconditions, [_find_look_ups(operator)]
    if operator.span and len(operator.signature.parameters) > len(state.action.arguments):
        queries = [needs[:place] + needs[place + 1 :] for place in range(len(needs))]
    found = (_bind_parameters(state, operator, state, query) for query in queries)
    return [binding for each in found for binding in islice(each, MOST_BINDINGS)]


def may_apply(state: BelievedState, operator: Operator) -> bool:
    """Tells whether the operator would apply to the attempt, if all doubts fell in its favour."""
    if operator.span:
        found = _bind_parameters(state, operator, state.clear, operator.preconditions)
    else:
        found = _bind_parameters(state, operator, state, _find_look_ups(operator))
    return any(state.clear.holds(operator.preconditions, each, lenient=True) for each in found)


def _takes_only_the_arguments(state: BelievedState, operator: Operator) -> bool:
    """Tells whether the operator has just its command's parameters, with the same types."""
    return operator.signature.parameters == state.command.parameters


def _find_look_ups(operator: Operator) -> Sequence[Literal]:
    """Returns the first positive precondition that names each derived parameter.

    In a learned operator those are the definitions, as the learner lists them first.
    """
    unbound = {term.name for term in operator.signature.parameters[operator.arity :]}
    look_ups = []
    for each in operator.preconditions if unbound else ():
        if each.positive and each.is_simple and each.atom[0] != EQUALS and unbound & {*each.atom}:
            look_ups.append(each)
            unbound -= {*each.atom}
    return look_ups


def _bind_parameters(
    state: BelievedState, operator: Operator, evaluator: Evaluator, query: Sequence[Literal]
) -> Iterator[Binding]:
    """Yields a binding for each choice of further objects that may satisfy the query.

    The first parameters are bound to the attempt's arguments. If there are no further ones, the
    query is not asked.
    """
    parameters, arguments = operator.signature.parameters, state.action.arguments
    for term, widest, name in zip(parameters, state.command.parameters, arguments, strict=False):
        if term.types != widest.types and name not in state.list_possible_objects(term):
            return
    told = {term.name: name for term, name in zip(parameters, arguments, strict=False)}
    if not (further := parameters[len(told) :]):
        yield told
        return
    for found in evaluator.solve(further, query, told, lenient=True):
        yield {term.name: found[term.name] for term in parameters}
