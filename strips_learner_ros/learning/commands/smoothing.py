"""What every fluent was at every frame, under given rules. The rates are fitted on the way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set
from dataclasses import replace

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, Floats, Integers
from ..experience.window import CLIPS
from ..perception.film import Film
from ..perception.noise import LEAST_NOISE, Noise
from ..results import Sensing
from .cast import Cast
from .passing import (
    CASES,
    EVIDENCE,
    EXACT,
    FINDINGS,
    SENSED,
    Beliefs,
    Counts,
    Rates,
    Script,
    blank_scratch,
    sweep,
)
from .program import blank_ways, index_of, program_of
from .rules import Rule

_ROLES = 64  # enough to tell three places and three arguments apart; more share a role
_FIRST_MISHAPS = 0.02  # the share of late frames, and of garbled ones, that is supposed at first
_RARE_MISHAPS = 1e-3  # below it, they are no longer looked for
_FEW_EVENTS = 0.05
_SURE, _KEPT_WRONG = 0.9, 1e-3
_FEW_ERRORS, _BETTER_PREDICATES = 5, 0.35
_EVENT_WORTH = 0.1  # how many flips the prior of an event's rate counts as


class Smoother:
    def __init__(
        self, film: Film, cast: Cast, noise: Noise, closed: Set[str], noisy: Set[str] = frozenset()
    ) -> None:
        """`closed` are the predicates whose fluents are false where a run never lists them, and
        `noisy` those known to be read worse than the others."""
        self._noisy = np.isin(film.predicates, [*noisy])[:, None]
        self.film, self.cast, self._closed = film, cast, closed
        self.stray_flips = np.zeros(len(film.predicates))  # those at attempts that no rule makes
        self.repetition = 0.0  # it is fitted only once it is set
        self._readings = noise.readings
        self.commands = [*film.attempts]
        self.rules: Sequence[Rule] = ()
        self.script = _script_of(film)
        self._index = index_of(film, np.ones(len(film.keys), bool))
        self._usual_flips = _usual_flips(film, noise)
        self.wrong = self._capped(noise.wrong, noise.usual).clip(1e-3, 0.5)
        self.initial = (
            (noise.true_rate - self.wrong[:, 0]) / (1.01 - self.wrong.sum(axis=1))
        ).clip(0.01, 0.99)
        self._by_chance = np.column_stack([noise.true_rate, 1 - noise.true_rate])
        self._garbled = self._by_chance
        self.kinds = np.array([1 - 2 * _FIRST_MISHAPS, _FIRST_MISHAPS, _FIRST_MISHAPS])
        self.events = np.full(len(self.commands) + 1, 0.5)
        self._flips = np.tile(self._usual_flips, (len(self.commands) + 2, 1, 1, 1))
        past, future, now = (np.full(len(film.grid.readings), 0.5, np.float32) for _ in range(3))
        self.beliefs = Beliefs(past, future, now, np.zeros((len(film.frames), FINDINGS)))

    def improve(self, rules: Sequence[Rule], rounds: int, complete: bool = False) -> None:
        """`rules` are in the order of the commands' names. Until they are `complete`, no predicate
        counts as noisier than is usual: changes that are soon undone would pass for its noise."""
        self.rules = rules
        program = program_of(rules, [*self.commands, "", ""], self.cast, self.unlisted())
        ways = blank_ways(program)
        work = blank_scratch(int(np.diff(self.film.grid.fluent_starts).max()), ways)
        size = len(self.film.predicates)
        for _ in range(rounds):
            rates = self._rates()
            counts = Counts(
                np.zeros((*rates.flips.shape, 2)), np.zeros((3, size, 3, 2)), np.zeros((size, 2))
            )
            for forward in (True, False):
                sweep(
                    self.film.grid, self.script, program, self._index, rates, self.beliefs, counts,
                    ways, work, forward,
                )  # fmt: skip
            self._refit(counts)
            if not complete:
                self._garbled = self._by_chance
                self.wrong = self._capped(self.wrong, _usual_noise(self.wrong, counts))

    def own_rules(self, command: str) -> list[Rule]:
        return [rule for rule in self.rules if rule.command == command]

    def doubt_events(self, command: str) -> None:
        """Events that stood in for its rules would linger, as they explain the same changes."""
        number = self.commands.index(command)
        self.events[number] = min(self.events[number], _FEW_EVENTS)

    def unlisted(self) -> dict[str, tuple[float, float]]:
        """Per predicate: the chance that a fluent which its run never lists is true, and how
        likely it is to stay unlisted when it is made true."""
        return {
            name: (0.0, max(self.wrong[p, TRUE], 1e-3))
            if name in self._closed
            else (self.initial[p], 1.0)
            for p, name in enumerate(self.film.predicates)
        }

    def sensing(self, fitted: Mapping[str, Sensing]) -> dict[str, Sensing]:
        """Its own rates, which cover every predicate, with the rest from the fit."""
        film, readings = self.film, self._readings
        lengths = np.diff(film.grid.frame_starts)[film.fluent_runs]
        seen = readings / np.bincount(film.grid.predicates, lengths, len(readings))
        return {
            name: replace(
                fitted.get(name, Sensing()),
                false_positives=float(self.wrong[p, FALSE]),
                false_negatives=float(self.wrong[p, TRUE]),
                repetition=self.repetition,
                base_rate=fitted[name].base_rate if name in fitted else float(self.initial[p]),
                seen=float(seen[p]),
                readings=int(readings[p]),
            )
            for p, name in enumerate(film.predicates)
        }

    def denoised(self) -> Film:
        """With what is all but sure in place of the readings."""
        now = self.beliefs.now
        readings = np.full(len(now), UNKNOWN, np.int8)
        readings[now > _SURE], readings[now < 1 - _SURE] = TRUE, FALSE
        return replace(self.film, grid=self.film.grid._replace(readings=readings))

    def frame_kinds(self, frames: Integers | slice = slice(None)) -> Floats:
        """The chances as [frame, kind]."""
        chances: Floats = self.beliefs.findings[frames, :CASES].reshape(-1, 3, 2).sum(axis=2)
        return chances

    def frame_events(self) -> Floats:
        chances: Floats = self.beliefs.findings[:, 1:CASES:2].sum(axis=1)
        return chances

    def sensor(self) -> Floats:
        """A reading's likelihood, as [sensor, predicate, earlier reading, reading, pair]. With
        the chance `repetition`, it is right or wrong just as the earlier one was."""
        wrong = np.stack([self.wrong, self._garbled, np.full(self.wrong.shape, _KEPT_WRONG)])
        earlier, reading, before, after = np.ix_(*[(FALSE, TRUE)] * 4)
        table = np.ones((*wrong.shape[:2], 3, 3, 2, 2))
        rates = wrong[:, :, None, None, None, :]
        table[:, :, :, :UNKNOWN] = np.where(reading == after, 1 - rates, rates)
        lasting = table[SENSED, :, :UNKNOWN, :UNKNOWN]
        lasting += self.repetition * (((earlier == before) == (reading == after)) - lasting)
        return table.reshape(*table.shape[:4], 4)

    def evidence(self) -> float:
        return float(self.beliefs.findings[:, EVIDENCE].sum())

    def _capped(self, wrong: Floats, usual: Floats) -> Floats:
        return np.where(self._noisy, wrong, np.minimum(wrong, usual))

    def _rates(self) -> Rates:
        kinds = np.where(self.kinds > _RARE_MISHAPS, self.kinds, 0.0)
        events = np.append(self.events, 0.0)
        cases = kinds[None, :, None] * np.column_stack([1 - events, events])[:, None, :]
        return Rates(cases.reshape(-1, CASES), self._flips, self.sensor(), self.initial)

    def _refit(self, counts: Counts) -> None:
        flips = counts.flips.clip(0)
        usual, self.stray_flips = self._usual_flips, flips[:-2, ..., 1].sum(axis=(0, 2, 3))
        self._flips = (flips[..., 1] + _EVENT_WORTH) / (flips.sum(axis=-1) + _EVENT_WORTH / usual)
        errors = counts.sensor[:, :, [TRUE, FALSE], [FALSE, TRUE]].clip(0)
        readings = counts.sensor[:, :, :UNKNOWN].sum(axis=2).clip(0)
        overall = (errors[0].sum() + 1e-3) / (readings[0].sum() + 1)
        self.wrong = ((errors[0] + 2 * overall) / (readings[0] + 2)).clip(
            LEAST_NOISE, 1 - LEAST_NOISE
        )
        garbled = (errors[1] + 20 * self._by_chance) / (readings[1] + 20)
        # Else garbled frames would turn into a second kind of faithful ones.
        self._garbled = np.maximum(garbled, (3 * self.wrong + self._by_chance) / 4)
        if self.repetition:
            ended, lasted = counts.mistakes.sum(axis=0) + 1
            self.repetition = float(
                np.clip(1 - ended / (ended + lasted) / (1 - overall), 0.01, 0.98)
            )
        values = counts.sensor.sum(axis=(0, 2))
        self.initial = ((values[:, TRUE] + 0.5) / (values.sum(axis=1) + 1)).clip(1e-3, 1 - 1e-3)
        commands, size = self.script.commands, len(self.events) + 1
        events = np.bincount(commands, self.frame_events(), size) + 0.5
        self.events = (events / (np.bincount(commands, minlength=size) + 1))[:-1]
        self.kinds = self.frame_kinds().mean(axis=0)


def _usual_noise(wrong: Floats, counts: Counts) -> Floats:
    """By true value: that of the better predicates, among those that are ever read wrongly."""
    errors = counts.sensor[0][:, [TRUE, FALSE], [FALSE, TRUE]]
    usual = np.ones(2)
    for value in (FALSE, TRUE):
        if (noisy := errors[:, value] > _FEW_ERRORS).any():
            usual[value] = 1.1 * np.quantile(wrong[noisy, value], _BETTER_PREDICATES)
    return usual


def _script_of(film: Film) -> Script:
    commands = np.full(len(film.frames), len(film.attempts))
    commands[film.grid.frame_starts[:-1]] += 1
    for number, attempts in enumerate(film.attempts.values()):
        commands[attempts] = number
    roles = np.zeros(len(film.grid.readings), np.uint8)
    for frames, fluents, own in film.blocks(roles):
        for place, objects in enumerate(film.places[fluents].T):
            role = np.zeros(own.shape, np.uint8)
            for number, named in enumerate(film.arguments[frames].T):
                role[(named[:, None] == objects) & (objects >= 0)] = number % 3 + 1
            own ^= role << 2 * (place % 3)
    sensors = np.array([EXACT if each.source == CLIPS else SENSED for each in film.frames])
    return Script(commands, film.arguments, film.salts, sensors, roles)


def _usual_flips(film: Film, noise: Noise) -> Floats:
    """As [predicate, role, value before]. An event changes about one fluent of a predicate, and
    sooner one over the command's arguments."""
    runs = len(film.grid.frame_starts) - 1
    fluents = np.bincount(film.grid.predicates, minlength=len(film.predicates)) / runs
    counts = fluents[:, None] * np.column_stack([1 - noise.true_rate, noise.true_rate])
    usual = np.repeat(0.2 / counts.clip(1)[:, None, :], _ROLES, axis=1)
    usual[:, 1:] = np.sqrt(0.2 * usual[:, 1:])
    return usual
