"""An attempt's factor before there are any rules, from which the first rules are sketched.

It is a mixture of two classes: the attempt worked, or it failed and changed nothing. Given the
class, the lifted atoms over the command's arguments are independent, as in naive Bayes. Each atom
has its own *tendencies*: the chances that it is true before a success and before a failure, and
the chances that a success makes it rise and fall. So

    odds of success = prior odds * report odds * product over atoms of worked / failed

where `worked` and `failed` are the likelihoods of the atom's readings in each class. The messages
are 2-by-2 tables over a fluent's value before and after, as in attempt_messages.py.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Integers
from ..jit.kernels import inlined
from ..readings.table import Grid
from .arrays import Beliefs, Findings, Inputs, Parameters
from .attempt_messages import Messages
from .groundings import Groundings, fill_slot

# An atom's chances: that a success makes it true if it is false, and false if it is true; and that
# it is true before a success, before a failure, and before any attempt.
RISES, FALLS, IN_SUCCESS, IN_FAILURE, USUAL = range(5)


class Tendencies(NamedTuple):
    """The tendencies of all commands' atoms. A *touch* is one atom, grounded at one attempt."""

    starts: Integers  # [frame + 1]: where each frame's touches start
    touches: Integers  # [touch, 2]: the atom, and its fluent or MISSING
    predicates: Integers  # [atom]
    works: Floats  # [command]: the share of its attempts that work
    chances: Floats  # [atom, one of the five chances]
    counts: Floats  # [atom, one of the first four chances, 2]: the expected events, and occasions


def make_empty_tendencies(frames: int) -> Tendencies:
    """Returns tendencies of no atom, with which the passes use the rules instead."""
    return Tendencies(
        np.zeros(frames + 1, np.int64), np.zeros((0, 2), np.int64), np.zeros(0, np.int64),
        np.zeros(0), np.zeros((0, 5)), np.zeros((0, 4, 2)),
    )  # fmt: skip


@inlined
def fill_tendency_slots(
    grid: Grid, inputs: Inputs, tendencies: Tendencies, parameters: Parameters, beliefs: Beliefs,
    frame: int, found: Groundings,
) -> None:  # fmt: skip
    """Gives each of the frame's touches a slot in `found`, in order."""
    first = tendencies.starts[frame]
    for slot in range(tendencies.starts[frame + 1] - first):
        atom, fluent = tendencies.touches[first + slot, 0], tendencies.touches[first + slot, 1]
        predicate = tendencies.predicates[atom]
        fill_slot(grid, inputs, parameters, beliefs, frame, found, slot, predicate, fluent)


@inlined
def compute_tendency_messages(
    inputs: Inputs, tendencies: Tendencies, frame: int, found: Groundings, messages: Messages,
    findings: Findings, add_counts: bool,
) -> None:  # fmt: skip
    """Sets `messages.tables` and the chance that the attempt worked, and perhaps the counts.

    Meanwhile the tables hold the weights for a success, and `messages.unmet` those for a failure.
    """
    first, tables, failure = tendencies.starts[frame], messages.tables, messages.unmet
    works, chances = tendencies.works[inputs.commands[frame]], tendencies.chances
    odds = works / (1 - works) * inputs.reported[frame]
    for slot in range(tendencies.starts[frame + 1] - first):
        atom = tendencies.touches[first + slot, 0]
        before, after = found.before[slot], found.after[slot]
        false, true = _weigh_values(chances[atom, IN_SUCCESS], chances[atom, USUAL])
        rises, falls = false * chances[atom, RISES], true * chances[atom, FALLS]
        worked = (1 - before) * (rises * after + (false - rises) * (1 - after))
        worked += before * (falls * (1 - after) + (true - falls) * after)
        tables[slot, 0, 0], tables[slot, 0, 1] = (false - rises) / worked, rises / worked
        tables[slot, 1, 0], tables[slot, 1, 1] = falls / worked, (true - falls) / worked
        false, true = _weigh_values(chances[atom, IN_FAILURE], chances[atom, USUAL])
        failed = (1 - before) * false * (1 - after) + before * true * after
        failure[slot, 0], failure[slot, 1] = false / failed, true / failed
        odds = min(max(odds * worked / failed, 1e-100), 1e100)
    applied = findings.applied[frame] = odds / (1 + odds)
    for slot in range(tendencies.starts[frame + 1] - first):
        for value in range(2):
            tables[slot, value, 0] *= applied
            tables[slot, value, 1] *= applied
            failure[slot, value] /= 1 + odds
        if add_counts:
            _count(tendencies.counts[tendencies.touches[first + slot, 0]], found, messages, slot)
        # Each row is normalised, so the fluent learns how likely it was to change, but not what it
        # must have been. Else a wrong tendency would bend the beliefs until they agreed with it.
        for value in range(2):
            tables[slot, value, value] += failure[slot, value]
            total = tables[slot, value, 0] + tables[slot, value, 1]
            tables[slot, value, 0] /= total
            tables[slot, value, 1] /= total


@inlined
def _weigh_values(in_class: float, usual: float) -> tuple[float, float]:
    """Returns weights in proportion to P(value | class) / P(value), for false and for true."""
    return usual * (1 - in_class), (1 - usual) * in_class


@inlined
def _count(counts: Floats, found: Groundings, messages: Messages, slot: int) -> None:
    """Adds a slot's posterior chances to its atom's counts."""
    before, after, tables = found.before[slot], found.after[slot], messages.tables
    rose = (1 - before) * tables[slot, 0, 1] * after
    fell = before * tables[slot, 1, 0] * (1 - after)
    false = rose + (1 - before) * tables[slot, 0, 0] * (1 - after)
    true = fell + before * tables[slot, 1, 1] * after
    true_in_failure = before * messages.unmet[slot, 1] * after
    failed = true_in_failure + (1 - before) * messages.unmet[slot, 0] * (1 - after)
    for chance, events, occasions in (
        (RISES, rose, false),
        (FALLS, fell, true),
        (IN_SUCCESS, true, false + true),
        (IN_FAILURE, true_in_failure, failed),
    ):
        counts[chance, 0] += events
        counts[chance, 1] += occasions
