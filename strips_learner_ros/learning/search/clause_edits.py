"""Hill climbing: edits a command's rules one clause at a time, for as long as the score rises.

Each function takes a trial and returns a better one, or the very same object if it found none.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom. A
*price* is a description length in nats, which is taken off the log likelihood.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from operator import attrgetter

import numpy as np

from ...model.steps import Floats
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import ClauseEntry, Draft
from ..scoring.scorer import Scorer, Trial
from .conflicts import has_conflicting_rules
from .outcome_edits import propose_outcome_edits

START_RELIABILITY = 0.9  # from which that of a new rule is fitted
SHORTLIST = 6  # clauses that are scored in full, of those that promise most
TIE = 0.05  # less is rounding in the fitted rates
# A clause's *form* is the value that it needs and the value that it makes. A *bare* effect
# needs none.
CONDITIONS, BARE_EFFECTS = ((1, ANY), (0, ANY)), ((ANY, 1), (ANY, 0))
# What a clause may turn into.
_NEIGHBOURS = {
    (1, ANY): ((1, 0), (ANY, 1), (0, 1)),
    (0, ANY): ((0, 1), (ANY, 0), (1, 0)),
    (ANY, 1): ((1, ANY), (0, 1)),
    (1, 0): ((1, ANY), (ANY, 0)),
    (ANY, 0): ((1, 0),),
    (0, 1): ((ANY, 1), (0, ANY)),
}

get_score = attrgetter("score")


def is_better(trial: Trial, than: Trial) -> bool:
    """Tells whether a trial scores higher than another by more than rounding."""
    return trial.score > than.score + TIE


def climb(scorer: Scorer, trial: Trial) -> Trial:
    """Adds, changes and drops clauses, and drops whole rules, until no such edit gains."""
    while True:
        start = trial
        for number in reversed(range(len(trial.drafts))):
            trial = _revise_clauses(scorer, add_clauses(scorer, trial, number), number)
            if trial.drafts[number].branches:
                trial = improve_outcomes(scorer, trial, number)
        trial = prune_rules(scorer, trial)
        if trial is start or scorer.budget.is_spent:
            return trial


def improve_outcomes(scorer: Scorer, trial: Trial, number: int) -> Trial:
    """Edits the random outcomes of the rule with this number until no such edit gains."""
    while True:
        drafts = (each for each in propose_outcome_edits(scorer, trial, number) if each.effects)
        best = max(
            (scorer.replace_draft(trial, number, d) for d in drafts), key=get_score, default=trial
        )
        if not is_better(best, trial):
            return trial
        trial = best


def prune_rules(scorer: Scorer, trial: Trial) -> Trial:
    """Drops the rules that do not pay their price, the worst first."""
    while trial.drafts:
        best = max((scorer.remove_draft(trial, n) for n in range(len(trial.drafts))), key=get_score)
        if best.score < trial.score:
            break
        trial = best
    return trial


def add_clauses(
    scorer: Scorer, trial: Trial, number: int, forms: Collection[tuple[int, int]] = FORMS
) -> Trial:
    """Adds clauses of these forms to the rule with this number until none gains.

    Each round shortlists clauses by their estimated gain, and adds the best. It then adds the
    others of the shortlist that still gain, which saves estimating again after each.
    """
    while True:
        start, draft = trial, trial.drafts[number]
        gains = scorer.estimate_gains(trial, number)
        worth = np.where(gains > TIE, gains - scorer.price_additions(draft), -np.inf)
        worth[[form not in forms for form in FORMS]] = -np.inf
        tried = [
            (scorer.replace_draft(trial, number, draft | {e}), e) for e in shortlist_clauses(worth)
        ]
        for alone, entry in sorted(tried, key=lambda each: -each[0].score):
            if trial is not start and is_better(alone, start):
                if entry[0] in scorer.list_clauses(trial.drafts[number])[:, 0]:
                    continue
                alone = scorer.replace_draft(trial, number, trial.drafts[number] | {entry})
            trial = alone if is_better(alone, trial) else trial
        if trial is start or scorer.budget.is_spent:
            return trial


def add_effects(scorer: Scorer, trial: Trial) -> Trial:
    """Adds the effects that gain, also on fluents that a rule needs. Its conditions stay."""
    for number, draft in enumerate(trial.drafts):
        for entry in sorted(draft):
            if entry[2] == ANY:
                flipped = trial.drafts[number].with_clause(entry[0], entry[1], 1 - entry[1])
                if (
                    scorer.price_draft(flipped) < np.inf
                    and scorer.columns.patterns[entry[0]].is_fluent
                ):
                    option = scorer.replace_draft(trial, number, flipped)
                    trial = option if is_better(option, trial) else trial
        trial = add_clauses(scorer, trial, number, BARE_EFFECTS)
    return trial


def shortlist_clauses(worth: Floats, size: int = SHORTLIST) -> list[ClauseEntry]:
    """Returns up to `size` clauses with the highest finite `worth[form, column]`, in order."""
    forms, columns = np.unravel_index(np.argsort(-worth, None, "stable")[:size], worth.shape)
    return [
        (column, *FORMS[form])
        for form, column in zip(forms.tolist(), columns.tolist(), strict=True)
        if worth[form, column] > -np.inf
    ]


def _revise_clauses(scorer: Scorer, trial: Trial, number: int) -> Trial:
    """Drops or changes each clause of one rule in turn, until no such edit gains."""
    while True:
        start = trial
        for column, needs, makes in sorted(
            scorer.list_clauses(trial.drafts[number]).tolist(), reverse=True
        ):
            drafts = _list_revisions(scorer, trial.drafts[number], (column, needs, makes))
            best = max(
                (scorer.replace_draft(trial, number, d) for d in drafts),
                key=get_score,
                default=trial,
            )
            if is_better(best, trial) and has_conflicting_rules(best) <= has_conflicting_rules(
                trial
            ):
                trial = best
        if trial is start:
            return trial


def _list_revisions(scorer: Scorer, draft: Draft, entry: ClauseEntry) -> Iterator[Draft]:
    """Yields the allowed drafts in which this clause is dropped, or has a neighbouring form."""
    column, rest = entry[0], draft.without(entry[0])
    options = [rest] * (rest != draft) + [
        rest | {(column, *form)} for form in _NEIGHBOURS[entry[1:]]
    ]
    for option in options:
        if option.effects and scorer.price_draft(option) < np.inf:
            yield option
