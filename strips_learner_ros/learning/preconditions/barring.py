"""Decides which rules a planner should not yet trust, and says why.

A rule can raise the score and still be no physics. It may fit noise, or stand in for something that
the model lacks. A wrong operator spoils every plan that uses it, so a rule in doubt is barred.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..inference.arrays import ASIDE
from ..inference.certainty import FEW, SURELY
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import Draft
from ..search.score import list_effects
from .fitted_rule import FittedRule
from .untested import find_own_columns

_LEAST_GAIN = 5.0  # in nats. Among so many rules, noise alone gives some rule a little
_LESS_RELIABLE = 0.05  # the difference from which one rule is taken to fail more than another
_CLEAR_BY_NOW = 3.0  # where so many clear successes are to be expected, none at all is no chance
_LEAST_RELIABILITY = 0.1  # below it, the changes were more likely not this command's doing


def explain_barring(fitted: FittedRule, fitted_rules: Sequence[FittedRule]) -> str:
    """Returns why the rule must be kept out of plans, or an empty string if it need not be.

    A command's main rule is the one that worked most often. Its further rules must do better.
    """
    siblings = [each for each in fitted_rules if each.rule.command == fitted.rule.command]
    main = max(siblings, key=lambda each: each.worked.sum())
    successes, is_main = fitted.worked.sum(), fitted is main
    if (
        fitted.rule.reliability < _LEAST_RELIABILITY
        or _compute_success_rate(fitted) < _compute_success_rate(main) / 2
    ):
        return "no precondition that the data shows tells its successes from its failures"
    # A further rule could have picked its few attempts from among all of the command's.
    picking = successes * np.log(len(fitted.worked)) * (not is_main and successes < FEW)
    if successes < (0.5 if is_main else 1.5) or fitted.gain < _LEAST_GAIN + picking:
        return "the few changes seen after it could be noise"
    if not is_main and _may_be_misreadings(fitted, main):
        return "its few successes could be another rule's, in states that were misread"
    clear_share = _count_clear_successes(main) / main.worked.sum()
    if _count_clear_successes(fitted) < 0.5 and clear_share * successes > _CLEAR_BY_NOW:
        return "it was never clearly seen to work, though the command's other successes are"
    if _works_only_in_doubt(fitted):
        return "it seemed to work only where an unlogged change or a bad state may have misled"
    if successes < FEW and _estimate_wrong_effects(fitted) > 0.5:
        return "it worked too seldom for the states to show all of its effects"
    return ""


def _may_be_misreadings(fitted: FittedRule, main: FittedRule) -> bool:
    """Tells whether a further rule's successes could be the main rule's, with wrong readings.

    They could if they are no more frequent than a wrong reading of one of two fluents, and if the
    rule gains less than two wrong readings for each success would cost. Where mistakes last, one
    of them can mislead the beliefs through many attempts. Then any gain is too little for a rule
    that only has the main one's effects under other conditions, if it is rare or fails more often.
    """
    smoother, successes = fitted.columns.attempts.smoother, fitted.worked.sum()
    noise, lasting = smoother.rates.median_error, smoother.estimate_lasting_misses()
    share = successes / (2 * main.worked.sum())
    fails_more = fitted.rule.reliability < main.rule.reliability - _LESS_RELIABLE
    is_copy = list_effects([fitted.rule]) == list_effects([main.rule])
    if is_copy and (share < lasting or (fails_more and smoother.rates.errors)):
        return True
    return bool(share < noise and fitted.gain < -2 * np.log(noise) * successes)


def _works_only_in_doubt(fitted: FittedRule) -> bool:
    """Tells whether the rule's successes are mostly unclear, and gather where the log is disturbed.

    After an unlogged action or a bad state, the beliefs lag behind the world. A command's arguments
    may then be the first sign of where the robot is, and a rule that "moves" it there gains. A real
    rule works as often in the undisturbed part of the log, or else is clearly seen to work.
    """
    smoother, frames = fitted.columns.attempts.smoother, fitted.columns.attempts.frames
    is_aside = smoother.inputs.sensors == ASIDE
    follows_pause = smoother.inputs.commands[frames - 1] == len(smoother.commands)
    is_undisturbed = ~(follows_pause | is_aside[frames - 1] | is_aside[frames])
    half = fitted.worked / 2
    return bool(
        fitted.worked @ is_undisturbed < half.sum() * is_undisturbed.mean()
        and _count_clear_successes(fitted) < half.sum()
    )


def _count_clear_successes(fitted: FittedRule) -> float:
    """Returns the number of successes whose changes the readings before and after both show."""
    is_clear = (fitted.visible > SURELY) & (fitted.changes.odds > SURELY / (1 - SURELY))
    return float(fitted.worked @ is_clear)


def _compute_success_rate(fitted: FittedRule) -> float:
    """Returns the share of successes among the attempts where the rule would change something."""
    worked, failed = fitted.worked.sum(), fitted.trial.outcomes[fitted.number, 1] @ fitted.visible
    return float((worked + 0.5) / (worked + failed + 1))


def _estimate_wrong_effects(fitted: FittedRule) -> float:
    """Returns the expected number of effects that the rule has but should not, or lacks."""
    effects = [(column, needs) for column, needs, makes in fitted.draft if makes != ANY]
    extra = sum(1 - fitted.compute_effect_confidence(*each) for each in effects)
    # It could lack an effect on any other of its fluents, if some rule changes such fluents.
    cells, worked, lacking = fitted.columns.cells, fitted.worked, 0.0
    free = find_own_columns(fitted) & (worked @ (cells.fluents >= 0) > 0.5)
    for column, _ in effects:
        free &= worked @ (cells.first != cells.first[:, [column]]) > 0.5
    rules = fitted.columns.attempts.smoother.rules
    changing = {each.pattern.predicate for rule in rules for each in rule.effects}
    free &= [each.predicate in changing for each in fitted.columns.patterns]
    before, after = cells.before.astype(float), cells.after
    unchanged = before * after + (1 - before) * (1 - after)
    prices = fitted.scorer.price_additions(Draft())
    for form, (needs, makes) in enumerate(FORMS):
        if makes != ANY:
            met = 1 if needs == ANY else abs(makes - before)
            ratios = met * abs(1 - makes - after) / unchanged
            log_odds = np.log(worked[:, None] * (ratios - 1) + 1 + 1e-9).sum(axis=0) - prices[form]
            changes = worked @ abs(makes - before) > 0.5
            lacking += ((1 + np.tanh(log_odds[free & changes] / 2)) / 2).sum()
    return float(extra + lacking)
