"""The joint posterior of a fluent's values at both ends of each segment and each touch."""

from __future__ import annotations

import math

import numpy as np

from ...model.steps import Floats
from ..compiled import inlined, kernel
from .chains import ALIAS, KEPT, Links
from .inference import FAILED, Beliefs, entering, factors, parameters_of, verdict_of_others

# A touch's columns. The first four are `2 * before + after` where the attempt CHANGED the world.
STAYED_FALSE, ROSE, FELL, STAYED_TRUE, TRUE_IN_SLIP, TRUE_IN_FAILURE = range(6)
COLUMNS = 6
FAILURES = COLUMNS  # a further column of the sums


@kernel
def segment_posteriors(links: Links, segments: Floats, beliefs: Beliefs) -> tuple[Floats, float]:
    """Each segment's posterior as [segment, 2 * start + end], and the chains' log evidence."""
    joint, evidence = np.zeros(segments.shape), 0.0
    for i in range(len(links.previous)):
        if links.previous[i] == ALIAS or links.previous[i] == KEPT:
            continue
        evidence += _segment(segments, i, entering(links, beliefs, i), beliefs.backward[i], joint)
        if links.following[i] >= len(links.previous):
            evidence += _segment(segments, links.following[i], beliefs.onward[i], 0.5, joint)
    return joint, evidence


@inlined
def _segment(segments: Floats, row: int, start: float, end: float, joint: Floats) -> float:
    evidence = total = 0.0
    for column in range(4):
        weight = (start if column & 2 else 1 - start) * segments[row, column]
        joint[row, column] = weight * (end if column & 1 else 1 - end)
        evidence, total = evidence + weight, total + joint[row, column]
    for column in range(4):
        joint[row, column] /= total
    return math.log(evidence)


@kernel
def touch_posteriors(links: Links, bits: Floats, beliefs: Beliefs, joint: Floats) -> Floats:
    """Fill in `joint[touch, column]`, unless it is empty. Returns the sums as
    [aliased, bit, column], with the fluents of one name apart from those of several."""
    sums = np.zeros((2, len(bits), COLUMNS + 1))
    for attempt in range(len(links.actions)):
        shift = links.bit_starts[links.actions[attempt]] - links.starts[attempt]
        for i in range(links.starts[attempt], links.starts[attempt + 1]):
            leader = links.leaders[i]
            own = _touch(links, bits, beliefs, attempt, leader, leader + shift)
            aliased = 1 if links.next_alias[leader] >= 0 else 0
            sums[aliased, i + shift, FAILURES] += beliefs.weights[attempt, FAILED]
            for column in range(COLUMNS):
                sums[aliased, i + shift, column] += own[column]
                if len(joint):
                    joint[i, column] = own[column]
    return sums


@inlined
def _touch(
    links: Links, bits: Floats, beliefs: Beliefs, attempt: int, touch: int, bit: int
) -> tuple[float, float, float, float, float, float]:
    before, after = beliefs.before[touch], beliefs.after[touch]
    own = parameters_of(links, bits, touch, bit)
    rises, falls, success, slip, failure = own
    applied, slipped, failed, shown = verdict_of_others(
        beliefs.weights, attempt, factors(own, before, after)
    )
    false, true = (1 - before) * (1 - success), before * success
    return (
        shown * false * (1 - rises) * (1 - after),
        applied * false * rises * after,
        applied * true * falls * (1 - after),
        shown * true * (1 - falls) * after,
        slipped * before * slip * after,
        failed * before * failure * after,
    )
