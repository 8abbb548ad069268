"""Finds from the readings alone at which attempts fluents changed, without waiting for a relearn.

Each fluent is a hidden Markov chain of its own, which changes at any step with a small chance. The
forward-backward algorithm gives the chance of each change. So one odd reading counts for little,
and for nothing once the next ones contradict it.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...model.fluents import Atom
from ...model.steps import FALSE, TRUE, UNKNOWN, VALUE_BITS, Floats, Reading
from ..encoding.readings import look_up_values
from ..results import Model, Sensing

SPAN = 8  # the readings on either side of an attempt by which it is judged
_CHANGE = 0.003  # the prior chance that a given fluent changes at a given step
# A sensor is taken to err at least as if it had done so twice, in a hundred further readings.
_PRIOR_ERRORS, _PRIOR_READINGS = 2, 100


def find_true_fluents(
    readings: Sequence[Reading | None], atoms: Mapping[int, Atom]
) -> dict[int, Atom]:
    """Returns, by key, the fluents that some of the readings list as true."""
    codes = np.concatenate([np.zeros(0, np.int64), *(each.codes for each in readings if each)])
    keys = np.unique(codes[codes & VALUE_BITS == TRUE]) & ~VALUE_BITS
    return {key: atoms[key] for key in keys.tolist() if key in atoms}


def weigh_readings(
    readings: Sequence[Reading | None], fluents: Mapping[int, Atom], model: Model
) -> Floats:
    """Returns, as [reading, fluent], how much likelier the reading is if the fluent is true."""
    keys, names = np.array([*fluents], np.int64), [atom[0] for atom in fluents.values()]
    perception, seen = model.perception, sum(each.readings for each in model.sensing.values())
    always_listed, unknown = perception.always_listed, Sensing()
    is_closed = np.array([name in always_listed for name in names], bool)
    may_hide = np.array([name in perception.in_view for name in names], bool)
    sensing = [model.sensing.get(name, unknown) for name in names]
    errors = np.array([(each.false_positives, each.false_negatives) for each in sensing])
    made_up, missed = errors.reshape(-1, 2).clip(_PRIOR_ERRORS / (_PRIOR_READINGS + seen), 0.5).T
    values = np.full((len(readings), len(keys)), UNKNOWN)
    for row, reading in zip(values, readings, strict=True):
        if reading:
            row[:] = look_up_values(reading, keys)
            # A state that lists only true facts is a detector's, even if no relearn has said so.
            detects = len(reading.codes) > 0 and (reading.codes & VALUE_BITS == TRUE).all()
            row[(row == UNKNOWN) & (is_closed | detects & ~may_hide)] = FALSE
    if_false = np.where(values == FALSE, missed / (1 - made_up), 1.0)
    return np.where(values == TRUE, (1 - missed) / made_up, if_false)


def estimate_changes(
    ratios: Floats, first: float = 0.5, reports: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Returns, as [reading, fluent], the chances of a rise and of a fall right after the reading.

    `ratios` are those of `weigh_readings`. `first` is the chance that a fluent is true at first.
    `reports` says how much likelier than usual the robot's reports make a change at each step.
    """
    priors = np.broadcast_to(_CHANGE * reports, len(ratios) - 1)[:, None]
    past, future = ratios.copy(), ratios.copy()  # as odds; both include the reading itself
    past[0] *= first / (1 - first)
    for step in range(1, len(ratios)):
        past[step] *= _let_change(past[step - 1], priors[step - 1])
        future[-1 - step] *= _let_change(future[-step], priors[-step])
    rises, falls = priors * future[1:], priors * past[:-1]
    total = rises + falls + (1 - priors) * (1 + past[:-1] * future[1:])
    return rises / total, falls / total


def _let_change(odds: Floats, change: Floats) -> Floats:
    """Returns the odds that a fluent is true, one step away from where it has these."""
    return (odds * (1 - change) + change) / (odds * change + 1 - change)
