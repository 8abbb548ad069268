"""Edits of a command's rules that no single clause would lead to: new rules, and split ones.

Each `_propose` function yields trials to climb from. The score alone decides which is kept.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.arrays import SURE
from ..inference.certainty import FEW, SURELY
from ..inference.likelihood import APPLIED, MET
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import ClauseEntry, Draft
from ..scoring.scorer import Scorer, Trial
from ..scoring.weights import compute_lead
from .clause_edits import (
    BARE_EFFECTS,
    START_RELIABILITY,
    add_clauses,
    climb,
    get_score,
    is_better,
    shortlist_clauses,
)
from .conflicts import has_conflicting_rules
from .outcome_edits import SOME_SHARE, compute_effect_odds

MOST_RULES = 8  # the most rules that one command may have
_RELIABILITIES = (0.5, 0.05, 0.005)  # at which a first effect is sought
_SEEDS = 2  # the most starting points from which a new rule is sought
_IS_EFFECT = np.array([makes != ANY for _, makes in FORMS])


def add_rules(scorer: Scorer, trial: Trial, most: int) -> Trial:
    """Returns the trial with further rules for as long as they pay, up to `most` in all."""
    while len(trial.drafts) < min(most, MOST_RULES) and not scorer.budget.is_spent:
        for proposer in (
            _propose_new_rule,
            _propose_alternatives,
            _propose_variant,
            _propose_cases,
            _propose_all_cases,
        ):
            options = (climb(scorer, each) for each in proposer(scorer, trial))
            best = max(
                (each for each in options if not has_conflicting_rules(each)),
                key=get_score,
                default=trial,
            )
            if is_better(best, trial):
                trial = best
                break
        else:
            break
    return trial


def loosen_lone_rule(scorer: Scorer, trial: Trial) -> Trial:
    """Frees a lone rule's effects of their conditions, if it can then gain a further effect.

    Such an effect shows only at attempts where the others change nothing.
    """
    if len(trial.drafts) != 1:
        return trial
    (draft,) = trial.drafts
    loose = Draft.of(((c, n if m == ANY else ANY, m) for c, n, m in draft), draft.branches)
    if scorer.price_draft(loose) == np.inf:
        return trial
    start = scorer.replace_draft(trial, 0, loose)
    richer = add_clauses(scorer, start, 0, BARE_EFFECTS)
    return trial if richer is start else climb(scorer, richer)


def _propose_new_rule(scorer: Scorer, trial: Trial, also: Flags | bool = False) -> Iterator[Trial]:
    """Proposes a rule grown from one effect, on the unexplained attempts and `also` on these."""
    shown = trial.weights[:, APPLIED] > 2 * trial.weights[:, MET]
    rest = scorer.restrict(np.asarray((trial.outcomes[:, 0] * shown).sum(axis=0) < 0.5) | also)
    blank = rest.score_drafts([Draft()], [0.5, 1.0])
    gains = np.max([rest.estimate_gains(blank, 0, each) for each in _RELIABILITIES], axis=0)
    worth = np.where(
        _IS_EFFECT[:, None] & (gains > 1), gains - rest.price_additions(Draft()), -np.inf
    )
    found: list[Draft] = []
    for _ in range(_SEEDS):
        seeds = [
            rest.score_drafts([Draft.of([each])], blank.rates) for each in shortlist_clauses(worth)
        ]
        if not seeds:
            return
        seed = max(seeds, key=get_score)
        alone = add_clauses(rest, seed, 0)
        worth[:, rest.list_clauses(alone.drafts[0])[:, 0]] = -np.inf
        if alone.score > 0 and alone.drafts[0] not in found:
            found += alone.drafts
            rates = [
                *trial.rates[:-1],
                alone.rates[0],
                (trial if trial.drafts else alone).rates[-1],
            ]
            yield scorer.score_drafts(trial.drafts + alone.drafts, rates)
            if trial.drafts:
                return


def _propose_variant(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """Proposes to split a rule in two, with and without an effect that only some successes had."""
    for number, draft in enumerate(trial.drafts):
        odds = compute_effect_odds(scorer, trial.outcomes[number, 0] > 0.5)
        worth = np.full((len(FORMS), len(scorer.columns.patterns)), -np.inf)
        for makes in range(2):
            worth[FORMS.index((ANY, makes))] = np.log1p(SOME_SHARE * (odds[makes] - 1)).sum(axis=0)
        worth -= scorer.price_additions(draft)
        for column, _, makes in draft if sum(m != ANY for *_, m in draft) > 1 else ():
            if makes != ANY:
                without = np.log1p(SOME_SHARE * (1 / odds[makes][:, column].clip(SURE) - 1))
                worth[FORMS.index((ANY, makes)), column] = without.sum()
        for entry in shortlist_clauses(
            np.where(worth > scorer.price_draft(draft), worth, -np.inf), 1
        ):
            yield _split_rule(scorer, trial, number, entry)


def _propose_cases(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """Proposes that a rule needs what it changes, with a new rule for its other successes.

    One rule can pass for several by having all their effects, each of which is often idle. It then
    leaves no attempt unexplained for a new rule to start from.
    """
    for number, draft in enumerate(trial.drafts):
        worked, options = trial.outcomes[number, 0], []
        for column, needs, makes in sorted(draft):
            if needs == ANY and not scorer.columns.quantified[column]:
                idle = worked * (abs(makes - scorer.columns.cells.before[:, column]) < 1 - SURELY)
                if FEW < idle.sum() < worked.sum() - FEW:
                    options.append((idle > 0.5, draft.with_clause(column, 1 - makes, makes)))
        for is_idle, strict in sorted(options, key=lambda each: each[0].sum())[:_SEEDS]:
            stricter = scorer.replace_draft(trial, number, strict)
            yield from _propose_new_rule(scorer, stricter, also=is_idle)


def _propose_all_cases(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """Proposes a rule for each of the cases that one rule stands for, the commonest case first.

    Where there are three cases or more, splitting off only one of them may not gain.
    """
    for number, draft in enumerate(trial.drafts):
        strict = _narrow_to_commonest_case(scorer, trial, number)
        split = scorer.replace_draft(trial, number, strict)
        lost = trial.outcomes[number, 0].sum() - split.outcomes[number, 0].sum()
        if strict.effects == draft.effects or lost < 2 * FEW:
            continue
        while len(split.drafts) < MOST_RULES and (
            wider := next(_propose_new_rule(scorer, split), None)
        ):
            last = len(split.drafts)
            split = scorer.replace_draft(
                wider, last, _narrow_to_commonest_case(scorer, wider, last)
            )
        yield split


def _narrow_to_commonest_case(scorer: Scorer, trial: Trial, number: int) -> Draft:
    """Returns a rule with just the effects that most often change something together, as needed."""
    draft, columns = trial.drafts[number], scorer.columns
    loose = [(c, m) for c, needs, m in sorted(draft) if needs == ANY and not columns.quantified[c]]
    if len(loose) < 2:
        return draft
    changes = np.array([abs(makes - columns.cells.before[:, c]) > 0.5 for c, makes in loose]).T
    cases, numbers = np.unique(changes, axis=0, return_inverse=True)
    commonest = cases[np.bincount(numbers.ravel(), trial.outcomes[number, 0]).argmax()]
    for (column, makes), is_changed in zip(loose, commonest, strict=True):
        draft = draft.with_clause(column, 1 - makes, makes) if is_changed else draft.without(column)
    return draft if draft.effects else trial.drafts[number]


def _split_rule(scorer: Scorer, trial: Trial, number: int, effect: ClauseEntry) -> Trial:
    """Returns the trial with two rules in place of one: one with the effect, and one without."""
    plain = trial.drafts[number].without(effect[0])
    drafts = [*trial.drafts[:number], plain, *trial.drafts[number + 1 :], plain | {effect}]
    both = scorer.score_drafts(drafts, np.insert(trial.rates, -1, trial.rates[number]))
    both = add_clauses(scorer, both, len(trial.drafts))
    # The first must leave to the second what that has come to need.
    needed = [
        (c, 1 - n, m) for c, n, m in sorted(both.drafts[-1].entries - plain.entries) if m == ANY
    ]
    return max(
        [both, *(scorer.replace_draft(both, number, plain | {c}) for c in needed)], key=get_score
    )


def _propose_alternatives(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """Proposes, in place of a rule that often fails, narrower ones that share its successes."""
    for number, draft in enumerate(trial.drafts):
        worked, failed = weigh_successes_and_failures(trial, number)
        if _log_binomial(worked.sum(), failed.sum()) > -scorer.price_draft(draft):
            continue
        found: list[Draft] = []
        while worked.sum() > 1 and len(trial.drafts) + len(found) <= MOST_RULES:
            narrower, met = narrow_rule(scorer, draft, worked, failed)
            found.append(narrower)
            worked, failed = worked * ~met, failed * ~met
        if len(found) > 1:
            kept, new = np.delete(trial.rates[:-1], number), [START_RELIABILITY] * len(found)
            rates = [*kept, *new, trial.rates[-1]]
            yield scorer.score_drafts(
                [*trial.drafts[:number], *trial.drafts[number + 1 :], *found], rates
            )


def weigh_successes_and_failures(trial: Trial, number: int) -> tuple[Floats, Floats]:
    """Returns how clearly each attempt was a success of one rule, and how clearly a failure."""
    (applied, failed), lead = trial.outcomes[number], compute_lead(trial.weights[number])
    return applied * lead.clip(0), failed * (-lead).clip(0)


def narrow_rule(
    scorer: Scorer, draft: Draft, worked: Floats, failed: Floats
) -> tuple[Draft, Flags]:
    """Adds the conditions that best set some of the successes apart from the failures.

    `worked` and `failed` weigh each attempt. Returns the draft, and which attempts meet its
    conditions.
    """
    cells, inside = scorer.columns.cells, worked + failed > 0.01
    while True:
        true, bound = cells.before[inside] > 0.5, cells.first[inside] >= 0
        met = np.stack([true & bound, ~true & bound])  # as the first two forms
        wins, losses = (
            np.asarray(w[inside].astype(np.float32) @ met, float) for w in (worked, failed)
        )
        rest = worked[inside].sum() - wins, failed[inside].sum() - losses
        gains = (
            _log_binomial(wins, losses) + _log_binomial(*rest) - scorer.price_additions(draft)[:2]
        )
        gains -= _log_binomial(worked[inside].sum(), failed[inside].sum())
        gains[wins * rest[1] <= losses * rest[0]] = -np.inf
        form, column = np.unravel_index(gains.argmax(), gains.shape)
        if gains[form, column] <= 0:
            return draft, inside | (worked + failed <= 0.01)
        draft |= {(int(column), *FORMS[form])}
        inside[inside] = met[form, :, column]


def _log_binomial(wins: Floats, losses: Floats) -> Floats:
    """Returns the log likelihood of these counts, at the success rate that fits them best."""
    wins, losses = np.maximum(wins, 1e-9), np.maximum(losses, 1e-9)
    return np.asarray(
        wins * np.log(wins / (wins + losses)) + losses * np.log(losses / (wins + losses))
    )
