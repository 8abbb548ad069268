"""A source's present state, pooled from its recent readings."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...model.fluents import Atom
from ...model.steps import (
    FALSE,
    TRUE,
    UNKNOWN,
    VALUE_BITS,
    Floats,
    GroundAction,
    Integers,
    Reading,
    Step,
)
from ..encoding.keys import compute_key
from ..encoding.readings import look_up_values
from ..results import Model, Sensing
from .beliefs import SURE
from .deriving import Completion, Deriver

_SETTLED = 0.8  # an estimated fluent counts as known beyond this chance
_LEAST_DRIFT = 2e-3  # so that readings soon overrule an effect that was learned wrong
_UNSENSED = Sensing()
# What is known of each fluent's predicate, as the rows of one table.
_FALSE_POSITIVES, _FALSE_NEGATIVES, _REPETITION, _DRIFT, _BASE_RATE, _CLOSED, _ROWS = range(7)


class _Outcome(NamedTuple):
    """Per effect, if the attempt worked."""

    places: Integers
    shift: Floats  # of its fluent's chance
    evidence: Floats  # how much likelier the next reading of it is


class StateEstimate:
    """A filter over one source's steps, which keeps each fluent's chance of being true."""

    def __init__(self, model: Model, atoms: Mapping[int, Atom]) -> None:
        self._model, self.atoms = model, atoms
        self.position = 0  # in the history: the first step not yet looked at
        self._clear()

    def _clear(self) -> None:
        self._keys: Integers = np.zeros(0, np.int64)
        self._true: Floats = np.zeros(0)
        self._last: Integers = np.zeros(0, np.int64)  # each fluent's latest reading
        self._rates: Floats = np.zeros((_ROWS, 0))
        self._closed = False
        self._attempt: GroundAction | None = None

    def copy(self) -> StateEstimate:
        return copy.copy(self)  # the arrays are replaced, never changed

    def use(self, model: Model, atoms: Mapping[int, Atom]) -> None:
        self.atoms = atoms
        if model is not self._model:
            self._model = model
            self._rates = self._rates_of(self._keys)

    def advance(self, step: Step) -> None:
        """Move on to the state before the step's action."""
        if step.fresh:
            self._clear()
        if step.reading is not None:
            self._admit(step.reading.codes & ~VALUE_BITS)
        if self._attempt is not None:
            self._apply(self._attempt, step.reading)
        drift = np.maximum(self._rates[_DRIFT], _LEAST_DRIFT)
        self._true = self._true + drift * (self._rates[_BASE_RATE] - self._true) * 2
        if step.reading is not None:
            values = self._values(step.reading, slice(None))
            weighted = self._true * self._ratios(values, slice(None))
            self._true = weighted / (weighted + 1 - self._true)
            self._last = np.where(values == UNKNOWN, self._last, values)
            self._closed |= step.reading.closed_world
        self._attempt = step.action

    def chances(self) -> tuple[Integers, Floats, bool]:
        return self._keys, self._true, self._closed

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        key = compute_key(atom)
        place = int(np.searchsorted(self._keys, key))
        if place == len(self._keys) or self._keys[place] != key:
            closed = self._closed or atom[0] in self._model.perception.always_listed
            return (False, SURE) if closed else (None, 1.0)
        chance, base = (
            min(max(float(self._true[place]), SURE), 1 - SURE),
            self._rates[_BASE_RATE, place],
        )
        value = True if chance > _SETTLED else False if chance < 1 - _SETTLED else None
        return value, float(chance / (1 - chance) * (1 - base) / base)

    def _apply(self, attempt: GroundAction, after: Reading | None) -> None:
        """Each effect took place as far as the preconditions and the other effects say."""
        deriver = Deriver(self._model, self)
        ways = [
            (effects, chance * self._prior_odds(each, attempt, deriver))
            for each in deriver.complete(attempt)
            if each.is_whole and each.action.operator.effects
            for chance, effects in each.ground_outcomes(deriver)
        ]
        self._admit(
            np.unique(
                np.array([compute_key(atom) for effects, _ in ways for atom in effects], np.int64)
            )
        )
        outcomes = [self._outcome(effects, after) for effects, _ in ways]
        odds = [
            prior * each.evidence.prod() for (_, prior), each in zip(ways, outcomes, strict=True)
        ]
        # A fluent's own reading is weighed later, so it must not count for any outcome here.
        places = np.unique([place for each in outcomes for place in each.places]).astype(np.int64)
        weights, shifts = np.ones((len(ways), len(places))), np.zeros((len(ways), len(places)))
        for row, (own, outcome) in enumerate(zip(odds, outcomes, strict=True)):
            columns = np.searchsorted(places, outcome.places)
            weights[row] = own
            weights[row, columns] /= outcome.evidence
            shifts[row, columns] = outcome.shift
        true = self._true.copy()
        true[places] += (weights * shifts).sum(axis=0) / (1 + weights.sum(axis=0))
        self._true = true.clip(0, 1)

    def _prior_odds(self, way: Completion, attempt: GroundAction, deriver: Deriver) -> float:
        worked = (
            min(way.action.operator.reliability, 0.99)
            * way.estimate_applicability(deriver)
            / way.chance
        )
        odds = (
            worked * way.chance / (1 - worked * (1 if way.action.operator.picked else way.chance))
        )
        return max(odds, 1e-3) * self._model.report_odds[attempt.outcome]

    def _outcome(self, effects: Mapping[Atom, bool], after: Reading | None) -> _Outcome:
        places = np.searchsorted(self._keys, np.array([*map(compute_key, effects)], np.int64))
        old, new = self._true[places], np.array([*effects.values()], float)
        seen = self._ratios(self._values(after, places), places)
        return _Outcome(places, new - old, (new * seen + 1 - new) / (old * seen + 1 - old))

    def _values(self, reading: Reading | None, places: Integers | slice) -> Integers:
        if reading is None:
            return np.full(len(self._keys[places]), UNKNOWN)
        values = look_up_values(reading, self._keys[places])
        return np.where((values == UNKNOWN) & (self._rates[_CLOSED, places] > 0), FALSE, values)

    def _ratios(self, values: Integers, places: Integers | slice) -> Floats:
        """How much likelier each reading is if its fluent is true."""
        wrong_true, wrong_false, repetition = (
            self._rates[row, places] for row in (_FALSE_POSITIVES, _FALSE_NEGATIVES, _REPETITION)
        )
        ratios = np.where(values == TRUE, (1 - wrong_false) / wrong_true, 1.0)
        ratios = np.where(values == FALSE, wrong_false / (1 - wrong_true), ratios)
        if repetition.any():
            ratios **= np.where(
                values == self._last[places], (1 - repetition) / (1 + repetition), 1
            )
        return ratios

    def _admit(self, keys: Integers) -> None:
        """Start to follow those of the sorted keys that are new."""
        places = np.searchsorted(self._keys, keys)
        new = self._keys.take(places, mode="clip") != keys if len(self._keys) else places == 0
        if new.any():
            places, rates = places[new], self._rates_of(keys[new])
            self._keys = np.insert(self._keys, places, keys[new])
            self._true = np.insert(self._true, places, 0.0 if self._closed else rates[_BASE_RATE])
            self._last = np.insert(self._last, places, UNKNOWN)
            self._rates = np.insert(self._rates, places, rates, axis=1)

    def _rates_of(self, keys: Integers) -> Floats:
        closed, rows = self._model.perception.always_listed, []
        for key in keys.tolist():
            name = self.atoms.get(key, ("",))[0]
            each = self._model.sensing.get(name, _UNSENSED)
            wrong = max(each.false_positives, SURE), max(each.false_negatives, SURE)
            rows.append((*wrong, each.repetition, each.drift, each.base_rate, name in closed))
        return np.array(rows, float).reshape(-1, _ROWS).T
