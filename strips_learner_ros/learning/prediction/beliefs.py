"""Says how likely each fluent is to be true, in a state that is given or one that is estimated."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ...model.fluents import Atom
from ...model.steps import TRUE, UNKNOWN, VALUE_BITS, Floats, Integers, Reading
from ..encoding.keys import compute_key
from ..encoding.readings import look_up_values
from ..inference.filter import StateFilter
from ..results import Model, Sensing

SURE = 1e-6  # no chance comes nearer than this to 0 or 1, so that all odds are finite
_KNOWN = 0.8  # an estimated fluent counts as known if one of its values is likelier than this
_FAULTLESS = Sensing()


class Belief(Protocol):
    """Holds what is believed of one state."""

    keys: Integers  # of the fluents that it has a chance for, sorted
    chances: Floats  # that each of them is true
    is_closed: bool  # whether all other fluents are false
    atoms: Mapping[int, Atom]  # the ground atom of each key

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        """Returns a ground fluent's value, or None if it is unknown, and a likelihood ratio.

        The ratio says how much likelier the evidence is if the fluent is true than if it is false.
        """


class GivenState:
    """Is the belief in a state that the caller gives.

    A closed-world state is taken as a fact, such as a planner's. An open one is taken as a reading,
    which is wrong as often as the model's sensor is.
    """

    def __init__(self, reading: Reading, model: Model, atoms: Mapping[int, Atom]) -> None:
        self._reading, self._model, self.atoms = reading, model, atoms
        self.keys, self.is_closed = reading.codes & ~VALUE_BITS, reading.closed_world
        self.chances = np.array([0.0, 1.0, 0.5])[reading.codes & VALUE_BITS]

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        """Returns the listed value, and the likelihood ratio that the sensor's errors give it."""
        (value,) = look_up_values(self._reading, np.array([compute_key(atom)]))
        if value == UNKNOWN and atom[0] not in self._model.perception.always_listed:
            return None, 1.0
        sensing = _FAULTLESS if self.is_closed else self._model.sensing.get(atom[0], _FAULTLESS)
        false_positives = max(sensing.false_positives, SURE)
        false_negatives = max(sensing.false_negatives, SURE)
        if value == TRUE:
            return True, (1 - false_negatives) / false_positives
        return False, false_negatives / (1 - false_positives)


class EstimatedState:
    """Is the belief in a source's present state, as the filter estimates it."""

    def __init__(self, state: StateFilter, model: Model) -> None:
        self._model, self.atoms, self.is_closed = model, state.atoms, state.is_closed
        self.keys, self.chances = state.get_chances()

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        """Returns the likely value, and the filter's odds over those of the base rate."""
        if (key := compute_key(atom)) not in self.atoms:
            is_false = self.is_closed or atom[0] in self._model.perception.always_listed
            return (False, SURE) if is_false else (None, 1.0)
        chance = min(max(float(self.chances[self.keys.searchsorted(key)]), SURE), 1 - SURE)
        value = True if chance > _KNOWN else False if chance < 1 - _KNOWN else None
        usual = self._model.sensing.get(atom[0], _FAULTLESS).base_rate
        return value, chance / (1 - chance) * (1 - usual) / usual
