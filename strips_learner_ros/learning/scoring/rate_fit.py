"""Fits the reliabilities and the aim of one command's rules, and finds the command's outages.

It maximises the product, over the attempts, of the likelihood in `inference/likelihood.py`. The
rules' weights are given, so the beliefs around each attempt stay as they are.

A command's *aim* is how much likelier the robot is to try it where some rule applies. A *price* is
a description length in nats, which is taken off the log likelihood.
"""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.likelihood import (
    APPLIED,
    EXPECTED,
    MET,
    NEARLY_ONE,
    compute_likelihood,
    weigh_attempt,
)
from ..inference.outages import IN_ORDER, weigh_outages
from ..jit.kernels import brief_kernel, inlined, vectorised
from ..rules.prices import AIM_PRICE

_WORKS, _SLIPS = 2.0, 0.02  # a reliability's prior, as attempts that work and that do not
_AIM_STEP, _MOST_AIM = 4.0, 1e3  # the factor between the aims that are tried, and their limit
# The rows of `sums`: the likelihood's products and sums over the rules, had none of them worked.
_NONE_EXPECTED, _EXPECTED, _NONE_MET, _MET = range(4)


@brief_kernel
def fit_rates(
    weights: Floats, reported: Floats, kept: Flags, rates: Floats, outcomes: Floats
) -> float:
    """Improves `rates` in place, and returns the log likelihood with them.

    `weights` is indexed [rule, EXPECTED or MET or APPLIED, attempt]. `rates` holds each rule's
    reliability, and last the aim. `reported` weighs each attempt's reported outcome, and `kept`
    marks the attempts from before the window. `outcomes[rule, 0, attempt]` gets the chance that the
    rule applied, and `outcomes[rule, 1, attempt]` that it was applicable but did not.
    """
    rules, count = len(weights), len(reported)
    # The numerator's sum is linear in each reliability. `slopes[rule, attempt]` are its slopes, and
    # `lead` is what the rules add to it by working.
    sums, slopes = np.empty((4, count)), np.empty((rules, count))
    for row in range(count):
        _sum_weights(weights, reported, row, sums, slopes)
    in_order, working = np.full(count, IN_ORDER), np.empty(count)
    lead, total = np.zeros(count), 0.0
    for _ in range(2):
        for rule in range(rules):
            _sum_leads(slopes, rates, rule, lead)
            rates[rule] = _fit_reliability(
                sums, lead, slopes[rule], in_order, rates[rule], rates[-1]
            )
        _sum_leads(slopes, rates, -1, lead)
        rates[-1] = _fit_aim(sums, lead, in_order, rates[-1])
        for row in range(count):
            working[row] = 1 + rates[-1] * lead[row] / _weigh(sums, row, 0.0, rates[-1])
        total = weigh_outages(working, kept, in_order)
    for row in range(count):
        scale = rates[-1] / _weigh(sums, row, in_order[row] * lead[row], rates[-1])
        for rule in range(rules):
            works = in_order[row] * rates[rule]
            outcomes[rule, 0, row] = scale * works * reported[row] * weights[rule, APPLIED, row]
            outcomes[rule, 1, row] = scale * (1 - works) * weights[rule, MET, row]
    for rule in range(rules):
        total += _WORKS * math.log(rates[rule]) + _SLIPS * math.log(1 - rates[rule])
    # `weigh_outages` compares with a command that never works, so that one's likelihood is added.
    return total + _sum_log_likelihoods(sums, lead, in_order, 0.0, rates[-1])


@inlined
def _sum_weights(weights: Floats, reported: Floats, row: int, sums: Floats, slopes: Floats) -> None:
    """Fills in `sums` and `slopes` for one attempt."""
    none_expected, expected, none_met, met = 1.0, 0.0, 1.0, 0.0
    for rule in range(len(weights)):
        none_expected *= 1 - weights[rule, EXPECTED, row]
        none_met *= 1 - NEARLY_ONE * weights[rule, MET, row]
        expected, met = expected + weights[rule, EXPECTED, row], met + weights[rule, MET, row]
        slopes[rule, row] = reported[row] * weights[rule, APPLIED, row] - weights[rule, MET, row]
    sums[_NONE_EXPECTED, row], sums[_EXPECTED, row] = none_expected, expected
    sums[_NONE_MET, row], sums[_MET, row] = none_met, met


@vectorised
def _weigh(sums: Floats, row: int, lead: float, aim: float) -> float:
    """Returns the numerator of one attempt's likelihood."""
    return weigh_attempt(sums[_NONE_MET, row], sums[_MET, row] + lead, sums[_EXPECTED, row], aim)


@vectorised
def _sum_leads(slopes: Floats, rates: Floats, skipped: int, lead: Floats) -> None:
    """Sets `lead` for all rules but the `skipped` one."""
    for row in range(len(lead)):
        lead[row] = 0.0
    for rule in range(len(slopes)):
        own, rate = slopes[rule], rates[rule] * (rule != skipped)
        for row in range(len(lead)):
            lead[row] += rate * own[row]


@vectorised
def _fit_reliability(
    sums: Floats, lead: Floats, slopes: Floats, in_order: Floats, rate: float, aim: float
) -> float:
    """Returns one rule's best reliability, by Newton's method on the log odds from `rate`.

    `lead` is that of the other rules. The likelihood has a single peak.
    """
    for _ in range(20):
        slope, bend = 0.0, 0.0
        for row in range(len(slopes)):
            whole = _weigh(sums, row, in_order[row] * (lead[row] + rate * slopes[row]), aim)
            part = aim * in_order[row] * slopes[row] / whole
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
def _fit_aim(sums: Floats, lead: Floats, in_order: Floats, aim: float) -> float:
    """Returns the best aim that steps of a constant factor reach from `aim`."""
    best = _sum_log_likelihoods(sums, lead, in_order, 1.0, aim)
    for step in (_AIM_STEP, 1 / _AIM_STEP):
        while 1 <= aim * step <= _MOST_AIM:
            value = _sum_log_likelihoods(sums, lead, in_order, 1.0, aim * step)
            if value <= best:
                break
            best, aim = value, aim * step
    return aim


@vectorised
def _sum_log_likelihoods(
    sums: Floats, lead: Floats, in_order: Floats, works: float, aim: float
) -> float:
    """Returns the log likelihood less the aim's price. With `works` at 0, no rule ever works."""
    logs = -AIM_PRICE * math.log(aim)
    for start in range(0, len(lead), 8):  # a logarithm takes longer than eight products
        product = 1.0
        for row in range(start, min(start + 8, len(lead))):
            some = sums[_MET, row] + works * in_order[row] * lead[row]
            likelihood = compute_likelihood(
                sums[_NONE_MET, row], some, sums[_NONE_EXPECTED, row], sums[_EXPECTED, row], aim
            )
            product *= min(likelihood, 1e35)
        logs += math.log(product)
    return logs
