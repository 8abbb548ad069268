"""One rule among its command's, and how each attempt at the command fared under it.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...model.steps import Floats
from ..inference.certainty import MISJUDGED
from ..inference.likelihood import APPLIED, EXPECTED, MET
from ..rules.rule import ANY, Pattern, Rule
from ..scoring.columns import UNBOUND, Columns
from ..scoring.drafts import ClauseEntry, Draft
from ..scoring.scorer import Scorer, Trial
from ..scoring.weights import EffectChances, compute_lead, weigh_rule

_TINY = 1e-300
_SHARES = np.append(0, 0.5 ** np.arange(1, 11))  # of the successes, that may lack something


@dataclass(frozen=True, eq=False)
class FittedRule:
    """The rule with this `number` in a scored `trial`. Editing it returns a new one."""

    scorer: Scorer
    trial: Trial
    number: int
    gain: float = 0.0  # what the rule added to the score, as the search left it
    # The conditions of other rules, over its own terms, each with the value that it needs.
    borrowed: Mapping[Pattern, int] = field(default_factory=dict)

    @property
    def draft(self) -> Draft:
        """The rule as a draft."""
        return self.trial.drafts[self.number]

    @property
    def columns(self) -> Columns:
        """The atoms that the rule has or could have, and their cells."""
        return self.scorer.columns

    @property
    def weights(self) -> Floats:
        """The rule's EXPECTED, MET and APPLIED at each attempt."""
        return np.asarray(self.trial.weights[self.number])

    @cached_property
    def rule(self) -> Rule:
        """The rule, with its fitted rates."""
        return self.scorer.to_rules(self.trial)[self.number]

    @cached_property
    def clauses(self) -> list[ClauseEntry]:
        """The rule's clauses, with those that define its terms."""
        return [
            (c, needs, makes) for c, needs, makes in self.scorer.list_clauses(self.draft).tolist()
        ]

    @cached_property
    def chances(self) -> Floats:
        """The chances of the rule's outcomes."""
        return self.scorer.mix_outcomes(self.draft).chances

    @cached_property
    def changes(self) -> EffectChances:
        """What the rule's effects would do at each attempt."""
        return self.scorer.weigh_effects(self.draft, self.chances)

    @property
    def visible(self) -> Floats:
        """For each attempt, the chance that the rule's effects would change something."""
        return self.changes.visible

    @cached_property
    def worked(self) -> Floats:
        """For each attempt, the chance that the rule applied and changed something."""
        share = 1 - self.changes.idle * self.weights[MET] / (self.weights[APPLIED] + _TINY)
        return np.asarray(self.trial.outcomes[self.number, 0] * share.clip(0))

    @cached_property
    def seen_to_work(self) -> Floats:
        """The same as `worked`, but in some doubt unless the very next reading shows the change.

        Later readings cannot tell it from another command's attempt that has the same effects.
        """
        near = Scorer(Columns(self.columns.attempts, self.rule.patterns, far=False))
        draft, chances = near.to_draft(self.rule), self.chances
        odds = near.weigh_effects(
            draft, near.mix_outcomes(draft).chances if draft.branches else chances
        ).odds
        return np.asarray(self.worked * odds / (odds + MISJUDGED))

    @cached_property
    def denied(self) -> Floats:
        """For each attempt, how clearly the rule's effects failed to follow, from 0 to 1."""
        applied = self.trial.outcomes[:, 0]
        others = np.delete(applied, self.number, axis=0).sum(axis=0)
        others *= others > applied[self.number]
        return np.asarray(np.maximum(-compute_lead(self.weights), others))

    @cached_property
    def true(self) -> Floats:
        """As [attempt, column], the chance that the atom was true before, if the rule applied."""
        true, cells = self.columns.true.copy(), self.columns.cells
        for column, _ in self.draft.effects:
            same = self.columns.find_shared(column)
            true[same] = cells.before[same]
        return true

    def compute_chances_met(
        self, conditions: Sequence[tuple[int, int]], hindsight: bool = False
    ) -> Floats:
        """Returns the chance that each condition held, as [attempt, condition].

        A condition is a column and a value. With `hindsight`, the later readings count too.
        """
        cells, (places, values) = self.columns.cells, np.array(conditions, int).reshape(-1, 2).T
        met = abs(1 - values - (self.true if hindsight else cells.before)[:, places])
        for index in np.flatnonzero(self.columns.quantified[places]).tolist():
            clause = np.array([(*conditions[index], ANY)])
            met[:, index] = weigh_rule(cells, clause, self.scorer.alive)[EXPECTED]
        return np.asarray(met * (cells.first[:, places] != UNBOUND))

    def weigh_counterexamples(
        self, column: int, value: int, usual: float, noise: float = 0.0
    ) -> float:
        """Returns the log odds that some successes began without this value in this column.

        The odds are against the hypothesis that none did. The predicate's base rate, `usual`, is
        taken out of the beliefs. Some counterexamples are put down to `noise`, which now and then
        misleads the smoother.
        """
        worked, true = self.seen_to_work, self.true[:, column]
        odds = (1 - true) / (1 - usual), true / usual
        lacking = _SHARES[:, None] + MISJUDGED * self.worked @ (1 - self.worked) / (
            worked.sum() + 1
        )
        lacking += MISJUDGED * noise
        had = (1 - lacking) * odds[value] + lacking * odds[1 - value]
        logs = np.log(worked * had + (1 - worked).clip(0) + _TINY).sum(axis=1)
        return float(logs[1:].max() - logs[0])

    def with_draft(self, draft: Draft) -> FittedRule:
        """Returns the rule with another draft, scored anew."""
        return replace(self, trial=self.scorer.replace_draft(self.trial, self.number, draft))

    def with_clause(self, column: int, needs: int, makes: int = ANY) -> FittedRule:
        """Returns the rule with this clause in place of the one that it has on the column."""
        return self.with_draft(self.draft.with_clause(column, needs, makes))

    def get_value_made(self, column: int) -> int:
        """Returns the value that the rule surely gives to this column, or ANY."""
        return next((makes for own, _, makes in self.draft if own == column), ANY)

    def compute_effect_confidence(self, column: int, needs: int) -> float:
        """Returns the chance that an effect is real, from the scores with and without it."""
        branches = ([each for each in own if each[0] != column] for own in self.draft.branches)
        without = Draft.of(self.draft.with_clause(column, needs), branches)
        gain = self.trial.score - self.with_draft(without).trial.score
        return float(1 + np.tanh(gain / 2)) / 2
