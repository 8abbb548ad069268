"""Take events in: check and encode them, put them in order, and say what keeps them apart."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...model.errors import InputError, quoted
from ...model.events import Attempt, Event, State
from ...model.settings import Settings
from ...model.steps import GroundAction, Interval, Reading
from ...stream.sequencer import Sequencer, check_envelope
from ...stream.survey import (
    TELLING_ATTEMPTS,
    describe_latest_stamps,
    describe_misleading_mistake,
    describe_pairing_mistake,
)
from ..encoding.codebook import Codebook
from ..encoding.readings import collect_names
from .classifiers import Classifiers
from .experience import Experience

_LATEST = 200  # steps


@dataclass(frozen=True)
class Counts:
    states: int
    attempts: int
    transitions: int  # attempts with a state right before and right after them
    rejected: int
    lost: int  # by the gaps in `sequence`
    ignored: int  # duplicates, and messages too late or stamped too far ahead


class Intake:
    def __init__(self, codebook: Codebook, experience: Experience, settings: Settings) -> None:
        self._codebook, self._experience = codebook, experience
        self._sequencer = Sequencer(settings.reorder_window)
        self._window = settings.window
        self._states = self._attempts = self._rejected = 0

    def add(self, event: Event) -> None:
        try:
            payload = self._encode(event)
        except InputError:
            self._rejected += 1
            self._absorb(self._sequencer.add_rejected(event))
            raise
        self._absorb(self._sequencer.add(event, payload))
        if self._codebook.is_full:
            steps = self._experience.window.collect_past(self._codebook.vocabulary).steps
            held = [*self._experience.streams.list_held_intervals(), *self.pending()]
            self._codebook.keep_only(*collect_names(steps, held))

    def end_recording(self) -> None:
        self._absorb(self._sequencer.end())
        self._experience.end_recording(self._codebook.vocabulary, self._codebook.atoms)

    def pending(self, source: str | None = None) -> list[Interval]:
        """What is held back until its order is sure."""
        return self._sequencer.pending(source)

    def classifiers(self, action: str) -> Classifiers:
        """This action's, up to the latest transition."""
        latest = self._experience.copy([action])
        latest.streams.freeze()
        for interval in self.pending():
            latest.add(interval, self._codebook.vocabulary, self._codebook.atoms)
        return latest.classifiers

    def counts(self) -> Counts:
        return Counts(
            self._states, self._attempts, self._experience.count_transitions(self.pending()),
            self._rejected, self._sequencer.lost, self._sequencer.ignored,
        )  # fmt: skip

    def describe_pairing_mistake(self) -> str:
        """What in the sources, stamps or numbers keeps states and actions apart, if anything."""
        return describe_pairing_mistake(self._sequencer.surveys)

    def describe_misleading_mistake(self) -> str:
        """What in the messages would let a wrong domain seem to fit, if anything."""
        return self._codebook.describe_rival_states(self._window) or self._misleading_envelopes()

    def _misleading_envelopes(self) -> str:
        return describe_misleading_mistake(
            self._sequencer.surveys, self._sequencer.attempts - self._window
        )

    def explain_unpaired(self) -> str:
        return self.describe_pairing_mistake() or (
            "no action has a state both right before and right after it; send a state between "
            "every two actions, stamped from their clock"
            f"{describe_latest_stamps(self._sequencer.surveys)}"
        )

    def describe_pairing_problem(self, counts: Counts) -> str:
        """Why no attempts pair with states, or only few, or none of some source."""
        if counts.attempts < TELLING_ATTEMPTS or not counts.states:
            return ""
        if not counts.transitions:
            return f"nothing pairs: {self.explain_unpaired()}"
        if 2 * counts.transitions < counts.attempts and (
            mistake := self.describe_pairing_mistake()
        ):
            return f"few actions pair with states: {mistake}"
        if contradiction := self._codebook.describe_rival_states(self._window):
            return contradiction
        if mistake := self._misleading_envelopes():
            return f"not all states and actions pair: {mistake}"
        latest = [step.action for step in self._experience.window.steps[-_LATEST:] if step.action]
        return self._codebook.describe_unseen_objects(
            {name for each in latest for name in each.arguments}
        )

    def _encode(self, event: Event) -> Reading | GroundAction:
        if not isinstance(event, State | Attempt):
            raise TypeError(f"expected a State or an Attempt, not {quoted(repr(event))}")
        check_envelope(event)
        if isinstance(event, State):
            reading = self._codebook.encode_state(event)
            self._states += 1
            return reading
        action = self._codebook.encode_attempt(event)
        self._attempts += 1
        return action

    def _absorb(self, intervals: Iterable[Interval]) -> None:
        for interval in intervals:
            self._experience.add(interval, self._codebook.vocabulary, self._codebook.atoms)
