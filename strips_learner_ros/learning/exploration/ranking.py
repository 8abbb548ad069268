"""Rank the attempts that would teach the most, across actions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...model.answers import Suggestion
from ...model.steps import GroundAction
from ..encoding.schema import Schema
from ..prediction.beliefs import Belief
from ..results import Model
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
            if action.operator.effects:
                ways.append(Tester(model, action))
            if action.failed_states or not action.operator.effects:
                ways.append(Seeker(model, action, schemas[name]))

    def note_attempt(self, attempt: GroundAction, belief: Belief) -> None:
        for way in self._ways.get(attempt.name, ()):
            way.note_attempt(attempt.arguments, belief)

    def suggest(self, actions: Sequence[str], occasion: Occasion) -> list[Suggestion]:
        found = [
            suggestion
            for name in actions
            if name in self._ways
            and all(occasion.objects.choices(self.model.operators[name].signature))
            for way in self._ways[name]
            for suggestion in way.suggest(occasion)
        ]
        best: dict[tuple[str, ...], Suggestion] = {}
        for each in sorted(found, key=lambda suggestion: -suggestion.score):
            best.setdefault((each.action, *each.arguments), each)
        return list(best.values())[: occasion.count]
