"""Edit a command's rules, one clause at a time, for as long as the score rises."""

from __future__ import annotations

from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from ...model.steps import Floats
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import Draft, Entry
from ..scoring.scorer import Scorer, Trial
from .outcome_edits import branch_edits

SHORTLIST = 6  # clauses that are scored in full, of those that promise most
_TIE = 0.05  # less is rounding in the fitted rates
# What a clause may turn into.
_NEIGHBOURS = {
    (1, ANY): ((1, 0), (ANY, 1), (0, 1)),
    (0, ANY): ((0, 1), (ANY, 0), (1, 0)),
    (ANY, 1): ((1, ANY), (0, 1)),
    (1, 0): ((1, ANY), (ANY, 0)),
    (ANY, 0): ((1, 0),),
    (0, 1): ((ANY, 1), (0, ANY)),
}

score_of = attrgetter("score")


def is_better(trial: Trial, than: Trial) -> bool:
    return trial.score > than.score + _TIE


def climbed(scorer: Scorer, trial: Trial) -> Trial:
    while True:
        start = trial
        for number in reversed(range(len(trial.drafts))):
            trial = _revised(scorer, grown(scorer, trial, number), number)
            if trial.drafts[number].branches:
                trial = branched(scorer, trial, number)
        trial = pruned(scorer, trial)
        if trial is start:
            return trial


def branched(scorer: Scorer, trial: Trial, number: int) -> Trial:
    """With the edits of one rule's luck that pay."""
    while True:
        drafts = (each for each in branch_edits(scorer, trial, number) if each.effects)
        best = max(
            (scorer.with_draft(trial, number, d) for d in drafts), key=score_of, default=trial
        )
        if not is_better(best, trial):
            return trial
        trial = best


def pruned(scorer: Scorer, trial: Trial) -> Trial:
    """Without the rules that do not pay."""
    while trial.drafts:
        best = max((scorer.without(trial, n) for n in range(len(trial.drafts))), key=score_of)
        if best.score < trial.score:
            break
        trial = best
    return trial


def grown(scorer: Scorer, trial: Trial, number: int, effects_only: bool = False) -> Trial:
    """The best clause is added, then the others of the shortlist that still pay, and so on."""
    while True:
        start, draft = trial, trial.drafts[number]
        gains = scorer.gains(trial, number)
        worth = np.where(gains > _TIE, gains - scorer.prices_after(draft), -np.inf)
        if effects_only:
            worth[[form not in ((ANY, 1), (ANY, 0)) for form in FORMS]] = -np.inf
        tried = [(scorer.with_draft(trial, number, draft | {e}), e) for e in shortlist(worth)]
        for alone, entry in sorted(tried, key=lambda each: -each[0].score):
            if trial is not start and is_better(alone, start):
                if entry[0] in scorer.whole(trial.drafts[number])[:, 0]:
                    continue
                alone = scorer.with_draft(trial, number, trial.drafts[number] | {entry})
            trial = alone if is_better(alone, trial) else trial
        if trial is start:
            return trial


def with_effects(scorer: Scorer, trial: Trial) -> Trial:
    """With the further effects that pay, also on what a rule needs. Its conditions stay."""
    for number, draft in enumerate(trial.drafts):
        for entry in sorted(draft):
            if entry[2] == ANY:
                flipped = trial.drafts[number].with_clause(entry[0], entry[1], 1 - entry[1])
                if scorer.price(flipped) < np.inf and scorer.columns.patterns[entry[0]].is_fluent:
                    option = scorer.with_draft(trial, number, flipped)
                    trial = option if is_better(option, trial) else trial
        trial = grown(scorer, trial, number, effects_only=True)
    return trial


def shortlist(worth: Floats, size: int = SHORTLIST) -> list[Entry]:
    """From [form, column]."""
    forms, columns = np.unravel_index(np.argsort(-worth, None, "stable")[:size], worth.shape)
    return [
        (column, *FORMS[form])
        for form, column in zip(forms.tolist(), columns.tolist(), strict=True)
        if worth[form, column] > -np.inf
    ]


def _revised(scorer: Scorer, trial: Trial, number: int) -> Trial:
    while True:
        start = trial
        for column, needs, makes in sorted(
            scorer.whole(trial.drafts[number]).tolist(), reverse=True
        ):
            drafts = _revisions(scorer, trial.drafts[number], (column, needs, makes))
            best = max(
                (scorer.with_draft(trial, number, d) for d in drafts), key=score_of, default=trial
            )
            trial = best if is_better(best, trial) else trial
        if trial is start:
            return trial


def _revisions(scorer: Scorer, draft: Draft, entry: Entry) -> Iterator[Draft]:
    column, rest = entry[0], draft.without(entry[0])
    options = [rest] * (rest != draft) + [
        rest | {(column, *form)} for form in _NEIGHBOURS[entry[1:]]
    ]
    for option in options:
        if option.effects and scorer.price(option) < np.inf:
            yield option
