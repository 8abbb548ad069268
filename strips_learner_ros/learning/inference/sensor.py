"""The one model of the sensor: how likely a reading is, given its fluent's value.

    P(reading | value) = e       if the reading is the other value
                         1 - e   if it is the value
                         1       if it is UNKNOWN, as silence says nothing

The error rate e depends on the predicate, on the value, and on whether the reading before was
wrong too.
"""

from __future__ import annotations

from ...model.steps import FALSE, TRUE, UNKNOWN
from ..jit.kernels import inlined, vectorised
from ..readings.table import Grid
from .arrays import SURE, Beliefs, Inputs, Parameters, normalise

ErrorRates = tuple[float, float, float, float]
"""For a false and for a true fluent; then the same where the reading before was wrong."""


@vectorised
def weigh_reading(reading: int, earlier: int, wrong: ErrorRates) -> tuple[float, float]:
    """Returns the likelihood of a reading if its fluent is false, and if it is true.

    `earlier` is the same fluent's reading in the frame before.
    """
    if_false = wrong[2] if earlier == TRUE else wrong[0]
    if_true = wrong[3] if earlier == FALSE else wrong[1]
    return (
        if_false if reading == TRUE else 1 - if_false if reading == FALSE else 1.0,
        if_true if reading == FALSE else 1 - if_true if reading == TRUE else 1.0,
    )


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
    false, true = weigh_reading(grid.readings[cell], UNKNOWN, wrong)
    if far:
        false, true = false * (1.0 - beliefs.future[cell]), true * beliefs.future[cell]
    rise, fall = (
        parameters.flips[command, predicate, FALSE],
        parameters.flips[command, predicate, TRUE],
    )
    after = normalise(true + fall * (false - true), false + rise * (true - false))
    return float(beliefs.past[earlier]), after
