"""Holds all that the learner remembers: a window of steps, and the perceptrons trained on them.

An interval (the states since a source's last action, and its next action) comes in. `Streams` cuts
it into steps, each an action with the state in which it began. Each step is appended to the
`Window`, and each transition trains the `Classifiers`.
"""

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
from .transitions import TransitionCounter
from .window import Window


class Experience:
    """Takes ordered intervals, and keeps the window and the perceptrons up to date with them.

    The latest steps are provisional: they are cut again if a source turns out to have another
    timing. Timings are reviewed at fixed counts of intervals, so that nothing depends on when
    relearns happen. `discovering` says that no vocabulary was given.
    """

    def __init__(self, settings: Settings, discovering: bool) -> None:
        self._settings, self._discovering = settings, discovering
        self.attempts = 0  # all that there have been, in the window or before it
        self.recuts = 0  # how often the provisional steps have been replaced
        # If set, this is called with each transition once that is final. Its arguments are the
        # action's schema, the state before, the action and the state after.
        self.on_transition: Callable[[Schema, Reading, GroundAction, Reading], None] | None = None
        self.streams = Streams()
        self.window = Window()
        self.transitions = TransitionCounter()
        self.classifiers = Classifiers(settings, discovering)
        # The window slides by this count. Unlike `attempts`, it does not depend on the timings.
        self._action_messages = 0
        self._latest_half = 0  # the position at which the window's latest half begins
        # The values of `window.end`, `attempts` and `transitions` after the last final step.
        self._final_end, self._final_attempts, self._final_transitions = 0, 0, TransitionCounter()

    def copy(self, actions: Iterable[str] | None = None) -> Experience:
        """Returns an independent copy. With `actions`, it has only the perceptrons of those."""
        twin = copy.copy(self)
        twin.window, twin.transitions = self.window.copy(), self.transitions.copy()
        twin.classifiers, twin.on_transition = self.classifiers.copy(actions), None
        twin.streams = self.streams.copy()
        return twin

    def add(self, interval: Interval, vocabulary: Vocabulary, atoms: Mapping[int, Atom]) -> None:
        """Cuts the interval into steps, and learns from them. `atoms` names the fluent keys."""
        half = self._settings.window // 2
        ends_half = interval.action and self._action_messages and self._action_messages % half == 0
        makes_final = ends_half or self.streams.is_full
        if makes_final or self.streams.is_review_due:
            self.review(vocabulary, atoms)
        if makes_final:
            self._make_final()
        if ends_half:
            self._latest_half = self.window.end
            self.window.mark_half(vocabulary)
        self._action_messages += interval.action is not None
        self._append(self.streams.add(interval), vocabulary)
        if ends_half:
            self.classifiers.slide()

    def review(self, vocabulary: Vocabulary, atoms: Mapping[int, Atom]) -> None:
        """Estimates each source's timing, and cuts the provisional steps again if one has changed.

        A perceptron cannot forget what it was taught. So the perceptrons then start anew, from the
        latest half of the window.
        """
        if not self.streams.review_timings(atoms):
            return
        self.recuts += 1
        del self.window.steps[self._final_end - self.window.dropped :]
        self.classifiers = Classifiers(self._settings, self._discovering)
        pairs = TransitionCounter()
        for step in self.window.get_steps_since(self._latest_half):
            self._train(pairs.advance(step), step, vocabulary)
        self.attempts, self.transitions = self._final_attempts, self._final_transitions.copy()
        self._append(self.streams.recut(), vocabulary)

    def end_recording(self, vocabulary: Vocabulary, atoms: Mapping[int, Atom]) -> None:
        """Reviews the timings if that is worth it, and tells `on_transition` of what is left."""
        if self.streams.has_grown_since_review or self.on_transition:
            self.review(vocabulary, atoms)
        if self.on_transition:
            self._make_final()

    def count_transitions(self, pending: Sequence[Interval]) -> int:
        """Returns how many transitions there would be if the `pending` intervals were added."""
        transitions = self.transitions.copy()
        for step in self.streams.preview(pending):
            transitions.advance(step)
        return transitions.count

    def _append(self, steps: Iterable[Step], vocabulary: Vocabulary) -> None:
        for step in steps:
            self._train(self.transitions.advance(step), step, vocabulary)
            self.attempts += step.action is not None
            self.window.steps.append(step)

    def _train(self, previous: Step | None, step: Step, vocabulary: Vocabulary) -> None:
        """Shows the perceptrons the state of `step`, to which the attempt of `previous` led."""
        if previous and previous.action and step.reading is not None:
            self.classifiers.extend_schema(vocabulary, previous.action, step.reading)
            if previous.reading is not None:
                self.classifiers.learn(previous.reading, previous.action, step.reading)
        if step.action:
            self.classifiers.extend_schema(vocabulary, step.action, step.reading)

    def _make_final(self) -> None:
        """Makes the provisional steps final, so that no later review cuts them again."""
        if self.on_transition:
            pairs = self._final_transitions.copy()
            for step in self.window.get_steps_since(self._final_end):
                previous = pairs.advance(step)
                if previous and previous.action and previous.reading and step.reading:
                    schema = self.classifiers.schemas[previous.action.name]
                    self.on_transition(schema, previous.reading, previous.action, step.reading)
        self._final_end, self._final_attempts = self.window.end, self.attempts
        self._final_transitions = self.transitions.copy()
        self.streams.make_final()
