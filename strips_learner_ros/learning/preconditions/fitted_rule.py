"""One rule among its command's, and how the attempts fared under it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.steps import Floats
from ..inference.likelihood import APPLIED, EXPECTED, MET
from ..rules.rule import ANY, Rule
from ..scoring.columns import UNBOUND, Columns
from ..scoring.drafts import Draft, Entry
from ..scoring.scorer import Scorer, Trial
from ..scoring.weights import EffectChances, weights_of

_TINY = 1e-300
_SHARES = np.append(0, 0.5 ** np.arange(1, 11))  # of the successes, that may lack something
MISJUDGED = 0.1  # the odds that an attempt that seems to have worked, unseen or unclearly, did not


@dataclass(frozen=True, eq=False)
class Choice:
    scorer: Scorer
    trial: Trial
    number: int
    gain: float = 0.0  # what the rule added to the score, as the search left it

    @property
    def draft(self) -> Draft:
        return self.trial.drafts[self.number]

    @property
    def columns(self) -> Columns:
        return self.scorer.columns

    @property
    def weights(self) -> Floats:
        return np.asarray(self.trial.weights[self.number])

    @cached_property
    def rule(self) -> Rule:
        return self.scorer.rules(self.trial)[self.number]

    @cached_property
    def clauses(self) -> list[Entry]:
        """With the atoms that define its terms."""
        return [(c, needs, makes) for c, needs, makes in self.scorer.whole(self.draft).tolist()]

    @cached_property
    def chances(self) -> Floats:
        """Of its outcomes."""
        return self.scorer.mixture(self.draft).chances

    @cached_property
    def changes(self) -> EffectChances:
        return self.scorer.changes(self.draft, self.chances)

    @property
    def visible(self) -> Floats:
        return self.changes.visible

    @cached_property
    def worked(self) -> Floats:
        """Per attempt, the chance that the rule changed something."""
        share = 1 - self.changes.idle * self.weights[MET] / (self.weights[APPLIED] + _TINY)
        return np.asarray(self.trial.outcomes[self.number, 0] * share.clip(0))

    @cached_property
    def seen_to_work(self) -> Floats:
        """As `worked`, but in some doubt unless the very next reading shows it. Later ones cannot
        tell it from another command's attempt that would have had the same effects."""
        near = Scorer(Columns(self.columns.attempts, self.rule.patterns, far=False))
        draft, chances = near.draft_of(self.rule), self.chances
        odds = near.changes(draft, near.mixture(draft).chances if draft.branches else chances).odds
        return np.asarray(self.worked * odds / (odds + MISJUDGED))

    @cached_property
    def denied(self) -> Floats:
        """Per attempt, how clearly the rule's effects failed to follow, had it been applicable."""
        applied = self.trial.outcomes[:, 0]
        others = np.delete(applied, self.number, axis=0).sum(axis=0)
        others *= others > applied[self.number]
        return np.asarray(np.maximum(-lead_of(self.weights), others))

    @cached_property
    def true(self) -> Floats:
        """As [attempt, column], the chance that it was true before, if the rule applied."""
        true, cells = self.columns.true.copy(), self.columns.cells
        for column, _ in self.draft.effects:
            same = self.columns.may_share(column)
            true[same] = cells.before[same]
        return true

    def met(self, conditions: Sequence[tuple[int, int]], hindsight: bool = False) -> Floats:
        """As [attempt, condition], for each column and value: the chance that it held."""
        cells, (places, values) = self.columns.cells, np.array(conditions, int).reshape(-1, 2).T
        met = abs(1 - values - (self.true if hindsight else cells.before)[:, places])
        for index in np.flatnonzero(self.columns.quantified[places]).tolist():
            clause = np.array([(*conditions[index], ANY)])
            met[:, index] = weights_of(cells, clause, self.scorer.alive)[EXPECTED]
        return np.asarray(met * (cells.first[:, places] != UNBOUND))

    def disproof(self, column: int, value: int, usual: float, noise: float = 0.0) -> float:
        """The log odds that before some share of the successes its fluent had the other value,
        against that it never did. The `usual` chance of true does not count. Some
        successes are put down to `noise`, which misleads the smoother now and then."""
        worked, true = self.seen_to_work, self.true[:, column]
        odds = (1 - true) / (1 - usual), true / usual
        lacking = _SHARES[:, None] + MISJUDGED * self.worked @ (1 - self.worked) / (
            worked.sum() + 1
        )
        lacking += MISJUDGED * noise
        had = (1 - lacking) * odds[value] + lacking * odds[1 - value]
        logs = np.log(worked * had + (1 - worked).clip(0) + _TINY).sum(axis=1)
        return float(logs[1:].max() - logs[0])

    def with_draft(self, draft: Draft) -> Choice:
        return replace(self, trial=self.scorer.with_draft(self.trial, self.number, draft))

    def with_clause(self, column: int, needs: int, makes: int = ANY) -> Choice:
        return self.with_draft(self.draft.with_clause(column, needs, makes))

    def makes(self, column: int) -> int:
        return next((makes for own, _, makes in self.draft if own == column), ANY)

    def chance_of_effect(self, column: int, needs: int) -> float:
        """By the score with it and without."""
        branches = ([each for each in own if each[0] != column] for own in self.draft.branches)
        without = Draft.of(self.draft.with_clause(column, needs), branches)
        gain = self.trial.score - self.with_draft(without).trial.score
        return float(1 + np.tanh(gain / 2)) / 2


def lead_of(weights: Floats) -> Floats:
    """Per attempt, from 1 where a rule's effects clearly followed to -1 where they did not."""
    applied, met = weights[APPLIED] + _TINY, weights[MET] + _TINY
    return np.asarray((applied - met) / (applied + met))
