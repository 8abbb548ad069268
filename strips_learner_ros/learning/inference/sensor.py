"""The one model of the sensor: how likely a reading is, given its fluent's value.

A *fresh* reading is wrong with a chance e that depends on the predicate and the value. But with a
chance c the sensor only repeats its reading from the frame before, right or wrong:

    P(reading | value) = c * [it is the earlier reading] + (1 - c) * (e if it is wrong, else 1 - e)

An UNKNOWN reading has likelihood 1, as silence says nothing. c is 0 if there is no earlier reading,
or if a rule has just changed the fluent. It has one value where a rule has changed another fluent
about one of the same objects, which *disturbs* the scene, and one where nothing of the kind
happened.
"""

from __future__ import annotations

from ...model.steps import FALSE, TRUE, UNKNOWN
from ..jit.kernels import inlined, vectorised
from ..readings.table import Grid
from .arrays import CALM, DISTURBED, SURE, Beliefs, Inputs, Parameters, normalise

ErrorRates = tuple[float, float, float, float]
"""e for a false and for a true fluent, and then c for a CALM and for a DISTURBED one."""

DISTURBANCE = 4  # the bit that is set in an earlier reading if its fluent has been disturbed since


@vectorised
def weigh_reading(reading: int, earlier: int, wrong: ErrorRates) -> tuple[float, float]:
    """Returns the likelihood of a reading if its fluent is false, and if it is true.

    `earlier` is the same fluent's reading in the frame before, perhaps with a DISTURBANCE.
    """
    repeated, if_false, if_true = split_reading(reading, earlier, wrong)
    return repeated + if_false, repeated + if_true


@vectorised
def split_reading(reading: int, earlier: int, wrong: ErrorRates) -> tuple[float, float, float]:
    """Returns the formula's first term, and its second for a false and for a true fluent."""
    chance = wrong[DISTURBED] if earlier & DISTURBANCE else wrong[CALM]
    chance = 0.0 if (earlier | reading) & UNKNOWN else chance
    if_false = wrong[FALSE] if reading == TRUE else 1 - wrong[FALSE] if reading == FALSE else 1.0
    if_true = wrong[TRUE] if reading == FALSE else 1 - wrong[TRUE] if reading == TRUE else 1.0
    repeated = chance if reading == earlier & TRUE else 0.0
    return repeated, (1 - chance) * if_false, (1 - chance) * if_true


@inlined
def get_error_rates(parameters: Parameters, sensor: int, predicate: int) -> ErrorRates:
    """Returns a predicate's error rates in a frame that is SENSED, EXACT or ASIDE."""
    wrong = parameters.wrong[sensor, predicate]
    return wrong[0], wrong[1], wrong[2], wrong[3]


@inlined
def weigh_around(
    grid: Grid, inputs: Inputs, parameters: Parameters, beliefs: Beliefs, frame: int,
    predicate: int, fluent: int, far: bool,
) -> tuple[float, float]:  # fmt: skip
    """Returns what the readings say of a fluent just before the frame's attempt, and just after it.

    `before` is the chance that it was true, given the earlier frames. `after` is the likelihood of
    this frame's reading if the attempt left it true, normalised against that for false. If `far`,
    `after` covers the later frames too. Neither depends on the attempt: they are its cavity.

    A negative `fluent` is one that no state lists. Where unlisted means false, the sensor would
    have had to miss it about twice. Elsewhere, nothing is known of it but its prevalence.
    """
    block, command, sensor = grid.blocks[frame], inputs.commands[frame], inputs.sensors[frame]
    if fluent < 0:
        if not grid.closed[block, predicate]:
            return parameters.prevalence[predicate], 0.5
        missed = max(parameters.wrong[sensor, predicate, TRUE] ** 2, SURE)
        return SURE, missed / (1 + missed)
    cell = grid.rows[frame] + fluent
    earlier = cell - (grid.segments[block, -1] - grid.segments[block, 0])
    wrong = get_error_rates(parameters, sensor, predicate)
    before, reading = float(beliefs.past[earlier]), grid.readings[cell]
    false, true = weigh_reading(reading, UNKNOWN, wrong)
    if reading == grid.readings[earlier]:  # it may be a mere repeat, if the value stayed as it was
        false += (1 - before) * wrong[CALM] * (1 - false)
        true += before * wrong[CALM] * (1 - true)
    if far:
        false, true = false * (1.0 - beliefs.future[cell]), true * beliefs.future[cell]
    rise, fall = (
        parameters.flips[command, predicate, FALSE],
        parameters.flips[command, predicate, TRUE],
    )
    after = normalise(true + fall * (false - true), false + rise * (true - false))
    return before, after
