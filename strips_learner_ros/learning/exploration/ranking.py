"""Rank the attempts that would teach the most, across actions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ...model.answers import Suggestion
from ...model.fluents import EQUALS
from ...model.operators import Operator
from ..encoding.schema import Schema
from ..prediction.beliefs import Belief
from ..prediction.deriving import Deriver
from ..results import ActionModel, Model
from .first_success import Seeker
from .occasion import Occasion
from .precondition_tests import Tester


class Ranking:
    """Serves one model, and takes in what has been tried since it was learned."""

    def __init__(self, model: Model, schemas: Mapping[str, Schema]) -> None:
        self.model = model
        self._ways: dict[str, list[Seeker | Tester]] = {}
        for name, action in model.actions.items():
            ways = self._ways[name] = []
            if action.operator.is_sideline:
                continue
            if action.operator.effects:
                ways.append(Tester(model, action))
            elif rule := action.tentative:  # too rare for a planner, but worth repeating
                needs = tuple(each for each in rule.preconditions if each.atom[0] != EQUALS)
                ways.append(Tester(model, ActionModel(rule, needs=needs)))
            if action.operator.is_plain and (action.failed_states or not action.operator.effects):
                ways.append(Seeker(model, action, schemas[name]))

    def note_attempt(self, name: str, arguments: Sequence[str], belief: Belief) -> None:
        """Of an operator, with all of its arguments."""
        for way in self._ways[name]:
            way.note_attempt(arguments, belief)

    def suggest(self, commands: Sequence[str], occasion: Occasion) -> Iterator[Suggestion]:
        deriver = Deriver(self.model, occasion.belief)
        for command in commands:
            for name in self.model.domain.rules.get(command, ()):
                operator = self.model.operators[name]
                own = replace(
                    occasion, objects=occasion.objects.deriving(_derivable(operator, deriver))
                )
                if all(own.objects.choices(operator.signature)):
                    found = (each for way in self._ways[name] for each in way.suggest(own))
                    yield from (
                        found if operator.is_plain else _as_commands(found, operator, deriver)
                    )


def best_of(suggestions: Iterable[Suggestion], count: int) -> list[Suggestion]:
    best: dict[tuple[str, ...], Suggestion] = {}
    for each in sorted(suggestions, key=lambda suggestion: -suggestion.score):
        best.setdefault((each.action, *each.arguments), each)
    return list(best.values())[:count]


def _derivable(operator: Operator, deriver: Deriver) -> list[list[str]]:
    """For each derived parameter, the objects that fill its place in its definition."""
    derived = operator.signature.parameters[operator.arity :]
    return [deriver.find_fillers(*each) for each in zip(derived, operator.definitions, strict=True)]


def _as_commands(
    found: Iterable[Suggestion], operator: Operator, deriver: Deriver
) -> Iterator[Suggestion]:
    """Only those whose derived arguments are the ones that the robot would use."""
    for each in found:
        derived = range(operator.arity, len(each.arguments))
        if all(
            each.arguments[n] in deriver.find_next_arguments(operator, each.arguments[:n])
            for n in derived
        ):
            yield replace(each, action=operator.command, arguments=each.arguments[: operator.arity])
