"""Bar the rules that a planner should not yet trust."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..inference.certainty import FEW
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import Draft
from .fitted_rule import FittedRule
from .untested import find_own_columns

_LEAST_GAIN = 5.0  # in nats. Among so many rules, noise alone gives some rule a little
_LEAST_RELIABILITY = 0.1  # below it, the changes were more likely not this command's doing


def explain_barring(fitted: FittedRule, fitted_rules: Sequence[FittedRule]) -> str:
    """A command's main rule is the one that worked most often. The others must do better."""
    siblings = [each for each in fitted_rules if each.rule.command == fitted.rule.command]
    main = max(siblings, key=lambda each: each.worked.sum())
    successes = fitted.worked.sum()
    if (
        fitted.rule.reliability < _LEAST_RELIABILITY
        or _compute_success_rate(fitted) < _compute_success_rate(main) / 2
    ):
        return "no precondition that the data shows tells its successes from its failures"
    # A further rule could have picked its few attempts from among all of the command's.
    picking = successes * np.log(len(fitted.worked)) * (fitted is not main and successes < FEW)
    if successes < (0.5 if fitted is main else 1.5) or fitted.gain < _LEAST_GAIN + picking:
        return "the few changes seen after it could be noise"
    if fitted is not main and _may_be_misreadings(fitted, main):
        return "its few successes could be another rule's, in states that were misread"
    if successes < FEW and _estimate_wrong_effects(fitted) > 0.5:
        return "it worked too seldom for the states to show all of its effects"
    return ""


def _may_be_misreadings(fitted: FittedRule, main: FittedRule) -> bool:
    """Whether it worked no more often than one of two readings is wrong, and two wrong readings
    for each success would cost more than it gains."""
    noise = fitted.columns.attempts.smoother.rates.median_error
    successes = fitted.worked.sum()
    is_rare = successes < 2 * noise * main.worked.sum()
    return bool(is_rare and fitted.gain < -2 * np.log(noise) * successes)


def _compute_success_rate(fitted: FittedRule) -> float:
    """Of the attempts at which it would have changed something, outages too."""
    worked, failed = fitted.worked.sum(), fitted.trial.outcomes[fitted.number, 1] @ fitted.visible
    return float((worked + 0.5) / (worked + failed + 1))


def _estimate_wrong_effects(fitted: FittedRule) -> float:
    """How many to expect: those that it has but should not, and those that it lacks."""
    extra = sum(
        1 - fitted.compute_effect_confidence(c, needs) for c, needs, m in fitted.draft if m != ANY
    )
    cells, worked, lacking = fitted.columns.cells, fitted.worked, 0.0
    free = find_own_columns(fitted) & (worked @ (cells.fluents >= 0) > 0.5)
    for column, _, makes in fitted.draft:
        if makes != ANY:
            free &= worked @ (cells.first != cells.first[:, [column]]) > 0.5
    smoother = fitted.columns.attempts.smoother
    changing = {each.pattern.predicate for rule in smoother.rules for each in rule.effects}
    free &= [each.predicate in changing for each in fitted.columns.patterns]
    before, after = cells.before.astype(float), cells.after
    unchanged = before * after + (1 - before) * (1 - after)
    prices = fitted.scorer.price_additions(Draft())
    for form, (needs, makes) in enumerate(FORMS):
        if makes != ANY:
            met = 1 if needs == ANY else abs(makes - before)
            shown = met * abs(1 - makes - after) / unchanged
            odds = np.log(worked[:, None] * (shown - 1) + 1 + 1e-9).sum(axis=0) - prices[form]
            changes = worked @ abs(makes - before) > 0.5
            lacking += ((1 + np.tanh(odds[free & changes] / 2)) / 2).sum()
    return float(extra + lacking)
