"""Keep up with each source's present state, from one question to the next."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...model.errors import InputError, quoted
from ...model.steps import GroundAction, Interval, Step
from ..encoding.codebook import Codebook
from ..experience.experience import Experience
from ..results import Model
from .beliefs import Belief
from .state_filter import StateEstimate

_CATCH_UP = 200  # the most steps to filter for one question
_MOST_SOURCES = 16  # whose estimates are kept between questions


class Tracker:
    def __init__(self, codebook: Codebook, experience: Experience) -> None:
        self._codebook, self._experience = codebook, experience
        self._estimates: dict[str, StateEstimate] = {}
        self._recuts = 0  # of the steps that they were made from

    def present(
        self,
        model: Model,
        source: str,
        pending: Sequence[Interval],
        note: Callable[[int, GroundAction, Belief], None] | None = None,
    ) -> StateEstimate:
        """The estimate after the pending intervals. `note` hears of their attempts, by number."""
        window = self._experience.window
        end = window.end
        if self._recuts != self._experience.recuts:
            self._estimates, self._recuts = {}, self._experience.recuts
        settled = self._estimates.pop(source, None)
        if settled is None or settled.position < max(end - _CATCH_UP, window.dropped):
            settled = StateEstimate(model, self._codebook.atoms)
            settled.position = max(end - _CATCH_UP, window.dropped)
        settled.use(model, self._codebook.atoms)
        for step in window.get_steps_since(settled.position):
            if step.source == source:
                settled.advance(step)
        settled.position = end
        self._estimates[source] = settled
        if len(self._estimates) > _MOST_SOURCES:
            del self._estimates[next(iter(self._estimates))]
        estimate, attempts = settled.copy(), self._experience.attempts
        for step in self._experience.streams.preview(pending, present=True):
            estimate.advance(step)
            attempts += step.action is not None
            if note and step.action:
                note(attempts, step.action, estimate)
        if not pending and (reading := self._experience.streams.get_last_seen(source)):
            estimate.advance(Step(source, False, reading, None))
        if not pending and not len(estimate.chances()[0]):
            raise InputError(f"no state has come from the source {quoted(source)} yet")
        return estimate
