"""A source's present state, pooled from its recent readings."""

from __future__ import annotations

import copy
from collections.abc import Mapping

import numpy as np

from ...model.fluents import Atom, ground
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
from ..encoding.keys import key_of
from ..encoding.readings import values_of
from ..results import Model, Sensing
from .applicability import applicable_chance
from .beliefs import SURE, judged

_SETTLED = 0.8  # an estimated fluent counts as known beyond this chance
_LEAST_DRIFT = 2e-3  # so that readings soon overrule an effect that was learned wrong
_UNSENSED = Sensing()


class StateEstimate:
    """A filter over one source's steps, which keeps each fluent's chance of being true."""

    def __init__(self, model: Model, atoms: Mapping[int, Atom]) -> None:
        self._model, self._atoms = model, atoms
        self.position = 0  # in the history: the first step not yet looked at
        self._clear()

    def _clear(self) -> None:
        self._keys: Integers = np.zeros(0, np.int64)
        self._true: Floats = np.zeros(0)
        self._last: Integers = np.zeros(0, np.int64)  # each fluent's latest reading
        self._rates: Floats = np.zeros((5, 0))
        self._closed = False
        self._attempt: GroundAction | None = None

    def copy(self) -> StateEstimate:
        return copy.copy(self)  # the arrays are replaced, never changed

    def use(self, model: Model, atoms: Mapping[int, Atom]) -> None:
        self._atoms = atoms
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
        drift = np.maximum(self._rates[3], _LEAST_DRIFT)
        self._true = self._true + drift * (self._rates[4] - self._true) * 2
        if step.reading is not None:
            values = values_of(step.reading, self._keys)
            weighted = self._true * self._ratios(values, slice(None))
            self._true = weighted / (weighted + 1 - self._true)
            self._last = np.where(values == UNKNOWN, self._last, values)
            self._closed |= step.reading.closed_world
        self._attempt = step.action

    def chances(self) -> tuple[Integers, Floats, bool]:
        return self._keys, self._true, self._closed

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        key = key_of(atom)
        place = int(np.searchsorted(self._keys, key))
        if place == len(self._keys) or self._keys[place] != key:
            return (False, SURE) if self._closed else (None, 1.0)
        chance, base = min(max(float(self._true[place]), SURE), 1 - SURE), self._rates[4, place]
        value = True if chance > _SETTLED else False if chance < 1 - _SETTLED else None
        return value, float(chance / (1 - chance) * (1 - base) / base)

    def _apply(self, attempt: GroundAction, after: Reading | None) -> None:
        """Each effect took place as far as the preconditions and the other effects say."""
        action = self._model.actions.get(attempt.name)
        if action is None or not action.operator.effects:
            return
        operator = action.operator
        binding = operator.signature.bind(attempt.arguments)
        atoms = [ground(literal.atom, binding) for literal in operator.preconditions]
        ratios = [judged(self, atom)[1] for atom in atoms]
        worked = min(operator.reliability, 0.99) * applicable_chance(action, ratios)
        odds = max(worked / (1 - worked), 1e-3) * self._model.report_odds[attempt.outcome]
        effects = operator.ground_effects(attempt.arguments)
        keys = np.array([key_of(atom) for atom in effects])
        self._admit(np.unique(keys))
        places = np.searchsorted(self._keys, keys)
        old, new = self._true[places], np.array(list(effects.values()), float)
        values = np.full(len(keys), UNKNOWN) if after is None else values_of(after, keys)
        seen = self._ratios(values, places)
        evidence = (new * seen + 1 - new) / (old * seen + 1 - old)
        without_own = odds * evidence.prod() / evidence
        self._true = self._true.copy()
        self._true[places] = old + (new - old) * without_own / (1 + without_own)

    def _ratios(self, values: Integers, places: Integers | slice) -> Floats:
        """How much likelier each reading is if its fluent is true."""
        wrong_true, wrong_false, repetition = self._rates[:3, places]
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
            self._true = np.insert(self._true, places, 0.0 if self._closed else rates[4])
            self._last = np.insert(self._last, places, UNKNOWN)
            self._rates = np.insert(self._rates, places, rates, axis=1)

    def _rates_of(self, keys: Integers) -> Floats:
        names = (self._atoms.get(key, ("",))[0] for key in keys.tolist())
        sensing = (self._model.sensing.get(name, _UNSENSED) for name in names)
        rows = [
            (s.false_positives, s.false_negatives, s.repetition, s.drift, s.base_rate)
            for s in sensing
        ]
        rates: Floats = np.array(rows).reshape(-1, 5).T
        rates[:2] = rates[:2].clip(SURE)
        return rates
