"""What the smoother's kernels read and write, and how one cell is read."""

from __future__ import annotations

from typing import NamedTuple

from ...model.steps import FALSE, TRUE, UNKNOWN, Chances, Floats, Integers
from ..jit.kernels import inlined, vectorised
from ..readings.table import Grid

SENSED, EXACT, ASIDE = range(3)  # how a frame is read: by the sensor, as a kept belief, not at all
FAITHFUL, LATE, GARBLED = range(3)  # the kinds of frame
SURE = 2e-7  # no belief is nearer to 0 or 1, as single precision could not tell it from them


class History(NamedTuple):
    """Per frame, what led to it. After the commands come a pause and the start of a run."""

    commands: Integers
    arguments: Integers  # [frame, place]
    salts: Integers
    sensors: Integers
    in_order: Floats  # the chance, by the command's other attempts, that it is not out of order
    reported: Floats  # how much likelier the reported outcome is if a rule applied


class Parameters(NamedTuple):
    # [sensor, predicate, value + 2 * whether the reading before said otherwise]
    wrong: Floats
    flips: Floats  # [command, predicate, value]: the chance of a change that no rule makes
    prevalence: Floats  # [predicate]
    first: Floats  # [fluent]: the chance that it is true when it comes
    by_chance: Floats  # [predicate]: the share of its readings that are true
    kinds: Floats  # [kind of frame]


class Beliefs(NamedTuple):
    """Per cell, the weight of true."""

    past: Chances  # by this frame and those before
    future: Chances  # the likelihood of the frames after


class Findings(NamedTuple):
    """Per frame."""

    evidence: Floats  # its share of the log likelihood
    kinds: Floats  # [frame, kind]
    rules: Integers  # the likeliest to have applied
    applied: Floats  # the chance that some rule did
    changed: Floats  # that it also changed something
    failed: Floats  # that one was applicable, and would have changed something, but did not
    working: Floats  # how much likelier the readings are if the command was in order
    groundings: Floats  # how many were expected to be applicable
    flips: Floats  # the expected changes that no rule made


class Counts(NamedTuple):
    """What the beliefs expect to have happened."""

    flips: Floats  # [command, predicate, value, 2]: the flips, and the chances to flip
    readings: Floats  # [predicate, as in `wrong`, 2]: the wrong ones, and all
    changes: Floats  # [command, predicate]: those that rules made


@vectorised
def bounded(true: float, false: float) -> float:
    return min(max(true / (false + true), SURE), 1 - SURE)


@vectorised
def likelihoods(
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
def error_rates(rates: Parameters, sensor: int, p: int) -> tuple[float, float, float, float]:
    wrong = rates.wrong
    return wrong[sensor, p, 0], wrong[sensor, p, 1], wrong[sensor, p, 2], wrong[sensor, p, 3]


@inlined
def around(
    grid: Grid,
    history: History,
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
    wrong = error_rates(rates, history.sensors[frame], p)
    false, true = likelihoods(grid.readings[cell], UNKNOWN, wrong)
    if far:
        false, true = false * (1.0 - beliefs.future[cell]), true * beliefs.future[cell]
    rise, fall = rates.flips[command, p, FALSE], rates.flips[command, p, TRUE]
    after = bounded(true + fall * (false - true), false + rise * (true - false))
    return float(beliefs.past[earlier]), after
