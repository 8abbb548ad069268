"""From a window of steps to the refined operators.

The fit is first run on the steps as they were logged. Only where the check then finds changes or
failures that it cannot explain are the states smoothed, rules searched for, and the fit run again.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping, Set
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..model.operators import Domain, Operator
from ..model.settings import Settings
from .checking.acceptance import Comparison
from .checking.tally import Check
from .checking.verdict import leaves_much, misread_as_false
from .commands.attempts import Scene
from .commands.binding import Bound, bind
from .commands.cast import Cast
from .commands.clips import clips_before
from .commands.naming import rule_of
from .commands.refitting import Refit, refitted
from .commands.search import search_rules, with_plain_rules
from .experience.window import CLIPS, Kept, Past
from .perception.absence import maps_among, only_true_predicates, repeating, with_absences
from .perception.chance import never_true, read_by_chance
from .perception.film import Film, film_of, frames_of
from .perception.noise import Noise, estimate_noise
from .perception.retelling import Edits, retold
from .refined.budget import affordable_schemas
from .refined.refinement import Refinement
from .results import ActionModel, Perception, Sensing, Tally

_SHORT, _TINY = 500, 50  # frames; a tiny log is too short to estimate its noise from
_FEW_BLIPS = 0.03  # the share of readings that look like mistakes
_FAIR = 0.7  # of the clear changes
_MOST_CELLS = 100_000_000  # smoothing takes 14 bytes for each


def interpret(past: Past, seeds: Mapping[str, Operator], settings: Settings) -> Interpretation:
    return _interpreted(past, seeds, settings, *_filmed(past, settings))


def kept_without(past: Past, dropped_steps: int, settings: Settings) -> Kept:
    """What to keep when that many of the oldest steps go. Clips need only the rules, so where the
    last slide kept clips, no fit is run unless it must judge what unlisted fluents mean."""
    film, closed = _filmed(past, settings)
    has_clips = any(step.source == CLIPS for step in past.steps[:1])
    if closed or not has_clips or not 0 < len(film.grid.readings) <= _MOST_CELLS:
        return _interpreted(past, {}, settings, film, closed).kept_without(dropped_steps)
    cast, unlisted = Cast(film, past.vocabulary), _false_unless_listed(film, past, closed)
    scene = search_rules(film, cast, estimate_noise(film), unlisted, [], settings.derive_parameters)
    return _clips_and_attempts(scene, past, dropped_steps)


def _filmed(past: Past, settings: Settings) -> tuple[Film, frozenset[str]]:
    """With the predicates whose unlisted fluents are false."""
    film = film_of(frames_of(past.steps), past.atoms)
    closed = settings.closed_among(film.predicates)
    if closed is None:
        closed = only_true_predicates(film)
    if maps := maps_among(film, closed):
        film = film_of(repeating(film, maps), past.atoms)
    return film, closed


def _interpreted(
    past: Past,
    seeds: Mapping[str, Operator],
    settings: Settings,
    film: Film,
    closed: frozenset[str],
) -> Interpretation:
    first = Interpretation(past, seeds, settings, film, Perception(closed))
    local = frozenset(misread_as_false(first.tally)) & closed
    if not (local and settings.derive_parameters and settings.closed_among(()) is None):
        return first
    second = Interpretation(past, seeds, settings, film, Perception(closed, local))
    return min(first, second, key=lambda each: each.tally.changes.unexplained)


class Interpretation:
    """`actions` are by operator, and `tally` is how well they explain the readings."""

    def __init__(
        self,
        past: Past,
        seeds: Mapping[str, Operator],
        settings: Settings,
        film: Film,
        perception: Perception,
    ) -> None:
        self._past, self._settings, self.perception = past, settings, perception
        closed = perception.closed
        self._film = with_absences(film, closed, perception.in_view) if closed else film
        self._noise = estimate_noise(self._film)
        self._false_unless_listed = _false_unless_listed(film, past, closed)
        self._check = self._checking(self._noise)
        self._smoothed = False
        steps, self._step_frames = past.steps, None
        if closed:
            schemas = affordable_schemas(past)
            steps, self._step_frames = retold(self._film, Edits.none(film), schemas, closed)
        self._refinement = Refinement(replace(past, steps=steps), seeds)
        self.actions: dict[str, ActionModel] = self._refinement.actions()
        self.tally = self._tally_of(self.actions)
        if (cells := len(self._film.grid.readings)) > _MOST_CELLS:
            self.perception = replace(perception, too_large=True)
        elif cells and (leaves_much(self._tentative_tally()) or self._may_be_exact()):
            self._look_closer()
        readings = film.predicates, self._noise, self.sensing()
        literals = (e for each in self.actions.values() for e in each.operator.preconditions)
        needed = {each.atom[0] for each in literals}
        needed -= {e.atom[0] for each in self.actions.values() for e in each.operator.effects}
        self.perception = replace(
            self.perception,
            by_chance=read_by_chance(*readings),
            never_true=never_true(*readings) & needed,
        )

    def check(self, domain: Domain) -> Tally:
        """How well any domain of these commands explains the readings."""
        tried = [
            o
            for o in domain.operators.values()
            if o.effects and o.command_key in self._film.attempts
        ]
        return self._check.tally([(each, self._bound(each)) for each in tried])

    def sensing(self) -> dict[str, Sensing]:
        sensing = self._refinement.sensing()
        return sensing | self._scene.smoother.sensing(sensing) if self._smoothed else sensing

    def report_odds(self) -> tuple[float, ...]:
        return self._refinement.report_odds()

    def kept_without(self, dropped_steps: int) -> Kept:
        if self._smoothed:
            return _clips_and_attempts(self._scene, self._past, dropped_steps)
        if self._step_frames is not None:
            frames = self._film.frames
            dropped_steps = sum(frames[number].step < dropped_steps for number in self._step_frames)
        return Kept(self._refinement.kept_without(dropped_steps))

    @cached_property
    def _scene(self) -> Scene:
        film = self._film
        cast = Cast(film, self._past.vocabulary)
        noise = self._noise.exact() if len(film.frames) < _TINY else self._noise
        # Operators that miss most changes would only mislead the smoothing.
        changes = self.tally.changes
        operators = _operators(self.actions) if changes.explained > _FAIR * changes.total else {}
        start = [rule_of(o) for n in film.attempts if (o := operators.get(n)) and o.effects]
        closed, derive = self._false_unless_listed, self._settings.derive_parameters
        return search_rules(film, cast, noise, closed, start, derive)

    def _tally_of(self, actions: Mapping[str, ActionModel]) -> Tally:
        return self.check(Domain(self._past.vocabulary, _operators(actions)))

    def _tentative_tally(self) -> Tally:
        """What an action changed is no riddle if it is barred only for being rare."""
        if not any(each.tentative for each in self.actions.values()):
            return self.tally
        operators = {name: each.tentative or each.operator for name, each in self.actions.items()}
        return self.check(Domain(self._past.vocabulary, operators))

    def _bound(self, operator: Operator) -> Bound:
        if not operator.is_plain:
            return bind(self._scene, operator)
        frames = self._film.attempts[operator.command_key]
        return frames, self._film.arguments[frames, : operator.arity]

    def _may_be_exact(self) -> bool:
        """In a short log few changes are beyond doubt, unless the sensor makes no mistakes."""
        film = self._film
        if len(film.frames) > _SHORT:
            return False
        doubting, self._check = self._check, self._checking(self._noise.exact())
        if not leaves_much(tally := self._tally_of(self.actions), least=1):
            self.tally = tally
            return False
        self._check = doubting
        quiet = len(film.frames) < _TINY or self._noise.usual.max() < _FEW_BLIPS
        return bool(quiet or film.pauses.any())

    def _checking(self, noise: Noise) -> Check:
        return Check(self._film, noise, self._false_unless_listed)

    def _look_closer(self) -> None:
        smoother = self._scene.smoother
        if smoother.repetition:
            noise = self._noise._replace(wrong=smoother.wrong)
            self._check = Check(self._film, noise, self._false_unless_listed, smoother.repetition)
            self.tally = self._tally_of(self.actions)
        first = self._check
        if (refit := self._better_fit()) is None:
            self._check = first
            return
        self._refinement, self.actions = refit.refinement, refit.actions
        self.tally = self._tally_of(refit.actions)
        late, garbled = smoother.kinds[1:].tolist()
        self._smoothed, self.perception = True, replace(self.perception, late=late, garbled=garbled)

    def _better_fit(self) -> Refit | None:
        """Commands whose further parameters prove idle are searched again without any."""
        while refit := refitted(self._scene, self._past, self.perception.closed):
            self._check_by_smoothed_states(refit)
            comparison = Comparison(self.actions, refit.actions, self._tally_of)
            idle = comparison.idle_commands()
            if not (refit.has_mishaps or comparison.has_rules_beyond(idle)):
                break
            if not idle:
                return refit if comparison.is_progress() else None
            self._scene = with_plain_rules(self._scene, idle)
        return None

    def _check_by_smoothed_states(self, refit: Refit) -> None:
        smoother, self._check = self._scene.smoother, copy.copy(self._check)
        if smoother.wrong.max() < _FEW_BLIPS and not smoother.repetition:
            self._check = self._checking(self._noise._replace(wrong=smoother.wrong))
        self._check.rely_on(refit.denoised, self._scene.changes_in_pauses())


def _false_unless_listed(film: Film, past: Past, closed: Set[str]) -> Set[str]:
    complete = np.mean([bool(f.reading and f.reading.closed_world) for f in film.frames]) > 0.5
    return {*past.vocabulary.predicates} if complete else closed


def _clips_and_attempts(scene: Scene, past: Past, dropped_steps: int) -> Kept:
    """Attempts that were kept by themselves stay, for the commands that have no rule here."""
    ruled = {rule.command for rule in scene.smoother.rules}
    attempts = tuple(each for each in past.kept if each.action.name not in ruled)
    return Kept(attempts, clips_before(scene, dropped_steps))


def _operators(actions: Mapping[str, ActionModel]) -> dict[str, Operator]:
    return {name: action.operator for name, action in actions.items()}
