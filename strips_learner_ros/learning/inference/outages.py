"""A command may be out of order for a while, so a run of failures counts about as one."""

from __future__ import annotations

import math

from ...model.steps import Flags, Floats
from ..jit.kernels import brief_kernel

# From one attempt at the command to the next.
BREAKS, RECOVERS = 0.002, 0.08
IN_ORDER = RECOVERS / (BREAKS + RECOVERS)


@brief_kernel
def weigh_outages(working: Floats, kept: Flags, in_order: Floats) -> float:
    """`working[attempt]` is how much likelier its readings are if the command was in order.

    Sets `in_order` to the chance of that by all other attempts. Returns the log likelihood, against
    that of a command that never works. Attempts that were `kept` from before the window are no run.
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
    odds = 1.0
    for attempt in range(len(working) - 1, -1, -1):
        if kept[attempt]:
            continue
        chance = in_order[attempt]
        in_order[attempt] = chance * odds / (chance * odds + 1 - chance)
        odds *= working[attempt]
        odds = ((1 - BREAKS) * odds + BREAKS) / (RECOVERS * odds + 1 - RECOVERS)
    return logs + math.log(product)
