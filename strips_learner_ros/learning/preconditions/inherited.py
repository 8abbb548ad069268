"""Lets a skill that has changed keep the preconditions that the change did not touch.

Soon after a change, the skill has few attempts. Much holds at all of those by chance, and much that
it needs has not been tested again. The attempts before the change know better about both.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..rules.prices import UNUSUAL_PRICE
from ..rules.rule import ANY, Rule
from .fitted_rule import FittedRule

_LEAST_LOSS = 1.0  # of log likelihood: a condition that costs less has barred no success


def inherit_conditions(fitted: FittedRule, earlier: Sequence[Rule]) -> FittedRule:
    """Returns the rule with the conditions of the nearest `earlier` one that no success broke.

    Of its other conditions, only those stay that failures have called for, or that would explain
    those failures as well.
    """
    if not earlier:
        return fitted
    nearest = max(earlier, key=lambda each: len({*each.clauses} & {*fitted.rule.clauses}))
    fitted = _drop_chance_conditions(fitted, nearest)
    for pattern, needs, _ in nearest.all_clauses:
        place = fitted.columns.places.get(pattern)
        needed = {column for column, own, _ in fitted.clauses if own != ANY}
        if needs == ANY or place is None or place in needed:
            continue
        if (makes := fitted.get_value_made(place)) != needs:
            narrower = fitted.with_clause(place, needs, makes)
            loss = fitted.trial.likelihood - narrower.trial.likelihood
            if loss < _LEAST_LOSS and math.isfinite(narrower.trial.score):
                fitted = narrower
    return fitted


def _drop_chance_conditions(fitted: FittedRule, earlier: Rule) -> FittedRule:
    """Drops each condition that the earlier rule lacks, unless it may be what the skill gained."""
    searched = fitted.columns.attempts.smoother.get_rules(fitted.rule.command)[fitted.number]
    old, called_for = ({each[:2] for each in rule.all_clauses} for rule in (earlier, searched))
    patterns, whole = fitted.columns.patterns, fitted.trial.likelihood
    new = {
        c: needs for c, needs, _ in fitted.draft if needs != ANY and (patterns[c], needs) not in old
    }
    bare = fitted
    for column in new:
        bare = bare.with_clause(column, ANY, fitted.get_value_made(column))
    has_gained = whole > bare.trial.likelihood + UNUSUAL_PRICE
    for column, needs in sorted(new.items()):
        if fitted.get_value_made(column) == ANY and (patterns[column], needs) not in called_for:
            alone = bare.with_clause(column, needs).trial.likelihood
            if not (has_gained and alone > whole - UNUSUAL_PRICE):
                fitted = fitted.with_clause(column, ANY)
    return fitted
