"""About what each further clause would add to a rule's log likelihood, all in one pass."""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Floats, Integers
from ..compiled import brief_kernel, inlined, vectorised
from ..inference.attempt import APPLIED, EXPECTED, MET, NEARLY_ONE
from ..inference.touch import Touch, touch_at, touch_weights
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
    cells: Cells, clauses: Integers, weights: Floats, reported: Floats, rates: Floats, rule: int
) -> Floats:
    """As [form, column], about what one more clause would add to the log likelihood, with these
    `rates` and no outages. `clauses` are the rule's own."""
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
        if len(cells.starts):
            _quantified_parts(cells, row, touches, gather(cells, clauses, row, touches)[0], parts)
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


@inlined
def _quantified_parts(cells: Cells, row: int, touches: Floats, count: int, parts: Floats) -> None:
    """A quantified atom's parts are the products of its members'. Any effect counts for what it
    adds to the rule's own `touches`, as an add may undo a quantified delete."""
    columns = len(cells.groups)
    for column in range(columns):
        group, f = cells.groups[column], cells.fluents[row, column]
        if group == ANY and f != MISSING:
            touch = place_among(cells, touches, count, columns + f)
            if touch < count:
                before, after = float(cells.before[row, column]), float(cells.after[row, column])
                made = _made(before, after, touch_at(touches, touch), 1.0)
                parts[_MADE, column], parts[_MADE + 1, column] = made
        elif group != ANY and cells.first[row, column] != UNBOUND:
            for part in range(_BOUND):
                parts[part, column] = 1.0
            for member in range(cells.starts[group, row], cells.starts[group, row + 1]):
                before, after = float(cells.ends[member, 0]), float(cells.ends[member, 1])
                f, chance = cells.members[member], float(cells.ends[member, 2])
                touch = count if f == MISSING else place_among(cells, touches, count, columns + f)
                own = touch_at(touches, touch) if touch < count else (ANY, 0.0, 0.0)
                made = _made(before, after, own, chance)
                for value in range(2):
                    if chance > 0.5:
                        expected, met, _ = touch_weights(before, after, (value, 0.0, 0.0))
                        parts[value, column] *= expected
                        parts[_KEPT + value, column] *= met / expected
                    odds = parts[_MADE + value, column] * made[value]
                    parts[_MADE + value, column] = min(odds, _MOST_ODDS)


@inlined
def _made(before: float, after: float, touch: Touch, chance: float) -> tuple[float, float]:
    """How much likelier the readings are if, with this chance, it is also deleted; or added."""
    needs, adds, _ = touch
    old = touch_weights(before, after, touch)[APPLIED]
    deleted = touch_weights(before, after, (needs, adds, 1 - adds))[APPLIED]
    added = touch_weights(before, after, (needs, 1.0, 0.0))[APPLIED]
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
