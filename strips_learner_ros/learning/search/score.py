"""The score of all rules together, with the beliefs and the rates fitted to them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.steps import Floats
from ..inference.certainty import SURELY
from ..inference.rates import Rates
from ..inference.smoother import Smoother
from ..preconditions.fitted_rule import MISJUDGED
from ..rules.prices import RULE_PRICE, PriceList
from ..rules.rule import Rule

SWEEPS = 2
_AMISS = 0.03  # of the changes that rules make: the unexplained that is worth a wider search


@dataclass(frozen=True)
class Fit:
    rules: tuple[Rule, ...]
    rates: Rates
    score: float


class Fitter:
    """The smoother holds the beliefs of one fit at a time."""

    def __init__(self, smoother: Smoother) -> None:
        self._smoother, vocabulary = smoother, smoother.types.vocabulary
        self._prices = {name: PriceList(vocabulary, name) for name in smoother.commands}
        self._current: Fit | None = None
        self.flip_price = 0.0  # of each change that a command makes with no rule
        # Of any noise, of mistakes that last, of any derived term or second rule, and of
        # anything beyond STRIPS.
        self._kind_price = 2 * math.log(len(smoother.table.frames))

    def fitted(self, rules: Sequence[Rule], sweeps: int = SWEEPS) -> Fit:
        smoother = self._smoother
        smoother.smooth(rules, sweeps)
        price = sum(self._prices[rule.command].price_rule(rule) for rule in rules)
        several = len({rule.command for rule in rules}) < len(rules)
        price += self._kind_price * (several or any(rule.definitions for rule in rules))
        price += self._kind_price * any(not rule.is_strips for rule in rules)
        price += self._kind_price * (smoother.rates.lasting > 0)
        price += self._kind_price * min(smoother.count_misreadings(), 1)
        price += RULE_PRICE * (smoother.counts.flips[..., 0] - 0.5).clip(0, 1).sum()
        price += self.flip_price * smoother.counts.flips[:-2, ..., 0].sum()
        self._current = Fit((*rules,), smoother.rates, smoother.likelihood - price)
        return self._current

    def better(self, earlier: Fit, later: Fit) -> Fit:
        """The smoother is left with it."""
        best = later if later.score > earlier.score else earlier
        if best is not self._current:
            self._smoother.restart(best.rates)
            self.fitted(best.rules)
            self._current = best
        return best

    def rules_with(self, found: Mapping[str, Sequence[Rule]]) -> list[Rule]:
        """The current ones, but for these commands."""
        own = (found.get(name, self._smoother.get_rules(name)) for name in self._smoother.commands)
        return [rule for rules in own for rule in rules]

    def has_stray_changes(self) -> bool:
        counts = self._smoother.counts
        stray = counts.flips[:-2, ..., 0].sum()
        return bool(stray > self._kind_price + _AMISS * counts.changes.sum())

    def amiss(self, command: str) -> Floats:
        """Per attempt, the changes and the failure that no rule explains."""
        findings, frames = self._smoother.findings, self._smoother.table.attempts[command]
        return np.asarray(findings.flips[frames] + findings.failed[frames])

    def unexplained(self) -> float:
        return float(sum(self.amiss(name).sum() for name in self._smoother.commands))

    def beyond_mistakes(self, command: str) -> float:
        """How much more is unexplained than outages and a misled smoother account for."""
        smoother, frames = self._smoother, self._smoother.table.attempts[command]
        excused = smoother.findings.failed[frames] @ smoother.find_outages()[frames]
        made = smoother.counts.changes[smoother.commands.index(command)].sum()
        misled = MISJUDGED * smoother.rates.median_error + smoother.rates.mishaps.mean()
        return float(self.amiss(command).sum() - excused - misled * made)

    def doubtful(self) -> list[str]:
        """The commands that have no rule, or leave enough unexplained to pay for a change."""
        smoother, doubtful = self._smoother, []
        for name, made in zip(smoother.commands, smoother.counts.changes.sum(axis=1), strict=False):
            amiss = self.amiss(name)
            clear, often = (amiss > SURELY).sum() > 1, amiss.sum() > 2 + _AMISS * made
            if clear or often or not smoother.get_rules(name):
                doubtful.append(name)
        return doubtful
