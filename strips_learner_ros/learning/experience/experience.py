"""All that the learner holds of the past: a window of steps, and the classifiers."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable

from ...model.settings import Settings
from ...model.steps import GroundAction, Reading, Step
from ...model.vocabulary import Vocabulary
from ..encoding.schema import Schema
from .classifiers import Classifiers
from .transitions import Transitions
from .window import History


class Experience:
    def __init__(self, settings: Settings, discovering: bool) -> None:
        self._half_window = settings.window // 2
        self.attempts = 0
        self.on_transition: Callable[[Schema, Reading, GroundAction, Reading], None] | None = None
        self.history = History()
        self.transitions = Transitions()
        self.classifiers = Classifiers(settings, discovering)

    def copy(self, actions: Iterable[str] | None = None) -> Experience:
        twin = copy.copy(self)
        twin.history, twin.transitions = self.history.copy(), self.transitions.copy()
        twin.classifiers, twin.on_transition = self.classifiers.copy(actions), None
        return twin

    def add(self, step: Step, vocabulary: Vocabulary) -> None:
        previous = self.transitions.advance(step)
        if previous and previous.action and step.reading is not None:
            self.classifiers.notice(vocabulary, previous.action, step.reading)
            if previous.reading is not None:
                transition = previous.reading, previous.action, step.reading
                if self.on_transition:
                    self.on_transition(self.classifiers.schemas[previous.action.name], *transition)
                self.classifiers.learn(*transition)
        if step.action:
            if self.attempts and self.attempts % self._half_window == 0:
                self.history.mark(vocabulary)
                self.classifiers.slide()
            self.attempts += 1
            self.classifiers.notice(vocabulary, step.action, step.reading)
        self.history.steps.append(step)
