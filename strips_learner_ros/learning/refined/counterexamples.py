"""Weigh the successes that seem to break a condition against how many the noise would produce."""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Floats
from ..compiled import kernel
from .posteriors import FELL, ROSE, STAYED_FALSE, STAYED_TRUE

# If a condition is not needed, the shares of the successes that may lack it, and their priors.
# Last comes the share of all attempts that lack it.
_SHARES = (0.005, 0.03, 0.15, 0.5, 0.9)
_PRIORS = np.log([0.03, 0.05, 0.1, 0.16, 0.16, 0.5])
_NEGLIGIBLE = 1e-6


def unbroken_odds(joint: Floats, true: Floats, supposed: Floats, misjudged: float) -> Floats:
    """As [value, atom], the log Bayes factor that no success lacked the value, against some.

    `joint` and `true` are as in `Evidence`. `supposed` is what the fit took for the chance of each
    atom before a success; it is divided out, so that the fit does not vouch for itself.
    """
    usual = (true.sum(axis=0) + 0.5) / (len(true) + 1)
    shares = np.empty((2, true.shape[1], len(_PRIORS) + 2))
    shares[:, :, :2] = _NEGLIGIBLE, misjudged  # if it is needed
    shares[:, :, 2:-1], shares[:, :, -1] = _SHARES, np.maximum([usual, 1 - usual], misjudged)
    likelihoods = weigh_shares(joint, supposed, shares)
    needed = likelihoods[:, :, :2].max(axis=2)
    odds: Floats = needed - np.logaddexp.reduce(likelihoods[:, :, 2:] + _PRIORS, axis=2)
    return odds


@kernel
def weigh_shares(joint: Floats, supposed: Floats, shares: Floats) -> Floats:
    """The log likelihood of each `shares[value, atom, case]` of the successes lacking the value."""
    logs, products = np.zeros(shares.shape), np.ones(shares.shape)
    for attempt in range(len(joint)):
        for atom in range(joint.shape[1]):
            false = joint[attempt, atom, STAYED_FALSE] + joint[attempt, atom, ROSE]
            true = joint[attempt, atom, FELL] + joint[attempt, atom, STAYED_TRUE]
            if false + true < _NEGLIGIBLE:
                continue
            unchanged = max(1 - false - true, 0.0)
            false, true = false / (1 - supposed[attempt, atom]), true / supposed[attempt, atom]
            for value in range(2):
                had, lacked = (true, false) if value else (false, true)
                for case in range(shares.shape[2]):
                    product = products[value, atom, case]
                    product *= unchanged + had + shares[value, atom, case] * (lacked - had)
                    if not 1e-100 < product < 1e100:
                        logs[value, atom, case] += math.log(product)
                        product = 1.0
                    products[value, atom, case] = product
    total: Floats = logs + np.log(products)
    return total
