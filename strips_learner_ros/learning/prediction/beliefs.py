"""What is believed of a state, and a state that is given outright."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ...model.fluents import Atom
from ...model.steps import (
    TRUE,
    UNKNOWN,
    VALUE_BITS,
    Floats,
    Integers,
    Reading,
)
from ..encoding.keys import compute_key
from ..encoding.readings import look_up_values
from ..inference.filter import StateFilter
from ..results import Model, Sensing

SURE = 1e-6
_SETTLED = 0.8  # an estimated fluent counts as known beyond this chance
_UNSENSED = Sensing()


class Belief(Protocol):
    atoms: Mapping[int, Atom]  # by key

    def chances(self) -> tuple[Integers, Floats, bool]:
        """Sorted keys, the chance that each is true, and whether other fluents are false."""

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        """A ground fluent's value, if known, and how much likelier the evidence is if true."""


class GivenState:
    """A closed-world state is a fact, such as a planner's. An open one is a sensor's reading."""

    def __init__(self, reading: Reading, model: Model, atoms: Mapping[int, Atom]) -> None:
        self._reading, self._model, self.atoms = reading, model, atoms

    def chances(self) -> tuple[Integers, Floats, bool]:
        codes = self._reading.codes
        chances = np.array([0.0, 1.0, 0.5])[codes & VALUE_BITS]
        return codes & ~VALUE_BITS, chances, self._reading.closed_world

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        (value,) = look_up_values(self._reading, np.array([compute_key(atom)]))
        if value == UNKNOWN and atom[0] not in self._model.perception.always_listed:
            return None, 1.0
        sensing = self._model.sensing.get(atom[0], _UNSENSED)
        if self._reading.closed_world:
            sensing = _UNSENSED
        wrong_true, wrong_false = (
            max(sensing.false_positives, SURE),
            max(sensing.false_negatives, SURE),
        )
        if value == TRUE:
            return True, (1 - wrong_false) / wrong_true
        return False, wrong_false / (1 - wrong_true)


class EstimatedState:
    """A source's present state, as the filter estimates it."""

    def __init__(self, state: StateFilter, model: Model) -> None:
        self._model, self.atoms = model, state.atoms
        self._keys, self._true = state.get_chances()
        self._is_closed = state.is_closed

    def chances(self) -> tuple[Integers, Floats, bool]:
        return self._keys, self._true, self._is_closed

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        if (key := compute_key(atom)) not in self.atoms:
            is_false = self._is_closed or atom[0] in self._model.perception.always_listed
            return (False, SURE) if is_false else (None, 1.0)
        chance = min(max(float(self._true[self._keys.searchsorted(key)]), SURE), 1 - SURE)
        value = True if chance > _SETTLED else False if chance < 1 - _SETTLED else None
        usual = self._model.sensing.get(atom[0], _UNSENSED).base_rate
        return value, chance / (1 - chance) * (1 - usual) / usual
