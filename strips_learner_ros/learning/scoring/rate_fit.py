"""The likelihood of one command's rules, with all that the other frames say held fixed.

It is the smoother's own factor, for the likeliest grounding of each rule.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.likelihood import APPLIED, EXPECTED, MET, NEARLY_ONE
from ..inference.outages import IN_ORDER, weigh_outages
from ..jit.kernels import brief_kernel, inlined, vectorised

_WORKS, _SLIPS = 2.0, 0.02  # a rule's prior, as attempts that bear it out and that do not
_AIM_STEP, _MOST_AIM, _AIM_PRICE = 4.0, 1e3, 0.5  # the price is per nat of the aim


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
