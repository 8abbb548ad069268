"""Scores sets of rules for one command: their log likelihood, less their price.

The *price* is the description length, in nats. The likelihood is the smoother's own (see
inference/likelihood.py), with the beliefs around each attempt held fixed and with the likeliest
grounding of each rule.

Each candidate atom has a numbered *column*. A *draft* is a rule whose *clauses* are triples: a
column, the value needed and the value made. Such a pair of values is a *form*, one of `FORMS`. A
*branch* holds the *lucky* effects, which only one random outcome has. A *definition* says how the
state gives an object to a term that the command does not name.

A rule's *reliability* is the chance that it works where it is applicable, and a *slip* is a failure
there. A command's *aim* is how much likelier the robot is to try it where some rule applies. In an
*outage*, the command is out of order for a stretch of attempts.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..inference.likelihood import APPLIED, MET
from ..rules.prices import IDLE_PRICE, PriceList, add_up_rule_price, price_definition
from ..rules.rule import ANY, SOME, Branch, Clause, Rule, collect_definitions, get_defining_atoms
from .budget import ATOM_WORK, CALL_WORK, FIT_WORK, Budget
from .clause_gains import FORMS, compute_quantified_parts, estimate_clause_gains
from .columns import Cells, Columns
from .drafts import ClauseEntry, Draft
from .rate_fit import fit_rates
from .weights import EffectChances, weigh_effects, weigh_rule

_MOST_REMEMBERED = 1_000_000  # bounds the cache: its trials, times their rules, times the attempts
_EM_STEPS = 8  # the steps of expectation-maximisation that fit the chances of a rule's outcomes
_SLIPS = 0.01  # the share of failures that is allowed for while those chances are fitted
_SURE = np.ones(1)  # the chances of the outcomes of a rule that has only one


class Trial(NamedTuple):
    """A set of rules for one command, with its fitted rates and its score."""

    drafts: tuple[Draft, ...]
    likelihood: float
    score: float
    rates: Floats  # each rule's reliability, and last the command's aim
    weights: Floats  # [rule, EXPECTED or MET or APPLIED, attempt], as in inference/likelihood.py
    # [rule, 0, attempt] is the chance that the rule applied, and [rule, 1, attempt] the chance that
    # it was applicable but failed.
    outcomes: Floats
    idleness: float  # the part of the score that penalises effects which may never change anything


class Mixture(NamedTuple):
    """The random outcomes of one rule: first the one with no branch, and then each branch."""

    weights: Floats  # [EXPECTED or MET or APPLIED, attempt], with the outcomes summed out
    chances: Floats  # [outcome]
    shares: Floats  # [outcome, attempt]: its chance there, if the rule applied


class Scorer:
    """Scores and prices drafts over the atoms of `columns`, and remembers the results."""

    def __init__(
        self, columns: Columns, budget: Budget | None = None, discount: float = 0.0
    ) -> None:
        """Charges its work to the `budget`, and takes `discount` off the price of each rule."""
        self.budget = budget or Budget(columns.attempts.table)
        self.budget.spend(ATOM_WORK * len(columns.patterns) + FIT_WORK * columns.sizes.sum())
        self._discount = discount
        self.columns, attempts = columns, columns.attempts
        self.alive: Flags = np.ones(attempts.count, bool)  # the attempts at which rules may apply
        self._reported = attempts.smoother.inputs.reported[attempts.frames]
        self._kept = attempts.smoother.kept[attempts.frames]
        self._parts = compute_quantified_parts(columns.cells)
        self._trials: dict[tuple[Draft, ...], Trial] = {}
        self._draft_prices: dict[Draft, float] = {}
        self._mixtures: dict[Draft, Mixture] = {}
        self._signs: dict[tuple[tuple[int, int], ...], Floats] = {}
        prices, patterns = PriceList(attempts.types.vocabulary, attempts.command), columns.patterns
        fluent = np.array([each.is_fluent for each in patterns], bool)
        self._prices = prices.price_clauses(patterns, FORMS)
        derived = attempts.types.vocabulary.derived
        settable = fluent & np.array([each.predicate not in derived for each in patterns], bool)
        # An infinite price forbids a clause. Only fluents that are not derived can be effects.
        for form, (_, makes) in enumerate(FORMS):
            self._prices[form, ~settable] += np.inf if makes != ANY else 0
        # Form 1 needs false, and a type test is never negated.
        self._prices[1, [bool(each.kind) for each in patterns]] = np.inf
        # An atom that its own quantifier ranges over is never needed true or made true.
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
        # Where the world picks one of n objects at random, each has 1/n of the likelihood.
        picked = (each for each in columns.definitions if each[0].takes == SOME)
        self._answer_counts = {
            columns.definitions[d]: attempts.find_answers(d).totals.clip(1) for d in picked
        }
        defining = [column for own in self._defining for column in own]
        self._lucky_prices = self._prices.copy()  # a branch may delete what defines a term
        self._prices[np.ix_([needs != 1 for needs, _ in FORMS], defining)] = np.inf

    def restrict(self, alive: Flags) -> Scorer:
        """Returns a scorer under which no rule applies to the attempts that are not `alive`."""
        twin = copy.copy(self)
        twin.alive, twin._mixtures, twin._trials = alive, {}, {}
        return twin

    def score_drafts(self, drafts: Sequence[Draft], rates: Iterable[float]) -> Trial:
        """Returns the trial of these drafts, fitted from `rates` as `Trial` lays them out."""
        key = (*drafts,)
        if key not in self._trials:
            if len(self._trials) * len(self.alive) * len(key) > _MOST_REMEMBERED:
                self._trials.clear()
            self._trials[key] = self._fit_and_score(key, rates)
        return self._trials[key]

    def _fit_and_score(self, drafts: tuple[Draft, ...], rates: Iterable[float]) -> Trial:
        fitted, count = np.array([*rates], float), len(self.alive)
        self.budget.spend(CALL_WORK + FIT_WORK * count * len(drafts))
        weights, outcomes = np.empty((len(drafts), 3, count)), np.empty((len(drafts), 2, count))
        for number, draft in enumerate(drafts):
            weights[number] = self.mix_outcomes(draft).weights
        likelihood = fit_rates(weights, self._reported, self._kept, fitted, outcomes)
        idleness = 0.0
        # An effect is penalised if the readings suggest that it never finds anything to change.
        for draft, (applied, _) in zip(drafts, outcomes, strict=True):
            for often, seldom in (self._weigh_signs_of_change(draft) @ applied).tolist():
                idleness += IDLE_PRICE * min(often, 0) * (seldom < 1)
        score = likelihood - sum(map(self.price_draft, drafts)) + idleness
        return Trial(drafts, likelihood, score, fitted, weights, outcomes, idleness)

    def score_rules(self, rules: Sequence[Rule]) -> Trial:
        """Returns the trial of these rules, whose atoms must all be among the columns."""
        rates = [*(rule.reliability for rule in rules), rules[0].aim if rules else 1.0]
        return self.score_drafts([*map(self.to_draft, rules)], rates)

    def to_draft(self, rule: Rule) -> Draft:
        """Converts a rule to a draft."""

        def entries(clauses: Iterable[Clause]) -> list[ClauseEntry]:
            return [
                (self.columns.places[pattern], needs, makes) for pattern, needs, makes in clauses
            ]

        return Draft.of(entries(rule.clauses), (entries(each.effects) for each in rule.branches))

    def replace_draft(self, trial: Trial, number: int, draft: Draft) -> Trial:
        """Returns the trial with this draft in place of the one with this number."""
        return self.score_drafts(
            [*trial.drafts[:number], draft, *trial.drafts[number + 1 :]], trial.rates
        )

    def remove_draft(self, trial: Trial, number: int) -> Trial:
        """Returns the trial without the draft with this number."""
        drafts = trial.drafts[:number] + trial.drafts[number + 1 :]
        return self.score_drafts(drafts, np.delete(trial.rates, number))

    def to_rules(self, trial: Trial) -> list[Rule]:
        """Converts a trial's drafts to rules, with their fitted rates."""

        def clauses(entries: Iterable[ClauseEntry]) -> tuple[Clause, ...]:
            return tuple(Clause(self.columns.patterns[c], *form) for c, *form in sorted(entries))

        command, aim, rules = self.columns.attempts.command, trial.rates[-1], []
        for draft, rate in zip(trial.drafts, trial.rates.tolist(), strict=False):
            chances = self.mix_outcomes(draft).chances[1:].tolist()
            branches = map(Branch, chances, map(clauses, draft.branches))
            rules.append(Rule(command, clauses(draft), rate, aim, tuple(branches)))
        return rules

    def mix_outcomes(self, draft: Draft) -> Mixture:
        """Returns a draft's weights, with the chances of its outcomes fitted to the attempts."""
        if draft not in self._mixtures:
            ways = [  # the weights of each outcome
                weigh_rule(self.columns.cells, each, self.alive)
                for each in self.list_outcome_clauses(draft)
            ]
            self.budget.spend(FIT_WORK * len(ways) * sum(self.columns.sizes[c] for c, *_ in draft))
            mixture = _fit_mixture(ways, bool(draft.sure_effects)) if draft.branches else Mixture(
                ways[0], _SURE, _SURE[:, None]
            )  # fmt: skip
            for each in (
                self._collect_definitions(draft) & self._answer_counts.keys()
                if self._answer_counts
                else ()
            ):
                mixture.weights[APPLIED] /= self._answer_counts[each]
            self._mixtures[draft] = mixture
        return self._mixtures[draft]

    def weigh_effects(
        self, draft: Draft, chances: Floats, cells: Cells | None = None
    ) -> EffectChances:
        """Returns what a draft's effects would do, given the `chances` of its outcomes.

        If `cells` is given, it holds other attempts over the same columns, and those are weighed.
        """
        ways = [
            weigh_effects(cells or self.columns.cells, each)
            for each in self.list_outcome_clauses(draft)
        ]
        return EffectChances(*np.tensordot(chances, ways, 1))

    def list_outcome_clauses(self, draft: Draft) -> list[Integers]:
        """Returns the clauses of each of a draft's outcomes, as `list_clauses` does."""
        if not draft.branches:
            return [self.list_clauses(draft)]
        common = [*self.list_clauses(draft), *((column, ANY, ANY) for column, _, _ in draft.lucky)]
        return [np.array([*common, *own], np.int64) for own in ((), *draft.branches)]

    def list_clauses(self, draft: Draft) -> Integers:
        """Returns a draft's clauses as the rows of an array, with those that define its terms."""
        own = {
            column: (column, 1, ANY)
            for each in self._collect_definitions(draft)
            for column in self._defining[each]
        }
        own |= {c: (c, 1 if c in own else needs, makes) for c, needs, makes in draft}
        return np.array([*own.values()], np.int64).reshape(-1, 3)

    def price_draft(self, draft: Draft) -> float:
        """Returns the price of a draft. It is infinite if one of its clauses is not allowed."""
        if draft not in self._draft_prices:
            clauses = sum(self._prices[FORMS.index((n, m)), c] for c, n, m in draft)
            clauses += sum(self._lucky_prices[FORMS.index((n, m)), c] for c, n, m in draft.lucky)
            terms = sum(self._term_prices[each] for each in self._collect_definitions(draft))
            price = add_up_rule_price(clauses, terms, len(draft.branches))
            self._draft_prices[draft] = price - self._discount
        return self._draft_prices[draft]

    def price_additions(self, draft: Draft, in_branch: bool = False) -> Floats:
        """Returns what each further clause would add to a draft's price, as [form, column].

        That includes the definitions that it brings along. If `in_branch`, the clause is a lucky
        effect.
        """
        unpaid = self._term_prices.copy()
        unpaid[[*self._collect_definitions(draft)]] = 0
        prices: Floats = (
            self._lucky_prices if in_branch else self._prices
        ) + self._use_table @ unpaid
        if not in_branch:
            prices[:, self.list_clauses(draft)[:, 0]] = np.inf
        return prices

    def estimate_gains(self, trial: Trial, number: int, reliability: float = 0.0) -> Floats:
        """Estimates what each further clause adds to a rule's likelihood, as [form, column].

        A `reliability` other than zero replaces the rule's own. Outages count as slips here, or
        they would hide the missing condition that is behind them.
        """
        applied, failed = trial.outcomes.sum(axis=2).T
        rates = np.append(
            np.minimum((applied + 0.5) / (applied + failed + 1), trial.rates[:-1]), trial.rates[-1]
        )
        rates[number] = reliability or rates[number]
        clauses = self.list_clauses(trial.drafts[number])
        cells, entangled = self.columns.cells, self.columns.find_entangled(clauses[:, 0])
        self.budget.spend(CALL_WORK + cells.first.size + FIT_WORK * len(cells.members))
        return estimate_clause_gains(
            cells, clauses, trial.weights, self._reported, rates, number, self._parts, entangled
        )

    def _weigh_signs_of_change(self, draft: Draft) -> Floats:
        """Returns the evidence that each effect sometimes finds its fluent with the other value.

        It is the log odds against "never", as [effect, often or seldom, attempt]. A fluent that two
        effects name is evidence for neither.
        """
        effects = tuple(sorted(draft.effects))
        if effects not in self._signs:
            signs = np.reshape(
                [self.columns.weigh_signs_of_change(*each) for each in effects],
                (-1, 2, len(self.alive)),
            )
            first = self.columns.cells.first[:, [column for column, _ in effects]].T
            self._signs[effects] = signs * (
                (first[:, None] == first).sum(axis=1, keepdims=True) == 1
            )
        return self._signs[effects]

    def _collect_definitions(self, draft: Draft) -> set[int]:
        """Returns the numbers of the definitions that a draft's terms need."""
        return {each for column, _, _ in (*draft, *draft.lucky) for each in self._uses[column]}


def _fit_mixture(ways: Sequence[Floats], has_sure_effects: bool) -> Mixture:
    """Fits the chances of a rule's outcomes, given each one's weights, by expectation-maximisation.

    Without sure effects, the first outcome would change nothing. That is a slip, so it gets no
    chance.
    """
    weights, applied = ways[0], np.array([each[APPLIED] for each in ways])
    otherwise = 1 - (1 - _SLIPS) * weights[MET].clip(0, 1)
    possible = np.append(has_sure_effects, np.ones(len(ways) - 1))
    chances = possible / possible.sum()
    for _ in range(_EM_STEPS):
        counts = chances * (applied @ (1 / (otherwise + chances @ applied))) + _SLIPS * possible
        chances = counts / counts.sum()
    weights[APPLIED] = chances @ applied
    return Mixture(weights, chances, chances[:, None] * applied / (weights[APPLIED] + 1e-300))
