"""Bar the rules that a planner should not yet trust."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..inference.certainty import FEW
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import Draft
from .fitted_rule import Choice
from .untested import own_columns

_LEAST_GAIN = 5.0  # in nats. Among so many rules, noise alone gives some rule a little
_LEAST_RELIABILITY = 0.1  # below it, the changes were more likely not this command's doing


def why_barred(choice: Choice, choices: Sequence[Choice]) -> str:
    """A command's main rule is the one that worked most often. The others must do better."""
    siblings = [each for each in choices if each.rule.command == choice.rule.command]
    main = max(siblings, key=lambda each: each.worked.sum())
    successes = choice.worked.sum()
    if (
        choice.rule.reliability < _LEAST_RELIABILITY
        or _share_worked(choice) < _share_worked(main) / 2
    ):
        return "no precondition that the data shows tells its successes from its failures"
    # A further rule could have picked its few attempts from among all of the command's.
    picking = successes * np.log(len(choice.worked)) * (choice is not main and successes < FEW)
    if successes < (0.5 if choice is main else 1.5) or choice.gain < _LEAST_GAIN + picking:
        return "the few changes seen after it could be noise"
    if choice is not main and _may_be_misreadings(choice, main):
        return "its few successes could be another rule's, in states that were misread"
    if successes < FEW and _wrong_effects(choice) > 0.5:
        return "it worked too seldom for the states to show all of its effects"
    return ""


def _may_be_misreadings(choice: Choice, main: Choice) -> bool:
    """Whether it worked no more often than one of two readings is wrong, and two wrong readings
    for each success would cost more than it gains."""
    noise = choice.columns.attempts.smoother.rates.median_error
    successes = choice.worked.sum()
    is_rare = successes < 2 * noise * main.worked.sum()
    return bool(is_rare and choice.gain < -2 * np.log(noise) * successes)


def _share_worked(choice: Choice) -> float:
    """Of the attempts at which it would have changed something, outages too."""
    worked, failed = choice.worked.sum(), choice.trial.outcomes[choice.number, 1] @ choice.visible
    return float((worked + 0.5) / (worked + failed + 1))


def _wrong_effects(choice: Choice) -> float:
    """How many to expect: those that it has but should not, and those that it lacks."""
    extra = sum(1 - choice.chance_of_effect(c, needs) for c, needs, m in choice.draft if m != ANY)
    cells, worked, lacking = choice.columns.cells, choice.worked, 0.0
    free = own_columns(choice) & (worked @ (cells.fluents >= 0) > 0.5)
    for column, _, makes in choice.draft:
        if makes != ANY:
            free &= worked @ (cells.first != cells.first[:, [column]]) > 0.5
    smoother = choice.columns.attempts.smoother
    changing = {each.pattern.predicate for rule in smoother.rules for each in rule.effects}
    free &= [each.predicate in changing for each in choice.columns.patterns]
    before, after = cells.before.astype(float), cells.after
    unchanged = before * after + (1 - before) * (1 - after)
    prices = choice.scorer.prices_after(Draft())
    for form, (needs, makes) in enumerate(FORMS):
        if makes != ANY:
            met = 1 if needs == ANY else abs(makes - before)
            shown = met * abs(1 - makes - after) / unchanged
            odds = np.log(worked[:, None] * (shown - 1) + 1 + 1e-9).sum(axis=0) - prices[form]
            changes = worked @ abs(makes - before) > 0.5
            lacking += ((1 + np.tanh(odds[free & changes] / 2)) / 2).sum()
    return float(extra + lacking)
