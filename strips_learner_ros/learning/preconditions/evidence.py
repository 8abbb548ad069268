"""One rule as an operator, with the evidence that the report, prediction and suggestion need."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ...model.operators import Literal, Possibility
from ...model.steps import Floats, Integers
from ..inference.certainty import SURELY
from ..results import ActionModel
from ..rules.naming import Naming
from ..rules.rule import ANY, get_defining_atoms
from ..scoring.columns import UNBOUND
from ..scoring.drafts import Entry
from ..scoring.weights import changes_of
from .blame import UNTESTED, blame_failures
from .fitted_rule import Choice


def action_model(choice: Choice) -> ActionModel:
    """Under its command's name."""
    columns, cells, attempts = choice.columns, choice.columns.cells, choice.columns.attempts
    naming, successes = Naming(choice.rule, attempts.types), float(choice.worked.sum())
    applied, slipped = choice.trial.outcomes[choice.number]
    reliability = float((successes + SURELY) / (successes + slipped @ choice.visible + 1))
    conditions = [(c, n) for c, n, _ in choice.clauses if n != ANY and not columns.patterns[c].kind]
    places, met = np.array([column for column, _ in conditions], np.int64), choice.met(conditions)
    needed = _needed(choice, places, met, reliability)
    needs = [
        naming.literal(columns.patterns[column], value, successes, chance)
        for (column, value), chance in zip(conditions, needed.tolist(), strict=True)
    ]
    # What an action deletes, it mostly needs.
    preconditions = [
        replace(each, confidence=1 - (1 - each.confidence) * (1 - SURELY * (choice.makes(c) == 0)))
        for each, c in zip(needs, places.tolist(), strict=True)
    ]
    by_siblings = float(choice.trial.outcomes[:, 0].sum() - applied.sum())
    outcomes = _outcomes(choice, naming)
    operator = replace(
        naming.operator(preconditions, outcomes[0].effects),
        luck=outcomes if len(outcomes) > 1 else (),
        successes=successes,
        failures=attempts.count - by_siblings - successes,
        reliability=reliability,
    )
    # Suggestions and predictions meet a rule only where its terms have objects.
    bound = (cells.first[:, [column for column, *_ in choice.clauses]] != UNBOUND).all(axis=1)
    inapplicable = (1 - applied - slipped).clip(0) * bound
    otherwise = dict(zip(preconditions, _met_otherwise(met, inapplicable), strict=True))
    names, sure = np.array([*attempts.table.objects, ""]), choice.worked > SURELY
    objects = [names[attempts.objects(term)[sure]].tolist() for term in naming.terms]
    return ActionModel(
        operator,
        float(1 - (inapplicable.sum() + 0.5) / (bound.sum() + 1)),
        tuple(otherwise[each] for each in operator.preconditions),
        tuple(each for each, c in zip(needs, places, strict=True) if columns.patterns[c].is_fluent),
        worked_with=tuple(zip(*objects, strict=True)),
    )


def _outcomes(choice: Choice, naming: Naming) -> tuple[Possibility, ...]:
    """The likeliest first. The one with no branch counts only if it was seen."""
    sure = [*_effects(choice, naming, choice.clauses, choice.worked)]
    shares = choice.scorer.mixture(choice.draft).shares * choice.worked
    found = [
        Possibility(chance, naming.in_order([*sure, *_effects(choice, naming, sorted(own), share)]))
        for chance, own, share in zip(
            choice.chances.tolist(), (frozenset(), *choice.draft.branches), shares, strict=True
        )
        if own or not choice.draft.branches or (sure and share.sum() > 1.5)
    ]
    total = sum(each.chance for each in found)
    found.sort(key=lambda each: -each.chance)
    return tuple(Possibility(chance / total, effects) for chance, effects in found)


def _effects(
    choice: Choice, naming: Naming, clauses: Iterable[Entry], worked: Floats
) -> Iterator[Literal]:
    needed = {column: needs for column, needs, _ in choice.clauses}
    for column, _, makes in clauses:
        if makes != ANY:
            needs = needed.get(column, ANY)
            visible = changes_of(choice.columns.cells, np.array([(column, needs, makes)]))[0]
            support, chance = float(worked @ visible), choice.chance_of_effect(column, needs)
            yield naming.literal(choice.columns.patterns[column], makes, support, chance)


def _needed(choice: Choice, places: Integers, met: Floats, reliability: float) -> Floats:
    """For each of these conditions, the chance that failures show it needed. A definition is."""
    needed, would_show = np.full(len(places), UNTESTED), SURELY * reliability * choice.visible
    odds = choice.changes.odds
    failed = ((1 - odds) / (1 + odds)).clip(0)
    blame_failures(needed, np.ascontiguousarray(1 - met, float), would_show, failed)
    defining = [atom for each in choice.rule.definitions for atom in get_defining_atoms(each)]
    needed[np.isin(places, [choice.columns.places[atom] for atom in defining])] = 1.0
    return needed


def _met_otherwise(met: Floats, inapplicable: Floats) -> list[float]:
    all_met = met.prod(axis=1, keepdims=True)
    held = inapplicable @ ((met - all_met) / (1 - all_met + 1e-9))
    return [*map(float, (held + 0.5) / (inapplicable.sum() + 1.5))]
