"""A fit finds only a local optimum, so try several starts."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...model.operators import Operator
from ...model.steps import Floats
from .chains import Chains
from .fit import Fit
from .sensor import initial_sensor
from .simplest import Effects, EffectSearch, with_overlooked

_FREE_ROUNDS, _STRICT_ROUNDS, _SENSOR_ROUNDS = 16, 4, 3
_RESTARTS = 3
_SURE, _MOST_MISSED = 0.9, 0.05  # of a success; and the share of them that a fit may overlook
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
    best = _reconsidered(best)
    best.tighten()
    for _ in range(_SENSOR_ROUNDS):
        best.refit_sensor()
        best.iterate(2, strict=True)
    return best


def _searched(fit: Fit, free_rounds: int = _FREE_ROUNDS) -> Fit:
    fit.iterate(free_rounds, strict=False)
    fit.iterate(_STRICT_ROUNDS, strict=True)
    return fit


def _reconsidered(fit: Fit) -> Fit:
    """Start the doubtful actions anew, and keep what makes the whole fit likelier."""
    actions = range(len(fit.chains.schemas))
    for _ in range(_RESTARTS):
        guesses = {action: guess for action in actions if (guess := _better_guess(fit, action))}
        if not guesses:
            break
        other = _searched(fit.supposing(guesses), 0)
        better = other if other.score() > fit.score() else _crossed(fit, other)
        if better is fit:
            break
        fit = better
    return fit


def _better_guess(fit: Fit, action: int) -> tuple[Effects, Floats] | None:
    """Effects and successes, if they are simpler than the fit's or if it overlooks some."""
    before, after, fluents = fit.beliefs_of(action)
    if not fluents.size:
        return None
    search, known = EffectSearch(before, after, fluents), fit.effects(action)
    found = search.simplest(known)
    if search.worth(found) <= 0:
        return None
    attempts, touches = fit.chains.touches_of(action)
    changed, worked = fit.changed()[attempts], search.worked(found)
    sure = changed > _SURE
    found = with_overlooked(found, *fit.readings_around(touches[sure]), fluents[sure])
    missed = np.count_nonzero(worked - changed > _SURE)
    differs = found.items() - known.items() or missed > _MOST_MISSED * changed.sum()
    return (found, worked) if differs else None


def _crossed(fit: Fit, other: Fit) -> Fit:
    """The first fit, with each action whose effects the other has more right."""
    actions = range(len(fit.chains.schemas))
    disputed = [action for action in actions if fit.effects(action) != other.effects(action)]
    if 2 * len(disputed) > len(actions) and other.score() > fit.score():
        fit, other = other, fit  # actions that undo each other's effects are wrong together
    for action in disputed:
        trial = fit.with_action_of(other, action)
        trial.iterate(1, strict=True)
        fit = max(fit, trial, key=Fit.score)
    return fit
