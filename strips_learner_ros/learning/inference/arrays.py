"""What the smoother's kernels read and write, and how one cell is read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Chances, Floats, Integers
from ..jit.kernels import vectorised

SENSED, EXACT, ASIDE = range(3)  # how a frame is read: by the sensor, as a kept belief, not at all
FAITHFUL, LATE, GARBLED = range(3)  # the kinds of frame
SURE = 2e-7  # no belief is nearer to 0 or 1, as single precision could not tell it from them


class Inputs(NamedTuple):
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

    @classmethod
    def allocate(cls, frames: int) -> Findings:
        """Returns zeroed arrays for so many frames."""
        evidence, *others = np.zeros((7, frames))
        return cls(evidence, np.zeros((frames, 3)), np.zeros(frames, np.int64), *others)


class ExpectedCounts(NamedTuple):
    """What the beliefs expect to have happened."""

    flips: Floats  # [command, predicate, value, 2]: the flips, and the chances to flip
    readings: Floats  # [predicate, as in `wrong`, 2]: the wrong ones, and all
    changes: Floats  # [command, predicate]: those that rules made

    @classmethod
    def allocate(cls, commands: int, predicates: int) -> ExpectedCounts:
        """Returns counts of zero."""
        return cls(
            *map(
                np.zeros, [(commands, predicates, 2, 2), (predicates, 4, 2), (commands, predicates)]
            )
        )


@vectorised
def normalise(true: float, false: float) -> float:
    return min(max(true / (false + true), SURE), 1 - SURE)
