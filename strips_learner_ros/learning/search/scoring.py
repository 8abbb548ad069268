"""The score of one command's rules: their log likelihood, less their price."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..rules.prices import RULE_PRICE, Prices, price_of_definition, surcharge
from ..rules.rule import ANY, Clause, Rule, atoms_of, definitions_in
from .columns import Columns
from .likelihood import FORMS, fit, gains_of_clauses, weights_of

_IDLE_PRICE = 20.0  # per nat of evidence that an effect never finds anything to change
_MOST_REMEMBERED = 1_000_000  # trials, times their rules, times the attempts

Entry = tuple[int, int, int]  # a clause: its column, the value needed and the value made
Draft = frozenset[Entry]  # a rule


class Trial(NamedTuple):
    drafts: tuple[Draft, ...]
    likelihood: float
    score: float
    rates: Floats  # each one's reliability, and last the aim
    weights: Floats  # these two as `fit` has them
    outcomes: Floats


class Scorer:
    """No rule applies to the attempts that are not `alive`."""

    def __init__(self, columns: Columns, rule_price: float = RULE_PRICE) -> None:
        self._rule_price = rule_price
        self.columns, attempts = columns, columns.attempts
        self.alive: Flags = np.ones(attempts.count, bool)
        self._reported = attempts.smoother.history.reported[attempts.frames]
        self._kept = attempts.smoother.kept[attempts.frames]
        self._trials: dict[tuple[Draft, ...], Trial] = {}
        self._draft_prices: dict[Draft, float] = {}
        self._weights: dict[Draft, Floats] = {}
        self._signs: dict[tuple[tuple[int, int], ...], Floats] = {}
        prices, patterns = Prices(attempts.types.vocabulary, attempts.command), columns.patterns
        fluent = np.array([each.is_fluent for each in patterns], bool)
        self._prices = np.tile(np.array([*map(prices.of_atom, patterns)], float), (len(FORMS), 1))
        for form, (needs, makes) in enumerate(FORMS):
            self._prices[form] += surcharge(needs, makes, fluent)
            self._prices[form, ~fluent] += np.inf if makes != ANY else 0
        self._prices[1, [bool(each.kind) for each in patterns]] = np.inf
        self._uses = [[columns.definitions[d] for d in definitions_in([p])] for p in patterns]
        self._use_table = np.zeros((len(patterns), len(columns.definitions)))
        for column, used in enumerate(self._uses):
            self._use_table[column, used] = 1
        self._term_prices = np.array([*map(price_of_definition, columns.definitions)], float)
        self._defining = [[columns.places[a] for a in atoms_of(d)] for d in columns.definitions]
        defining = [column for own in self._defining for column in own]
        self._prices[np.ix_([needs != 1 for needs, _ in FORMS], defining)] = np.inf

    def among(self, alive: Flags) -> Scorer:
        twin = copy.copy(self)
        twin.alive, twin._weights, twin._trials = alive, {}, {}
        return twin

    def trial(self, drafts: Sequence[Draft], rates: Iterable[float]) -> Trial:
        """`rates` are where the fit starts. The search comes back to the same rules often."""
        key = (*drafts,)
        if key not in self._trials:
            if len(self._trials) * len(self.alive) * len(key) > _MOST_REMEMBERED:
                self._trials.clear()
            self._trials[key] = self._fitted(key, rates)
        return self._trials[key]

    def _fitted(self, drafts: tuple[Draft, ...], rates: Iterable[float]) -> Trial:
        fitted, count = np.array([*rates], float), len(self.alive)
        weights, outcomes = np.empty((len(drafts), 3, count)), np.empty((len(drafts), 2, count))
        for number, draft in enumerate(drafts):
            weights[number] = self.weights(draft)
        likelihood = fit(weights, self._reported, self._kept, fitted, outcomes)
        score = likelihood - sum(map(self.price, drafts))
        for draft, (applied, _) in zip(drafts, outcomes, strict=True):
            for often, seldom in (self._signs_of_change(draft) @ applied).tolist():
                score += _IDLE_PRICE * min(often, 0) * (seldom < 1)
        return Trial(drafts, likelihood, score, fitted, weights, outcomes)

    def trial_of(self, rules: Sequence[Rule]) -> Trial:
        places = self.columns.places
        drafts = [
            frozenset((places[p], needs, makes) for p, needs, makes in r.clauses) for r in rules
        ]
        return self.trial(drafts, [*(r.reliability for r in rules), rules[0].aim if rules else 1.0])

    def with_draft(self, trial: Trial, number: int, draft: Draft) -> Trial:
        return self.trial([*trial.drafts[:number], draft, *trial.drafts[number + 1 :]], trial.rates)

    def without(self, trial: Trial, number: int) -> Trial:
        drafts = trial.drafts[:number] + trial.drafts[number + 1 :]
        return self.trial(drafts, np.delete(trial.rates, number))

    def rules(self, trial: Trial) -> list[Rule]:
        patterns, command, rates = self.columns.patterns, self.columns.attempts.command, trial.rates
        return [
            Rule(
                command,
                tuple(Clause(patterns[c], *form) for c, *form in sorted(draft)),
                rate,
                rates[-1],
            )
            for draft, rate in zip(trial.drafts, rates.tolist(), strict=False)
        ]

    def weights(self, draft: Draft) -> Floats:
        if draft not in self._weights:
            self._weights[draft] = weights_of(self.columns.cells, self.whole(draft), self.alive)
        return self._weights[draft]

    def whole(self, draft: Draft) -> Integers:
        """As rows, with the atoms that define its terms."""
        own = {
            column: (column, 1, ANY)
            for each in self._used(draft)
            for column in self._defining[each]
        }
        own |= {c: (c, 1 if c in own else needs, makes) for c, needs, makes in draft}
        return np.array([*own.values()], np.int64).reshape(-1, 3)

    def price(self, draft: Draft) -> float:
        if draft not in self._draft_prices:
            clauses = sum(self._prices[FORMS.index((n, m)), column] for column, n, m in draft)
            terms = sum(self._term_prices[each] for each in self._used(draft))
            self._draft_prices[draft] = float(self._rule_price + clauses + terms)
        return self._draft_prices[draft]

    def prices_after(self, draft: Draft) -> Floats:
        """Of one more clause, as [form, column]."""
        unpaid = self._term_prices.copy()
        unpaid[[*self._used(draft)]] = 0
        prices: Floats = self._prices + self._use_table @ unpaid
        prices[:, self.whole(draft)[:, 0]] = np.inf
        return prices

    def gains(self, trial: Trial, number: int, reliability: float = 0.0) -> Floats:
        """About what one more clause would add to a rule's log likelihood, as [form, column].
        Outages count as slips here, or they would hide the condition that is behind them."""
        applied, failed = trial.outcomes.sum(axis=2).T
        rates = np.append(
            np.minimum((applied + 0.5) / (applied + failed + 1), trial.rates[:-1]), trial.rates[-1]
        )
        rates[number] = reliability or rates[number]
        clauses = self.whole(trial.drafts[number])
        return gains_of_clauses(
            self.columns.cells, clauses, trial.weights, self._reported, rates, number
        )

    def _signs_of_change(self, draft: Draft) -> Floats:
        """As [effect, attempt]. A fluent that two effects name vouches for neither."""
        effects = tuple(sorted((column, makes) for column, _, makes in draft if makes != ANY))
        if effects not in self._signs:
            signs = np.reshape(
                [self.columns.signs_of_change(*each) for each in effects], (-1, 2, len(self.alive))
            )
            first = self.columns.cells.first[:, [column for column, _ in effects]].T
            self._signs[effects] = signs * (
                (first[:, None] == first).sum(axis=1, keepdims=True) == 1
            )
        return self._signs[effects]

    def _used(self, draft: Draft) -> set[int]:
        return {each for column, _, _ in draft for each in self._uses[column]}
