"""Chooses the strategies for each operator, and turns what they suggest into commands."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from ...model.answers import Suggestion
from ...model.fluents import EQUALS
from ...model.operators import Operator
from ..encoding.schema import Schema
from ..prediction.deriving import Completion, Deriver
from ..results import ActionModel, FailedStates, Model
from .context import RankingContext
from .first_success import SuccessSeeker
from .grounding import ArgumentChoices
from .precondition_tests import PreconditionTester

Strategy = SuccessSeeker | PreconditionTester


def choose_strategies(model: Model, name: str, schemas: Mapping[str, Schema]) -> Iterator[Strategy]:
    """Yields the strategies that suit the model's operator of this name.

    `schemas` has the fluents over the parameters of each command that has been tried.
    """
    action, operator = model.actions[name], model.operators[name]
    if operator.is_sideline:  # another operator stands for the same rule
        return
    if operator.effects:
        yield PreconditionTester(model, operator, action.needs)
    elif rule := action.tentative:  # it has worked too seldom for a planner, but is worth repeating
        yield PreconditionTester(
            model, rule, [e for e in rule.preconditions if e.atom[0] != EQUALS]
        )
    if operator.is_plain and action.failed_states:
        yield SuccessSeeker(model, operator, action.failed_states)
    elif operator.is_plain and not operator.effects:
        atoms = (schemas.get(name) or Schema.complete(model.domain.vocabulary, name)).atoms
        yield SuccessSeeker(model, operator, FailedStates(atoms, np.zeros((0, len(atoms)))))


def _list_choices(operator: Operator, context: RankingContext) -> ArgumentChoices:
    """Returns the objects that each parameter may take. For a derived one, the state says which."""
    parameters, arity = operator.signature.parameters, operator.arity
    choices = [context.objects.list_choices(each) for each in parameters[:arity]]
    return [*choices, *map(context.deriver.find_fillers, parameters[arity:], operator.definitions)]


def suggest_commands(
    strategy: Strategy, action: ActionModel, context: RankingContext, limit: int
) -> Iterator[Suggestion]:
    """Yields up to `limit` of the strategy's best safe attempts, as the robot takes them."""
    operator, choices = action.operator, _list_choices(action.operator, context)
    command, arity = operator.command or operator.signature.name, operator.arity
    safe = (
        each
        for each in (strategy.suggest(context, choices) if all(choices) else ())
        if context.guard.allows(operator.command_key, each.arguments[:arity], context.cautious)
    )
    for each in islice(safe, limit):
        if _is_derivable(action, each.arguments, context.deriver):
            yield replace(each, action=command, arguments=each.arguments[:arity])


def _is_derivable(action: ActionModel, arguments: tuple[str, ...], deriver: Deriver) -> bool:
    """Tells whether the command would act on these derived arguments, which it does not name."""
    return all(
        arguments[place] in deriver.find_next_arguments(Completion(action, arguments[:place]))
        for place in range(action.operator.arity, len(arguments))
    )
