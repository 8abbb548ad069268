"""Finds the stretches in which a command was out of order, so that their failures count as one.

Each command has a hidden Markov chain over its own attempts, with two states: in order, or in an
outage, where no rule applies. The attempts' likelihood ratios are its observations, and the
forward-backward algorithm solves it exactly.
"""

from __future__ import annotations

import math

from ...model.steps import Flags, Floats
from ..jit.kernels import brief_kernel

BREAKS, RECOVERS = 0.002, 0.08  # the transition chances, from one attempt at a command to the next
IN_ORDER = RECOVERS / (BREAKS + RECOVERS)  # the chain's stationary chance of being in order


@brief_kernel
def weigh_outages(working: Floats, kept: Flags, in_order: Floats) -> float:
    """Returns the log likelihood of one command's attempts, against that if it never worked.

    All arrays are indexed by attempt. `working` is how much likelier the readings are if the
    command was in order. `in_order` is set to the chance of that, given all the other attempts.
    Those that were `kept` from before the window are not consecutive, and count as in order.
    """
    chance, logs, product = IN_ORDER, 0.0, 1.0
    for attempt in range(len(working)):
        in_order[attempt] = 1.0 if kept[attempt] else chance
        total = in_order[attempt] * working[attempt] + 1 - in_order[attempt]
        if not kept[attempt]:
            chance = RECOVERS + chance * working[attempt] / total * (1 - BREAKS - RECOVERS)
        product *= total
        if not 1e-50 < product < 1e50:
            logs, product = logs + math.log(product), 1.0
    odds = 1.0  # how much likelier the later attempts are if the command is in order now
    for attempt in range(len(working) - 1, -1, -1):
        if kept[attempt]:
            continue
        chance = in_order[attempt]
        in_order[attempt] = chance * odds / (chance * odds + 1 - chance)
        odds *= working[attempt]
        odds = ((1 - BREAKS) * odds + BREAKS) / (RECOVERS * odds + 1 - RECOVERS)
    return logs + math.log(product)
