"""Leaps that no single clause would make. They decide nothing: the score does."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.arrays import SURE
from ..inference.attempt import APPLIED, EXPECTED, MET
from ..rules.rule import ANY
from .attempts import SURELY
from .choice import lead_of
from .climbing import climbed, grown, is_better, score_of, shortlist
from .likelihood import FORMS
from .scoring import Draft, Entry, Scorer, Trial

MOST_RULES = 8  # of one command
_RELIABILITIES = (0.5, 0.05, 0.005)  # at which a first effect is sought
_SEEDS = 2
_SOME = 0.2  # the share of the successes in which a variant is sought
_IS_EFFECT = np.array([makes != ANY for _, makes in FORMS])


def extended(scorer: Scorer, trial: Trial, several: bool) -> Trial:
    """With further rules for as long as they pay; unless `several`, with one at most."""
    while len(trial.drafts) < (MOST_RULES if several else 1):
        for proposer in (_with_new_rule, _with_alternatives, _with_variant):
            options = (climbed(scorer, each) for each in proposer(scorer, trial))
            best = max(
                (each for each in options if not overlaps(each)), key=score_of, default=trial
            )
            if is_better(best, trial):
                trial = best
                break
        else:
            break
    return trial


def overlaps(trial: Trial) -> bool:
    """Whether two rules are not apart. With different effects in the same states they would stand
    for luck, which a planner cannot choose. Nor does an effect that holds already set one apart."""
    if len(trial.drafts) < 2:
        return False
    effects = [{(c, makes) for c, _, makes in draft if makes != ANY} for draft in trial.drafts]
    met = trial.weights[:, EXPECTED] > 0.5
    both = met.astype(float) @ met.T
    for one, other in itertools.permutations(range(len(effects)), 2):
        same, own = effects[one] == effects[other], both[one, one]
        if both[one, other] > (SURELY * own if same else (1 - SURELY) * own + 1):
            return True
        held = {(c, needs) for c, needs, _ in trial.drafts[one]}
        if effects[one] < effects[other] <= effects[one] | held:
            return True
    return False


def loosened(scorer: Scorer, trial: Trial) -> Trial:
    """A lone rule may have a further effect that shows only where its others change nothing."""
    if len(trial.drafts) != 1:
        return trial
    loose = frozenset(
        (c, needs if makes == ANY else ANY, makes) for c, needs, makes in trial.drafts[0]
    )
    if scorer.price(loose) == np.inf:
        return trial
    start = scorer.with_draft(trial, 0, loose)
    richer = grown(scorer, start, 0, effects_only=True)
    return trial if richer is start else climbed(scorer, richer)


def _with_new_rule(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """One that is grown from a single effect, on the attempts that no rule explains."""
    shown = trial.weights[:, APPLIED] > 2 * trial.weights[:, MET]
    rest = scorer.among(np.asarray((trial.outcomes[:, 0] * shown).sum(axis=0) < 0.5))
    blank = rest.trial([frozenset()], [0.5, 1.0])
    gains = np.max([rest.gains(blank, 0, each) for each in _RELIABILITIES], axis=0)
    worth = np.where(
        _IS_EFFECT[:, None] & (gains > 1), gains - rest.prices_after(frozenset()), -np.inf
    )
    found: list[Draft] = []
    for _ in range(_SEEDS):
        seeds = [rest.trial([frozenset([each])], blank.rates) for each in shortlist(worth)]
        if not seeds:
            return
        seed = max(seeds, key=score_of)
        alone = grown(rest, seed, 0)
        worth[:, rest.whole(alone.drafts[0])[:, 0]] = -np.inf
        if alone.score > 0 and alone.drafts[0] not in found:
            found += alone.drafts
            rates = [
                *trial.rates[:-1],
                alone.rates[0],
                (trial if trial.drafts else alone).rates[-1],
            ]
            yield scorer.trial(trial.drafts + alone.drafts, rates)
            if trial.drafts:
                return


def _with_variant(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """Two rules in place of one: with and without an effect that only some of its successes had."""
    cells = scorer.columns.cells
    for number, draft in enumerate(trial.drafts):
        rows = trial.outcomes[number, 0] > 0.5
        before, after = cells.before[rows].astype(float), cells.after[rows]
        scale = (cells.first[rows] >= 0) / (before * after + (1 - before) * (1 - after))
        odds = (1 - after) * scale, after * scale  # by the value made
        worth = np.full((len(FORMS), len(scorer.columns.patterns)), -np.inf)
        for makes in range(2):
            worth[FORMS.index((ANY, makes))] = np.log1p(_SOME * (odds[makes] - 1)).sum(axis=0)
        worth -= scorer.prices_after(draft)
        for column, _, makes in draft if sum(m != ANY for *_, m in draft) > 1 else ():
            if makes != ANY:
                without = np.log1p(_SOME * (1 / odds[makes][:, column].clip(SURE) - 1))
                worth[FORMS.index((ANY, makes)), column] = without.sum()
        for entry in shortlist(np.where(worth > scorer.price(draft), worth, -np.inf), 1):
            yield _split(scorer, trial, number, entry)


def _split(scorer: Scorer, trial: Trial, number: int, effect: Entry) -> Trial:
    plain = frozenset(each for each in trial.drafts[number] if each[0] != effect[0])
    drafts = [*trial.drafts[:number], plain, *trial.drafts[number + 1 :], plain | {effect}]
    both = scorer.trial(drafts, np.insert(trial.rates, -1, trial.rates[number]))
    both = grown(scorer, both, len(trial.drafts))
    # The first must leave to the second what that has come to need.
    needed = [(c, 1 - n, m) for c, n, m in sorted(both.drafts[-1] - plain) if m == ANY]
    return max(
        [both, *(scorer.with_draft(both, number, plain | {c}) for c in needed)], key=score_of
    )


def _with_alternatives(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """In place of a rule that often fails, narrower ones that together have its successes."""
    for number, draft in enumerate(trial.drafts):
        applied, failed = trial.outcomes[number]
        lead = lead_of(trial.weights[number])
        worked, failed = applied * lead.clip(0), failed * (-lead).clip(0)
        if _log_binomial(worked.sum(), failed.sum()) > -scorer.price(draft):
            continue
        found: list[Draft] = []
        while worked.sum() > 1 and len(trial.drafts) + len(found) <= MOST_RULES:
            narrower, met = _narrowed(scorer, draft, worked, failed)
            found.append(narrower)
            worked, failed = worked * ~met, failed * ~met
        if len(found) > 1:
            rates = [*np.delete(trial.rates[:-1], number), *[0.9] * len(found), trial.rates[-1]]
            yield scorer.trial([*trial.drafts[:number], *trial.drafts[number + 1 :], *found], rates)


def _narrowed(scorer: Scorer, draft: Draft, worked: Floats, failed: Floats) -> tuple[Draft, Flags]:
    """With the conditions that best set some successes apart, and the attempts that meet them."""
    cells, inside = scorer.columns.cells, worked + failed > 0.01
    while True:
        true, bound = cells.before[inside] > 0.5, cells.first[inside] >= 0
        met = np.stack([true & bound, ~true & bound])  # as the first two forms
        wins, losses = (
            np.asarray(w[inside].astype(np.float32) @ met, float) for w in (worked, failed)
        )
        rest = worked[inside].sum() - wins, failed[inside].sum() - losses
        gains = _log_binomial(wins, losses) + _log_binomial(*rest) - scorer.prices_after(draft)[:2]
        gains -= _log_binomial(worked[inside].sum(), failed[inside].sum())
        gains[wins * rest[1] <= losses * rest[0]] = -np.inf
        form, column = np.unravel_index(gains.argmax(), gains.shape)
        if gains[form, column] <= 0:
            return draft, inside | (worked + failed <= 0.01)
        draft |= {(int(column), *FORMS[form])}
        inside[inside] = met[form, :, column]


def _log_binomial(wins: Floats, losses: Floats) -> Floats:
    wins, losses = np.maximum(wins, 1e-9), np.maximum(losses, 1e-9)
    return np.asarray(
        wins * np.log(wins / (wins + losses)) + losses * np.log(losses / (wins + losses))
    )
