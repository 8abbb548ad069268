"""Proposes other accounts of the sensor, which expectation-maximisation would not reach."""

from __future__ import annotations

from dataclasses import replace

from ...inference.rates import LEAST_RATE, Rates
from ...inference.sensor_errors import SENSOR_ERRORS
from ..proposal import Proposal, SearchState
from ..residuals import has_many_flips
from ..score import START_CHURN, SWEEPS

_FEW_MISREADINGS = 40


def propose_exact_sensor(state: SearchState) -> Proposal | None:
    """Proposes that the sensor never errs, as a few wrong readings may be missing effects."""
    smoother = state.smoother
    if not 0.5 < smoother.count_misreadings() < _FEW_MISREADINGS:
        return None
    smoother.restart(Rates.guess(smoother.table, LEAST_RATE, START_CHURN))
    return Proposal(state.fitter.fit(state.best.rules), smoother.commands, state.language)


def propose_sensor_error(state: SearchState) -> Proposal | None:
    """Proposes the first further kind of sensor error that explains the flips better."""
    smoother, best = state.smoother, state.best
    for error in SENSOR_ERRORS:
        state.fitter.restore(best)
        if has_many_flips(smoother) and type(error) not in map(type, best.rates.errors):
            errors, flips = (*best.rates.errors, error), best.rates.flips * START_CHURN
            smoother.rates = replace(best.rates, errors=errors, flips=flips)
            fit = state.fitter.fit(best.rules, 2 * SWEEPS)
            if fit.score > best.score and sum(e.is_marked for e in fit.rates.errors) == len(errors):
                return Proposal(fit, smoother.commands, state.language)
    return None
