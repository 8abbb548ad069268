"""Summarizes what the smoother's fitted rates say of each predicate's sensor.

The smoother is the hidden Markov model that infers the true states from the readings. A *flip* is a
change of a fluent that no rule makes.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN
from ..inference.smoother import Smoother
from ..results import Sensing

# A predicate is near chance if its two error rates add up to more than this; at 1 its readings say
# nothing.
_NEAR_CHANCE = 0.5
SIGMAS = 4.0  # the standard deviations by which a count must stand out


def summarize_sensing(smoother: Smoother) -> dict[str, Sensing]:
    """Returns, by predicate, its error rates and how often it is read."""
    rates, counts = smoother.rates, smoother.table.counts.sum(axis=0)
    flips, occasions = smoother.counts.flips.sum(axis=(0, 2)).T
    readings = counts[:, :UNKNOWN].sum(axis=1)
    return {
        name: Sensing(
            float(rates.wrong[p, FALSE]),
            float(rates.wrong[p, TRUE]),
            rates.lasting,
            float(flips[p] / occasions[p]),
            float(rates.prevalence[p]),
            float(readings[p] / counts[p].sum()),
            int(readings[p]),
        )
        for p, name in enumerate(smoother.table.predicates)
    }


def find_chance_predicates(smoother: Smoother) -> frozenset[str]:
    """Returns the predicates whose readings say little more than chance.

    Either their two error rates are surely high, or they pass for a constant that is read far worse
    than the other predicates. Readings that are drawn afresh in each state look like that.
    """
    wrong = smoother.rates.wrong  # by predicate and true value, as are the next two
    errors, readings = smoother.counts.readings[:, :2].transpose(2, 0, 1)
    # The sampling error of each rate, by the binomial distribution.
    margin = SIGMAS * np.sqrt(wrong * (1 - wrong) / (readings + 1))
    # The error rate of all the other predicates together, with Laplace smoothing.
    others_wrong = (errors.sum(axis=0) - errors + 1) / (readings.sum(axis=0) - readings + 2)
    unchanged = smoother.counts.changes.sum(axis=0) < 1
    # No rule changes it, and the other value is rare even beside the wrong readings of this one.
    constant = (readings[:, ::-1] < errors / SIGMAS) & unchanged[:, None]
    meaningless = (constant & (wrong - margin > 2 * others_wrong)).any(axis=1)
    often_wrong = (wrong - margin).clip(0).sum(axis=1) > _NEAR_CHANCE
    return frozenset(np.compress(meaningless | often_wrong, smoother.table.predicates).tolist())
