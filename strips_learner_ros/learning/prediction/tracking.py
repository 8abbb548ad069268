"""Keeps up with each source's present state, from one question to the next.

The newest intervals are held back until their order is certain, so their steps may still change.
The tracker keeps the filter after each of them, and filters again only from the first that did.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...model.errors import NoStateError, quoted
from ...model.fluents import Atom, ground
from ...model.operators import Operator
from ...model.steps import VALUE_BITS, GroundAction, Interval, Reading, Step
from ..encoding.codebook import Codebook
from ..encoding.keys import compute_key
from ..experience.experience import Experience
from ..inference.filter import Dynamics, StateFilter
from ..results import Model
from .beliefs import Belief, EstimatedState
from .deriving import Deriver

_CATCH_UP = 200  # the most steps to filter for a question that must be answered quickly
_MOST_SOURCES = 16  # whose filters are kept between questions
_WORTH_FOLLOWING = 0.01  # the chance that a rule applies, from which its effects are followed


class _Filtered(NamedTuple):
    """Holds a step, and the filter in the state in which the step's action began."""

    step: Step
    filter: StateFilter


class _FilterProgress(NamedTuple):
    """Records how far one source has been filtered."""

    position: int  # in the window: the first step that was not final yet
    final: _Filtered  # the source's last step before that
    provisional: Sequence[_Filtered] = ()  # the steps since
    is_whole: bool = True  # whether no step of the episode was skipped


class Tracker:
    """Runs the filter over each source's steps, when a question asks for the present state."""

    def __init__(self, codebook: Codebook, experience: Experience) -> None:
        self._codebook, self._experience = codebook, experience
        self._dynamics = Dynamics()
        self._progress: dict[
            str, _FilterProgress
        ] = {}  # the source that was asked for last comes last
        self._recuts = 0  # how often the steps had been cut anew when they were filtered

    def adopt(self, dynamics: Dynamics) -> None:
        """Takes a relearn's rules and rates. The beliefs at the final steps stay as they are."""
        self._dynamics = dynamics
        self._progress = {
            source: each._replace(provisional=()) for source, each in self._progress.items()
        }

    def estimate_present(
        self,
        model: Model,
        source: str,
        pending: Sequence[Interval],
        note: Callable[[int, GroundAction, Belief], None] | None = None,
    ) -> Belief:
        """Returns the belief about the source's state after the pending intervals.

        `note` is called for each of their attempts, with its number and the belief before it.
        """
        return EstimatedState(self.filter_present(model, source, pending, note, _CATCH_UP), model)

    def filter_present(
        self,
        model: Model,
        source: str,
        pending: Sequence[Interval],
        note: Callable[[int, GroundAction, Belief], None] | None = None,
        most_steps: int | None = None,
    ) -> StateFilter:
        """Returns the filter in that state. It goes back at most `most_steps`, if that is given."""
        window, streams = self._experience.window, self._experience.streams
        progress = self._resume(source, most_steps)
        final = self._get_steps(source, progress.position)
        provisional = streams.preview(pending, present=True)
        if not pending and (reading := streams.get_last_seen(source)):
            provisional = [Step(source, False, reading, None)]
        filtered, known = [progress.final], iter(progress.provisional)
        for step in (*final, *provisional):
            if (entry := next(known, None)) is None or not _begin_alike(entry.step, step):
                entry, known = self._advance(model, filtered[-1], step), iter(())
            elif entry.step.action != step.action:  # it has come since, and bears on what follows
                entry, known = _Filtered(step, entry.filter), iter(())
            filtered.append(entry)
        is_whole = progress.is_whole or any(map(_begins_episode, final))
        progress = _FilterProgress(
            window.end, filtered[len(final)], filtered[len(final) + 1 :], is_whole
        )
        self._progress[source] = progress
        if len(self._progress) > _MOST_SOURCES:
            del self._progress[next(iter(self._progress))]
        attempts = ((step.action, state) for step, state in progress.provisional if step.action)
        if note:
            for number, (attempt, state) in enumerate(attempts, self._experience.attempts + 1):
                note(number, attempt, EstimatedState(state, model))
        if not pending and not filtered[-1].filter.atoms:
            raise NoStateError(f"no state has come from the source {quoted(source)} yet")
        return filtered[-1].filter

    def _get_steps(self, source: str, position: int) -> list[Step]:
        """Returns the source's steps from this position in the window on."""
        steps = self._experience.window.get_steps_since(position)
        return [step for step in steps if step.source == source]

    def _resume(self, source: str, most_steps: int | None) -> _FilterProgress:
        """Returns the source's progress, or a new start if that is lacking or too far behind."""
        window = self._experience.window
        if self._recuts != self._experience.recuts:
            self._progress, self._recuts = {}, self._experience.recuts
        start = max(window.end - (most_steps or window.end), window.dropped)
        progress = self._progress.pop(source, None)
        if progress and progress.position >= start and (progress.is_whole or most_steps):
            return progress
        is_whole = start == window.dropped
        for position, step in enumerate(window.get_steps_since(start), start):
            if _begins_episode(step) and step.source == source:
                start, is_whole = position, True  # nothing earlier bears on the present
        # Following all of their fluents at once spares building the filter's table many times.
        readings = (step.reading for step in self._get_steps(source, start))
        state = self._follow(StateFilter(self._dynamics, self._codebook.vocabulary), readings)
        return _FilterProgress(
            start, _Filtered(Step(source, True, None, None), state), (), is_whole
        )

    def _advance(self, model: Model, last: _Filtered, step: Step) -> _Filtered:
        """Filters the attempt of the last step, and then the readings of this one."""
        state, attempt = last.filter, None if step.fresh else last.step.action
        if _begins_episode(step) and state.frames:
            state = StateFilter(self._dynamics, self._codebook.vocabulary)
        elif step.fresh:
            state = state.allow_for_unknown_action()
        readings = step.ends or (step.reading,)
        effects = _list_possible_effects(model, attempt, state) if attempt else ()
        state = self._follow(state, readings, effects, attempt)
        for reading in readings:
            state, attempt = state.advance(attempt, reading), None
        return _Filtered(step, state)

    def _follow(
        self,
        state: StateFilter,
        readings: Iterable[Reading | None],
        effects: Iterable[Atom] = (),
        attempt: GroundAction | None = None,
    ) -> StateFilter:
        """Returns a filter that also follows the listed fluents, the effects and the attempt."""
        codes = np.concatenate([np.zeros(0, np.int64), *(each.codes for each in readings if each)])
        known = self._codebook.atoms
        atoms = {k: known[k] for k in state.find_unfollowed(codes & ~VALUE_BITS) if k in known}
        atoms |= {compute_key(atom): atom for atom in effects}
        return state.follow(self._dynamics, self._codebook.vocabulary, atoms, attempt)


def _begins_episode(step: Step) -> bool:
    """Tells whether nothing before the step bears on it. After a lost action, most still does."""
    return step.fresh and not step.resumes


def _begin_alike(one: Step, other: Step) -> bool:
    """Tells whether two steps have the same states before their actions."""
    return (one.fresh, one.reading, one.ends) == (other.fresh, other.reading, other.ends)


def _list_possible_effects(model: Model, attempt: GroundAction, state: StateFilter) -> list[Atom]:
    """Returns the fluents that the attempt may set, and that the filter does not follow yet.

    An effect may make a fluent true that no state has listed, or ever will.
    """
    if _are_effects_followed(model.operators.get(attempt.name), attempt, state):
        return []
    deriver, found = Deriver(model, EstimatedState(state, model)), []
    for each in deriver.complete(attempt):
        outcomes = deriver.ground_outcomes(each) if each.is_whole else []
        new = [a for _, effects in outcomes for a in effects if compute_key(a) not in state.atoms]
        if new and deriver.estimate_applicability(each) > _WORTH_FOLLOWING:
            found += new
    return found


def _are_effects_followed(
    operator: Operator | None, attempt: GroundAction, state: StateFilter
) -> bool:
    """Tells, without a look at the beliefs, that a plain operator sets only followed fluents."""
    if not (operator and operator.is_plain and not operator.luck):
        return False
    binding = operator.signature.bind(attempt.arguments)
    keys = (e.is_simple and compute_key(ground(e.atom, binding)) for e in operator.effects)
    return all(key in state.atoms for key in keys)
