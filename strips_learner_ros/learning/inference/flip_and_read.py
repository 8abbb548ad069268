"""The part of a frame in which fluents are independent: each may flip, and is then read.

This is the textbook forward-backward step of a two-state hidden Markov model. A false fluent
becomes true with the chance `rise`, and a true one false with the chance `fall`:

    forward    p = rise + past * (1 - rise - fall),  then  past ∝ p * P(reading | true)
    backward   future before, for value v  ∝  sum over w of P(w | v) * P(reading | w) * future(w)

Each function loops over one frame's fluents of one predicate, and all of its arrays are indexed by
those fluents. `past` has exactly their length, and the others may be longer. `readings` are this
frame's, and `earlier` those of the frame before. The loops have no jumps, so they vectorise.
"""

from __future__ import annotations

import math

from ...model.steps import FALSE, TRUE, UNKNOWN, Chances, Floats
from ..jit.kernels import vectorised
from ..readings.table import Values
from .arrays import CALM, DISTURBED, FAITHFUL, GARBLED, LATE, normalise
from .sensor import DISTURBANCE, ErrorRates, split_reading, weigh_reading

_CHUNK = 32  # so many likelihoods can be multiplied without underflow, which spares logarithms


@vectorised
def read_forward(
    past: Chances, readings: Values, earlier: Values, rise: float, fall: float, wrong: ErrorRates
) -> float:
    """Moves `past` from just after the attempt to after the readings, in place.

    Returns the log likelihood of the readings.
    """
    logs, product = 0.0, 1.0
    for start in range(0, len(past), _CHUNK):
        chunk, now, then = past[start : start + _CHUNK], readings[start:], earlier[start:]
        for fluent in range(len(chunk)):
            true = rise + chunk[fluent] * (1 - rise - fall)
            if_false, if_true = weigh_reading(now[fluent], then[fluent], wrong)
            product *= true * if_true + (1 - true) * if_false
            chunk[fluent] = normalise(true * if_true, (1 - true) * if_false)
        if product < 1e-100:
            logs, product = logs + math.log(product), 1.0
    return logs + math.log(product)


@vectorised
def weigh_frame_kinds(
    before: Chances, past: Chances, future: Chances, readings: Values, earlier: Values, rise: float,
    fall: float, wrong: ErrorRates, by_chance: float, logs: Floats,
) -> None:  # fmt: skip
    """Adds to `logs[kind]` the log likelihood of the readings, given all the other frames.

    `before` and `past` are the forward messages before and after the attempt. A late frame reads
    the old value of each fluent that seems to have changed. A garbled one reads half of the fluents
    at random, as true with the probability `by_chance`.
    """
    for start in range(0, len(past), _CHUNK):
        chunk, old, ahead = past[start : start + _CHUNK], before[start:], future[start:]
        now, then, faithful, late, garbled = readings[start:], earlier[start:], 1.0, 1.0, 1.0
        for fluent in range(len(chunk)):
            true, later = rise + chunk[fluent] * (1 - rise - fall), ahead[fluent]
            true = true * later / (true * later + (1 - true) * (1.0 - later))
            reading = now[fluent]
            if_false, if_true = weigh_reading(reading, then[fluent], wrong)
            seen = if_false + true * (if_true - if_false)
            guess = by_chance if reading == TRUE else 1 - by_chance if reading == FALSE else 1.0
            was_true = true if abs(true - old[fluent]) < 0.5 else old[fluent]
            faithful *= seen
            late *= if_false + was_true * (if_true - if_false)
            garbled *= (seen + guess) / 2
        logs[FAITHFUL] += math.log(faithful)
        logs[LATE] += math.log(late)
        logs[GARBLED] += math.log(garbled)


@vectorised
def read_backward(
    past: Chances, future: Chances, future_before: Chances, readings: Values, earlier: Values,
    rise: float, fall: float, wrong: ErrorRates, flips: Floats, errors: Floats,
) -> float:  # fmt: skip
    """Moves the backward message from after the readings to just after the attempt.

    `past` is the forward message just after the attempt. `future` is read, and `future_before` is
    written. The expected counts are added to `flips[value]` and `errors[case]`, each a pair of
    events and occasions. Returns the expected number of flips.
    """
    rises = falls = trues = 0.0
    # By the fluent's value: the expected fresh readings that were wrong, and all fresh ones.
    wrong_false = wrong_true = read_false = read_true = 0.0
    # By the scene: the expected repeats of a wrong reading, and all readings after a wrong one.
    # After a right one, a repeat and a fresh reading look alike, which would only slow the fit.
    repeats = may_repeat = disturbed_repeats = disturbed_may_repeat = 0.0
    for fluent in range(len(past)):
        reading, prior, later = readings[fluent], past[fluent], future[fluent]
        repeated, fresh_false, fresh_true = split_reading(reading, earlier[fluent], wrong)
        if_false, if_true = (
            (repeated + fresh_false) * (1.0 - later),
            (repeated + fresh_true) * later,
        )
        from_false = if_false + rise * (if_true - if_false)
        from_true = if_true + fall * (if_false - if_true)
        future_before[fluent] = normalise(from_true, from_false)
        scale = 1 / (prior * from_true + (1.0 - prior) * from_false)
        rises += (1.0 - prior) * rise * if_true * scale
        falls += prior * fall * if_false * scale
        trues += prior * from_true * scale
        flipped, scale = rise + prior * (1 - rise - fall), scale if reading != UNKNOWN else 0.0
        false = (1 - flipped) * fresh_false * (1.0 - later) * scale
        true = flipped * fresh_true * later * scale
        wrong_false, read_false = (
            wrong_false + (false if reading == TRUE else 0.0),
            read_false + false,
        )
        wrong_true, read_true = wrong_true + (true if reading == FALSE else 0.0), read_true + true
        if earlier[fluent] & TRUE:
            occasion, fresh = (1 - flipped) * if_false * scale, false
        else:
            occasion, fresh = flipped * if_true * scale, true
        calm = 1.0 if earlier[fluent] < UNKNOWN else 0.0
        disturbed = 1.0 if earlier[fluent] & (DISTURBANCE | UNKNOWN) == DISTURBANCE else 0.0
        repeats, may_repeat = repeats + calm * (occasion - fresh), may_repeat + calm * occasion
        disturbed_repeats += disturbed * (occasion - fresh)
        disturbed_may_repeat += disturbed * occasion
    _add_count(flips, FALSE, rises, len(past) - trues)
    _add_count(flips, TRUE, falls, trues)
    _add_count(errors, FALSE, wrong_false, read_false)
    _add_count(errors, TRUE, wrong_true, read_true)
    _add_count(errors, CALM, repeats, may_repeat)
    _add_count(errors, DISTURBED, disturbed_repeats, disturbed_may_repeat)
    return rises + falls


@vectorised
def _add_count(counts: Floats, row: int, events: float, occasions: float) -> None:
    counts[row, 0] += events
    counts[row, 1] += occasions
