"""Estimates what each further clause would add to a rule's log likelihood, all in one pass.

A rule's weights are products over its fluents, so one more clause multiplies each weight by a
factor that depends on one cell alone. These factors are the column's *parts*. The estimate keeps
the rule's reliability and aim as they are, and only serves to shortlist clauses for the scorer.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Floats, Integers
from ..inference.likelihood import (
    APPLIED,
    EXPECTED,
    MET,
    NEARLY_ONE,
    compute_likelihood,
    weigh_grounding,
)
from ..inference.touch import Touch, get_touch, weigh_touch
from ..jit.kernels import brief_kernel, inlined, vectorised
from ..readings.lookup import MISSING
from ..rules.rule import ANY
from .columns import UNBOUND, Cells
from .weights import allocate_touches, find_touch, gather_touches

# What a clause may be, as the value needed and the value made.
FORMS = ((1, ANY), (0, ANY), (ANY, 1), (1, 0), (ANY, 0), (0, 1))
# A column's parts, for false and true: its chance before, the likelihood if it had that value and
# kept it, and if it was given it. Last, whether it is bound.
_KEPT, _MADE, _BOUND = 2, 4, 6
_MOST_ODDS = 1e12  # of one attempt


@brief_kernel
def estimate_clause_gains(
    cells: Cells,
    clauses: Integers,
    weights: Floats,
    reported: Floats,
    rates: Floats,
    rule: int,
    alone: Floats,
    entangled: Integers,
) -> Floats:
    """Returns the gain in log likelihood of each further clause, as [form, column].

    `weights` are those of all the command's rules, and `rates` their reliabilities and last the
    aim. The rule with the number `rule` gets the clause, and `clauses` are its own. `reported`
    weighs each attempt's reported outcome. `alone` comes from `compute_quantified_parts`, and
    `entangled` lists the columns that may share a fluent with the rule through a quantifier.
    Outages are ignored.
    """
    columns, aim = cells.first.shape[1], rates[-1]
    logs, products = np.zeros((len(FORMS), columns)), np.ones((len(FORMS), columns))
    parts, touched = np.empty((_BOUND + 1, columns)), np.full(columns + 1, -1)
    touches = allocate_touches(clauses)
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
        _fill_parts(cells, row, touched, parts)
        for column in range(columns * (len(cells.starts) > 0)):
            for part in range(_BOUND * (cells.groups[column] != ANY)):
                parts[part, column] = alone[row, cells.groups[column], part]
        if len(entangled):
            count = gather_touches(cells, clauses, row, touches)[0]
            _fill_entangled_parts(cells, row, touches, count, entangled, parts)
        _multiply_gains(weights, reported[row], rates, rule, row, parts, products)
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
def _fill_parts(cells: Cells, row: int, touched: Integers, parts: Floats) -> None:
    """Fills `parts[part, column]` for one attempt.

    A column whose fluent the rule already touches, as `touched` says, gets factors of 1.
    """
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
def compute_quantified_parts(cells: Cells) -> Floats:
    """Returns the parts of each quantified column, as [attempt, group, part].

    Each is the product of that part over the fluents that the column ranges over.
    """
    parts = np.ones((len(cells.first), len(cells.starts), _BOUND))
    for column in range(len(cells.groups)):
        group = cells.groups[column]
        for row in range(len(cells.first) * (group != ANY)):
            own = parts[row, group]
            for member in range(cells.starts[group, row], cells.starts[group, row + 1]):
                before, after = float(cells.ends[member, 0]), float(cells.ends[member, 1])
                chance = float(cells.ends[member, 2])
                made = _weigh_further_effect(before, after, (ANY, 0.0, 0.0), chance)
                for value in range(2):
                    expected, met, _ = weigh_touch(before, after, (value, 0.0, 0.0))
                    own[value] *= expected if chance > 0.5 else 1.0
                    own[_KEPT + value] *= met / expected if chance > 0.5 else 1.0
                    own[_MADE + value] = min(own[_MADE + value] * made[value], _MOST_ODDS)
            for part in range(_BOUND):
                own[part] *= cells.first[row, column] != UNBOUND
    return parts


@inlined
def _fill_entangled_parts(
    cells: Cells, row: int, touches: Floats, count: int, entangled: Integers, parts: Floats
) -> None:
    """Corrects the effects' parts in the entangled columns.

    There an effect counts only for what it adds to the rule's `touches`, as an add may undo a
    delete.
    """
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
            touch = count if f == MISSING else find_touch(cells, touches, count, name)
            own = get_touch(touches, touch) if touch < count else (ANY, 0.0, 0.0)
            chance = 1.0 if group == ANY else float(cells.ends[member, 2])
            made = _weigh_further_effect(float(before), float(after), own, chance)
            deleted, added = min(deleted * made[0], _MOST_ODDS), min(added * made[1], _MOST_ODDS)
        parts[_MADE, column], parts[_MADE + 1, column] = deleted, added


@inlined
def _weigh_further_effect(
    before: float, after: float, touch: Touch, chance: float
) -> tuple[float, float]:
    """Returns how much likelier a fluent's readings become by a further delete, and by an add.

    The effect comes on top of `touch`, and concerns the fluent with this `chance`.
    """
    needs, adds, _ = touch
    old = weigh_touch(before, after, touch)[APPLIED]
    deleted = weigh_touch(before, after, (needs, adds, 1 - adds))[APPLIED]
    added = weigh_touch(before, after, (needs, 1.0, 0.0))[APPLIED]
    return 1 + chance * (deleted / old - 1), 1 + chance * (added / old - 1)


@vectorised
def _multiply_gains(
    weights: Floats,
    reported: float,
    rates: Floats,
    rule: int,
    row: int,
    parts: Floats,
    products: Floats,
) -> None:
    """Multiplies `products[form, column]` by each clause's likelihood ratio at one attempt."""
    aim, none_expected, expected, none_met, others = rates[-1], 1.0, 0.0, 1.0, 0.0
    for other in range(len(weights)):
        if other != rule:
            none_expected *= 1 - weights[other, EXPECTED, row]
            none_met *= 1 - NEARLY_ONE * weights[other, MET, row]
            expected += weights[other, EXPECTED, row]
            applied = reported * weights[other, APPLIED, row]
            others += weigh_grounding(weights[other, MET, row], applied, rates[other])
    prior, met = weights[rule, EXPECTED, row], NEARLY_ONE * weights[rule, MET, row]
    applied, reliability = reported * weights[rule, APPLIED, row], rates[rule]
    some = others + weigh_grounding(met, applied, reliability)
    scale = 1 / compute_likelihood(
        none_met * (1 - met), some, none_expected * (1 - prior), expected + prior, aim
    )
    for form in range(len(FORMS)):
        needs, makes = FORMS[form]
        needed = parts[_BOUND if needs == ANY else needs]
        kept = parts[_BOUND if needs == ANY else _KEPT + needs]
        made, own = kept if makes == ANY else parts[_MADE + makes], products[form]
        for column in range(len(own)):
            new_prior, new_met = prior * needed[column], met * needed[column] * kept[column]
            new_applied = applied * needed[column] * made[column]
            own[column] *= scale * compute_likelihood(
                none_met * max(1 - new_met, 1e-9),
                others + weigh_grounding(new_met, new_applied, reliability),
                none_expected * (1 - new_prior),
                expected + new_prior,
                aim,
            )
