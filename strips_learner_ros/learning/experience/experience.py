"""All that the learner holds of the past: a window of steps, and the classifiers."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence

from ...model.fluents import Atom
from ...model.settings import Settings
from ...model.steps import GroundAction, Interval, Reading, Step
from ...model.vocabulary import Vocabulary
from ..encoding.schema import Schema
from .classifiers import Classifiers
from .streams import Streams
from .transitions import Transitions
from .window import Window


class Experience:
    """The latest steps are provisional: they are cut again if another timing is found. That is
    sought at fixed counts of messages, so nothing depends on when relearns happen."""

    def __init__(self, settings: Settings, discovering: bool) -> None:
        self._settings, self._discovering = settings, discovering
        self.attempts = 0
        self.recuts = 0
        # It hears of each transition once that is final.
        self.on_transition: Callable[[Schema, Reading, GroundAction, Reading], None] | None = None
        self.streams = Streams()
        self.window = Window()
        self.transitions = Transitions()
        self.classifiers = Classifiers(settings, discovering)
        self._reports = 0  # of attempts, by which the window slides
        self._marked = 0  # where in the window its latest half begins
        self._final = (0, 0, Transitions())  # the steps, attempts and transitions that are final

    def copy(self, actions: Iterable[str] | None = None) -> Experience:
        twin = copy.copy(self)
        twin.window, twin.transitions = self.window.copy(), self.transitions.copy()
        twin.classifiers, twin.on_transition = self.classifiers.copy(actions), None
        twin.streams = self.streams.copy()
        return twin

    def add(self, interval: Interval, vocabulary: Vocabulary, atoms: Mapping[int, Atom]) -> None:
        half = self._settings.window // 2
        slides = interval.action and self._reports and self._reports % half == 0
        closes = slides or self.streams.is_full
        if closes or self.streams.is_due:
            self.review(vocabulary, atoms)
        if closes:
            self._make_final()
        if slides:
            self._marked = self.window.end
            self.window.mark(vocabulary)
        self._reports += interval.action is not None
        for step in self.streams.add(interval):
            self._append(step, vocabulary)
        if slides:
            self.classifiers.slide()

    def review(self, vocabulary: Vocabulary, atoms: Mapping[int, Atom]) -> None:
        """Seek each source's timing. A perceptron cannot forget, so after a change they start
        again, from the latest half of the window."""
        if not self.streams.review(atoms):
            return
        self.recuts += 1
        final, self.attempts, transitions = self._final
        del self.window.steps[final - self.window.dropped :]
        self.classifiers, pairs = Classifiers(self._settings, self._discovering), Transitions()
        for step in self.window.get_steps_since(self._marked):
            self._train(pairs.advance(step), step, vocabulary)
        self.transitions = transitions.copy()
        for step in self.streams.recut():
            self._append(step, vocabulary)

    def end_recording(self, vocabulary: Vocabulary, atoms: Mapping[int, Atom]) -> None:
        if self.streams.has_grown or self.on_transition:
            self.review(vocabulary, atoms)
        if self.on_transition:
            self._make_final()

    def count_transitions(self, pending: Sequence[Interval]) -> int:
        transitions = self.transitions.copy()
        for step in self.streams.preview(pending):
            transitions.advance(step)
        return transitions.count

    def _append(self, step: Step, vocabulary: Vocabulary) -> None:
        self._train(self.transitions.advance(step), step, vocabulary)
        self.attempts += step.action is not None
        self.window.steps.append(step)

    def _train(self, previous: Step | None, step: Step, vocabulary: Vocabulary) -> None:
        if previous and previous.action and step.reading is not None:
            self.classifiers.notice(vocabulary, previous.action, step.reading)
            if previous.reading is not None:
                self.classifiers.learn(previous.reading, previous.action, step.reading)
        if step.action:
            self.classifiers.notice(vocabulary, step.action, step.reading)

    def _make_final(self) -> None:
        if self.on_transition:
            pairs = self._final[2].copy()
            for step in self.window.get_steps_since(self._final[0]):
                previous = pairs.advance(step)
                if previous and previous.action and previous.reading and step.reading:
                    schema = self.classifiers.schemas[previous.action.name]
                    self.on_transition(schema, previous.reading, previous.action, step.reading)
        self._final = self.window.end, self.attempts, self.transitions.copy()
        self.streams.make_final()
