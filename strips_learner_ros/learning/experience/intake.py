"""Checks and encodes each event, puts the events in order, and passes them to the experience.

It also explains to the user why states and actions fail to pair, that is, to form transitions.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...model.errors import InputError, quoted
from ...model.events import Attempt, Event, State
from ...model.settings import Settings
from ...model.steps import GroundAction, Interval, Reading
from ...stream import pairing_diagnosis
from ...stream.sequencer import Sequencer, check_envelope
from ..encoding.codebook import Codebook
from ..encoding.readings import collect_names
from .classifiers import Classifiers
from .experience import Experience

_RECENT_STEPS = 200  # how many steps are searched for objects that no state mentions


@dataclass(frozen=True)
class Counts:
    """Says how many messages of each kind the learner has had."""

    states: int
    attempts: int
    transitions: int  # attempts with a state right before and right after them
    rejected: int  # messages that raised `InputError`
    lost: int  # messages that never came, going by the gaps in `sequence`
    ignored: int  # duplicates, and messages too late or stamped too far ahead


class Intake:
    """Passes events through the codebook and the sequencer, and into the experience."""

    def __init__(self, codebook: Codebook, experience: Experience, settings: Settings) -> None:
        self._codebook, self._experience = codebook, experience
        self._sequencer = Sequencer(settings.reorder_window)
        self._window = settings.window
        self._states = self._attempts = self._rejected = 0

    def add(self, event: Event) -> None:
        """Takes a state or an attempt. A bad one is counted, and raises `InputError`."""
        try:
            payload = self._encode(event)
        except InputError:
            self._rejected += 1
            self._pass_on(self._sequencer.add_rejected(event))
            raise
        self._pass_on(self._sequencer.add(event, payload))
        if self._codebook.is_full:  # forget the names that nothing held uses any more
            steps = self._experience.window.list_steps()
            held = [*self._experience.streams.list_held_intervals(), *self.list_pending()]
            self._codebook.keep_only(*collect_names(steps, held))

    def begin_listening(self) -> None:
        """Notes that no one has listened lately. What was sent meanwhile does not count as lost."""
        self._sequencer.begin_listening()

    def end_recording(self) -> None:
        """Releases all that the sequencer holds back, and ends the run of every source."""
        self._pass_on(self._sequencer.end())
        self._experience.end_recording(self._codebook.vocabulary, self._codebook.atoms)

    def list_pending(self, source: str | None = None) -> list[Interval]:
        """Returns the intervals held back until their order is sure, of one source or of all."""
        return self._sequencer.pending(source)

    def list_sources(self) -> list[str]:
        """Returns the sources that have been heard."""
        return [*self._sequencer.surveys]

    def preview_classifiers(self, action: str) -> Classifiers:
        """Returns a copy of this action's perceptrons, trained on the pending intervals too."""
        latest = self._experience.copy([action])
        latest.streams.freeze()
        for interval in self.list_pending():
            latest.add(interval, self._codebook.vocabulary, self._codebook.atoms)
        return latest.classifiers

    def count_messages(self) -> Counts:
        """Returns the counts so far, which include the pending intervals."""
        return Counts(
            self._states, self._attempts, self._experience.count_transitions(self.list_pending()),
            self._rejected, self._sequencer.lost, self._sequencer.ignored,
        )  # fmt: skip

    def describe_pairing_mistake(self) -> str:
        """Says what in the sources, stamps or numbers keeps states and actions apart, if any."""
        return pairing_diagnosis.describe_pairing_mistake(self._sequencer.surveys, self._is_crowded)

    def describe_misleading_mistake(self) -> str:
        """Says what in the window's messages could let a wrong domain seem to fit, if any."""
        rivals = self._codebook.describe_rival_states(self._window)
        return rivals or self._describe_misleading_envelopes()

    def _describe_misleading_envelopes(self) -> str:
        """Says what in the sources, stamps or numbers could let a wrong domain seem to fit."""
        before_window = self._sequencer.attempts - self._window
        return pairing_diagnosis.describe_misleading_mistake(
            self._sequencer.surveys, before_window, self._is_crowded
        )

    @property
    def _is_crowded(self) -> bool:
        """Tells whether a source was closed within the window, to make room for another."""
        return self._sequencer.evicted_at >= self._sequencer.attempts - self._window

    def explain_unpaired(self) -> str:
        """Returns the likeliest reason why there are no transitions, with its remedy."""
        stamps = pairing_diagnosis.describe_latest_stamps(self._sequencer.surveys)
        return self.describe_pairing_mistake() or (
            "no action has a state both right before and right after it; send a state between "
            f"every two actions, stamped from their clock{stamps}"
        )

    def describe_pairing_problem(self, counts: Counts) -> str:
        """Returns a warning if the states and actions do not go together, or else no text.

        That is so if no attempts pair with states, or few do, or none of some source; if the states
        contradict each other; or if the actions name objects that no state mentions.
        """
        if counts.attempts < pairing_diagnosis.TELLING_ATTEMPTS or not counts.states:
            return ""
        if not counts.transitions:
            return f"nothing pairs: {self.explain_unpaired()}"
        few_pair = 2 * counts.transitions < counts.attempts
        if few_pair and (mistake := self.describe_pairing_mistake()):
            return f"few actions pair with states: {mistake}"
        if rivals := self._codebook.describe_rival_states(self._window):
            return rivals
        if mistake := self._describe_misleading_envelopes():
            return f"not all states and actions pair: {mistake}"
        recent = self._experience.window.steps[-_RECENT_STEPS:]
        objects = {name for step in recent if step.action for name in step.action.arguments}
        return self._codebook.describe_unseen_objects(objects)

    def _encode(self, event: Event) -> Reading | GroundAction:
        """Checks the event, counts it, and converts its names to keys."""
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

    def _pass_on(self, intervals: Iterable[Interval]) -> None:
        for interval in intervals:
            self._experience.add(interval, self._codebook.vocabulary, self._codebook.atoms)
