"""Edits of what a rule leaves to luck."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.certainty import POSSIBLE
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import Draft, Entry
from ..scoring.scorer import Scorer, Trial

MOST_BRANCHES = 4
SOME_SHARE = 0.2  # of the successes, in which a further effect is sought


def branch_edits(scorer: Scorer, trial: Trial, number: int) -> Iterator[Draft]:
    draft, (applied, slipped) = trial.drafts[number], trial.outcomes[number]
    branches, sure = draft.branches, sorted((c, ANY, makes) for c, makes in draft.sure_effects)
    rest, *own = applied * scorer.mixture(draft).shares
    for place, branch in enumerate(branches):
        others = branches[:place] + branches[place + 1 :]
        yield Draft.of(draft, others)
        for effect in sorted(branch):
            yield Draft.of(draft, [*others, branch - {effect}])
            if (needs := _needs(draft, effect[0])) != effect[2]:
                yield draft.with_clause(effect[0], needs, effect[2])
        for effect in [*sure, *_promising(scorer, draft | branch, own[place])]:
            yield Draft.of(_unsure(draft, effect), [*others, branch | {effect}])
    if len(branches) == MOST_BRANCHES:
        return
    for effect in [*sure, *_promising(scorer, draft, SOME_SHARE * rest)]:
        yield Draft.of(_unsure(draft, effect), [*branches, [effect]])
    for branch, share in zip(branches, own, strict=True):
        for effect in _promising(scorer, draft | branch, SOME_SHARE * share):
            yield Draft.of(draft, [*branches, branch | {effect}])
    # What passes for a slip may have some of the effects, or others.
    for kept in sure * (len(sure) > 2 and not branches):
        lucky = [each for each in sure if each != kept]
        yield Draft.of(_unsure(draft, *lucky), [lucky])
    for effect in _promising(scorer, Draft(), SOME_SHARE * slipped):
        former = [{*sure, *each} for each in branches or [()]]
        yield Draft.of(_unsure(draft, *sure), [*former, [effect]])


def effect_odds(scorer: Scorer, rows: Flags) -> Floats:
    """As [value made, attempt, column]: how much likelier the readings are with that effect."""
    cells = scorer.columns.cells
    before, after = cells.before[rows].astype(float), cells.after[rows]
    scale = (cells.first[rows] >= 0) / (before * after + (1 - before) * (1 - after))
    return np.stack([(1 - after) * scale, after * scale])


def _promising(scorer: Scorer, draft: Draft, shares: Floats) -> list[Entry]:
    """The two effects that would gain most beside the draft's own, if each attempt had them with
    this chance."""
    rows, columns = shares > POSSIBLE, scorer.columns
    gains = np.log1p(shares[rows, None].clip(0, 1 - POSSIBLE) * (effect_odds(scorer, rows) - 1))
    for column, makes in draft.sure_effects:
        gains[makes, columns.may_share(column)[rows]] = 0
    prices = scorer.prices_after(draft, anew=True)[[FORMS.index((ANY, 0)), FORMS.index((ANY, 1))]]
    worth = gains.sum(axis=1) - prices
    places = np.argsort(-worth, None, "stable")[:2].tolist()
    best = (divmod(place, worth.shape[1]) for place in places)
    return [(column, ANY, makes) for makes, column in best if worth[makes, column] > 0]


def _needs(draft: Draft, column: int) -> int:
    return next((needs for own, needs, _ in draft if own == column), ANY)


def _unsure(draft: Draft, *effects: Entry) -> Draft:
    """Without these among its sure effects."""
    for column, _, makes in effects:
        if (column, makes) in draft.sure_effects:
            draft = draft.with_clause(column, _needs(draft, column))
    return draft
