"""Edits that take a command's rules beyond STRIPS at one leap: to quantified deletes, and to luck.

Each `_propose` function yields trials to climb from. The score alone decides which is kept. A
*draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from ..inference.certainty import POSSIBLE, SURELY
from ..rules.rule import ANY
from ..scoring.clause_gains import FORMS
from ..scoring.drafts import Draft
from ..scoring.scorer import Scorer, Trial
from .clause_edits import (
    BARE_EFFECTS,
    add_clauses,
    climb,
    get_score,
    improve_outcomes,
    is_better,
)
from .conflicts import has_conflicting_rules
from .rule_edits import MOST_RULES, add_rules


def add_rules_beyond_strips(scorer: Scorer, trial: Trial, most: int) -> Trial:
    """Adds rules as `add_rules` does, but also quantified deletes and random outcomes.

    Those are tried before each further rule, which could otherwise stand in for them in part.
    """
    for count in range(max(len(trial.drafts), 1), most + 1):
        start = trial
        trial = add_rules(scorer, trial, count)
        leaps = [*_propose_clearing(scorer, trial), *_propose_luck(scorer, trial)]
        options = [
            each
            for each in (climb(scorer, leap) for leap in leaps)
            if not has_conflicting_rules(each)
        ]
        trial = max(
            [trial, *options, add_rules(scorer, trial, min(count + 1, most))], key=get_score
        )
        if not is_better(trial, start) or scorer.budget.is_spent:
            break
    return trial


def _propose_luck(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """Proposes random outcomes for each rule, and also a rule for each of those outcomes."""
    for number in range(len(trial.drafts)):
        if (lucky := improve_outcomes(scorer, trial, number)) is not trial:
            yield lucky
        if len(trial.drafts) + len(lucky.drafts[number].branches) <= MOST_RULES:
            yield from _propose_rule_per_outcome(scorer, lucky, number)


def _propose_rule_per_outcome(scorer: Scorer, trial: Trial, number: int) -> Iterator[Trial]:
    """Proposes a rule for each outcome of a random rule, as the state may decide among them."""
    draft, drafts = trial.drafts[number], []
    needs = {column: value for column, value, _ in draft}
    chances = scorer.mix_outcomes(draft).chances
    for branch in itertools.compress(((), *draft.branches), chances > POSSIBLE):
        drafts.append(Draft(draft.entries))
        for column, _, makes in branch:
            needed = needs.get(column, ANY)
            drafts[-1] = drafts[-1].with_clause(column, needed, ANY if needed == makes else makes)
    if len(drafts) > 1:
        others = scorer.remove_draft(trial, number)
        rates = np.insert(others.rates, -1, [trial.rates[number]] * len(drafts))
        apart = scorer.score_drafts([*others.drafts, *drafts], rates)
        for place in range(len(others.drafts), len(apart.drafts)):
            apart = add_clauses(scorer, apart, place)
        yield apart


def _propose_clearing(scorer: Scorer, trial: Trial) -> Iterator[Trial]:
    """Proposes that a rule deletes all fluents of a kind, in place of single ones.

    Such a delete pays only together with the adds that win over it, so climbing would not find it.
    """
    columns, cells = scorer.columns, scorer.columns.cells
    before, after = cells.ends[:, :2].T
    fell = np.append(0, np.cumsum((before > 0.5) & (after < 1 - SURELY)))
    clearing = [
        c for c in np.flatnonzero(columns.quantified).tolist() if not columns.patterns[c].conditions
    ]
    for number, draft in enumerate(trial.drafts):
        prices, best = (
            scorer.price_additions(draft)[FORMS.index((ANY, 0))],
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
                leap = scorer.replace_draft(
                    trial, number, draft.without(*deletes) | {(column, ANY, 0)}
                )
                yield add_clauses(scorer, leap, number, BARE_EFFECTS)
