"""The score of a whole model: the log likelihood of the log under it, less its price.

A *frame* is one time step of the log: a state, and the attempt that led to it. A *flip* is a change
of a fluent that no rule makes.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..inference.rates import RARE, Rates
from ..inference.smoother import Smoother
from ..readings.table import Table
from ..rules.prices import FLIP_PRICE, RULE_PRICE, PriceList, price_feature
from ..rules.rule import Rule
from ..scoring.budget import GROUNDING_WORK, Budget

SWEEPS = 2  # of the smoother, for one fit
START_NOISE = 0.02  # the share of wrong readings, and of mishaps, that a fit starts from
START_CHURN = 0.1  # the same for the chance that a fluent is drawn anew between two readings


@dataclass(frozen=True)
class Fit:
    """A model, which is rules and the rates fitted to them, with its score."""

    rules: tuple[Rule, ...]
    rates: Rates
    score: float


class Fitter:
    """Fits and scores models. Its smoother holds the beliefs of one of them at a time."""

    def __init__(self, smoother: Smoother) -> None:
        self.smoother, self.budget = smoother, Budget(smoother.table)
        vocabulary = smoother.types.vocabulary
        self._prices = {name: PriceList(vocabulary, name) for name in smoother.commands}
        self._current: Fit | None = None

    def fit(self, rules: Sequence[Rule], sweeps: int = SWEEPS) -> Fit:
        """Smooths under the rules, from the present beliefs and rates, and scores the result."""
        smoother = self.smoother
        smoother.smooth(rules, sweeps)
        work = len(smoother.table.grid.readings) + GROUNDING_WORK * smoother.findings.work.sum()
        self.budget.spend(sweeps * work)
        self._current = Fit((*rules,), smoother.rates, smoother.likelihood - self._price_model())
        return self._current

    def fit_edited(self, edited: Mapping[str, Sequence[Rule]]) -> Fit:
        """Fits the present model with other rules for these commands.

        Rates that have settled under the old rules could hold the new ones back, and are eased.
        """
        smoother, rules = self.smoother, self.merge_rules(edited)
        rates = smoother.rates
        # A late frame shows only once there is an effect for it to miss.
        if list_effects(rules) - list_effects(smoother.rules):
            rates = replace(rates, mishaps=rates.mishaps.clip(START_NOISE))
        # Flips would go on taking a share of the changes that luck makes.
        flips, predicates = rates.flips.copy(), smoother.table.predicates
        for rule in rules:
            for pattern, _, makes in rule.lucky_effects:
                own = smoother.commands.index(rule.command), predicates.index(pattern.predicate)
                flips[own][1 - makes] = min(flips[own][1 - makes], RARE)
        smoother.rates = replace(rates, flips=flips)
        # Derived terms are sought under these beliefs, which takes far longer than further sweeps.
        return self.fit(rules, SWEEPS * (3 if any(rule.definitions for rule in rules) else 1))

    def restore(self, fit: Fit) -> None:
        """Gives the smoother the beliefs of an earlier fit, unless it still has them."""
        if fit is not self._current:
            self.smoother.restart(fit.rates)
            self.fit(fit.rules)
            self._current = fit

    def merge_rules(self, edited: Mapping[str, Sequence[Rule]]) -> list[Rule]:
        """Returns the present rules, with those of the edited commands replaced."""
        own = (edited.get(name, self.smoother.get_rules(name)) for name in self.smoother.commands)
        return [rule for rules in own for rule in rules]

    def price_rules(self, rules: Iterable[Rule]) -> float:
        """Returns the price of these rules together."""
        return sum(self._prices[rule.command].price_rule(rule) for rule in rules)

    def _price_model(self) -> float:
        smoother, rules = self.smoother, self.smoother.rules
        has_second_rule = len({rule.command for rule in rules}) < len(rules)
        features = (
            (has_second_rule or any(rule.definitions for rule in rules))
            + any(not rule.is_strips for rule in rules)
            + len(smoother.rates.errors)
            + min(smoother.count_misreadings(), 1)
        )
        # The last two rows of the flips are for frames with no attempt.
        flips = smoother.counts.flips[..., 0]
        rates_in_use = (flips - 0.5).clip(0, 1).sum()
        return float(
            self.price_rules(rules)
            + price_feature(len(smoother.table.frames)) * features
            + RULE_PRICE * rates_in_use
            + FLIP_PRICE * flips[:-2].sum()
        )


def guess_rates(table: Table) -> Rates:
    """Returns the rates that a search starts from when nothing is known of the sensor."""
    return Rates.guess(table, START_NOISE, START_CHURN)


def list_effects(rules: Sequence[Rule]) -> set[tuple[str, str, int]]:
    """Returns the command, the predicate and the value made of each effect."""
    return {(rule.command, e.pattern.predicate, e.makes) for rule in rules for e in rule.effects}
