"""Weigh, for each bit, every pairing of an effect with how often it is true before a success."""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Floats, Integers
from ..compiled import inlined, kernel, prefetch
from .chains import Links
from .inference import (
    APPLIED,
    FAILED,
    FALLS,
    IDLE,
    IN_FAILURE,
    IN_SUCCESS,
    RISES,
    SLIPPED,
    Beliefs,
    factors,
    parameters_of,
    verdict_of_others,
)

NONE, ADD, DELETE = 0, 1, 2
USUAL, NEVER, ALWAYS = 0, 1, -1  # among the prevalences. USUAL is the bit's own before failures
_MIDDLE_PREVALENCES = (0.02, 0.15, 0.4, 0.65, 0.85, 0.96)
PREVALENCES = len(_MIDDLE_PREVALENCES) + 3
# What STRIPS domains are like: what is deleted is nearly always a precondition, and what is added
# is nearly always false before. Making true what always was true is no effect.
_PREVALENCE_PRIORS = np.array(
    [
        [0.40, 0.16, 0.03, 0.05, 0.05, 0.03, 0.02, 0.01, 0.25],
        [1e-12, 0.72, 0.04, 0.08, 0.07, 0.05, 0.03, 0.01, 1e-12],
        [1e-12, 1e-12, 0.005, 0.02, 0.02, 0.02, 0.01, 0.005, 0.92],
    ]
)
_MOST_MISJUDGED = 0.005
_REQUIRED = 0.8  # a bit that only successes have so often accounts for its aliases being true
_NEGLIGIBLE = 1e-4
_AHEAD = 8  # attempts


def misjudged_share(beliefs: Beliefs) -> float:
    """How many of the successes the noise would make up."""
    weights = beliefs.weights[:, APPLIED] - beliefs.weights[:, IDLE]
    return min(max(float(np.mean(weights * (1 - weights))), 1e-6), _MOST_MISJUDGED)


def prevalence_grid(beliefs: Beliefs) -> Floats:
    """A place for USUAL, then never to always. Those two allow for misjudged successes."""
    slack = misjudged_share(beliefs)
    return np.array([0, slack, *_MIDDLE_PREVALENCES, 1 - slack])


def log_priors(bit_counts: Integers) -> Floats:
    """As [action, effect, prevalence]. An action has a few effects, however many bits it has."""
    each = np.minimum(0.2, 2 / np.maximum(bit_counts, 1))
    effects = np.stack([1 - 2 * each, each, each], axis=1)
    priors: Floats = np.log(effects[:, :, None] * _PREVALENCE_PRIORS)
    return priors


@kernel
def weigh_hypotheses(
    links: Links, bits: Floats, beliefs: Beliefs, prevalences: Floats, action: int, priors: Floats
) -> Floats:
    """The action's posteriors, as [bit, effect, prevalence].

    Bits that name one fluent could each leave an effect to the other, so they decide in turn.
    """
    first_bit, count = (
        links.bit_starts[action],
        links.bit_starts[action + 1] - links.bit_starts[action],
    )
    decided = np.empty((count, 2), np.bool_)
    for bit in range(count):
        decided[bit, 0], decided[bit, 1] = (
            bits[first_bit + bit, RISES] > 0.5,
            bits[first_bit + bit, FALLS] > 0.5,
        )
    likelihoods, posteriors = np.zeros((count, 3, PREVALENCES)), np.empty((count, 3, PREVALENCES))
    product, prevalences = np.empty((3, PREVALENCES)), prevalences.copy()
    attempts, tried = np.empty(len(links.actions), np.int64), 0
    for attempt in range(len(links.actions)):
        attempts[tried] = attempt
        tried += links.actions[attempt] == action
    for bit in range(count):
        product[:] = 1.0
        prevalences[USUAL] = bits[first_bit + bit, IN_FAILURE]
        terms = 0
        for turn in range(tried):
            attempt = attempts[turn]
            _fetch(links, beliefs, attempts[min(turn + _AHEAD, tried - 1)], bit)
            terms += _multiply_in(
                links, bits, beliefs, prevalences, decided, attempt, bit, first_bit, product
            )
            if terms == 8:  # so many cannot take a product from within 1e60 out of range
                _move_to_logs(product, likelihoods[bit], 1e60)
                terms = 0
        _move_to_logs(product, likelihoods[bit], 1.0)
        best = _posterior(likelihoods[bit], priors, posteriors[bit])
        decided[bit, 0], decided[bit, 1] = best == ADD, best == DELETE
    return posteriors


@inlined
def _fetch(links: Links, beliefs: Beliefs, attempt: int, bit: int) -> None:
    """One bit's touches lie far apart, and waiting for memory would take most of the time."""
    touch = links.starts[attempt] + bit
    prefetch(links.leaders, touch)
    prefetch(links.next_alias, touch)
    prefetch(beliefs.before, touch)
    prefetch(beliefs.after, touch)


@inlined
def _multiply_in(
    links: Links,
    bits: Floats,
    beliefs: Beliefs,
    prevalences: Floats,
    decided: np.ndarray,
    attempt: int,
    bit: int,
    first_bit: int,
    product: Floats,
) -> bool:
    """One attempt's likelihood under each hypothesis, unless it surely changed nothing."""
    start = links.starts[attempt]
    leader = links.leaders[start + bit]
    before, after = beliefs.before[leader], beliefs.after[leader]
    own = factors(parameters_of(links, bits, leader, first_bit + leader - start), before, after)
    applied, _, _, shown = verdict_of_others(beliefs.weights, attempt, own)
    unchanged = beliefs.weights[attempt, SLIPPED] + beliefs.weights[attempt, FAILED] + 1e-30
    stays_false, stays_true = shown * (1 - before) * (1 - after), shown * before * after
    rises, falls = applied * (1 - before) * after, applied * before * (1 - after)
    if stays_false + stays_true + rises + falls < _NEGLIGIBLE * unchanged:
        return False
    added = deleted = required = False
    alias = leader
    while alias >= 0:
        if alias != start + bit:
            added |= decided[alias - start, 0]
            deleted |= decided[alias - start, 1]
            other = first_bit + alias - start
            required |= bits[other, IN_SUCCESS] > _REQUIRED > bits[other, IN_FAILURE]
        alias = links.next_alias[alias]
    for effect in range(3):
        adds = added or effect == ADD
        if_false = rises if adds else stays_false
        if_true = falls if not adds and (deleted or effect == DELETE) else stays_true
        for prevalence in range(PREVALENCES):
            # Where another name of the fluent is a precondition, this one cannot help being true.
            chance = max(prevalences[prevalence], 0.97) if required else prevalences[prevalence]
            product[effect, prevalence] *= min(
                unchanged + (1 - chance) * if_false + chance * if_true, 1e30
            )
    return True


@inlined
def _move_to_logs(product: Floats, logs: Floats, limit: float) -> None:
    """Only the products beyond a factor of `limit`: logarithms would take most of the time."""
    for effect in range(3):
        for prevalence in range(PREVALENCES):
            if not 1 / limit < product[effect, prevalence] < limit:
                logs[effect, prevalence] += math.log(product[effect, prevalence])
                product[effect, prevalence] = 1.0


@inlined
def _posterior(likelihoods: Floats, priors: Floats, posterior: Floats) -> int:
    """Fill in the posterior, and return the likeliest effect."""
    top = -np.inf
    for effect in range(3):
        for prevalence in range(PREVALENCES):
            top = max(top, likelihoods[effect, prevalence] + priors[effect, prevalence])
    total, best, best_mass = 0.0, NONE, 0.0
    for effect in range(3):
        mass = 0.0
        for prevalence in range(PREVALENCES):
            posterior[effect, prevalence] = math.exp(
                likelihoods[effect, prevalence] + priors[effect, prevalence] - top
            )
            mass += posterior[effect, prevalence]
        total += mass
        if mass > best_mass:
            best, best_mass = effect, mass
    for effect in range(3):
        for prevalence in range(PREVALENCES):
            posterior[effect, prevalence] /= total
    return best
