"""The chance that an attempt is applicable, from uncertain evidence of its preconditions."""

from __future__ import annotations

from collections.abc import Sequence

from ..results import ActionModel


def applicable_chance(action: ActionModel, ratios: Sequence[float]) -> float:
    """`ratios` says, per precondition, how much likelier the evidence is if its fluent is true.

    What the evidence leaves open is filled in from the robot's past attempts.
    """
    if not ratios:
        return 1.0
    all_met = all_met_by_chance = 1.0  # the latter, were the preconditions independent
    literals = action.operator.preconditions
    for literal, ratio, usual in zip(literals, ratios, action.met_otherwise, strict=True):
        usual = min(max(usual, 1e-4), 0.999)
        met = usual * (ratio if literal.positive else 1 / ratio)
        all_met *= met / (met + 1 - usual)
        all_met_by_chance *= usual
    applicable = action.applicable_rate * all_met / max(all_met_by_chance, 1e-300)
    inapplicable = (1 - action.applicable_rate) * (1 - all_met) / (1 - all_met_by_chance)
    return applicable / (applicable + inapplicable)
