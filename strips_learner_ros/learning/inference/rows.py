"""The loops over one frame's fluents of one predicate: a flip, then a reading."""

from __future__ import annotations

import math

from ...model.steps import FALSE, TRUE, UNKNOWN, Chances, Floats
from ..jit.kernels import vectorised
from ..readings.table import Values
from .arrays import FAITHFUL, GARBLED, LATE, normalise
from .sensor import weigh_reading

Wrong = tuple[float, float, float, float]

_CHUNK = 32  # so many likelihoods have a product that a float can hold


@vectorised
def read_forward(
    past: Chances, readings: Values, earlier: Values, rise: float, fall: float, wrong: Wrong
) -> float:
    """Update `past` in place. Returns the log likelihood of the readings."""
    logs, product = 0.0, 1.0
    for start in range(0, len(past), _CHUNK):
        own, now, then = past[start : start + _CHUNK], readings[start:], earlier[start:]
        for f in range(len(own)):
            true = rise + own[f] * (1 - rise - fall)
            if_false, if_true = weigh_reading(now[f], then[f], wrong)
            product *= true * if_true + (1 - true) * if_false
            own[f] = normalise(true * if_true, (1 - true) * if_false)
        if product < 1e-100:
            logs, product = logs + math.log(product), 1.0
    return logs + math.log(product)


@vectorised
def weigh_kinds(
    before: Chances,
    past: Chances,
    future: Chances,
    readings: Values,
    earlier: Values,
    rise: float,
    fall: float,
    wrong: Wrong,
    by_chance: float,
    logs: Floats,
) -> None:
    """Add the log likelihood of the readings in each kind of frame, by all other frames. A late
    one reads the values before the attempt, and a garbled one half of the fluents by chance."""
    for start in range(0, len(past), _CHUNK):
        own, old, ahead = past[start : start + _CHUNK], before[start:], future[start:]
        now, then, faithful, late, garbled = readings[start:], earlier[start:], 1.0, 1.0, 1.0
        for f in range(len(own)):
            true = rise + own[f] * (1 - rise - fall)
            true = true * ahead[f] / (true * ahead[f] + (1 - true) * (1.0 - ahead[f]))
            if_false, if_true = weigh_reading(now[f], then[f], wrong)
            seen = if_false + true * (if_true - if_false)
            guess = by_chance if now[f] == TRUE else 1 - by_chance if now[f] == FALSE else 1.0
            was = true if abs(true - old[f]) < 0.5 else old[f]
            faithful *= seen
            late *= if_false + was * (if_true - if_false)
            garbled *= (seen + guess) / 2
        logs[FAITHFUL] += math.log(faithful)
        logs[LATE] += math.log(late)
        logs[GARBLED] += math.log(garbled)


@vectorised
def read_backward(
    past: Chances,
    future: Chances,
    sent: Chances,
    readings: Values,
    earlier: Values,
    rise: float,
    fall: float,
    wrong: Wrong,
    flips: Floats,
    errors: Floats,
) -> float:
    """From `past` after the attempt and `future` after the frame, set `sent`, the future after the
    attempt. Adds to the counts, and returns the expected flips."""
    rises = falls = trues = 0.0
    wrong_false = wrong_true = read_false = read_true = 0.0
    again_false = again_true = doubted_false = doubted_true = 0.0
    for f in range(len(past)):
        if_false, if_true = weigh_reading(readings[f], earlier[f], wrong)
        if_false, if_true = if_false * (1.0 - future[f]), if_true * future[f]
        from_false = if_false + rise * (if_true - if_false)
        from_true = if_true + fall * (if_false - if_true)
        sent[f] = normalise(from_true, from_false)
        scale = 1 / (past[f] * from_true + (1.0 - past[f]) * from_false)
        rose, fell = (1.0 - past[f]) * rise * if_true * scale, past[f] * fall * if_false * scale
        was = past[f] * from_true * scale
        rises, falls, trues = rises + rose, falls + fell, trues + was
        true = (was + rose - fell) if readings[f] != UNKNOWN else 0.0
        false = (1 - true) if readings[f] != UNKNOWN else 0.0
        misread_false = false if readings[f] == TRUE else 0.0
        misread_true = true if readings[f] == FALSE else 0.0
        wrong_false, read_false = wrong_false + misread_false, read_false + false
        wrong_true, read_true = wrong_true + misread_true, read_true + true
        again_false += misread_false if earlier[f] == TRUE else 0.0
        again_true += misread_true if earlier[f] == FALSE else 0.0
        doubted_false += false if earlier[f] == TRUE else 0.0
        doubted_true += true if earlier[f] == FALSE else 0.0
    _add(flips, FALSE, rises, len(past) - trues)
    _add(flips, TRUE, falls, trues)
    _add(errors, FALSE, wrong_false, read_false)
    _add(errors, TRUE, wrong_true, read_true)
    _add(errors, 2 + FALSE, again_false, doubted_false)
    _add(errors, 2 + TRUE, again_true, doubted_true)
    return rises + falls


@vectorised
def _add(counts: Floats, row: int, events: float, chances: float) -> None:
    counts[row, 0] += events
    counts[row, 1] += chances
