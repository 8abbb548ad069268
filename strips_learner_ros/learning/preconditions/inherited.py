"""Lets a skill that has changed keep the preconditions that the change did not touch.

Soon after a change, the skill has few attempts. Much holds at all of those by chance, and much that
it needs has not been tested again. The attempts before the change know better about both.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..rules.rule import ANY, Rule
from .fitted_rule import FittedRule

_LEAST_LOSS = 1.0  # of log likelihood: a condition that costs less has barred no success


def inherit_conditions(fitted: FittedRule, earlier: Sequence[Rule]) -> FittedRule:
    """Returns the rule with the conditions of the nearest `earlier` one that no success broke.

    Of its other conditions, only those stay that failures have called for.
    """
    if not earlier:
        return fitted
    nearest = max(earlier, key=lambda each: len({*each.clauses} & {*fitted.rule.clauses}))
    searched = fitted.columns.attempts.smoother.get_rules(fitted.rule.command)[fitted.number]
    founded = {each[:2] for each in (*nearest.all_clauses, *searched.all_clauses)}
    for column, needs, makes in sorted(fitted.draft):
        if makes == ANY and (fitted.columns.patterns[column], needs) not in founded:
            fitted = fitted.with_clause(column, ANY)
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
