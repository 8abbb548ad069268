"""The likelihood of one attempt. The smoother, the rule scorer and the filter all use this one.

At an attempt, one grounding of one of the command's rules applies, or none does. The readings weigh
each grounding g in three ways, all relative to leaving every fluent as it was:

    EXPECTED  the chance that its conditions hold, by the earlier readings
    MET       the same chance by all the readings, if nothing happened
    APPLIED   the likelihood of the readings if its conditions hold and its effects followed

An applicable rule works with its reliability r, and otherwise changes nothing. A robot may also aim
its attempts: it is `aim` times likelier to try a command where some rule applies. With
n = max(1, sum EXPECTED) groundings to share that, the likelihood is

    n * prod(1 - MET)      + aim * sum(r * APPLIED + (1 - r) * MET)
    ---------------------------------------------------------------
    n * prod(1 - EXPECTED) + aim * sum(EXPECTED)

The denominator conditions on the command having been tried, so the robot's choice earns no credit.
"""

from __future__ import annotations

from ..jit.kernels import vectorised

EXPECTED, MET, APPLIED = range(3)
NEARLY_ONE = 1 - 1e-9  # scales MET, so that `1 - MET` can always be divided by


@vectorised
def weigh_grounding(met: float, applied: float, reliability: float) -> float:
    """Returns one grounding's term in the numerator: it either worked or changed nothing."""
    return reliability * applied + (1 - reliability) * met


@vectorised
def weigh_attempt(none: float, some: float, expected: float, aim: float) -> float:
    """Returns the numerator or the denominator of the likelihood.

    `none` is its product, `some` is its sum, and `expected` is the sum of EXPECTED.
    """
    return none * max(expected, 1.0) + aim * some


@vectorised
def compute_likelihood(
    none_met: float, some: float, none_expected: float, expected: float, aim: float
) -> float:
    """Returns the likelihood, from the product and the sum of each of the formula's two lines."""
    numerator = weigh_attempt(none_met, some, expected, aim)
    return numerator / weigh_attempt(none_expected, expected, expected, aim)
