"""Computes the chance that an operator applies, from uncertain evidence of its preconditions.

Let u_i be how often precondition i held in the past attempts that were inapplicable, and r_i how
much likelier the evidence is if it holds now. If the preconditions were independent, all would hold
with the chance U = prod(u_i) before the evidence, and after it with

    M = prod(u_i r_i / (u_i r_i + 1 - u_i))

They are not independent, since a robot tends to try what applies. So only the likelihood ratio is
taken from that. With the share a of past attempts that were applicable, Bayes' rule gives

    odds = a / (1 - a) / L,  with  L = ((1 - M) / (1 - U)) / (M / U)

L says how much likelier the evidence is if the operator does not apply. Independence makes a *near
miss*, which lacks just one precondition, seem all but impossible, so that several rare facts would
outweigh a clear reading against another. So L is mixed with the mean of 1 / r_i, which it is for a
near miss.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..results import ActionModel
from .beliefs import SURE

_NEAR_MISSES = 0.1  # the least share of them among the inapplicable attempts


def compute_applicability(action: ActionModel, ratios: Sequence[float]) -> float:
    """Returns the chance that all of the operator's preconditions hold.

    `ratios` says, for each precondition, how much likelier the evidence is if its fluent is true.
    """
    if not ratios:
        return 1.0
    all_met = all_met_by_chance = 1.0  # M and U
    literals = action.operator.preconditions
    for_met = [r if each.positive else 1 / r for each, r in zip(literals, ratios, strict=True)]
    if min(for_met) < 2 * SURE:  # no prior outweighs a fact
        return SURE
    for ratio, usual in zip(for_met, action.met_otherwise, strict=True):
        usual = min(max(usual, 1e-4), 0.999)
        all_met *= usual * ratio / (usual * ratio + 1 - usual)
        all_met_by_chance *= usual
    independent = (1 - all_met) / (1 - all_met_by_chance) * all_met_by_chance / max(all_met, 1e-300)
    near_miss = sum(1 / ratio for ratio in for_met) / len(for_met)
    against = (1 - _NEAR_MISSES) * independent + _NEAR_MISSES * near_miss
    rate = action.applicable_rate
    return rate / (rate + (1 - rate) * against)
