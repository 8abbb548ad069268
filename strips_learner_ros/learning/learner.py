"""The Learner: events in; operators, predictions and suggestions out."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..formats.inputs import find_recordings
from ..formats.pddl_skills import check_agreement, read_skills
from ..formats.pddl_vocabulary import read_vocabulary
from ..formats.plain_strips import left_out_of
from ..model.answers import Prediction, Suggestion
from ..model.errors import InputError, quoted, unknown_name
from ..model.events import Attempt, Event, Scan, State
from ..model.fluents import Atom, identified, parse_atom
from ..model.operators import Operator
from ..model.settings import Settings
from ..model.steps import GroundAction, Interval, Reading
from ..model.vocabulary import Vocabulary
from ..stream.feeding import feed
from ..stream.sequencer import Sequencer, check_envelope
from ..stream.survey import latest_stamps, lone_sources, why_unpaired
from .encoding.codebook import Codebook, attempt_atom
from .encoding.readings import names_in, pooled_step
from .experience.experience import Experience
from .exploration.guide import Guide, as_typed
from .prediction.beliefs import Belief, GivenState
from .prediction.deriving import Completion
from .prediction.effects import Speller, predict_command, predict_from_classifiers, predict_step
from .prediction.tracking import Tracker
from .relearn import Extracted, Relearned, Relearning, model_of, retention
from .results import ActionModel, Model, Verdict

MAX_SUGGESTIONS = 100
TELLING_ATTEMPTS = 3  # fewer may be unpaired only because their states are on the way
_LATEST = 200  # steps
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Counts:
    states: int
    attempts: int
    transitions: int  # attempts with a state right before and right after them
    rejected: int
    lost: int  # by the gaps in `sequence`
    ignored: int  # duplicates, and messages too late or stamped too far ahead


class Learner:
    """Learns STRIPS operators from states and attempts. Use it from one thread at a time.

    `vocabulary` is the path of a PDDL domain; without one, the names are discovered. The keyword
    arguments are the fields of `Settings`. Bad input raises `InputError` and changes nothing.
    """

    def __init__(
        self, vocabulary: Vocabulary | str | os.PathLike[str] | None = None, **settings: Any
    ) -> None:
        if vocabulary is not None and not isinstance(vocabulary, Vocabulary):
            vocabulary = read_vocabulary(vocabulary)
        self.settings = Settings(**settings)
        self._codebook = Codebook(vocabulary, self.settings.domain_name)
        self._check_closed_predicates(self.settings)
        self._sequencer = Sequencer(self.settings.reorder_window)
        self.experience = Experience(self.settings, discovering=vocabulary is None)
        self._tracker = Tracker(self._codebook, self.experience)
        self._guide = Guide(self._codebook, self.experience, self._tracker)
        self._extracted: Extracted = {}
        self._states = self._attempts = self._rejected = 0
        self._warned_of_pairing = False
        self._left_out: list[str] = []  # of the last domain
        self.revision = 0  # goes up with all that could change what a relearn gives
        self.model = model_of(self.vocabulary, self.settings, {})
        # Sliding the window costs a fit, which a caller may leave to its relearning thread.
        self.slides_in_relearn = False

    @property
    def vocabulary(self) -> Vocabulary:
        return self._codebook.vocabulary

    @property
    def atoms(self) -> Mapping[int, Atom]:
        return self._codebook.atoms

    @property
    def scan(self) -> Scan:
        """The trace reader's shortcut."""
        return self._codebook.scan

    def add(self, event: Event) -> None:
        """Take a state or an attempt. The perceptrons learn a transition once its order is sure."""
        try:
            payload = self._encode(event)
        except InputError:
            self._rejected += 1
            self._absorb(self._sequencer.add_rejected(event))
            raise
        self._absorb(self._sequencer.add(event, payload))
        if self._codebook.is_full:
            steps = self.experience.history.past(self.vocabulary).steps
            self._codebook.keep_only(*names_in(steps, self._sequencer.pending()))

    def end_recording(self) -> None:
        """Say that what comes next does not follow from what came before."""
        self._absorb(self._sequencer.end())

    def read(
        self, *paths: str | os.PathLike[str], state_topic: str = "", action_topic: str = ""
    ) -> None:
        """Add all that is in trace files, bags, journals, or folders of them."""
        for recording in find_recordings(map(Path, paths)):
            feed(self, recording, recording.records(state_topic, action_topic, self.scan))

    def configure(self, **settings: Any) -> None:
        """Change the settings that only a relearn uses."""
        changed = replace(self.settings, **settings)
        for each in fields(changed):
            if not each.metadata.get("live") and getattr(changed, each.name) != getattr(
                self.settings, each.name
            ):
                raise InputError(f"{each.name} cannot change once learning has begun")
        self._check_closed_predicates(changed)
        self.revision += changed != self.settings
        self.settings = changed

    def relearn(self) -> Model:
        """Learn the operators from all that has arrived."""
        if not self._warned_of_pairing and (problem := self.pairing_problem(self.counts())):
            self._warned_of_pairing = True
            _log.warning("%s", problem)
        return self.adopt(self.snapshot().run())

    def check(self, domain: str | os.PathLike[str]) -> Verdict:
        """Replay the PDDL domain at this path over all that has arrived."""
        written, counts = read_skills(Path(domain)), self.counts()
        check_agreement(written, self.vocabulary, str(domain))
        if not counts.transitions:
            raise InputError(f"nothing pairs: {self.why_unpaired()}")
        return self.snapshot().check(written)

    def snapshot(self) -> Relearning:
        """All that a relearn needs, as a copy."""
        return Relearning(
            self.settings, self.vocabulary, self.experience.copy(), self._sequencer.pending(),
            self._extracted, self._codebook.atoms.copy(),
            self._codebook.spellings.copy() if self.settings.discover_types else {},
        )  # fmt: skip

    def adopt(self, relearned: Relearned) -> Model:
        self.experience.history.adopt(relearned.history.dropped, relearned.history.kept)
        self._extracted, self.model = relearned.extracted, relearned.model
        self._warn_of_what_is_left_out()
        return self.model

    def predict(
        self,
        action: str,
        arguments: Sequence[str] = (),
        state: State | None = None,
        *,
        source: str = "",
        classifiers: bool = False,
    ) -> Prediction:
        """What the attempt would change in `state`, or else in the source's present state.

        It is a command, or a plan step: an operator with all of its arguments. The rules are
        those of the last relearn. The classifiers are up to the latest transition.
        """
        atom = attempt_atom(action, arguments)
        name, *objects = identified(atom)
        learned = self.model.actions.get(name)
        rule = learned if learned and not learned.operator.is_plain else None
        if rule and len(objects) == len(rule.operator.signature.parameters):
            attempt = GroundAction(rule.operator.command_key, tuple(objects[: rule.operator.arity]))
        else:
            rule, known = (
                None,
                self.vocabulary
                if name in self.vocabulary.actions
                else self.model.domain.vocabulary,
            )
            known.signature("action", atom)
            attempt = GroundAction(name, tuple(objects))
        spell = Speller(self.vocabulary, atom[1:], self._codebook.spellings)
        belief = self._given(state) or self._tracker.present(
            self.model, source, self._sequencer.pending(source)
        )
        if classifiers:
            return self._ask_classifiers(attempt, belief, spell)
        if not rule and name in self.model.domain.rules:
            return predict_command(self.model, attempt, belief, spell)
        action_model = rule or ActionModel(Operator(self.vocabulary.actions[name]))
        return predict_step(
            self.model, Completion(action_model, tuple(objects), 1.0), belief, spell
        )

    def _ask_classifiers(self, attempt: GroundAction, belief: Belief, spell: Speller) -> Prediction:
        """They know only the fluents over a command's own arguments."""
        operator = self.model.operators.get(attempt.name)
        latest = self.experience.copy([attempt.name])
        for interval in self._sequencer.pending():
            latest.add(pooled_step(interval), self.vocabulary)
        if attempt.name not in latest.classifiers.perceptrons:
            return Prediction(False, 0.0, remark=f"no transition of {attempt.name} has been seen")
        return predict_from_classifiers(
            latest.classifiers.schemas[attempt.name].irreflexive,
            latest.classifiers.perceptrons[attempt.name],
            operator if operator and operator.is_plain else None, attempt, belief, spell,
        )  # fmt: skip

    def suggest(
        self,
        state: State | None = None,
        *,
        source: str = "",
        actions: Sequence[str] = (),
        objects: Sequence[str] = (),
        count: int = 5,
    ) -> list[Suggestion]:
        """The attempts that would teach the most, in `state` or the source's present state.

        `actions` and `objects` (`cup` or `cup - item`), if given, are the only ones used.
        """
        if not 1 <= count <= MAX_SUGGESTIONS:
            raise InputError(f"count must be from 1 to {MAX_SUGGESTIONS}, not {count}")
        if isinstance(actions, str) or isinstance(objects, str):
            raise InputError("actions and objects must be lists of strings")
        pending = self._sequencer.pending(source)
        suggestions = self._guide.suggest(
            self.model, self._given(state), source, pending, actions, objects, count
        )
        fluents = [*state.true_fluents, *state.false_fluents] if state else []
        typed = [name for fluent in fluents for name in parse_atom(fluent)[1:]]
        typed += [text.split()[0] for text in objects]
        spell = Speller(self.vocabulary, typed, self._codebook.spellings)
        return [as_typed(each, spell) for each in suggestions]

    def counts(self) -> Counts:
        sequencer, transitions = self._sequencer, self.experience.transitions.copy()
        pending = sequencer.pending()
        for interval in pending:
            transitions.advance(interval.unpooled())
        return Counts(
            self._states, self._attempts, transitions.count, self._rejected,
            sequencer.lost, sequencer.ignored,
        )  # fmt: skip

    def pairing_mistake(self) -> str:
        """What in the sources, stamps or numbers keeps states and actions apart, if anything."""
        return why_unpaired(self._sequencer.surveys)

    def why_unpaired(self) -> str:
        return self.pairing_mistake() or (
            "no action has a state both right before and right after it; send a state between "
            f"every two actions, stamped from their clock{latest_stamps(self._sequencer.surveys)}"
        )

    def pairing_problem(self, counts: Counts) -> str:
        """Why no attempts pair with states, or only few, or none of some source."""
        if counts.attempts < TELLING_ATTEMPTS or not counts.states:
            return ""
        if not counts.transitions:
            return f"nothing pairs: {self.why_unpaired()}"
        if 2 * counts.transitions < counts.attempts and (mistake := self.pairing_mistake()):
            return f"few actions pair with states: {mistake}"
        if lone := lone_sources(self._sequencer.surveys, TELLING_ATTEMPTS):
            return f"some actions pair with no state: {lone}"
        latest = [step.action for step in self.experience.history.steps[-_LATEST:] if step.action]
        return self._codebook.strangers({name for each in latest for name in each.arguments})

    def _warn_of_what_is_left_out(self) -> None:
        domain, warned = self.model.domain, self._left_out
        self._left_out = [
            f"{operator.signature.name} {verb} {text}"
            for operator in (domain.operators.values() if self.settings.plain_strips else ())
            for verb, text in left_out_of(operator, domain.vocabulary)
        ]
        for need in self._left_out:
            if need not in warned:
                _log.warning("%s, which plain_strips leaves out, so a plan may fail there", need)

    def _check_closed_predicates(self, settings: Settings) -> None:
        known = self.vocabulary.predicates
        for name in () if self._codebook.discovering else settings.closed_names:
            if name not in known:
                error = unknown_name("predicate", name, (each.name for each in known.values()))
                raise InputError(f"closed_predicates: {error}", "closed_predicates")

    def _given(self, state: State | None) -> Belief | None:
        if state is None:
            return None
        reading, atoms = self._codebook.encode_question(state)
        return GivenState(reading, self.model, atoms)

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
        self.revision += 1
        for interval in intervals:
            self.experience.add(pooled_step(interval), self._codebook.vocabulary)
            if not self.slides_in_relearn:
                self.experience.history.slide(retention(self._codebook.atoms, self.settings))
