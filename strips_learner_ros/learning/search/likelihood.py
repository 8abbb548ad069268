"""The likelihood of one command's rules, with all that the other frames say held fixed.

It is the smoother's own factor, for the likeliest grounding of each rule.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..compiled import brief_kernel, inlined, vectorised
from ..inference.attempt import APPLIED, EXPECTED, MET, NEARLY_ONE, touch_weights
from ..inference.outages import IN_ORDER, weigh_outages
from ..rules.rule import ANY
from .columns import UNBOUND, Cells

# What a clause may be, as the value needed and the value made.
FORMS = ((1, ANY), (0, ANY), (ANY, 1), (1, 0), (ANY, 0), (0, 1))
_WORKS, _SLIPS = 2.0, 0.02  # a rule's prior, as attempts that bear it out and that do not
_AIM_STEP, _MOST_AIM, _AIM_PRICE = 4.0, 1e3, 0.5  # the price is per nat of the aim


@brief_kernel
def weights_of(cells: Cells, clauses: Integers, alive: Flags) -> Floats:
    """As [EXPECTED or MET or APPLIED, attempt], of a rule whose clauses are rows of the column, the
    value needed and the value made. It applies only to the attempts that are `alive`."""
    weights = np.zeros((3, len(alive)))
    for row in range(len(alive)):
        if alive[row]:
            weights[0, row], weights[1, row], weights[2, row] = _row_weights(cells, clauses, row)
    return weights


@inlined
def _row_weights(cells: Cells, clauses: Integers, row: int) -> tuple[float, float, float]:
    expected = met = applied = 1.0
    for number in range(len(clauses)):
        column, needs, makes = clauses[number, 0], clauses[number, 1], clauses[number, 2]
        first, counts = cells.first[row, column], True
        if first == UNBOUND:
            return 0.0, 0.0, 0.0
        for other in range(len(clauses)):
            if other != number and cells.first[row, clauses[other, 0]] == first:
                if needs + clauses[other, 1] == 1:
                    return 0.0, 0.0, 0.0
                counts &= other > number
                needs, makes = max(needs, clauses[other, 1]), max(makes, clauses[other, 2])
        if counts:
            own = touch_weights(
                float(cells.before[row, column]), float(cells.after[row, column]), needs, makes
            )
            expected, met, applied = expected * own[0], met * own[1], applied * own[2]
    return expected, met, applied


@brief_kernel
def fit(weights: Floats, reported: Floats, kept: Flags, rates: Floats, outcomes: Floats) -> float:
    """The log likelihood with the best `rates`: each rule's reliability, and last the aim. It
    starts from those. `weights` has those of each rule. Sets `outcomes[rule, 2, attempt]` to the
    chance that the rule applied, and that it was applicable but did not."""
    rules, count = len(weights), len(reported)
    # That no rule is applicable, and that one is, by the past and if nothing happened.
    shares, gains = np.empty((4, count)), np.empty((rules, count))
    for row in range(count):
        _share_out(weights, reported, row, shares, gains)
    in_order, working = np.full(count, IN_ORDER), np.empty(count)
    lead, total = np.zeros(count), 0.0
    for _ in range(2):
        for rule in range(rules):
            _sum_others(gains, rates, rule, lead)
            rates[rule] = _best_reliability(
                shares, lead, gains[rule], in_order, rates[rule], rates[-1]
            )
        _sum_others(gains, rates, -1, lead)
        rates[-1] = _best_aim(shares, lead, in_order, rates[-1])
        for row in range(count):
            working[row] = 1 + rates[-1] * lead[row] / (shares[2, row] + rates[-1] * shares[3, row])
        total = weigh_outages(working, kept, in_order)
    for row in range(count):
        scale = rates[-1] / (
            shares[2, row] + rates[-1] * (shares[3, row] + in_order[row] * lead[row])
        )
        expected = 0.0
        for rule in range(rules):
            expected += weights[rule, EXPECTED, row]
        scale /= max(expected, 1.0)
        for rule in range(rules):
            works = in_order[row] * rates[rule]
            outcomes[rule, 0, row] = scale * works * reported[row] * weights[rule, APPLIED, row]
            outcomes[rule, 1, row] = scale * (1 - works) * weights[rule, MET, row]
    for rule in range(rules):
        total += _WORKS * math.log(rates[rule]) + _SLIPS * math.log(1 - rates[rule])
    return total + _aimed(shares, lead, in_order, 0.0, rates[-1])


@inlined
def _share_out(weights: Floats, reported: Floats, row: int, shares: Floats, gains: Floats) -> None:
    none_expected, expected, none, met = 1.0, 0.0, 1.0, 0.0
    for rule in range(len(weights)):
        none_expected *= 1 - weights[rule, EXPECTED, row]
        none *= 1 - NEARLY_ONE * weights[rule, MET, row]
        expected, met = expected + weights[rule, EXPECTED, row], met + weights[rule, MET, row]
    share = 1 / max(expected, 1.0)
    shares[0, row], shares[1, row] = none_expected, share * expected
    shares[2, row], shares[3, row] = none, share * met
    for rule in range(len(weights)):
        gains[rule, row] = share * (
            reported[row] * weights[rule, APPLIED, row] - weights[rule, MET, row]
        )


@vectorised
def _sum_others(gains: Floats, rates: Floats, skipped: int, lead: Floats) -> None:
    for row in range(len(lead)):
        lead[row] = 0.0
    for rule in range(len(gains)):
        own, rate = gains[rule], rates[rule] * (rule != skipped)
        for row in range(len(lead)):
            lead[row] += rate * own[row]


@vectorised
def _best_reliability(
    shares: Floats, lead: Floats, gains: Floats, in_order: Floats, rate: float, aim: float
) -> float:
    """Newton's method on the log odds. The likelihood has one peak."""
    none, met = shares[2], shares[3]
    for _ in range(20):
        slope, bend = 0.0, 0.0
        for row in range(len(gains)):
            whole = none[row] + aim * (met[row] + in_order[row] * (lead[row] + rate * gains[row]))
            part = aim * in_order[row] * gains[row] / whole
            slope, bend = slope + part, bend + part * part
        spread = rate * (1 - rate)
        slope = slope * spread + _WORKS * (1 - rate) - _SLIPS * rate
        bend = (
            bend * spread**2 + _WORKS * (1 - rate) ** 2 + _SLIPS * rate**2 - slope * (1 - 2 * rate)
        )
        step = min(max(slope / max(bend, 1e-9), -2.0), 2.0)
        odds = min(rate / (1 - rate) * math.exp(step), 1e5)
        rate = odds / (1 + odds)
        if abs(step * slope) < 0.02:
            break
    return rate


@inlined
def _best_aim(shares: Floats, lead: Floats, in_order: Floats, aim: float) -> float:
    best = _aimed(shares, lead, in_order, 1.0, aim)
    for step in (_AIM_STEP, 1 / _AIM_STEP):
        while 1 <= aim * step <= _MOST_AIM:
            value = _aimed(shares, lead, in_order, 1.0, aim * step)
            if value <= best:
                break
            best, aim = value, aim * step
    return aim


@vectorised
def _aimed(shares: Floats, lead: Floats, in_order: Floats, works: float, aim: float) -> float:
    """The log likelihood with this aim, of a command that `works` or never does."""
    logs = -_AIM_PRICE * math.log(aim)
    for start in range(0, len(lead), 8):
        product = 1.0
        for row in range(start, min(start + 8, len(lead))):
            whole = shares[2, row] + aim * (shares[3, row] + works * in_order[row] * lead[row])
            product *= min(whole / (shares[0, row] + aim * shares[1, row]), 1e35)
        logs += math.log(product)
    return logs


@brief_kernel
def gains_of_clauses(
    cells: Cells, clauses: Integers, weights: Floats, reported: Floats, rates: Floats, rule: int
) -> Floats:
    """As [form, column], about what one more clause would add to the log likelihood, with these
    `rates` and no outages. `clauses` are the rule's own."""
    columns, aim = cells.first.shape[1], rates[-1]
    logs, products = np.zeros((len(FORMS), columns)), np.ones((len(FORMS), columns))
    parts, touched = np.empty((5, columns)), np.full(columns + 1, -1)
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
    """Per column: the chance of false and true before, the likelihood of each after, and whether
    it is bound. A fluent that the rule has already changes nothing."""
    first, before, after = cells.first[row], cells.before[row], cells.after[row]
    for column in range(len(first)):
        true, ahead = float(before[column]), float(after[column])
        bound = 1.0 if first[column] != UNBOUND else 0.0
        scale = bound / (true * ahead + (1 - true) * (1 - ahead))
        parts[0, column], parts[1, column] = bound * (1 - true), bound * true
        parts[2, column], parts[3, column] = scale * (1 - ahead), scale * ahead
        parts[4, column] = bound
    for column in range(len(first)):
        if touched[first[column]] == row:
            for part in range(5):
                parts[part, column] = 1.0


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
        needed, kept = parts[4 if needs == ANY else needs], parts[4 if needs == ANY else 2 + needs]
        made, own = kept if makes == ANY else parts[2 + makes], products[form]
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
