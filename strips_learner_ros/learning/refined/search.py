"""A fit finds only a local optimum, so try several starts."""

from __future__ import annotations

from collections.abc import Mapping

from ...model.operators import Operator
from .chains import Chains
from .fit import Fit
from .sensor import initial_sensor

_FREE_ROUNDS, _STRICT_ROUNDS, _SENSOR_ROUNDS = 16, 4, 3
_FEW_ATTEMPTS = 1000  # with more, a fit that finds many failures is not mistaken about that


def best_fit(chains: Chains, seeds: Mapping[str, Operator]) -> Fit:
    """Start from nothing, from the seeds, and from no failures; go on with the likeliest."""
    sensor = initial_sensor(chains)
    fits = [_searched(Fit(chains, sensor, {}))]
    if any(operator.effects for operator in seeds.values()):
        fits = [_crossed(fits[0], _searched(Fit(chains, sensor, seeds), _FREE_ROUNDS // 2))]
    if len(chains.attempts) < _FEW_ATTEMPTS or fits[0].changed().mean() > 0.75:
        fits.append(_searched(Fit(chains, sensor, {}, faultless=True)))
    best = max(fits, key=Fit.score) if len(fits) > 1 else fits[0]
    best.tighten()
    for _ in range(_SENSOR_ROUNDS):
        best.refit_sensor()
        best.iterate(2, strict=True)
    return best


def _searched(fit: Fit, free_rounds: int = _FREE_ROUNDS) -> Fit:
    fit.iterate(free_rounds, strict=False)
    fit.iterate(_STRICT_ROUNDS, strict=True)
    return fit


def _crossed(fit: Fit, other: Fit) -> Fit:
    """The first fit, with each action whose effects the other has more right."""
    actions = range(len(fit.chains.schemas))
    disputed = [
        action for action in actions if (fit.effects(action) != other.effects(action)).any()
    ]
    if 2 * len(disputed) > len(actions) and other.score() > fit.score():
        fit, other = other, fit  # actions that undo each other's effects are wrong together
    for action in disputed:
        trial = fit.with_action_of(other, action)
        trial.iterate(1, strict=True)
        fit = max(fit, trial, key=Fit.score)
    return fit
