"""Converts a rule to an operator, with the evidence for reports, prediction and exploration.

The rule comes fitted to all attempts at its command, so every count is an expectation: a sum of
chances over those attempts. A *clause* is a triple of a *column*, which is the number of a lifted
atom, the value that the rule needs of it, and the value that the rule gives it. A *branch* holds
the effects that only one random outcome has.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...model.events import NANOSECONDS
from ...model.operators import Literal, Possibility
from ...model.steps import Floats, Integers
from ..inference.certainty import SURELY
from ..results import ActionModel
from ..rules.naming import Naming
from ..rules.rule import ANY, get_defining_atoms
from ..scoring.columns import UNBOUND
from ..scoring.drafts import ClauseEntry
from ..scoring.weights import weigh_effects
from .blame import UNTESTED, blame_failures
from .fitted_rule import FittedRule


def build_action_model(fitted: FittedRule) -> ActionModel:
    """Returns the rule as an operator under its command's name, with its counts and confidences."""
    columns, cells, attempts = fitted.columns, fitted.columns.cells, fitted.columns.attempts
    naming, successes = Naming(fitted.rule, attempts.types), float(fitted.worked.sum())
    applied, slipped = fitted.trial.outcomes[fitted.number]
    # The share of successes where the rule was applicable, with a prior worth one attempt.
    reliability = float((successes + SURELY) / (successes + slipped @ fitted.visible + 1))
    conditions = [(c, n) for c, n, _ in fitted.clauses if n != ANY and not columns.patterns[c].kind]
    places, met = (
        np.array([column for column, _ in conditions], np.int64),
        fitted.compute_chances_met(conditions),
    )
    needed = _estimate_needs(fitted, places, met, reliability)
    needs = [
        naming.build_literal(columns.patterns[column], value, successes, chance)
        for (column, value), chance in zip(conditions, needed.tolist(), strict=True)
    ]
    # An action mostly needs what it deletes, so a delete removes most of the doubt about that.
    preconditions = [
        replace(
            each,
            confidence=1 - (1 - each.confidence) * (1 - SURELY * (fitted.get_value_made(c) == 0)),
        )
        for each, c in zip(needs, places.tolist(), strict=True)
    ]
    by_other_rules = float(fitted.trial.outcomes[:, 0].sum() - applied.sum())
    outcomes = _build_outcomes(fitted, naming)
    operator = replace(
        naming.build_operator(preconditions, outcomes[0].effects),
        luck=outcomes if len(outcomes) > 1 else (),
        successes=successes,
        failures=attempts.count - by_other_rules - successes,
        reliability=reliability,
        duration=_measure_duration(fitted),
    )
    # Suggestions and predictions meet a rule only where its terms have objects.
    bound = (cells.first[:, [column for column, *_ in fitted.clauses]] != UNBOUND).all(axis=1)
    inapplicable = (1 - applied - slipped).clip(0) * bound
    otherwise = dict(zip(preconditions, _estimate_met_otherwise(met, inapplicable), strict=True))
    names, sure = np.array([*attempts.table.objects, ""]), fitted.worked > SURELY
    objects = [names[attempts.find_objects(term)[sure]].tolist() for term in naming.terms]
    return ActionModel(
        operator,
        float(1 - (inapplicable.sum() + 0.5) / (bound.sum() + 1)),
        tuple(otherwise[each] for each in operator.preconditions),
        tuple(each for each, c in zip(needs, places, strict=True) if columns.patterns[c].is_fluent),
        worked_with=tuple(zip(*objects, strict=True)),
    )


def _measure_duration(fitted: FittedRule) -> float:
    """Returns the median seconds of the successes that gave a start, to two digits, or else 0."""
    attempts = fitted.columns.attempts
    frames = (attempts.table.frames[each] for each in attempts.frames[fitted.worked > 0.5].tolist())
    durations = [each.duration for each in frames if each.duration]
    return float(f"{np.median(durations) / NANOSECONDS:.2g}") if durations else 0.0


def _build_outcomes(fitted: FittedRule, naming: Naming) -> tuple[Possibility, ...]:
    """Returns the rule's random outcomes, the likeliest first.

    The outcome that has only the effects common to all counts only if about two successes or more
    had it. A rule with no random effects has that outcome alone.
    """
    sure = [*_build_effects(fitted, naming, fitted.clauses, fitted.worked)]
    shares = fitted.scorer.mix_outcomes(fitted.draft).shares * fitted.worked
    found = [
        Possibility(
            chance,
            naming.sort_literals([*sure, *_build_effects(fitted, naming, sorted(own), share)]),
        )
        for chance, own, share in zip(
            fitted.chances.tolist(), (frozenset(), *fitted.draft.branches), shares, strict=True
        )
        if own or not fitted.draft.branches or (sure and share.sum() > 1.5)
    ]
    total = sum(each.chance for each in found)
    found.sort(key=lambda each: -each.chance)
    return tuple(Possibility(chance / total, effects) for chance, effects in found)


def _build_effects(
    fitted: FittedRule, naming: Naming, clauses: Iterable[ClauseEntry], worked: Floats
) -> Iterator[Literal]:
    """Yields the effects among the clauses, each with how often it visibly `worked`."""
    needed = {column: needs for column, needs, _ in fitted.clauses}
    for column, _, makes in clauses:
        if makes != ANY:
            needs = needed.get(column, ANY)
            visible = weigh_effects(fitted.columns.cells, np.array([(column, needs, makes)]))[0]
            support, chance = (
                float(worked @ visible),
                fitted.compute_effect_confidence(column, needs),
            )
            yield naming.build_literal(fitted.columns.patterns[column], makes, support, chance)


def _estimate_needs(
    fitted: FittedRule, places: Integers, met: Floats, reliability: float
) -> Floats:
    """Returns, for the condition in each of these columns, the chance that failures show it needed.

    `met` is indexed [attempt, condition]. An atom that defines a term is always needed.
    """
    needed, would_show = np.full(len(places), UNTESTED), SURELY * reliability * fitted.visible
    odds = fitted.changes.odds
    # The chance of failure less that of success, from even prior odds, and at least zero.
    failed = ((1 - odds) / (1 + odds)).clip(0)
    blame_failures(needed, np.ascontiguousarray(1 - met, float), would_show, failed)
    defining = [atom for each in fitted.rule.definitions for atom in get_defining_atoms(each)]
    needed[np.isin(places, [fitted.columns.places[atom] for atom in defining])] = 1.0
    return needed


def _estimate_met_otherwise(met: Floats, inapplicable: Floats) -> list[float]:
    """Returns, for each condition, how often it held where the rule did not apply."""
    all_met = met.prod(axis=1, keepdims=True)
    # The quotient is the chance that a condition held, given that not all of them did.
    held = inapplicable @ ((met - all_met) / (1 - all_met + 1e-9))
    return [*map(float, (held + 0.5) / (inapplicable.sum() + 1.5))]
