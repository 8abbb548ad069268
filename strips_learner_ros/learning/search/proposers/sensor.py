"""Proposes other accounts of the sensor, which expectation-maximisation would not reach.

A *flip* is a change of a fluent that no rule makes. *Residuals* are the changes that no rule makes,
and the failures of applicable rules.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...inference.rates import LEAST_RATE, Rates
from ...inference.sensor_errors import SENSOR_ERRORS
from ...rules.prices import price_feature
from ..proposal import Proposal, SearchState
from ..residuals import count_flips
from ..score import START_CHURN, START_NOISE, SWEEPS

_FEW_MISREADINGS = 40  # with fewer wrong readings in the log, a perfect sensor is tried
_START_ERRORS = np.array([0.01, 0.04])  # the least false positives and negatives to start from


def propose_exact_sensor(state: SearchState) -> Proposal | None:
    """Proposes that the sensor never errs, as a few wrong readings may be missing effects.

    So may the states that were set aside, if they list only a few fluents.
    """
    smoother = state.smoother
    misreadings = smoother.count_misreadings()
    if misreadings > _FEW_MISREADINGS or not (misreadings > 0.5 or smoother.rates.mishaps.any()):
        return None
    rates = Rates.guess(smoother.table, LEAST_RATE, START_CHURN)
    smoother.restart(replace(rates, invariants=state.best.rates.invariants))
    return Proposal(state.fitter.fit(state.best.rules), smoother.commands, state.language)


def propose_sensor_error(state: SearchState) -> Proposal | None:
    """Proposes the first further kind of sensor error that explains the flips better."""
    smoother, best = state.smoother, state.best
    if count_flips(smoother) < price_feature(len(smoother.table.frames)):
        return None
    eased = ease_sensor(best.rates)
    for error in SENSOR_ERRORS:
        if type(error) not in map(type, eased.errors):
            smoother.restart(replace(eased, errors=(*eased.errors, error)))
            fit = state.fitter.fit(best.rules, 3 * SWEEPS)
            if fit.score > best.score and all(each.is_marked for each in fit.rates.errors):
                return Proposal(fit, [], state.language)
    return None


def ease_sensor(rates: Rates) -> Rates:
    """Returns rates in which the flips and mishaps make way for errors of the sensor."""
    return replace(
        rates,
        wrong=rates.wrong.clip(_START_ERRORS),
        flips=rates.flips * START_CHURN,
        mishaps=rates.mishaps.clip(0, START_NOISE),
    )
