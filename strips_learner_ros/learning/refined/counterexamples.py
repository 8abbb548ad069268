"""Weigh the successes that seem to break a condition against how many the noise would produce."""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Floats, Integers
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
    atom before a success, or NaN where the atom had no say. It is divided out, so that the fit
    does not vouch for itself. A share `misjudged` of the successes are really any attempts.
    """
    usual = (true.sum(axis=0) + 0.5) / (len(true) + 1)
    supposed, lacking = np.where(np.isnan(supposed), usual, supposed), np.stack([usual, 1 - usual])
    shares = np.empty((2, true.shape[1], len(_PRIORS) + 2))
    shares[:, :, 0], shares[:, :, 1] = _NEGLIGIBLE, misjudged * lacking  # if it is needed
    shares[:, :, 2:-1], shares[:, :, -1] = _SHARES, np.maximum(lacking, misjudged)
    likelihoods = weigh_shares(joint, supposed, shares)
    needed = likelihoods[:, :, :2].max(axis=2)
    odds: Floats = needed - np.logaddexp.reduce(likelihoods[:, :, 2:] + _PRIORS, axis=2)
    return odds


def beside_rivals(
    joint: Floats, true: Floats, times: Integers, changing: Integers, seen: float
) -> Floats:
    """`joint` with half the weight where a success lacked an atom that a rival had: the attempt
    before or after it, if no reading need lie between them and they would change a same fluent.
    The fit gives the credit to one of them, and is surer of it than it should be.

    `changing` has the keys of the effects' fluents, as [attempt, effect].
    """
    rivals = (np.diff(times) * seen < 1) & (changing[1:] == changing[:-1]).any(axis=1)
    had = np.zeros(true.shape)
    had[1:][rivals] = true[:-1][rivals]
    had[:-1][rivals] = np.maximum(had[:-1][rivals], true[1:][rivals])
    joint = joint.copy()
    joint[:, :, :FELL] *= 1 - had[:, :, None] / 2
    return joint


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
    for value in range(2):
        for atom in range(shares.shape[1]):
            for case in range(shares.shape[2]):  # np.log would cost each process an import
                logs[value, atom, case] += math.log(products[value, atom, case])
    return logs
