"""Proposes edits to a rule's random outcomes.

A rule has *sure* effects, which every success has, and *branches*. A success also has the effects
of at most one branch, which luck picks.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom. A
*price* is a description length in nats, which is taken off the log likelihood.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.certainty import POSSIBLE
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import ClauseEntry, Draft
from ..scoring.scorer import Scorer, Trial

MOST_BRANCHES = 4  # the most branches that one rule may have
SOME_SHARE = 0.2  # of the successes, in which a further effect is sought


def propose_outcome_edits(scorer: Scorer, trial: Trial, number: int) -> Iterator[Draft]:
    """Yields the drafts that differ from one rule by a branch, or by one effect of a branch."""
    draft, (applied, slipped) = trial.drafts[number], trial.outcomes[number]
    branches, sure = draft.branches, sorted((c, ANY, makes) for c, makes in draft.sure_effects)
    rest, *own = applied * scorer.mix_outcomes(draft).shares
    for place, branch in enumerate(branches):
        others = branches[:place] + branches[place + 1 :]
        yield Draft.of(draft, others)
        for effect in sorted(branch):
            yield Draft.of(draft, [*others, branch - {effect}])
            if (needs := _get_value_needed(draft, effect[0])) != effect[2]:
                yield draft.with_clause(effect[0], needs, effect[2])
        for effect in [*sure, *_find_promising_effects(scorer, draft | branch, own[place])]:
            yield Draft.of(_remove_sure_effects(draft, effect), [*others, branch | {effect}])
    if len(branches) == MOST_BRANCHES:
        return
    for effect in [*sure, *_find_promising_effects(scorer, draft, SOME_SHARE * rest)]:
        yield Draft.of(_remove_sure_effects(draft, effect), [*branches, [effect]])
    for branch, share in zip(branches, own, strict=True):
        for effect in _find_promising_effects(scorer, draft | branch, SOME_SHARE * share):
            yield Draft.of(draft, [*branches, branch | {effect}])
    # What passes for a slip may have some of the effects, or others.
    for kept in sure * (len(sure) > 2 and not branches):
        lucky = [each for each in sure if each != kept]
        yield Draft.of(_remove_sure_effects(draft, *lucky), [lucky])
    for effect in _find_promising_effects(scorer, Draft(), SOME_SHARE * slipped):
        former = [{*sure, *each} for each in branches or [()]]
        yield Draft.of(_remove_sure_effects(draft, *sure), [*former, [effect]])


def compute_effect_odds(scorer: Scorer, rows: Flags) -> Floats:
    """Returns how much likelier each effect makes the readings of the attempts in `rows`.

    The result is indexed [value made, attempt, column].
    """
    cells = scorer.columns.cells
    before, after = cells.before[rows].astype(float), cells.after[rows]
    scale = (cells.first[rows] >= 0) / (before * after + (1 - before) * (1 - after))
    return np.stack([(1 - after) * scale, after * scale])


def _find_promising_effects(scorer: Scorer, draft: Draft, shares: Floats) -> list[ClauseEntry]:
    """Returns up to two further effects that would pay their price in a branch.

    `shares` gives each attempt's chance of taking that branch.
    """
    rows, columns = shares > POSSIBLE, scorer.columns
    gains = np.log1p(
        shares[rows, None].clip(0, 1 - POSSIBLE) * (compute_effect_odds(scorer, rows) - 1)
    )
    for column, makes in draft.sure_effects:
        gains[makes, columns.find_shared(column)[rows]] = 0
    prices = scorer.price_additions(draft, in_branch=True)[
        [FORMS.index((ANY, 0)), FORMS.index((ANY, 1))]
    ]
    worth = gains.sum(axis=1) - prices
    places = np.argsort(-worth, None, "stable")[:2].tolist()
    best = (divmod(place, worth.shape[1]) for place in places)
    return [(column, ANY, makes) for makes, column in best if worth[makes, column] > 0]


def _get_value_needed(draft: Draft, column: int) -> int:
    """Returns the value that a draft needs in this column, or ANY."""
    return next((needs for own, needs, _ in draft if own == column), ANY)


def _remove_sure_effects(draft: Draft, *effects: ClauseEntry) -> Draft:
    """Returns the draft without these among its sure effects. What it needs stays."""
    for column, _, makes in effects:
        if (column, makes) in draft.sure_effects:
            draft = draft.with_clause(column, _get_value_needed(draft, column))
    return draft
