"""Estimates the chance that each candidate condition is really needed, from failed attempts.

Successes cannot tell a precondition from what merely came with it. A failure shows that at least
one of the conditions that it lacked is needed. Bayes' rule shares that blame among them, and they
are then taken to be independent again.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import Floats
from ..jit.kernels import kernel

UNTESTED = 0.5  # for what every success had, before any failure is blamed on it
_MOST = 0.9999  # the cap on the chance of being needed, so that 1 less it can be divided by


@kernel
def blame_failures(needs: Floats, broken: Floats, would_show: Floats, failed: Floats) -> None:
    """Updates `needs[condition]`, the chance that it is needed, by each attempt in turn.

    `broken[attempt, condition]` is the chance that the attempt lacked the condition. `would_show`
    is the chance that it would have changed something had it lacked nothing, and `failed` that it
    did not.
    """
    for attempt in range(len(broken)):
        works = would_show[attempt]
        for bit in range(len(needs)):
            works *= 1 - needs[bit] * broken[attempt, bit]
        if works < 1e-6:
            continue
        for bit in range(len(needs)):
            lacked = broken[attempt, bit]
            if_needed = works / (1 - needs[bit] * lacked) * (1 - lacked)
            blamed = min(needs[bit] * (1 - if_needed) / (1 - works), _MOST)
            needs[bit] += failed[attempt] * (blamed - needs[bit])


def clipped_needs(needs: Floats) -> Floats:
    """Returns the chances as `blame_failures` takes them: in one block of memory, and below 1."""
    return np.ascontiguousarray(np.minimum(needs, _MOST))
