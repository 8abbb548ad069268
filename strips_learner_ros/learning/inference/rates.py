"""The model's fitted probabilities, and the M-step that refits them from expected counts.

A *flip* is a change that no rule makes. A *mishap* is a frame that is late or garbled. Each rate is
a ratio of expected events to occasions, smoothed by a prior that counts as a few occasions.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...model.operators import Invariant
from ...model.steps import FALSE, TRUE, UNKNOWN, Flags, Floats, Integers
from ..readings.table import Table
from ..rules.prices import FLIP_PRICE
from ..rules.rule import Pattern
from .arrays import ASIDE, CALM, EXACT, SENSED, ExpectedCounts, Parameters
from .invariants import number_groups
from .sensor_errors.sensor_error import SensorError

LEAST_RATE = 1e-6
RARE = 1e-3  # the least share of true or false fluents, and how often a kept belief is wrong
PRIOR_WORTH = 10.0  # the readings, or reports, that a prior counts as
_SENSOR_WORTH = 100.0  # the same for the error rate of all predicates, as the prior of each
_FLOOR = 0.02  # the flips, or wrong readings, that are allowed for where none is seen
# As [whether a rule applied, reported outcome].
_TRUSTED_REPORTS = np.array([[0.5, 0.05, 0.45], [0.5, 0.45, 0.05]])


@dataclass(frozen=True)
class Rates:
    """Every probability of the model but the rules' own. Each comment gives the indices."""

    wrong: Floats  # [predicate, value]: the chance of reading the other value
    errors: tuple[SensorError, ...]  # the further kinds of error that the sensor makes
    flips: Floats  # [command, predicate, value]: the chance that a fluent with that value flips
    prevalence: Floats  # [predicate]: the share of its fluents that are true
    # [whether reflexive, predicate]: the same for fluents that have just appeared. Reflexive ones,
    # such as (on a a), are seldom like the others.
    first: Floats
    by_chance: Floats  # [predicate]: the share of its readings that are true
    mishaps: Floats  # the shares of late frames and of garbled ones
    reports: Floats  # [whether a rule applied, reported outcome]: the chance of that report
    alike: bool = False  # whether all predicates are held to have the same sensor
    invariants: tuple[Invariant, ...] = ()

    @classmethod
    def guess(cls, table: Table, noise: float, churn: float) -> Rates:
        """Returns rates to start from, in which a share `noise` of the readings is wrong.

        `churn` is the chance that a fluent is drawn anew between two readings of it.
        """
        counts = table.counts.sum(axis=0)
        read = counts[:, :UNKNOWN].sum(axis=1)
        true = (counts[:, TRUE] + 0.5) / (read + 1)
        first = (table.counts[..., TRUE] + true) / (table.counts[..., :UNKNOWN].sum(axis=2) + 1)
        flips = np.zeros((len(table.attempts) + 2, len(true), 2))
        flips[:-1] = (churn * read / counts.sum(axis=1))[:, None] * np.stack([true, 1 - true], 1)
        flips[:-1] = flips[:-1].clip(LEAST_RATE)
        wrong = np.full((len(true), 2), noise)
        return cls(wrong, (), flips, true, first, true, np.zeros(2), _TRUSTED_REPORTS)

    @classmethod
    def make_empty(cls, commands: int = 0) -> Rates:
        """Returns rates for no predicate, with no mishaps, and with reports that say nothing."""
        return cls(
            np.zeros((0, 2)), (), np.zeros((commands + 2, 0, 2)), np.zeros(0), np.zeros((2, 0)),
            np.zeros(0), np.zeros(2), np.ones((2, 3)),
        )  # fmt: skip

    def add_predicates(self, count: int) -> Rates:
        """Returns the rates with further predicates, which are read exactly and never flip."""

        def pad(rates: Floats, axis: int, value: float) -> Floats:
            widths = [(0, count * (each == axis)) for each in range(rates.ndim)]
            return np.pad(rates, widths, constant_values=value)

        return replace(
            self,
            wrong=pad(self.wrong, 0, LEAST_RATE),
            flips=pad(self.flips, 1, 0.0),
            prevalence=pad(self.prevalence, 0, 0.5),
            first=pad(self.first, 1, 0.5),
            by_chance=pad(self.by_chance, 0, 0.5),
        )

    def lay_out(self, table: Table, kept: Flags) -> Parameters:
        """Returns the rates as the kernels take them, for one table.

        `kept` flags the fluents of the attempts that were kept from before the window.
        """
        wrong = np.zeros((3, len(self.wrong), 4))
        wrong[SENSED] = self.error_rates
        wrong[EXACT, :, :CALM], wrong[ASIDE, :, :CALM] = RARE, 0.5
        kinds = np.append(1 - self.mishaps.sum(), self.mishaps)
        first = np.where(kept, 0.5, self.first.ravel()[table.classes])
        groups = number_groups(table, self.invariants) if self.invariants else np.zeros(0, np.int64)
        return Parameters(wrong, self.flips, self.prevalence, first, self.by_chance, kinds, groups)

    def refit(
        self, counts: ExpectedCounts, firsts: Floats, mishaps: Floats, frames: int, reports: Floats
    ) -> Rates:
        """Returns the rates that best fit these expected counts.

        `firsts` holds two arrays shaped like `first`: the fluents that were true when they
        appeared, and all that appeared. `mishaps` and `reports` are shaped like the fields of those
        names.
        """
        readings = counts.readings.clip(0)
        fresh = readings[:, :CALM]
        overall = (fresh[..., 0].sum() + _FLOOR) / (fresh[..., 1].sum() + PRIOR_WORTH)
        wrong = (fresh[..., 0] + _SENSOR_WORTH * overall) / (fresh[..., 1] + _SENSOR_WORTH)
        if self.alike:
            wrong[:] = overall
        flips = (_discount(counts.flips[..., 0]) + _FLOOR) / (counts.flips[..., 1] + PRIOR_WORTH)
        # Over very many fluents, the least rates themselves must not add up to flips.
        flips = flips.clip(1 / (PRIOR_WORTH * counts.flips[..., 1] + 1 / LEAST_RATE), 0.5)
        flips[-1] = 0
        if self.errors:  # a lasting mistake looks like two flips, so their price must decide
            flips[:-2] *= math.exp(-FLIP_PRICE)
        values = counts.flips[..., 1].sum(axis=0)
        prevalence = ((values[:, TRUE] + 0.5) / (values.sum(axis=1) + 1)).clip(RARE, 1 - RARE)
        least = 1 / (firsts[1] + 1 / RARE)
        return replace(
            self,
            wrong=wrong.clip(LEAST_RATE, 1 - LEAST_RATE),
            errors=tuple(each.refit(readings) for each in self.errors),
            flips=flips,
            prevalence=prevalence,
            first=((firsts[0] + prevalence) / (firsts[1] + 1)).clip(least, 1 - least),
            mishaps=_discount(mishaps) / (frames + PRIOR_WORTH),
            reports=reports / reports.sum(axis=1, keepdims=True),
        )

    def allows_one_answer(self, atom: Pattern) -> bool:
        """Tells whether an invariant lets only one object fill the atom's open places."""
        owners = (each[atom.predicate] for each in self.invariants if atom.predicate in each)
        return any(place not in atom.open_places for place in owners)

    @property
    def error_rates(self) -> Floats:
        """The sensor's table of error rates, as `SensorError` describes it."""
        table = np.hstack([self.wrong, np.zeros_like(self.wrong)])
        for error in self.errors:
            table = error.distort(table)
        return table

    @property
    def lasting(self) -> float:
        """The chance that a reading in a calm scene only repeats the one before it."""
        return float(self.error_rates[:, CALM].max(initial=0))

    @property
    def median_error(self) -> float:
        """The sensor's usual error rate, which one badly read predicate does not move."""
        return float(np.median(self.wrong)) if self.wrong.size else LEAST_RATE

    @property
    def report_odds(self) -> Floats:
        """How much likelier each reported outcome is if a rule applied than if none did."""
        return np.asarray(self.reports[TRUE] / self.reports[FALSE])


def _discount(counts: Floats) -> Floats:
    """Returns the counts less a half, for a prior by which most kinds of event never happen."""
    return np.maximum(counts - 0.5, 0)


def compute_report_prior(outcomes: Integers) -> Floats:
    """Returns the prior counts for `Rates.reports`, given each attempt's reported outcome.

    Reports start out trusted, and whether an attempt has one at all says nothing.
    """
    silent = ((outcomes == 0).sum() + 0.5) / (len(outcomes) + 1)
    return np.asarray(2 * PRIOR_WORTH * _TRUSTED_REPORTS * [silent, 1 - silent, 1 - silent])
