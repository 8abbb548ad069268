"""Estimate each predicate's noise, and weigh a segment's readings by it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.steps import Floats, Integers
from ..compiled import kernel
from .chains import (
    ALIAS,
    FALL,
    FALSES,
    FIRST,
    FLIPS,
    FLIPS_FOLLOWED,
    FLIPS_UNDONE,
    RISE,
    STEPS,
    TRUES,
    Chains,
    Counts,
)

MIN_NOISE, MAX_NOISE = 1e-6, 0.45
MIN_DRIFT, MAX_DRIFT = 1e-7, 0.02
MAX_REPETITION = 0.98
_INITIAL_DRIFT = 1e-4
_INITIAL_NOISE = 0.002  # at least, so that a wrong start is not taken for impossible


class Sensor(NamedTuple):
    """Each array is indexed by predicate."""

    false_positives: Floats
    false_negatives: Floats
    repetition: Floats
    drift: Floats
    base_rate: Floats


def totals(chains: Chains, values: np.ndarray) -> Floats:
    """Sum a value per segment into one per predicate."""
    return np.bincount(chains.segment_predicates, values, len(chains.predicates)).astype(float)


def initial_sensor(chains: Chains) -> Sensor:
    """Readings within a segment are of one value, so their disagreement shows the noise."""
    segments = chains.segments
    readings = segments[:, FALSES] + segments[:, TRUES]
    repetition = _repetition(
        *(totals(chains, segments[:, c]) for c in (FLIPS_UNDONE, FLIPS_FOLLOWED))
    )
    pairs = totals(chains, np.maximum(readings - 1, 0)) * (1 - repetition)
    disagreement = _pooled(totals(chains, segments[:, FLIPS]), pairs, 0.1, 1.0)
    noise = (1 - np.sqrt(np.clip(1 - 2 * disagreement, 0, 1))) / 2
    noise = np.clip(noise, _INITIAL_NOISE, 0.4)
    true_share = (totals(chains, segments[:, TRUES]) + 1) / (totals(chains, readings) + 2)
    base_rate = np.clip((true_share - noise) / (1 - 2 * noise), 0.02, 0.98)
    return Sensor(noise, noise, repetition, np.full(len(noise), _INITIAL_DRIFT), base_rate)


def refit_sensor(chains: Chains, sensor: Sensor, joint: Floats) -> Sensor:
    """`joint[segment, 2 * x + y]` is the chance that the segment starts as x and ends as y."""
    segments = chains.segments
    worth = 1 - sensor.repetition
    rates = []
    for steady, wrong in ((joint[:, 0], TRUES), (joint[:, 3], FALSES)):
        errors = totals(chains, steady * segments[:, wrong]) * worth
        readings = totals(chains, steady * (segments[:, FALSES] + segments[:, TRUES])) * worth
        rates.append((errors, readings))
    overall = (rates[0][0].sum() + rates[1][0].sum() + 1e-3) / (
        rates[0][1].sum() + rates[1][1].sum() + 1
    )
    false_positives, false_negatives = (
        np.clip(_pooled(errors, readings, overall, 30.0), MIN_NOISE, MAX_NOISE)
        for errors, readings in rates
    )
    changes = totals(chains, joint[:, 1] + joint[:, 2])
    drift = _pooled(changes, totals(chains, segments[:, STEPS]), 1e-5, 1000.0, 2000.0)
    drift = np.clip(drift, MIN_DRIFT, MAX_DRIFT)
    return Sensor(false_positives, false_negatives, sensor.repetition, drift, sensor.base_rate)


def lasting_predicates(chains: Chains, sensor: Sensor) -> NDArray[np.bool_]:
    """Those of which no fluent was read both ways more often than the noise would explain."""
    links, lasting = chains.links, np.ones(len(chains.predicates), bool)
    surprise = math.log(len(chains.segments) + 1)
    for run in chains.runs:
        touches = links.starts[run.attempts.start] + np.arange(len(run.chain_of))
        first, own = links.previous[touches] == FIRST, links.previous[touches] != ALIAS
        segments = np.append(touches[first], links.following[touches[own]])
        fluents = np.append(run.chain_of[first], run.chain_of[own])
        counts = np.array(
            [np.bincount(fluents, chains.segments[segments, v]) for v in (FALSES, TRUES)]
        )
        counts, predicates = (
            counts[:, run.chain_of[first]],
            chains.segment_predicates[touches[first]],
        )
        expected = sensor.false_positives[predicates] * counts.sum(axis=0)
        most = expected + np.sqrt(2 * surprise * expected) + surprise / 3  # Bernstein's bound
        lasting[predicates[counts.min(axis=0) > most]] = False
    return lasting


def _pooled(
    events: Floats, trials: Floats, guess: float, guess_worth: float, shared_worth: float = 60.0
) -> Floats:
    """Rates per predicate, drawn toward the rate of all where there are few trials."""
    shared = (events.sum() + guess * guess_worth) / (trials.sum() + guess_worth)
    rates: Floats = (events + shared * shared_worth) / (trials + shared_worth)
    return rates


def _repetition(undone: Floats, followed: Floats) -> Floats:
    """Independent noise undoes half of all flips at the next reading. Fewer means that mistakes
    last, where the shortfall is beyond chance."""
    shortfall = 1 - 2 * _pooled(undone, followed, 0.5, 1.0, 20.0)
    certainty = np.sqrt(np.minimum(followed + 20, followed.sum()) + 1)
    return np.where(shortfall * certainty > 3, np.minimum(shortfall, MAX_REPETITION), 0.0)


@kernel
def weigh_segments(segments: Counts, predicates: Integers, sensor: Sensor) -> Floats:
    """The likelihood of each segment's readings, as [segment, 2 * start + end]."""
    logs = np.empty((len(sensor.drift), 4))
    for p in range(len(logs)):
        logs[p, 0], logs[p, 1] = (
            math.log1p(-sensor.false_positives[p]),
            math.log(sensor.false_positives[p]),
        )
        logs[p, 2], logs[p, 3] = (
            math.log(sensor.false_negatives[p]),
            math.log1p(-sensor.false_negatives[p]),
        )
    result = np.empty((len(segments), 4))
    for row in range(len(segments)):
        p, falses, trues = predicates[row], segments[row, FALSES], segments[row, TRUES]
        count, repetition = falses + trues, sensor.repetition[p]
        # Readings that repeat each other count as fewer.
        worth = (1 + (count - 1) * (1 - repetition) / (1 + repetition)) / count if count else 0.0
        per_false, per_true = worth * (logs[p, 2] - logs[p, 0]), worth * (logs[p, 3] - logs[p, 1])
        stays_true = falses * per_false + trues * per_true  # all relative to staying false
        rises = stays_true - segments[row, RISE] * per_false - segments[row, RISE + 1] * per_true
        falls = segments[row, FALL] * per_false + segments[row, FALL + 1] * per_true
        top = max(0.0, stays_true, rises, falls)
        change = min(sensor.drift[p] * max(segments[row, STEPS], 1) / (count * worth + 1), 0.3)
        result[row, 0] = (1 - change) * math.exp(max(-top, -200.0))
        result[row, 1] = change * math.exp(max(rises - top, -200.0))
        result[row, 2] = change * math.exp(max(falls - top, -200.0))
        result[row, 3] = (1 - change) * math.exp(max(stays_true - top, -200.0))
    return result
