"""The chance that each bit is really needed, as failures show it.

Successes cannot tell a precondition from what merely came with it. A failure shows that at least
one of the fluents that were false is needed, and blames each in proportion.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import Floats
from ..jit.kernels import kernel

UNTESTED = 0.5  # for what every success had, before any failure is blamed on it
_MOST = 0.9999


@kernel
def blame_failures(needs: Floats, broken: Floats, would_show: Floats, failed: Floats) -> None:
    """Update `needs[bit]` by each attempt in turn.

    `broken[attempt, bit]` is the chance that the attempt lacked the bit, and `would_show` that it
    would have changed something had it lacked none that is needed.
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
    return np.ascontiguousarray(np.minimum(needs, _MOST))
