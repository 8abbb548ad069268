"""The one model of the sensor: how likely a reading is, given its fluent's value."""

from __future__ import annotations

from ...model.steps import FALSE, TRUE, UNKNOWN
from ..jit.kernels import inlined, vectorised
from ..readings.table import Grid
from .arrays import SURE, Beliefs, Inputs, Parameters, normalise


@vectorised
def weigh_reading(
    reading: int, earlier: int, wrong: tuple[float, float, float, float]
) -> tuple[float, float]:
    """Of a reading, if its fluent is false and if it is true."""
    if_false = wrong[2] if earlier == TRUE else wrong[0]
    if_true = wrong[3] if earlier == FALSE else wrong[1]
    return (
        if_false if reading == TRUE else 1 - if_false if reading == FALSE else 1.0,
        if_true if reading == FALSE else 1 - if_true if reading == TRUE else 1.0,
    )


@inlined
def get_error_rates(rates: Parameters, sensor: int, p: int) -> tuple[float, float, float, float]:
    wrong = rates.wrong
    return wrong[sensor, p, 0], wrong[sensor, p, 1], wrong[sensor, p, 2], wrong[sensor, p, 3]


@inlined
def weigh_around(
    grid: Grid,
    history: Inputs,
    rates: Parameters,
    beliefs: Beliefs,
    frame: int,
    p: int,
    f: int,
    far: bool,
) -> tuple[float, float]:
    """For a fluent of predicate `p`, or a missing one: the chance that it was true before the
    attempt, and the weight of true after it, by this frame and, if `far`, the later ones."""
    block, command = grid.blocks[frame], history.commands[frame]
    if f < 0:
        missed = max(rates.wrong[history.sensors[frame], p, TRUE] ** 2, SURE)
        return (
            (SURE, missed / (1 + missed)) if grid.closed[block, p] else (rates.prevalence[p], 0.5)
        )
    cell = grid.rows[frame] + f
    earlier = cell - (grid.segments[block, -1] - grid.segments[block, 0])
    wrong = get_error_rates(rates, history.sensors[frame], p)
    false, true = weigh_reading(grid.readings[cell], UNKNOWN, wrong)
    if far:
        false, true = false * (1.0 - beliefs.future[cell]), true * beliefs.future[cell]
    rise, fall = rates.flips[command, p, FALSE], rates.flips[command, p, TRUE]
    after = normalise(true + fall * (false - true), false + rise * (true - false))
    return float(beliefs.past[earlier]), after
