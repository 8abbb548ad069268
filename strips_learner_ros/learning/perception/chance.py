"""Find the predicates whose readings say little: they come by chance, or are never true."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from ...model.steps import FALSE, Floats
from ..results import Sensing
from .noise import Noise

_NEAR_CHANCE = 0.45  # a predicate's two error rates together; at 1 its readings say nothing
_NOISIER = 1.3  # times the other predicates' error rate
_SIGMAS = 3.0
_PLENTY = 1000  # readings
_FORGETFUL = 0.1  # the most correlation between a fluent's successive readings


def read_by_chance(
    predicates: tuple[str, ...], noise: Noise, fitted: Mapping[str, Sensing]
) -> frozenset[str]:
    """Changes that are soon undone look the same, so a fit that finds little noise prevails."""
    found = set()
    for number, name in enumerate(predicates):
        rates = (
            (fitted[name].false_positives, fitted[name].false_negatives) if name in fitted else None
        )
        if _often_wrong(noise, number, rates) or _meaningless(noise, number, rates):
            found.add(name)
    return frozenset(found)


def never_true(
    predicates: tuple[str, ...], noise: Noise, fitted: Mapping[str, Sensing]
) -> frozenset[str]:
    """Their true readings are no more than the noise would give, and never come in a row."""
    usual, readings = noise.usual[FALSE], noise.readings + 1
    wrong = [min(fitted[n].false_positives, usual) if n in fitted else usual for n in predicates]
    rare = noise.true_rate < wrong + _SIGMAS * np.sqrt(usual / readings)
    silent = rare & (noise.windows[:, -1] == 0) & (readings > _PLENTY)
    return frozenset(np.compress(silent, predicates).tolist())


def _often_wrong(noise: Noise, number: int, fitted: tuple[float, float] | None) -> bool:
    blips, steady = (each[number] for each in noise.blips())
    rates = blips / (steady + 1)
    doubt = 0.5 / math.sqrt(steady.min() + 1)
    if fitted is None:
        return bool(rates.sum() - _SIGMAS * doubt > _NEAR_CHANCE)
    # The fit draws each rate toward those of the other predicates.
    return bool(min(rates.sum(), _NOISIER * sum(fitted)) - doubt / 2 > _NEAR_CHANCE - 0.05)


def _meaningless(noise: Noise, number: int, fitted: tuple[float, float] | None) -> bool:
    """Readings that have no memory pass for those of a constant, but for a very noisy one."""
    pairs: Floats = noise.windows[number].reshape(-1, 2, 2).sum(axis=0) + 0.5
    count, rare = pairs.sum(), int(noise.true_rate[number] < 0.5)
    rate = pairs[:, rare].sum() / count
    correlation = np.linalg.det(pairs) / math.sqrt(
        pairs.sum(axis=0).prod() * pairs.sum(axis=1).prod()
    )
    blips, steady = (np.delete(each[:, 1 - rare], number).sum() for each in noise.blips())
    usual = (blips + 1) / (steady + 2)
    noisier = rate - _SIGMAS * math.sqrt(usual * (1 - usual) / count) > _NOISIER * usual
    unexplained = fitted is None or fitted[1 - rare] > (rate + usual) / 2
    return bool(
        noisier
        and unexplained
        and abs(correlation) < _FORGETFUL + 1 / math.sqrt(count) < 3 * _FORGETFUL
    )
