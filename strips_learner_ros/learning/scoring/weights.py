"""One rule's weights at each attempt. Its clauses are rows of the column, the value needed and
the value made."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..inference.groundings import MOST_MEMBERS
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
_FAIR = 0.5  # the weight of true where nothing is known of what comes after


class EffectChances(NamedTuple):
    """Per attempt, what a rule's effects would do if its conditions held."""

    visible: Floats  # the chance that they would change something, by the past
    idle: Floats  # that they would not, by all readings
    odds: Floats  # how much likelier the later readings are with them than without


@brief_kernel
def weights_of(cells: Cells, clauses: Integers, alive: Flags) -> Floats:
    """As [EXPECTED or MET or APPLIED, attempt]. It applies only to attempts that are `alive`."""
    weights, touches = np.zeros((3, len(alive))), blank_touches(clauses)
    for row in range(len(alive)):
        count, possible = gather(cells, clauses, row, touches) if alive[row] else (0, False)
        expected = met = applied = 1.0 * possible
        for n in range(count * possible):
            own = weigh_touch(touches[n, BEFORE], touches[n, AFTER], get_touch(touches, n))
            expected, met, applied = expected * own[0], met * own[1], min(applied * own[2], 1e100)
        weights[0, row], weights[1, row], weights[2, row] = expected, met, applied
    return weights


@brief_kernel
def changes_of(cells: Cells, clauses: Integers) -> Floats:
    """The rows are those of `EffectChances`."""
    changes, touches = np.ones((3, len(cells.first))), blank_touches(clauses)
    for row in range(len(cells.first)):
        for n in range(gather(cells, clauses, row, touches)[0]):
            before, after, touch = touches[n, BEFORE], touches[n, AFTER], get_touch(touches, n)
            changes[0, row] *= compute_idle_chance(before, _FAIR, touch)
            changes[1, row] *= compute_idle_chance(before, after, touch)
            changes[2, row] *= weigh_touch(before, after, (ANY, touch[1], touch[2]))[2]
        changes[0, row] = 1 - changes[0, row]
    return changes


@brief_kernel
def blank_touches(clauses: Integers) -> Floats:
    return np.empty((len(clauses) + MOST_MEMBERS, NAME + 1))


@inlined
def gather(cells: Cells, clauses: Integers, row: int, touches: Floats) -> tuple[int, bool]:
    """Fill in what it does with each fluent. Returns their number, and whether it can apply."""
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
            touch = place_among(cells, touches, count, name)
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
def place_among(cells: Cells, touches: Floats, count: int, name: int) -> int:
    """Of the touch with this name; `count` if there is none."""
    touch: int = cells.scratch[name]
    return touch if touch < count and touches[touch, NAME] == name else count
