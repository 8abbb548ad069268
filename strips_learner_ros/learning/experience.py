"""All that the learner holds of the past: a window of steps, and the classifiers."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from ..model.settings import Settings
from ..model.steps import GroundAction, Reading, Step
from ..model.vocabulary import Vocabulary
from .classifiers import Classifiers
from .refined.chains import KeptAttempt
from .refined.operators import Refinement
from .schema import Schema


@dataclass(frozen=True)
class _Mark:
    """Where half a window ended, and what was known then."""

    steps: int
    vocabulary: Vocabulary
    schemas: Mapping[str, Schema]


class History:
    """The window slides at fixed counts of attempts, by what was known at that count. So what is
    kept does not depend on when, or on which thread, the sliding is done."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.kept: tuple[KeptAttempt, ...] = ()
        self.dropped = 0
        self._marks: list[_Mark] = []

    @property
    def overdue(self) -> bool:
        return len(self._marks) > 1

    def copy(self) -> History:
        twin = copy.copy(self)
        twin.steps, twin._marks = self.steps.copy(), self._marks.copy()
        return twin

    def mark(self, vocabulary: Vocabulary, schemas: Mapping[str, Schema]) -> None:
        self._marks.append(_Mark(self.dropped + len(self.steps), vocabulary, dict(schemas)))

    def slide(self) -> None:
        """Drop the older half of each full window. This costs a fit."""
        while self.overdue:
            half, full = self._marks[:2]
            steps = self.steps[: full.steps - self.dropped]
            refinement = Refinement(full.vocabulary, full.schemas, self.kept, steps, {})
            self.adopt(half.steps, refinement.kept_without(half.steps - self.dropped))

    def adopt(self, dropped: int, kept: tuple[KeptAttempt, ...]) -> None:
        """Take over the result of sliding, which a copy may have done."""
        if dropped > self.dropped:
            del self.steps[: dropped - self.dropped]
            self._marks = [mark for mark in self._marks if mark.steps > dropped]
            self.dropped, self.kept = dropped, kept


class Transitions:
    """Finds the attempts with a state right before and right after them."""

    def __init__(self) -> None:
        self.count = 0
        self._open: dict[str, Step] = {}

    def copy(self) -> Transitions:
        twin = copy.copy(self)
        twin._open = self._open.copy()
        return twin

    def advance(self, step: Step) -> Step | None:
        """The step whose attempt led to this one, if any."""
        previous = self._open.pop(step.source, None)
        if step.action:
            self._open[step.source] = step
        if previous is None or step.fresh:
            return None
        self.count += previous.reading is not None and step.reading is not None
        return previous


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
                self.history.mark(vocabulary, self.classifiers.schemas)
                self.classifiers.slide()
            self.attempts += 1
            self.classifiers.notice(vocabulary, step.action, step.reading)
        self.history.steps.append(step)
