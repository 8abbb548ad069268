"""Weighs one rule against the readings around each attempt.

The rule comes as `clauses`, an array whose rows are a column, the value needed and the value made.
Two clauses may name the same fluent at one attempt, so they are first merged into one *touch* for
each fluent, as the smoother does. The rule's weights are the products of those of its touches.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..inference.groundings import MOST_MEMBERS
from ..inference.likelihood import APPLIED, MET
from ..inference.touch import (
    DELETES,
    clear_touch,
    compute_idle_chance,
    get_touch,
    merge_clause,
    weigh_touch,
)
from ..jit.kernels import brief_kernel, inlined
from ..readings.lookup import MISSING
from ..rules.rule import ANY
from .columns import UNBOUND, Cells

BEFORE, AFTER, NAME = range(DELETES + 1, DELETES + 4)  # a touch's further columns
_TINY = 1e-300
_FAIR = 0.5  # the weight of true where nothing is known of what comes after


class EffectChances(NamedTuple):
    """What a rule's effects would do at each attempt, if its conditions held."""

    visible: Floats  # the chance that they would change something, by the past
    idle: Floats  # that they would not, by all readings
    odds: Floats  # how much likelier the later readings are with them than without


@brief_kernel
def weigh_rule(cells: Cells, clauses: Integers, alive: Flags) -> Floats:
    """Returns 3 rows by attempts: EXPECTED, MET and APPLIED, as in inference/likelihood.py.

    All three are zero at the attempts that are not `alive`, and where the rule cannot apply.
    """
    weights, touches = np.zeros((3, len(alive))), allocate_touches(clauses)
    for row in range(len(alive)):
        count, possible = gather_touches(cells, clauses, row, touches) if alive[row] else (0, False)
        expected = met = applied = 1.0 * possible
        for n in range(count * possible):
            own = weigh_touch(touches[n, BEFORE], touches[n, AFTER], get_touch(touches, n))
            expected, met, applied = expected * own[0], met * own[1], min(applied * own[2], 1e100)
        weights[0, row], weights[1, row], weights[2, row] = expected, met, applied
    return weights


def compute_lead(weights: Floats) -> Floats:
    """Takes what `weigh_rule` returns, and says how clearly the effects followed at each attempt.

    The result runs from 1, where they clearly did, to -1, where they clearly did not.
    """
    applied, met = weights[APPLIED] + _TINY, weights[MET] + _TINY
    return np.asarray((applied - met) / (applied + met))


@brief_kernel
def weigh_effects(cells: Cells, clauses: Integers) -> Floats:
    """Returns an array of 3 rows by attempts, with the fields of `EffectChances` as its rows."""
    changes, touches = np.ones((3, len(cells.first))), allocate_touches(clauses)
    for row in range(len(cells.first)):
        for n in range(gather_touches(cells, clauses, row, touches)[0]):
            before, after, touch = touches[n, BEFORE], touches[n, AFTER], get_touch(touches, n)
            changes[0, row] *= compute_idle_chance(before, _FAIR, touch)
            changes[1, row] *= compute_idle_chance(before, after, touch)
            changes[2, row] *= weigh_touch(before, after, (ANY, touch[1], touch[2]))[2]
        changes[0, row] = 1 - changes[0, row]
    return changes


@brief_kernel
def allocate_touches(clauses: Integers) -> Floats:
    """Returns scratch space with a row for each fluent that the clauses can touch at once."""
    return np.empty((len(clauses) + MOST_MEMBERS, NAME + 1))


@inlined
def gather_touches(cells: Cells, clauses: Integers, row: int, touches: Floats) -> tuple[int, bool]:
    """Fills `touches` with what the clauses do to each fluent at the attempt in `row`.

    Returns the number of touches, and whether the rule can apply. It cannot if a term has no
    object, or if a fluent is needed both true and false.
    """
    count, possible = 0, True
    for number in range(len(clauses)):
        column, needs, makes = clauses[number, 0], clauses[number, 1], clauses[number, 2]
        group, start, stop = cells.groups[column], 0, 1
        possible &= cells.first[row, column] != UNBOUND
        if group != ANY:
            start = cells.starts[group, row]
            stop = min(cells.starts[group, row + 1], start + MOST_MEMBERS - count + number)
        for member in range(start, stop):
            f = cells.fluents[row, column] if group == ANY else cells.members[member]
            name = column if f == MISSING else len(cells.groups) + f
            touch = find_touch(cells, touches, count, name)
            if touch == count or (f == MISSING and group != ANY):
                touch, count = count, count + 1
                cells.scratch[name] = touch
                clear_touch(touches, touch)
                touches[touch, NAME] = name
                touches[touch, BEFORE] = (
                    cells.before[row, column] if group == ANY else cells.ends[member, 0]
                )
                touches[touch, AFTER] = (
                    cells.after[row, column] if group == ANY else cells.ends[member, 1]
                )
            chance = 1.0 if group == ANY else float(cells.ends[member, 2])
            possible &= merge_clause(touches, touch, needs, makes, chance)
    return count, possible


@inlined
def find_touch(cells: Cells, touches: Floats, count: int, name: int) -> int:
    """Returns the row of the touch with this name among the first `count`, or else `count`."""
    touch: int = cells.scratch[name]
    return touch if touch < count and touches[touch, NAME] == name else count
