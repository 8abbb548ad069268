"""Defines the learner's core, which turns events into operators, predictions and suggestions.

`add` passes each event through `Intake` into `Experience`. `relearn` has three parts, so that the
middle one can run in another process: `snapshot`, `Relearning.run` and `adopt`.
"""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from itertools import chain
from typing import Any

from ..formats.pddl.goals import Goal
from ..formats.pddl.plain_strips import list_left_out
from ..formats.pddl.written import WrittenDomain
from ..model.answers import Prediction, Suggestion
from ..model.errors import InputError, unknown_name
from ..model.events import Event, Scan, State
from ..model.fluents import Atom, is_numeric, parse_atom
from ..model.operators import Domain
from ..model.settings import Settings
from ..model.steps import Interval, Step
from ..model.vocabulary import Vocabulary
from .acting.belief import FluentList, PresentBelief
from .acting.problems import ProblemText, pose_problem
from .basis import Basis, slide_window
from .encoding.codebook import Codebook
from .encoding.plan_steps import parse_command_name
from .experience.experience import Experience
from .experience.intake import Counts, Intake
from .exploration.guide import Guide
from .exploration.hazards import parse_hazards
from .prediction.beliefs import Belief, GivenState
from .prediction.question import Question
from .prediction.spelling import Speller
from .prediction.tracking import Tracker
from .relearn import Relearned, Relearning, assemble_model
from .repair.review import Review
from .repair.vocabularies import check_agreement
from .repair.written_model import domain_to_model
from .results import Model

MAX_SUGGESTIONS = 100
_RECENT = 200  # the steps whose arguments may show the type of an object
_log = logging.getLogger(__name__)


class LearnerCore:
    """Learns STRIPS operators from states and attempts, and opens no file.

    Without a `vocabulary`, the names are discovered. The keyword arguments are the fields of
    `Settings`. Bad input raises `InputError` and changes nothing. Use it from one thread at a time.
    """

    def __init__(self, vocabulary: Vocabulary | None = None, **settings: Any) -> None:
        self.settings = Settings(**settings)
        self._codebook = Codebook(vocabulary, self.settings.domain_name)
        self._check_names(self.settings)
        self.experience = Experience(self.settings, discovering=vocabulary is None)
        self.intake = Intake(self._codebook, self.experience, self.settings)
        self._tracker = Tracker(self._codebook, self.experience)
        self._guide = Guide(self._codebook, self.experience, self._tracker)
        self._fluents: FluentList | None = None  # those of the last belief
        self._warned_of_pairing = False
        self._left_out: list[str] = []  # what `plain_strips` left out of the last domain
        self.initial = ""  # the text of a written domain, which relearns repair
        self.revision = 0  # goes up whenever a relearn might give a different result
        self._last = Relearned(assemble_model(self.vocabulary, self.settings, {}))
        # Sliding the window smooths all of it. A caller that must not wait in `add` sets this,
        # which leaves the sliding to the next relearn.
        self.slides_in_relearn = False

    @property
    def model(self) -> Model:
        """Returns what the last relearn found."""
        return self._last.model

    @model.setter
    def model(self, model: Model) -> None:
        self._last = replace(self._last, model=model, basis=None)

    @property
    def vocabulary(self) -> Vocabulary:
        """Returns the given vocabulary, or else the names that have been discovered so far."""
        return self._codebook.vocabulary

    @property
    def atoms(self) -> Mapping[int, Atom]:
        """Returns the ground atom of each fluent key that is in use."""
        return self._codebook.atoms

    @property
    def scan(self) -> Scan:
        """Returns a function that encodes a trace's state straight from its text, for speed."""
        return self._codebook.scan

    def add(self, event: Event) -> None:
        """Takes a state or an attempt. The perceptrons learn from it once its order is sure."""
        try:
            self.intake.add(event)
        finally:
            self._note_new_input()

    def end_recording(self) -> None:
        """Declares that what comes next does not follow from what came before."""
        self.intake.end_recording()
        self._note_new_input()

    def configure(self, **settings: Any) -> None:
        """Changes the live settings, which only a relearn uses. Others raise `InputError`."""
        changed = replace(self.settings, **settings)
        for name in (each.name for each in fields(changed) if not each.metadata.get("live")):
            if getattr(changed, name) != getattr(self.settings, name):
                raise InputError(f"{name} cannot change once learning has begun")
        self._check_names(changed)
        self.revision += changed != self.settings
        self.settings = changed
        self._take_basis(self._last.basis)

    def relearn(self) -> Model:
        """Brings the operators up to date with all that has arrived, and returns the `model`."""
        if not self._warned_of_pairing and (
            problem := self.intake.describe_pairing_problem(self.counts())
        ):
            self._warned_of_pairing = True
            _log.warning("%s", problem)
        return self.adopt(self.snapshot().run())

    def admit_commands(self, domain: Domain, any_command: bool) -> None:
        """Lets attempts name the commands that the domain's rules stand for, or `any_command`."""
        named = {parse_command_name(key) for key in domain.operators}
        self._codebook.further_commands = None if any_command else named - {""}

    def start_from(self, written: WrittenDomain) -> None:
        """Makes a written domain the `model`. Relearns then repair it, and learn none anew."""
        check_agreement(written, self.vocabulary)
        self.admit_commands(written.domain, any_command=True)
        self.model, self.initial = domain_to_model(written, self.vocabulary), written.text

    def review(self, written: WrittenDomain) -> Review:
        """Weighs a written domain against all that has arrived, for its verdict or its repair."""
        check_agreement(written, self.vocabulary)
        if not self.counts().transitions:
            raise InputError(f"nothing pairs: {self.explain_unpaired()}")
        return replace(self.snapshot(), mistake=self._describe_mistake(True)).review(written)

    def snapshot(self) -> Relearning:
        """Returns a copy of all that a relearn needs, which later events do not affect."""
        experience, pending = self.experience.copy(), self.intake.list_pending()
        experience.streams.freeze_if_tidy(pending)
        return Relearning(
            self.settings, self.vocabulary, experience, pending,
            self._last, self._codebook.atoms.copy(),
            self._codebook.spellings.copy() if self.settings.discover_types else {},
            self._describe_mistake(is_for_review=bool(self.initial)),
            {name: {*own} for name, own in self._codebook.declared_types.items()}, self.initial,
        )  # fmt: skip

    def adopt(self, relearned: Relearned) -> Model:
        """Takes over the result of running a snapshot, and returns the new `model`."""
        self.experience.window.adopt(relearned.dropped, relearned.kept)
        self._last = relearned
        self._take_basis(relearned.basis)
        self._tracker.adopt(relearned.dynamics)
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
        """Predicts what an attempt would change in `state`, or in the source's present state.

        The attempt is a command, or a plan step: an operator with all of its arguments. The answer
        comes from the rules of the last relearn. With `classifiers` it comes from the perceptrons,
        which know every transition so far.
        """
        question = Question(self.model, self._codebook, action, arguments)
        belief = self._convert_state(state) or self._tracker.estimate_present(
            self.model, source, self.intake.list_pending(source)
        )
        if classifiers:
            trained = self.intake.preview_classifiers(question.command.name)
            return question.answer_by_classifiers(trained, belief)
        return question.answer_by_rules(belief)

    def suggest(
        self,
        state: State | None = None,
        *,
        source: str = "",
        actions: Sequence[str] = (),
        objects: Sequence[str] = (),
        count: int = 5,
    ) -> list[Suggestion]:
        """Returns the attempts that would teach the most, the best first.

        They are for `state`, or else for the source's present state. If `actions` or `objects`
        (`cup` or `cup - item`) are given, no others are used.
        """
        if not 1 <= count <= MAX_SUGGESTIONS:
            raise InputError(f"count must be from 1 to {MAX_SUGGESTIONS}, not {count}")
        if isinstance(actions, str) or isinstance(objects, str):
            raise InputError("actions and objects must be lists of strings")
        pending = self.intake.list_pending(source)
        suggestions = self._guide.suggest(
            self.model,
            self._convert_state(state),
            source,
            pending,
            actions,
            objects,
            count,
            self.settings.avoid,
        )
        # Names are compared in lower case. The answer spells them as the caller typed them.
        fluents = [*state.true_fluents, *state.false_fluents] if state else []
        typed = [name for text in fluents if not is_numeric(text) for name in parse_atom(text)[1:]]
        typed += [text.split()[0] for text in objects]
        spell = Speller(self.vocabulary, typed, self._codebook.spellings)
        return [spell.respell(each) for each in suggestions]

    def belief(self, *, source: str = "") -> PresentBelief:
        """Returns what is believed of the source's present state, by all that it has sent."""
        pending = self.intake.list_pending(source)
        state, fluents = self._tracker.filter_present(self.model, source, pending), self._fluents
        if not (fluents and fluents.table is state.table and fluents.model is self.model):
            fluents = self._fluents = FluentList(state.table, self.model, self._codebook)
        recent: Iterable[Step | Interval] = chain(self.experience.window.steps[-_RECENT:], pending)
        return PresentBelief(state, fluents, (e.action for e in recent if e.action))

    def problem(self, goal: Goal, *, source: str = "") -> ProblemText:
        """Returns a PDDL problem for the learned domain, from the source's believed state.

        The goal is a fluent or a PDDL formula, or a list of those that must all hold.
        """
        return pose_problem(goal, self.belief(source=source), self.model, self.vocabulary)

    def list_sources(self) -> list[str]:
        """Returns the sources that have been heard."""
        return self.intake.list_sources()

    def counts(self) -> Counts:
        """Returns the numbers of states, attempts, transitions and unusable messages so far."""
        return self.intake.count_messages()

    def explain_unpaired(self) -> str:
        """Returns the likeliest reason why there are no transitions, with its remedy."""
        return self.intake.explain_unpaired()

    def _describe_mistake(self, is_for_review: bool) -> str:
        """Returns what is wrong with the log itself, or "".

        A review also heeds the lesser problems of pairing, lest it edit a domain to suit them.
        """
        mistake = self.intake.describe_misleading_mistake()
        return mistake or self.intake.describe_pairing_problem(self.counts()) * is_for_review

    def _warn_of_what_is_left_out(self) -> None:
        """Warns of each literal that `plain_strips` leaves out, unless it did so last time too."""
        domain, warned = self.model.domain, self._left_out
        is_cut = self.settings.plain_strips and not self.initial
        self._left_out = [
            f"{operator.signature.name} {verb} {text}"
            for operator in (domain.operators.values() if is_cut else ())
            for verb, text in list_left_out(operator, domain.vocabulary)
        ]
        for need in self._left_out:
            if need not in warned:
                _log.warning("%s, which plain_strips leaves out, so a plan may fail there", need)

    def _check_names(self, settings: Settings) -> None:
        """Raises `InputError` if a setting names a predicate that a given vocabulary lacks."""
        parse_hazards(settings.avoid, None if self._codebook.discovering else self.vocabulary)
        known = self.vocabulary.predicates
        for name in () if self._codebook.discovering else settings.closed_names:
            if name not in known:
                error = unknown_name("predicate", name, (each.name for each in known.values()))
                raise InputError(f"closed_predicates: {error}", "closed_predicates")

    def _convert_state(self, state: State | None) -> Belief | None:
        """Converts the state of a question to a belief, without adding to the known names."""
        if state is None:
            return None
        reading, atoms = self._codebook.encode_question(state)
        return GivenState(reading, self.model, atoms)

    def _note_new_input(self) -> None:
        """Raises the revision, and slides the window if that is due and not left to a relearn."""
        self.revision += 1
        if self.experience.window.is_overdue and not self.slides_in_relearn:
            window, basis = self.experience.window, self._last.basis
            self._take_basis(slide_window(window, self.atoms, self.settings, basis))

    def _take_basis(self, basis: Basis | None) -> None:
        """Lets the next relearn go on from this basis, unless it was found under other settings."""
        is_valid = basis and basis.settings == self.settings
        self._last = replace(self._last, basis=basis if is_valid else None)
