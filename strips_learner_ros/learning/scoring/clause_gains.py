"""About what each further clause would add to a rule's log likelihood, all in one pass."""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Floats, Integers
from ..inference.likelihood import APPLIED, EXPECTED, MET, NEARLY_ONE
from ..inference.touch import Touch, get_touch, weigh_touch
from ..jit.kernels import brief_kernel, inlined, vectorised
from ..readings.lookup import MISSING
from ..rules.rule import ANY
from .columns import UNBOUND, Cells
from .weights import blank_touches, gather, place_among

# What a clause may be, as the value needed and the value made.
FORMS = ((1, ANY), (0, ANY), (ANY, 1), (1, 0), (ANY, 0), (0, 1))
# A column's parts, for false and true: its chance before, the likelihood if it had that value and
# kept it, and if it was given it. Last, whether it is bound.
_KEPT, _MADE, _BOUND = 2, 4, 6
_MOST_ODDS = 1e12  # of one attempt


@brief_kernel
def gains_of_clauses(
    cells: Cells,
    clauses: Integers,
    weights: Floats,
    reported: Floats,
    rates: Floats,
    rule: int,
    alone: Floats,
    entangled: Integers,
) -> Floats:
    """As [form, column], about what one more clause would add to the log likelihood, with these
    `rates` and no outages. `clauses` are the rule's own. `alone` has the `quantified_parts`, and
    `entangled` the columns that may share a fluent with the rule through a quantifier."""
    columns, aim = cells.first.shape[1], rates[-1]
    logs, products = np.zeros((len(FORMS), columns)), np.ones((len(FORMS), columns))
    parts, touched = np.empty((_BOUND + 1, columns)), np.full(columns + 1, -1)
    touches = blank_touches(clauses)
    done = 0
    for row in range(len(reported)):
        if (
            aim
            * max(
                weights[rule, EXPECTED, row], weights[rule, MET, row], weights[rule, APPLIED, row]
            )
            < 1e-3
        ):
            continue
        for column in clauses[:, 0]:
            touched[cells.first[row, column]] = row
        _parts(cells, row, touched, parts)
        for column in range(columns * (len(cells.starts) > 0)):
            for part in range(_BOUND * (cells.groups[column] != ANY)):
                parts[part, column] = alone[row, cells.groups[column], part]
        if len(entangled):
            count = gather(cells, clauses, row, touches)[0]
            _entangled_parts(cells, row, touches, count, entangled, parts)
        _multiply(weights, reported[row], rates, rule, row, parts, products)
        done += 1
        for form in range(len(FORMS) * (done % 8 == 0)):
            for column in range(columns):
                if not 1e-100 < products[form, column] < 1e100:
                    logs[form, column] += math.log(products[form, column] + 1e-300)
                    products[form, column] = 1.0
    for form in range(len(FORMS)):
        for column in range(columns):
            logs[form, column] += math.log(products[form, column] + 1e-300)
    return logs


@vectorised
def _parts(cells: Cells, row: int, touched: Integers, parts: Floats) -> None:
    """A fluent that the rule has already changes nothing."""
    first, before, after = cells.first[row], cells.before[row], cells.after[row]
    for column in range(len(first)):
        true, ahead = float(before[column]), float(after[column])
        bound = 1.0 if first[column] != UNBOUND else 0.0
        scale = bound / (true * ahead + (1 - true) * (1 - ahead))
        parts[0, column], parts[1, column] = bound * (1 - true), bound * true
        parts[_KEPT, column] = parts[_MADE, column] = scale * (1 - ahead)
        parts[_KEPT + 1, column] = parts[_MADE + 1, column] = scale * ahead
        parts[_BOUND, column] = bound
    for column in range(len(first)):
        if touched[first[column]] == row:
            for part in range(_BOUND + 1):
                parts[part, column] = 1.0


@brief_kernel
def quantified_parts(cells: Cells) -> Floats:
    """As [attempt, group, part]: the products of the members' parts."""
    parts = np.ones((len(cells.first), len(cells.starts), _BOUND))
    for column in range(len(cells.groups)):
        group = cells.groups[column]
        for row in range(len(cells.first) * (group != ANY)):
            own = parts[row, group]
            for member in range(cells.starts[group, row], cells.starts[group, row + 1]):
                before, after = float(cells.ends[member, 0]), float(cells.ends[member, 1])
                chance = float(cells.ends[member, 2])
                made = _made(before, after, (ANY, 0.0, 0.0), chance)
                for value in range(2):
                    expected, met, _ = weigh_touch(before, after, (value, 0.0, 0.0))
                    own[value] *= expected if chance > 0.5 else 1.0
                    own[_KEPT + value] *= met / expected if chance > 0.5 else 1.0
                    own[_MADE + value] = min(own[_MADE + value] * made[value], _MOST_ODDS)
            for part in range(_BOUND):
                own[part] *= cells.first[row, column] != UNBOUND
    return parts


@inlined
def _entangled_parts(
    cells: Cells, row: int, touches: Floats, count: int, entangled: Integers, parts: Floats
) -> None:
    """An effect counts for what it adds to the rule's `touches`, as an add may undo a delete."""
    for column in entangled:
        group, start, stop = cells.groups[column], 0, 1
        if group != ANY:
            start, stop = cells.starts[group, row], cells.starts[group, row + 1]
        deleted = added = parts[_BOUND, column]
        for member in range(start, stop):
            f = cells.fluents[row, column] if group == ANY else cells.members[member]
            before = cells.before[row, column] if group == ANY else cells.ends[member, 0]
            after = cells.after[row, column] if group == ANY else cells.ends[member, 1]
            name = len(cells.groups) + f
            touch = count if f == MISSING else place_among(cells, touches, count, name)
            own = get_touch(touches, touch) if touch < count else (ANY, 0.0, 0.0)
            chance = 1.0 if group == ANY else float(cells.ends[member, 2])
            made = _made(float(before), float(after), own, chance)
            deleted, added = min(deleted * made[0], _MOST_ODDS), min(added * made[1], _MOST_ODDS)
        parts[_MADE, column], parts[_MADE + 1, column] = deleted, added


@inlined
def _made(before: float, after: float, touch: Touch, chance: float) -> tuple[float, float]:
    """How much likelier the readings are if, with this chance, it is also deleted; or added."""
    needs, adds, _ = touch
    old = weigh_touch(before, after, touch)[APPLIED]
    deleted = weigh_touch(before, after, (needs, adds, 1 - adds))[APPLIED]
    added = weigh_touch(before, after, (needs, 1.0, 0.0))[APPLIED]
    return 1 + chance * (deleted / old - 1), 1 + chance * (added / old - 1)


@vectorised
def _multiply(
    weights: Floats,
    reported: float,
    rates: Floats,
    rule: int,
    row: int,
    parts: Floats,
    products: Floats,
) -> None:
    aim, none_expected, expected, none, others = rates[-1], 1.0, 0.0, 1.0, 0.0
    for other in range(len(weights)):
        if other != rule:
            none_expected *= 1 - weights[other, EXPECTED, row]
            none *= 1 - NEARLY_ONE * weights[other, MET, row]
            expected += weights[other, EXPECTED, row]
            others += rates[other] * reported * weights[other, APPLIED, row]
            others += (1 - rates[other]) * weights[other, MET, row]
    prior, met = weights[rule, EXPECTED, row], NEARLY_ONE * weights[rule, MET, row]
    applied, slips = rates[rule] * reported * weights[rule, APPLIED, row], 1 - rates[rule]
    crowd = max(expected + prior, 1.0)
    scale = (none_expected * (1 - prior) * crowd + aim * (expected + prior)) / (
        none * (1 - met) * crowd + aim * (others + applied + slips * met)
    )
    for form in range(len(FORMS)):
        needs, makes = FORMS[form]
        needed = parts[_BOUND if needs == ANY else needs]
        kept = parts[_BOUND if needs == ANY else _KEPT + needs]
        made, own = kept if makes == ANY else parts[_MADE + makes], products[form]
        for column in range(len(own)):
            new_prior, new_met = prior * needed[column], met * needed[column] * kept[column]
            crowd = max(expected + new_prior, 1.0)
            whole = none * max(1 - new_met, 1e-9) * crowd + aim * (
                others + applied * needed[column] * made[column] + slips * new_met
            )
            own[column] *= (
                scale
                * whole
                / (none_expected * (1 - new_prior) * crowd + aim * (expected + new_prior))
            )
