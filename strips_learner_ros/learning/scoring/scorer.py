"""The score of one command's rules: their log likelihood, less their price."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..inference.likelihood import APPLIED, MET
from ..rules.prices import RULE_PRICE, PriceList, add_up_rule_price, price_definition
from ..rules.rule import ANY, SOME, Branch, Clause, Rule, collect_definitions, get_defining_atoms
from .clause_gains import FORMS, gains_of_clauses, quantified_parts
from .columns import Cells, Columns
from .drafts import Draft, Entry
from .rate_fit import fit
from .weights import EffectChances, changes_of, weights_of

_IDLE_PRICE = 20.0  # per nat of evidence that an effect never finds anything to change
_MOST_REMEMBERED = 1_000_000  # trials, times their rules, times the attempts
_STEPS = 8  # of expectation-maximisation, for the chances of a rule's outcomes
_SLIPS = 0.01  # that are allowed for meanwhile
_SURE = np.ones(1)


class Trial(NamedTuple):
    drafts: tuple[Draft, ...]
    likelihood: float
    score: float
    rates: Floats  # each one's reliability, and last the aim
    weights: Floats  # these two as `fit` has them
    outcomes: Floats


class Mixture(NamedTuple):
    """A rule's outcomes, as `Rule.outcomes` has them."""

    weights: Floats  # as `weights_of` gives them, for all together
    chances: Floats  # [outcome]
    shares: Floats  # [outcome, attempt]: its chance there, if the rule applied


class Scorer:
    """No rule applies to the attempts that are not `alive`."""

    def __init__(self, columns: Columns, rule_price: float = RULE_PRICE) -> None:
        self._rule_price = rule_price
        self.columns, attempts = columns, columns.attempts
        self.alive: Flags = np.ones(attempts.count, bool)
        self._reported = attempts.smoother.history.reported[attempts.frames]
        self._kept = attempts.smoother.kept[attempts.frames]
        self._parts = quantified_parts(columns.cells)
        self._trials: dict[tuple[Draft, ...], Trial] = {}
        self._draft_prices: dict[Draft, float] = {}
        self._mixtures: dict[Draft, Mixture] = {}
        self._signs: dict[tuple[tuple[int, int], ...], Floats] = {}
        prices, patterns = PriceList(attempts.types.vocabulary, attempts.command), columns.patterns
        fluent = np.array([each.is_fluent for each in patterns], bool)
        self._prices = prices.price_clauses(patterns, FORMS)
        derived = attempts.types.vocabulary.derived
        settable = fluent & np.array([each.predicate not in derived for each in patterns], bool)
        for form, (_, makes) in enumerate(FORMS):
            self._prices[form, ~settable] += np.inf if makes != ANY else 0
        self._prices[1, [bool(each.kind) for each in patterns]] = np.inf
        for column in np.flatnonzero(columns.quantified).tolist():
            if len(patterns[column].conditions) < len(patterns[column].scope):
                self._prices[[1 in form for form in FORMS], column] = np.inf
        self._uses = [[columns.definitions[d] for d in collect_definitions([p])] for p in patterns]
        self._use_table = np.zeros((len(patterns), len(columns.definitions)))
        for column, used in enumerate(self._uses):
            self._use_table[column, used] = 1
        self._term_prices = np.array([*map(price_definition, columns.definitions)], float)
        self._defining = [
            [columns.places[a] for a in get_defining_atoms(d)] for d in columns.definitions
        ]
        picked = (each for each in columns.definitions if each[0].takes == SOME)
        self._choices = {columns.definitions[d]: attempts.answers(d).totals.clip(1) for d in picked}
        defining = [column for own in self._defining for column in own]
        self._lucky_prices = self._prices.copy()  # a branch may delete what defines a term
        self._prices[np.ix_([needs != 1 for needs, _ in FORMS], defining)] = np.inf

    def among(self, alive: Flags) -> Scorer:
        twin = copy.copy(self)
        twin.alive, twin._mixtures, twin._trials = alive, {}, {}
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
            weights[number] = self.mixture(draft).weights
        likelihood = fit(weights, self._reported, self._kept, fitted, outcomes)
        score = likelihood - sum(map(self.price, drafts))
        for draft, (applied, _) in zip(drafts, outcomes, strict=True):
            for often, seldom in (self._signs_of_change(draft) @ applied).tolist():
                score += _IDLE_PRICE * min(often, 0) * (seldom < 1)
        return Trial(drafts, likelihood, score, fitted, weights, outcomes)

    def trial_of(self, rules: Sequence[Rule]) -> Trial:
        rates = [*(rule.reliability for rule in rules), rules[0].aim if rules else 1.0]
        return self.trial([*map(self.draft_of, rules)], rates)

    def draft_of(self, rule: Rule) -> Draft:
        def entries(clauses: Iterable[Clause]) -> list[Entry]:
            return [
                (self.columns.places[pattern], needs, makes) for pattern, needs, makes in clauses
            ]

        return Draft.of(entries(rule.clauses), (entries(each.effects) for each in rule.branches))

    def with_draft(self, trial: Trial, number: int, draft: Draft) -> Trial:
        return self.trial([*trial.drafts[:number], draft, *trial.drafts[number + 1 :]], trial.rates)

    def without(self, trial: Trial, number: int) -> Trial:
        drafts = trial.drafts[:number] + trial.drafts[number + 1 :]
        return self.trial(drafts, np.delete(trial.rates, number))

    def rules(self, trial: Trial) -> list[Rule]:
        def clauses(entries: Iterable[Entry]) -> tuple[Clause, ...]:
            return tuple(Clause(self.columns.patterns[c], *form) for c, *form in sorted(entries))

        command, aim, rules = self.columns.attempts.command, trial.rates[-1], []
        for draft, rate in zip(trial.drafts, trial.rates.tolist(), strict=False):
            chances = self.mixture(draft).chances[1:].tolist()
            branches = map(Branch, chances, map(clauses, draft.branches))
            rules.append(Rule(command, clauses(draft), rate, aim, tuple(branches)))
        return rules

    def mixture(self, draft: Draft) -> Mixture:
        if draft not in self._mixtures:
            ways = [weights_of(self.columns.cells, each, self.alive) for each in self.ways(draft)]
            mixture = _mixed(ways, bool(draft.sure_effects)) if draft.branches else Mixture(
                ways[0], _SURE, _SURE[:, None]
            )  # fmt: skip
            for each in self._used(draft) & self._choices.keys() if self._choices else ():
                mixture.weights[APPLIED] /= self._choices[each]
            self._mixtures[draft] = mixture
        return self._mixtures[draft]

    def changes(self, draft: Draft, chances: Floats, cells: Cells | None = None) -> EffectChances:
        """With these `chances` of its outcomes, in other `cells` of the same columns if given."""
        ways = [changes_of(cells or self.columns.cells, each) for each in self.ways(draft)]
        return EffectChances(*np.tensordot(chances, ways, 1))

    def ways(self, draft: Draft) -> list[Integers]:
        """The clauses of each outcome, as rows."""
        if not draft.branches:
            return [self.whole(draft)]
        common = [*self.whole(draft), *((column, ANY, ANY) for column, _, _ in draft.lucky)]
        return [np.array([*common, *own], np.int64) for own in ((), *draft.branches)]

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
            clauses = sum(self._prices[FORMS.index((n, m)), c] for c, n, m in draft)
            clauses += sum(self._lucky_prices[FORMS.index((n, m)), c] for c, n, m in draft.lucky)
            terms = sum(self._term_prices[each] for each in self._used(draft))
            self._draft_prices[draft] = (
                self._rule_price
                - RULE_PRICE
                + add_up_rule_price(clauses, terms, len(draft.branches))
            )
        return self._draft_prices[draft]

    def prices_after(self, draft: Draft, anew: bool = False) -> Floats:
        """Of one more clause, as [form, column]; if `anew`, in a branch."""
        unpaid = self._term_prices.copy()
        unpaid[[*self._used(draft)]] = 0
        prices: Floats = (self._lucky_prices if anew else self._prices) + self._use_table @ unpaid
        if not anew:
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
        cells, entangled = self.columns.cells, self.columns.entangled_with(clauses[:, 0])
        return gains_of_clauses(
            cells, clauses, trial.weights, self._reported, rates, number, self._parts, entangled
        )

    def _signs_of_change(self, draft: Draft) -> Floats:
        """As [effect, attempt]. A fluent that two effects name vouches for neither."""
        effects = tuple(sorted(draft.effects))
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
        return {each for column, _, _ in (*draft, *draft.lucky) for each in self._uses[column]}


def _mixed(ways: Sequence[Floats], has_sure_effects: bool) -> Mixture:
    """An outcome with no effect at all would be a slip."""
    weights, applied = ways[0], np.array([each[APPLIED] for each in ways])
    otherwise = 1 - (1 - _SLIPS) * weights[MET].clip(0, 1)
    possible = np.append(has_sure_effects, np.ones(len(ways) - 1))
    chances = possible / possible.sum()
    for _ in range(_STEPS):
        counts = chances * (applied @ (1 / (otherwise + chances @ applied))) + _SLIPS * possible
        chances = counts / counts.sum()
    weights[APPLIED] = chances @ applied
    return Mixture(weights, chances, chances[:, None] * applied / (weights[APPLIED] + 1e-300))
