"""Computes the chance that an operator applies, from uncertain evidence of its preconditions.

Let u_i be how often precondition i held in the past attempts that were inapplicable, and r_i how
much likelier the evidence is if it holds now. If the preconditions were independent, all would hold
with the chance U = prod(u_i) before the evidence, and after it with

    M = prod(u_i r_i / (u_i r_i + 1 - u_i))

They are not independent, since a robot tends to try what applies. So only the likelihood ratio is
taken from that. With the share a of past attempts that were applicable, Bayes' rule gives

    odds = a / (1 - a) * (M / U) / ((1 - M) / (1 - U))
"""

from __future__ import annotations

from collections.abc import Sequence

from ..results import ActionModel


def compute_applicability(action: ActionModel, ratios: Sequence[float]) -> float:
    """Returns the chance that all of the operator's preconditions hold.

    `ratios` says, for each precondition, how much likelier the evidence is if its fluent is true.
    """
    if not ratios:
        return 1.0
    all_met = all_met_by_chance = 1.0  # M and U
    literals = action.operator.preconditions
    for literal, ratio, usual in zip(literals, ratios, action.met_otherwise, strict=True):
        usual = min(max(usual, 1e-4), 0.999)
        met = usual * (ratio if literal.positive else 1 / ratio)
        all_met *= met / (met + 1 - usual)
        all_met_by_chance *= usual
    applicable = action.applicable_rate * all_met / max(all_met_by_chance, 1e-300)
    inapplicable = (1 - action.applicable_rate) * (1 - all_met) / (1 - all_met_by_chance)
    return applicable / (applicable + inapplicable)
