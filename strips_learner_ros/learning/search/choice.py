"""One rule among its command's, and how the attempts fared under it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.steps import Floats
from ..inference.attempt import APPLIED, MET
from ..rules.rule import ANY, Rule
from .columns import Cells, Columns
from .scoring import Draft, Entry, Scorer, Trial

_TINY = 1e-300
_SHARES = np.append(0, 0.5 ** np.arange(1, 11))  # of the successes, that may lack something
_MISJUDGED = 0.1  # the odds that an attempt that seems to have worked, unseen or unclearly, did not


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
    def visible(self) -> Floats:
        """Per attempt, the chance that the effects would change something if it applied."""
        return would_change(self.columns.cells, self.clauses)

    @cached_property
    def worked(self) -> Floats:
        """Per attempt, the chance that the rule changed something."""
        idle = 1 - would_change(self.columns.cells, self.clauses, self.columns.true)
        share = 1 - idle * self.weights[MET] / (self.weights[APPLIED] + _TINY)
        return np.asarray(self.trial.outcomes[self.number, 0] * share.clip(0))

    @cached_property
    def seen_to_work(self) -> Floats:
        """As `worked`, but in some doubt unless the very next reading shows it. Later ones cannot
        tell it from another command's attempt that would have had the same effects."""
        effects = self.rule.effects
        near = Columns(self.columns.attempts, [each.pattern for each in effects], far=False)
        clauses = [(near.places[each.pattern], ANY, each.makes) for each in effects]
        odds = odds_of_effects(near.cells, clauses)
        return np.asarray(self.worked * odds / (odds + _MISJUDGED))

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
        for column, _, makes in self.clauses:
            if makes != ANY:
                same = cells.first == cells.first[:, [column]]
                true[same] = cells.before[same]
        return true

    def disproof(self, column: int, value: int, usual: float, noise: float = 0.0) -> float:
        """The log odds that before some share of the successes its fluent had the other value,
        against that it never did. The `usual` chance of true does not count. Some
        successes are put down to `noise`, which misleads the smoother now and then."""
        worked, true = self.seen_to_work, self.true[:, column]
        odds = (1 - true) / (1 - usual), true / usual
        lacking = _SHARES[:, None] + _MISJUDGED * self.worked @ (1 - self.worked) / (
            worked.sum() + 1
        )
        lacking += _MISJUDGED * noise
        had = (1 - lacking) * odds[value] + lacking * odds[1 - value]
        logs = np.log(worked * had + (1 - worked).clip(0) + _TINY).sum(axis=1)
        return float(logs[1:].max() - logs[0])

    def with_draft(self, draft: Draft) -> Choice:
        return replace(self, trial=self.scorer.with_draft(self.trial, self.number, draft))

    def with_clause(self, column: int, needs: int, makes: int = ANY) -> Choice:
        own = {(column, needs, makes)} - {(column, ANY, ANY)}
        return self.with_draft(frozenset(each for each in self.draft if each[0] != column) | own)

    def makes(self, column: int) -> int:
        return next((makes for own, _, makes in self.draft if own == column), ANY)

    def chance_of_effect(self, column: int, needs: int) -> float:
        """By the score with it and without."""
        gain = self.trial.score - self.with_clause(column, needs).trial.score
        return float(1 + np.tanh(gain / 2)) / 2


def lead_of(weights: Floats) -> Floats:
    """Per attempt, from 1 where a rule's effects clearly followed to -1 where they did not."""
    applied, met = weights[APPLIED] + _TINY, weights[MET] + _TINY
    return np.asarray((applied - met) / (applied + met))


def odds_of_effects(cells: Cells, clauses: list[Entry]) -> Floats:
    """Per attempt, how much likelier the readings after it are with the effects than without."""
    odds = np.ones(len(cells.first))
    for column, _, makes in clauses:
        if makes != ANY:
            before, after = cells.before[:, column].astype(float), cells.after[:, column]
            odds *= abs(1 - makes - after) / (before * after + (1 - before) * (1 - after))
    return odds


def would_change(cells: Cells, clauses: list[Entry], true: Floats | None = None) -> Floats:
    """Per attempt, where the conditions hold. An add wins over a delete."""
    idle, known = np.ones(len(cells.first)), cells.before if true is None else true
    for column, _, makes in clauses:
        if makes != ANY:
            before, overruled = known[:, column], np.zeros(len(idle), bool)
            for other, needs, made in clauses:
                same = cells.first[:, other] == cells.first[:, column]
                before = np.where(same & (needs != ANY), needs, before)
                overruled |= same & (made > makes)
            idle *= np.where(overruled, 1, before if makes else 1 - before)
    return 1 - idle
