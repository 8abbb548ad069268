"""The arrays that the smoother's kernels read and write, in named tuples that numba accepts.

A *frame* is one state message, with the attempt or the pause that led to it. A *cell* is one fluent
at one frame (see readings/table.py). A *flip* is a change that no rule makes. In an index, a
*value* is FALSE or TRUE.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Chances, Floats, Integers
from ..jit.kernels import vectorised

# How a frame is read: through the noisy sensor; almost exactly, as it is a belief that was kept
# from before the window; or not at all, as it seems late or garbled and was set aside.
SENSED, EXACT, ASIDE = range(3)
# The kinds of frame. A faithful one shows the present state. A late one shows the state before the
# attempt. A garbled one has random values for half of its fluents.
FAITHFUL, LATE, GARBLED = range(3)
# After FALSE and TRUE, the sensor's further cases: no rule has just changed a fluent about the same
# objects, or one has.
CALM, DISTURBED = 2, 3
SURE = 2e-7  # no belief is nearer to 0 or 1, as single precision could not tell it from them


class Inputs(NamedTuple):
    """What led to each frame, and how it is read. Every array is indexed by frame first."""

    # The command's number. With n commands, n stands for a pause and n + 1 for the start of a run.
    commands: Integers
    arguments: Integers  # [frame, place]: the numbers of the attempt's objects
    salts: Integers  # added to a fluent's key, this finds the fluent in the frame's block
    sensors: Integers  # SENSED, EXACT or ASIDE. The forward pass decides which are ASIDE
    in_order: Floats  # the chance, by the command's other attempts, that it is not in an outage
    reported: Floats  # how much likelier the reported outcome is if a rule applied than if none did


class Parameters(NamedTuple):
    """The fitted `Rates`, laid out for one table."""

    # [SENSED or EXACT or ASIDE, predicate, case]: for FALSE and TRUE, the chance that a fresh
    # reading is wrong. For CALM and DISTURBED, the chance that a reading is a repeat (sensor.py).
    wrong: Floats
    flips: Floats  # [command, predicate, value]: the chance that a fluent with this value flips
    prevalence: Floats  # [predicate]: the share of its fluents that are true
    first: Floats  # [fluent]: the chance that it is true when it first appears
    by_chance: Floats  # [predicate]: the chance that a garbled reading says true
    kinds: Floats  # [kind of frame]: its prior probability
    groups: Integers  # [fluent]: its group in an invariant (invariants.py). Empty if there is none


class Beliefs(NamedTuple):
    """The forward and backward messages, by cell. Each is the weight of true, out of a sum of 1."""

    past: Chances  # the chance of true, given this frame and the earlier ones
    future: Chances  # the likelihood of the later frames if true, against that if false


class Findings(NamedTuple):
    """What the passes find out about each frame. Every array is indexed by frame first."""

    evidence: Floats  # the frame's term in the log likelihood
    kinds: Floats  # [frame, kind of frame]: its posterior probability
    rules: Integers  # the rule that is likeliest to have applied, or -1
    applied: Floats  # the chance that some rule applied
    changed: Floats  # the chance that some rule applied and changed something
    failed: Floats  # the chance that an applicable rule would have changed something, but did not
    working: Floats  # how much likelier the readings are if the command was not in an outage
    groundings: Floats  # how many groundings the earlier frames expected to be applicable
    flips: Floats  # the expected number of flips
    work: Floats  # how many groundings were weighed, times the fluents that they touch

    @classmethod
    def allocate(cls, frames: int) -> Findings:
        """Returns zeroed arrays for so many frames."""
        evidence, *others = np.zeros((8, frames))
        return cls(evidence, np.zeros((frames, 3)), np.zeros(frames, np.int64), *others)


class ExpectedCounts(NamedTuple):
    """The expected counts of the E-step, which the backward pass adds up over all frames."""

    flips: Floats  # [command, predicate, value, 2]: the flips, and the occasions to flip
    readings: Floats  # [predicate, case as in `Parameters.wrong`, 2]: the events, and occasions
    changes: Floats  # [command, predicate]: the changes that rules made

    @classmethod
    def allocate(cls, commands: int, predicates: int) -> ExpectedCounts:
        """Returns counts of zero."""
        flips, readings = np.zeros((commands, predicates, 2, 2)), np.zeros((predicates, 4, 2))
        return cls(flips, readings, np.zeros((commands, predicates)))


@vectorised
def normalise(true: float, false: float) -> float:
    """Returns the share of `true` in the sum of two weights, kept away from 0 and 1."""
    return min(max(true / (false + true), SURE), 1 - SURE)
