"""Leaps that no single clause would make. They decide nothing: the score does."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.arrays import SURE
from ..inference.certainty import POSSIBLE, SURELY
from ..inference.likelihood import APPLIED, EXPECTED, MET
from ..preconditions.fitted_rule import lead_of
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import Draft, Entry
from ..scoring.scorer import Scorer, Trial
from .clause_edits import branched, climbed, grown, is_better, score_of, shortlist
from .outcome_edits import SOME_SHARE, effect_odds

MOST_RULES = 8  # of one command
_RELIABILITIES = (0.5, 0.05, 0.005)  # at which a first effect is sought
_SEEDS = 2
_IS_EFFECT = np.array([makes != ANY for _, makes in FORMS])


def extended(scorer: Scorer, trial: Trial, most: int) -> Trial:
    """With further rules for as long as they pay, up to the `most`."""
    while len(trial.drafts) < min(most, MOST_RULES):
        for proposer in (_with_new_rule, _with_alternatives, _with_variant):
            options = (climbed(scorer, each) for each in proposer(scorer, trial))
            best = max(
                (each for each in options if not is_muddled(each)), key=score_of, default=trial
            )
            if is_better(best, trial):
                trial = best
                break
        else:
            break
    return trial


def enriched(scorer: Scorer, trial: Trial, most: int) -> Trial:
    """As `extended`, where rules may also delete all such fluents and have random outcomes. These
    come before each further rule, which could otherwise stand in for them in part."""
    for count in range(max(len(trial.drafts), 1), most + 1):
        start = trial
        trial = extended(scorer, trial, count)
        leaps = [*_with_clearing(scorer, trial), *_with_luck(scorer, trial)]
        options = [
            each for each in (climbed(scorer, leap) for leap in leaps) if not is_muddled(each)
        ]
        trial = max([trial, *options, extended(scorer, trial, min(count + 1, most))], key=score_of)
        if not is_better(trial, start):
            break
    return trial


def is_muddled(trial: Trial) -> bool:
    """Of several rules for one command."""
    return len(trial.drafts) > 1 and (_rests_on_doubt(trial) or _overlaps(trial))


def _rests_on_doubt(trial: Trial) -> bool:
    """Whether a rule mostly works where it is not believed to apply. Independent beliefs allow for
    states that never are, such as a door both open and shut, and would reward it for those."""
    applied = trial.outcomes[:, 0]
    believed = (applied * (trial.weights[:, EXPECTED] > 0.5)).sum(axis=1)
    return bool((believed < SOME_SHARE * applied.sum(axis=1)).any())


def _overlaps(trial: Trial) -> bool:
    """Whether two rules are not apart. With different effects in the same states they would stand
    for luck, which a planner cannot choose. Nor does an effect that holds already set one apart."""
    effects = [draft.effects for draft in trial.drafts]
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
    (draft,) = trial.drafts
    loose = Draft.of(((c, n if m == ANY else ANY, m) for c, n, m in draft), draft.branches)
    if scorer.price(loose) == np.inf:
        return trial
    start = scorer.with_draft(trial, 0, loose)
    richer = grown(scorer, start, 0, effects_only=True)
    return trial if richer is start else climbed(scorer, richer)


def _with_new_rule(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """One that is grown from a single effect, on the attempts that no rule explains."""
    shown = trial.weights[:, APPLIED] > 2 * trial.weights[:, MET]
    rest = scorer.among(np.asarray((trial.outcomes[:, 0] * shown).sum(axis=0) < 0.5))
    blank = rest.trial([Draft()], [0.5, 1.0])
    gains = np.max([rest.gains(blank, 0, each) for each in _RELIABILITIES], axis=0)
    worth = np.where(_IS_EFFECT[:, None] & (gains > 1), gains - rest.prices_after(Draft()), -np.inf)
    found: list[Draft] = []
    for _ in range(_SEEDS):
        seeds = [rest.trial([Draft.of([each])], blank.rates) for each in shortlist(worth)]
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
    for number, draft in enumerate(trial.drafts):
        odds = effect_odds(scorer, trial.outcomes[number, 0] > 0.5)
        worth = np.full((len(FORMS), len(scorer.columns.patterns)), -np.inf)
        for makes in range(2):
            worth[FORMS.index((ANY, makes))] = np.log1p(SOME_SHARE * (odds[makes] - 1)).sum(axis=0)
        worth -= scorer.prices_after(draft)
        for column, _, makes in draft if sum(m != ANY for *_, m in draft) > 1 else ():
            if makes != ANY:
                without = np.log1p(SOME_SHARE * (1 / odds[makes][:, column].clip(SURE) - 1))
                worth[FORMS.index((ANY, makes)), column] = without.sum()
        for entry in shortlist(np.where(worth > scorer.price(draft), worth, -np.inf), 1):
            yield _split(scorer, trial, number, entry)


def _with_luck(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    for number in range(len(trial.drafts)):
        if (lucky := branched(scorer, trial, number)) is not trial:
            yield lucky
        if len(trial.drafts) + len(lucky.drafts[number].branches) <= MOST_RULES:
            yield from _with_outcomes_apart(scorer, lucky, number)


def _with_outcomes_apart(scorer: Scorer, trial: Trial, number: int) -> Iterator[Trial]:
    """What seems luck may depend on the state. Each outcome then is a rule, with conditions."""
    draft, drafts = trial.drafts[number], []
    needs = {column: value for column, value, _ in draft}
    chances = scorer.mixture(draft).chances
    for branch in itertools.compress(((), *draft.branches), chances > POSSIBLE):
        drafts.append(Draft(draft.entries))
        for column, _, makes in branch:
            needed = needs.get(column, ANY)
            drafts[-1] = drafts[-1].with_clause(column, needed, ANY if needed == makes else makes)
    if len(drafts) > 1:
        others = scorer.without(trial, number)
        rates = np.insert(others.rates, -1, [trial.rates[number]] * len(drafts))
        apart = scorer.trial([*others.drafts, *drafts], rates)
        for place in range(len(others.drafts), len(apart.drafts)):
            apart = grown(scorer, apart, place)
        yield apart


def _with_clearing(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """A delete of all such fluents pays only together with the adds that win over it."""
    columns, cells = scorer.columns, scorer.columns.cells
    before, after = cells.ends[:, :2].T
    fell = np.append(0, np.cumsum((before > 0.5) & (after < 1 - SURELY)))
    clearing = [
        c for c in np.flatnonzero(columns.quantified).tolist() if not columns.patterns[c].conditions
    ]
    for number, draft in enumerate(trial.drafts):
        prices, best = (
            scorer.prices_after(draft)[FORMS.index((ANY, 0))],
            dict[str, tuple[float, int]](),
        )
        for column in clearing:
            falls = np.diff(fell[cells.starts[cells.groups[column]]]) @ trial.outcomes[number, 0]
            name, own = (
                columns.patterns[column].predicate,
                (falls - prices[column] / 4, column),
            )
            best[name] = max(best.get(name, own), own)
        for name, (worth, column) in best.items():
            deletes = [
                c for c, m in draft.sure_effects if not m and columns.patterns[c].predicate == name
            ]
            if worth > 0 and all(
                columns.patterns[c].conditions for c in deletes if columns.quantified[c]
            ):
                leap = scorer.with_draft(
                    trial, number, draft.without(*deletes) | {(column, ANY, 0)}
                )
                yield grown(scorer, leap, number, effects_only=True)


def _split(scorer: Scorer, trial: Trial, number: int, effect: Entry) -> Trial:
    plain = trial.drafts[number].without(effect[0])
    drafts = [*trial.drafts[:number], plain, *trial.drafts[number + 1 :], plain | {effect}]
    both = scorer.trial(drafts, np.insert(trial.rates, -1, trial.rates[number]))
    both = grown(scorer, both, len(trial.drafts))
    # The first must leave to the second what that has come to need.
    needed = [
        (c, 1 - n, m) for c, n, m in sorted(both.drafts[-1].entries - plain.entries) if m == ANY
    ]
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
