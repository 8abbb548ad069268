"""Summarizes what the smoother's fitted rates say of each predicate's sensor.

The smoother is the hidden Markov model that infers the true states from the readings. A *flip* is a
change of a fluent that no rule makes.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN
from ..inference.smoother import Smoother
from ..results import Sensing

# A predicate is near chance if its two error rates add up to more than the first number, or up to
# the second where all predicates are noisy. At 1, its readings say nothing.
_NEAR_CHANCE = 0.5, 0.7
_UNFORESEEN = 0.8  # the model's surprises, as a share of those of a constant guess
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

    Either their two error rates are surely high. Or the model foresees their readings hardly better
    than always guessing the commoner value would, and they are read far worse than the other
    predicates. Readings that are drawn afresh in each state look like that.
    """
    wrong, counts = smoother.rates.wrong, smoother.counts  # the first is by predicate and value
    errors, readings = counts.readings[:, :2].transpose(2, 0, 1)  # and so are these two
    # The sampling error of each rate, by the binomial distribution.
    margin = SIGMAS * np.sqrt(wrong * (1 - wrong) / (readings + 1))
    least, most = _NEAR_CHANCE
    usual_sum = 4 * smoother.rates.median_error  # twice the sum of the usual predicate's two rates
    often_wrong = (wrong - margin).clip(0).sum(axis=1) > min(max(usual_sum, least), most)
    surprises = errors.sum(axis=1) + counts.flips[..., 0].sum(axis=(0, 2))
    rarer = (readings - errors + errors[:, ::-1]).min(axis=1)  # how often that value was read
    # A predicate that rules change must be the worst of all. For another, the mean of all will do.
    ranked = np.sort(np.vstack([np.zeros((2, 2)), wrong]), axis=0)
    worst = np.where(wrong == ranked[-1], ranked[-2], ranked[-1])  # of the other predicates
    mean = (errors.sum(axis=0) - errors + 1) / (readings.sum(axis=0) - readings + 2)
    is_changed = counts.changes.sum(axis=0) >= 1
    usual = 2 * readings * np.where(is_changed[:, None], np.maximum(worst, mean), mean)
    stands_out = (errors > usual + SIGMAS * np.sqrt(usual + 1)).any(axis=1)
    by_chance = often_wrong | (stands_out & (surprises > _UNFORESEEN * rarer))
    return frozenset(np.compress(by_chance, smoother.table.predicates).tolist())
