"""One attempt's factor before there are rules: it worked or it failed, and each atom over its
arguments has a chance of being true before, of rising and of falling."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Integers
from ..jit.kernels import inlined
from ..readings.table import Grid
from .arrays import Beliefs, Findings, Inputs, Parameters
from .attempt import Messages
from .groundings import Groundings
from .sensor import weigh_around

RISES, FALLS, IN_SUCCESS, IN_FAILURE, USUAL = range(5)  # an atom's chances


class Tendencies(NamedTuple):
    starts: Integers  # [frame + 1]: its touches
    touches: Integers  # [touch, the atom or the fluent]
    predicates: Integers  # [atom]
    works: Floats  # [command]: the share of its attempts
    chances: Floats  # [atom, as above]
    counts: Floats  # [atom, as above, 2]: how often it was so, and how often it could have been


def no_tendencies(frames: int) -> Tendencies:
    return Tendencies(
        np.zeros(frames + 1, np.int64),
        np.zeros((0, 2), np.int64),
        np.zeros(0, np.int64),
        np.zeros(0),
        np.zeros((0, 5)),
        np.zeros((0, 4, 2)),
    )


@inlined
def look_up(
    grid: Grid, history: Inputs, tendencies: Tendencies, rates: Parameters, beliefs: Beliefs,
    frame: int, found: Groundings,
) -> None:  # fmt: skip
    """Give each touch a slot."""
    first = tendencies.starts[frame]
    for slot in range(tendencies.starts[frame + 1] - first):
        atom, f = tendencies.touches[first + slot, 0], tendencies.touches[first + slot, 1]
        p = tendencies.predicates[atom]
        before, after = weigh_around(grid, history, rates, beliefs, frame, p, f, True)
        found.slots[slot, 1], found.slots[slot, 2] = f, p
        found.ends[slot, 0], found.ends[slot, 1] = before, after


@inlined
def weigh_tendencies(
    history: Inputs, tendencies: Tendencies, frame: int, found: Groundings, messages: Messages,
    findings: Findings, counted: bool,
) -> None:  # fmt: skip
    """Set each slot's message."""
    first, pairs, failure = tendencies.starts[frame], messages.pairs, messages.unmet
    works, chances = tendencies.works[history.commands[frame]], tendencies.chances
    odds = works / (1 - works) * history.reported[frame]
    for slot in range(tendencies.starts[frame + 1] - first):
        atom = tendencies.touches[first + slot, 0]
        before, after = found.ends[slot, 0], found.ends[slot, 1]
        if_false, if_true = chances[atom, USUAL], 1 - chances[atom, USUAL]
        false, true = (
            if_false * (1 - chances[atom, IN_SUCCESS]),
            if_true * chances[atom, IN_SUCCESS],
        )
        rises, falls = false * chances[atom, RISES], true * chances[atom, FALLS]
        worked = (1 - before) * (rises * after + (false - rises) * (1 - after))
        worked += before * (falls * (1 - after) + (true - falls) * after)
        pairs[slot, 0, 0], pairs[slot, 0, 1] = (false - rises) / worked, rises / worked
        pairs[slot, 1, 0], pairs[slot, 1, 1] = falls / worked, (true - falls) / worked
        false, true = (
            if_false * (1 - chances[atom, IN_FAILURE]),
            if_true * chances[atom, IN_FAILURE],
        )
        failed = (1 - before) * false * (1 - after) + before * true * after
        failure[slot, 0], failure[slot, 1] = false / failed, true / failed
        odds = min(max(odds * worked / failed, 1e-100), 1e100)
    applied = findings.applied[frame] = odds / (1 + odds)
    for slot in range(tendencies.starts[frame + 1] - first):
        for value in range(2):
            pairs[slot, value, 0] *= applied
            pairs[slot, value, 1] *= applied
            failure[slot, value] /= 1 + odds
        if counted:
            _count(tendencies.counts, tendencies.touches[first + slot, 0], found, messages, slot)
        # The fluent hears how likely it was to change, but not what it must have been: a wrong
        # tendency would bend the beliefs until they agreed with it.
        for value in range(2):
            pairs[slot, value, value] += failure[slot, value]
            total = pairs[slot, value, 0] + pairs[slot, value, 1]
            pairs[slot, value, 0] /= total
            pairs[slot, value, 1] /= total


@inlined
def _count(counts: Floats, atom: int, found: Groundings, messages: Messages, slot: int) -> None:
    before, after, pairs = found.ends[slot, 0], found.ends[slot, 1], messages.pairs
    rose, fell = (1 - before) * pairs[slot, 0, 1] * after, before * pairs[slot, 1, 0] * (1 - after)
    false = rose + (1 - before) * pairs[slot, 0, 0] * (1 - after)
    true = fell + before * pairs[slot, 1, 1] * after
    true_in_failure = before * messages.unmet[slot, 1] * after
    failed = true_in_failure + (1 - before) * messages.unmet[slot, 0] * (1 - after)
    for chance, events, occasions in (
        (RISES, rose, false),
        (FALLS, fell, true),
        (IN_SUCCESS, true, false + true),
        (IN_FAILURE, true_in_failure, failed),
    ):
        counts[atom, chance, 0] += events
        counts[atom, chance, 1] += occasions
