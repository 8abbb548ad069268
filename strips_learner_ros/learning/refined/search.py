"""A fit finds only a local optimum, so try several starts."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...model.operators import Operator
from .chains import Chains
from .fit import Fit
from .hypotheses import NONE
from .inference import IN_SUCCESS
from .sensor import initial_sensor
from .simplest import EffectSearch, Guess, with_overlooked

_FREE_ROUNDS, _STRICT_ROUNDS, _SENSOR_ROUNDS = 16, 4, 3
_RESTARTS = 3
_SURE, _MOST_DISPUTED = 0.9, 0.05  # of a success; and the share of them that a guess may dispute
_SETTLED = 0.99  # the chance from which an effect is beyond doubt
_OUTVOTING = 12.0  # nats; about what the readings of a success say
_UNCLEAR = 0.1  # the variance of the successes, per success
_PER_EFFECT, _PER_CONSTANT, _CLEARLY = 2.0, 4.0, 20.0  # nats
_FEW_ATTEMPTS = 1000  # with more, a fit that finds many failures is not mistaken about that


def best_fit(chains: Chains, seeds: Mapping[str, Operator]) -> Fit:
    """Start from nothing and from the seeds; then try other models where they might do better."""
    sensor = initial_sensor(chains)
    best = _searched(Fit(chains, sensor, {}))
    if any(operator.effects for operator in seeds.values()):
        best = _crossed(best, _searched(Fit(chains, sensor, seeds), _FREE_ROUNDS // 2))
    if len(chains.attempts) < _FEW_ATTEMPTS or best.changed().mean() > 0.75:
        other = _searched(Fit(chains, sensor, {}, faultless=True))
        if other.idle_chances().mean() < 0.5:  # a plan's steps change something
            best = max(best, other, key=_merit)
    if _say_of_attributes(best) > _OUTVOTING:
        other = _searched(Fit.by_changes(chains, sensor), _FREE_ROUNDS // 2)
        best = _crossed(other, best) if _merit(other) > _merit(best) + _CLEARLY else best
    best = _reconsidered(best)
    if _muddled_actions(best) > 1:
        other = _searched(Fit.by_arguments(chains, sensor), _FREE_ROUNDS // 2)
        best = other if _merit(other) > _merit(best) + _CLEARLY else best
    best.tighten()
    for _ in range(_SENSOR_ROUNDS):
        best.refit_sensor()
        best.iterate(2, strict=True)
    best = _without_unfounded_effects(best)
    best.set_idle_attempts_aside()
    return best


def _merit(fit: Fit) -> float:
    """By the readings alone. The likelihood of the attempts' states would favour a fit that sorts
    those into clusters, whatever became of the attempts."""
    effects = [
        schema.atoms[bit]
        for action, schema in enumerate(fit.chains.schemas.values())
        for bit in fit.effects(action)
    ]
    constants = sum(term[0] != "?" for atom in effects for term in atom[1:])
    return fit.foresight() - _PER_EFFECT * len(effects) - _PER_CONSTANT * constants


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
        better = other if _merit(other) > _merit(fit) else _crossed(fit, other)
        if better is fit:
            break
        fit = better
    return fit


def _without_unfounded_effects(fit: Fit) -> Fit:
    """A fit weighs each effect with the other attempts' verdicts fixed, so two effects can vouch
    for each other by taking the credit for what the next action did. Doubtful ones stay only if
    the readings are foreseen better with them than without, when everything is inferred afresh."""
    chances, foresight = fit.posteriors.sum(axis=2), None
    doubtful = np.flatnonzero((chances.argmax(axis=1) != NONE) & (chances.max(axis=1) < _SETTLED))
    owners = np.searchsorted(fit.chains.links.bit_starts, doubtful, "right") - 1
    for action in np.intersect1d(owners, fit.chains.links.actions[fit.changed() > 0.5]).tolist():
        if foresight is None:
            foresight = fit.without_effects(doubtful[:0]).foresight()
        other = fit.without_effects(doubtful[owners == action])
        if (others := other.foresight()) >= foresight:
            fit, foresight = other, others
    return fit


def _better_guess(fit: Fit, action: int) -> Guess | None:
    """Effects and successes, if they are simpler than the fit's or if the successes differ."""
    before, after, fluents = fit.beliefs_of(action)
    if not fluents.size:
        return None
    search, known = EffectSearch(before, after, fluents), fit.effects(action)
    attempts, touches = fit.chains.touches_of(action)
    guess = search.guess(search.simplest(known))
    if search.worth(guess.effects) <= 0:
        return None
    changed = fit.changed()[attempts]
    sure = changed > _SURE
    found = with_overlooked(guess.effects, *fit.readings_around(touches[sure]), fluents[sure])
    disputed = np.count_nonzero(abs(guess.worked - changed) > _SURE)
    differs = found.items() - known.items() or disputed > _MOST_DISPUTED * changed.sum()
    return guess._replace(effects=found) if differs else None


def _muddled_actions(fit: Fit) -> int:
    """How many seem to change a fluent that all actions share, at attempts that are unclear."""
    links, changed = fit.chains.links, fit.changed()
    successes, doubts = (
        np.bincount(links.actions, each, len(fit.chains.schemas))
        for each in (changed, changed * (1 - changed))
    )
    shared = fit.chains.parameterless_bits()
    return sum(
        bool(shared[fit.chains.bits_of(action)][[*fit.effects(action)]].any())
        for action in np.flatnonzero(doubts > _UNCLEAR * successes).tolist()
    )


def _say_of_attributes(fit: Fit) -> float:
    """The most, in nats, that fluents which nothing changes could tell one action's attempts
    apart by: the sum of their entropies."""
    chains, (bits, kind_rates, *_) = fit.chains, fit.parameters
    actions = np.repeat(np.arange(len(kind_rates)), np.diff(chains.links.bit_starts))
    true = (bits[:, IN_SUCCESS:] * kind_rates[actions]).sum(axis=1)
    entropies = -true * np.log(true) - (1 - true) * np.log1p(-true)
    changing = chains.bit_predicates[fit.posteriors.sum(axis=2).argmax(axis=1) != NONE]
    counted = ~(np.isin(chains.bit_predicates, changing) | fit.unread)
    return float(np.bincount(actions, entropies * counted).max(initial=0))


def _crossed(fit: Fit, other: Fit) -> Fit:
    """The better fit, with each action whose effects the other has more right."""
    actions = range(len(fit.chains.schemas))
    disputed = [action for action in actions if fit.effects(action) != other.effects(action)]
    if disputed and _merit(other) > _merit(fit):
        fit, other = other, fit  # actions that undo each other's effects are wrong together
    for action in disputed:
        trial = fit.with_action_of(other, action)
        trial.iterate(1, strict=True)
        fit = max(fit, trial, key=_merit)
    return fit
