"""Answer questions with one model, and keep up with each source's present state to do so."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from ..model.answers import Suggestion
from ..model.errors import InputError, quoted, unknown_name
from ..model.steps import GroundAction, Interval, Step
from .codebook import Codebook
from .estimate import Belief, StateEstimate
from .experience import Experience
from .explorers import Occasion
from .objects import Objects
from .readings import pooled_step
from .results import Model
from .schema import Schema
from .suggestion import Explorer

_CATCH_UP = 200  # the most steps to filter for one question
_RECENT = 400  # steps within which an attempt counts as tried lately
_MOST_SOURCES = 16  # whose estimates are kept between questions


class Adviser:
    def __init__(self, codebook: Codebook, experience: Experience) -> None:
        self._codebook, self._experience = codebook, experience
        self._estimates: dict[str, StateEstimate] = {}
        self._explorer: Explorer | None = None
        self._noted = 0  # how many attempts the explorer knows of

    def current_state(
        self, model: Model, source: str, pending: Sequence[Interval]
    ) -> StateEstimate:
        return self._follow(model, source, pending, None)

    def suggest(
        self,
        model: Model,
        given: Belief | None,
        source: str,
        pending: Sequence[Interval],
        actions: Sequence[str],
        objects: Sequence[str],
        count: int,
    ) -> list[Suggestion]:
        vocabulary = self._codebook.vocabulary
        for name in actions:
            if name.strip().lower() not in vocabulary.actions:
                raise unknown_name("action", name, (s.name for s in vocabulary.actions.values()))
        explorer = self._explorer_for(model)
        steps: list[Step | Interval] = [*self._experience.history.steps[-_RECENT:], *pending]
        recent = [step.action for step in steps if step.action and step.source == source]
        belief = given
        if belief is None or recent:
            current = self._follow(model, source, pending, explorer.note_attempt)
            belief = belief or current
        atoms = self._codebook.atoms
        fluents = (atoms[key] for key in belief.chances()[0].tolist() if key in atoms)
        latest_start = max((i for i, step in enumerate(steps) if step.fresh), default=0)
        episode = (
            []
            if given
            else [s.action for s in steps[latest_start:] if s.action and s.source == source]
        )
        allowed = [*dict.fromkeys(name.strip().lower() for name in actions)] or [
            *vocabulary.actions
        ]
        occasion = Occasion(
            belief,
            Objects(vocabulary, fluents, episode, objects),
            Counter((attempt.name, *attempt.arguments) for attempt in recent),
            np.random.default_rng(self._experience.attempts + len(pending)),
            count,
        )
        return explorer.suggest(allowed, occasion)

    def _explorer_for(self, model: Model) -> Explorer:
        if self._explorer is None or self._explorer.model is not model:
            known = self._experience.classifiers.schemas
            schemas = {
                name: known.get(name) or Schema.complete(model.domain.vocabulary, name)
                for name in model.actions
            }
            self._explorer, self._noted = Explorer(model, schemas), model.attempts
        return self._explorer

    def _follow(
        self,
        model: Model,
        source: str,
        pending: Sequence[Interval],
        note: Callable[[GroundAction, Belief], None] | None,
    ) -> StateEstimate:
        """The estimate after the pending intervals. `note` hears of their attempts, once each."""
        history = self._experience.history
        end = history.dropped + len(history.steps)
        settled = self._estimates.pop(source, None)
        if settled is None or settled.position < max(end - _CATCH_UP, history.dropped):
            settled = StateEstimate(model, self._codebook.atoms)
            settled.position = max(end - _CATCH_UP, history.dropped)
        settled.use(model, self._codebook.atoms)
        for step in history.steps[settled.position - history.dropped :]:
            if step.source == source:
                settled.advance(step)
        settled.position = end
        self._estimates[source] = settled
        if len(self._estimates) > _MOST_SOURCES:
            del self._estimates[next(iter(self._estimates))]
        estimate, attempts = settled.copy(), self._experience.attempts
        for interval in pending:
            estimate.advance(pooled_step(interval))
            attempts += interval.action is not None
            if note and interval.action and attempts > self._noted:
                note(interval.action, estimate)
                self._noted = attempts
        if not pending and not len(estimate.chances()[0]):
            raise InputError(f"no state has come from the source {quoted(source)} yet")
        return estimate
