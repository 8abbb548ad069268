"""Stage 2: infer which attempts worked, and what each fluent was before and after them.

An attempt is of one of three kinds. It CHANGED the world. It SLIPPED: nothing changed, in a state
like those of the successes. Or it FAILED, in some other state.

Beliefs pass forward and backward along the chains. An attempt tells a chain how likely the fluent
was to change, but not what it must have been: a wrong precondition would otherwise bend the
beliefs into agreeing with it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Integers
from ..compiled import inlined, kernel, prefetch
from .chains import ALIAS, FIRST, KEPT, Links

CHANGED, SLIPPED, FAILED = 0, 1, 2
# IDLE is the part of APPLIED in which no effect changed anything. CHANGED is their difference.
APPLIED, IDLE = 0, 3
# A bit's parameters: the chance that a success makes it true if false, and false if true; then
# that it is true before each kind of attempt.
RISES, FALLS, IN_SUCCESS, IN_SLIP, IN_FAILURE = range(5)
_CERTAINTY = 1e-12
# An attempt's touches are copied into the columns of a table, where vector instructions can take
# `_LANES` at once. Its rows are a touch's parameters, and then these.
_BEFORE, _AFTER, _IF_FALSE, _IF_TRUE, _ROWS = range(5, 10)
_LANES = 8
_AHEAD = 64  # touches

Five = tuple[float, float, float, float, float]
Four = tuple[float, float, float, float]


class Parameters(NamedTuple):
    bits: Floats  # [bit, parameter]
    kind_rates: Floats  # [action, kind]
    reports: Floats  # [kind, reported outcome]
    must_show: float  # 1; or 0, to count as CHANGED what applied and had nothing to change


class Beliefs(NamedTuple):
    """Per touch, the weight of true, with that of false making it up to one."""

    before: Floats  # before the touch, given the past
    after: Floats  # the likelihood of the future, given the value after the touch
    onward: Floats  # after the touch, given the past
    backward: Floats  # the likelihood of the future, given the value before the touch
    weights: Floats  # [attempt, 4]: the posterior of APPLIED, SLIPPED, FAILED and IDLE


@inlined
def parameters_of(links: Links, bits: Floats, touch: int, bit: int) -> Five:
    """A bit's parameters, joined with those of its aliases."""
    rises, falls = bits[bit, RISES], bits[bit, FALLS]
    success, slip, failure = bits[bit, IN_SUCCESS], bits[bit, IN_SLIP], bits[bit, IN_FAILURE]
    alias = links.next_alias[touch]
    if alias >= 0:
        while alias >= 0:
            other = bit + alias - touch
            rises += (1 - rises) * bits[other, RISES]
            falls += (1 - falls) * bits[other, FALLS]
            success = max(success, bits[other, IN_SUCCESS])
            slip = max(slip, bits[other, IN_SLIP])
            failure = max(failure, bits[other, IN_FAILURE])
            alias = links.next_alias[alias]
        rises = min(rises, 1 - 1e-9)
        falls = min(falls, 1 - 1e-9) * (1 - rises)  # an add wins over a delete
    return rises, falls, success, slip, failure


@inlined
def factors(own: Five, before: float, after: float) -> Four:
    """One fluent's evidence for APPLIED, SLIPPED, FAILED and IDLE."""
    rises, falls, success, slip, failure = own
    false, true = (1 - before) * (1 - after), before * after
    idle = false * (1 - success) * (1 - rises) + true * success * (1 - falls)
    rose, fell = (
        (1 - before) * after * (1 - success) * rises,
        before * (1 - after) * success * falls,
    )
    return (
        idle + rose + fell,
        false * (1 - slip) + true * slip,
        false * (1 - failure) + true * failure,
        idle,
    )


@inlined
def verdict_of_others(weights: Floats, attempt: int, own: Four) -> Four:
    """The weights without one fluent's evidence. In place of IDLE comes the part of APPLIED in
    which another fluent changed."""
    applied = weights[attempt, APPLIED] / own[APPLIED]
    shown = max(applied - weights[attempt, IDLE] / own[IDLE], 0.0)
    return (
        applied,
        weights[attempt, SLIPPED] / own[SLIPPED],
        weights[attempt, FAILED] / own[FAILED],
        shown,
    )


@inlined
def _normalised(false: float, true: float) -> float:
    return min(max(true / (false + true), _CERTAINTY), 1 - _CERTAINTY)


@inlined
def entering(links: Links, beliefs: Beliefs, touch: int) -> float:
    """The belief at the start of the segment before the touch."""
    previous = links.previous[touch]
    true: float = 0.5 if previous == FIRST else beliefs.onward[previous]
    return true


@inlined
def _cross_segment(links: Links, segments: Floats, beliefs: Beliefs, i: int, forward: bool) -> None:
    if forward:
        true = entering(links, beliefs, i)
        beliefs.before[i] = _normalised(
            (1 - true) * segments[i, 0] + true * segments[i, 2],
            (1 - true) * segments[i, 1] + true * segments[i, 3],
        )
    else:
        j = links.following[i]
        prefetch(segments, links.following[max(i - _AHEAD, 0)])
        true = beliefs.backward[j] if j < len(beliefs.backward) else 0.5
        beliefs.after[i] = _normalised(
            (1 - true) * segments[j, 0] + true * segments[j, 1],
            (1 - true) * segments[j, 2] + true * segments[j, 3],
        )


@inlined
def _gather(
    links: Links,
    segments: Floats,
    bits: Floats,
    beliefs: Beliefs,
    attempt: int,
    forward: bool,
    touches: Integers,
    table: Floats,
) -> int:
    """Bring the beliefs up to the attempt, and list and count its touches, without the aliases."""
    first, end, count = links.starts[attempt], links.starts[attempt + 1], 0
    shift = links.bit_starts[links.actions[attempt]] - first
    for turn in range(end - first):
        i = first + turn if forward else end - 1 - turn  # memory is quickest read one way
        if links.previous[i] == ALIAS:
            continue
        if links.previous[i] != KEPT:
            _cross_segment(links, segments, beliefs, i, forward)
        own = parameters_of(links, bits, i, i + shift)
        for row in range(len(own)):
            table[row, count] = own[row]
        table[_BEFORE, count], table[_AFTER, count] = beliefs.before[i], beliefs.after[i]
        touches[count] = i
        count += 1
    return count


@inlined
def _column(table: Floats, n: int) -> Five:
    return table[0, n], table[1, n], table[2, n], table[3, n], table[4, n]


@inlined
def _weigh_attempt(
    links: Links, parameters: Parameters, beliefs: Beliefs, attempt: int, table: Floats, count: int
) -> None:
    action, outcome = links.actions[attempt], links.outcomes[attempt]
    kind_rates, reports = parameters.kind_rates, parameters.reports
    applied = kind_rates[action, CHANGED] * reports[CHANGED, outcome]
    slipped = kind_rates[action, SLIPPED] * reports[SLIPPED, outcome]
    failed = kind_rates[action, FAILED] * reports[FAILED, outcome]
    idle = applied * parameters.must_show
    for n in range(count):
        own = factors(_column(table, n), table[_BEFORE, n], table[_AFTER, n])
        applied, slipped = applied * own[APPLIED], slipped * own[SLIPPED]
        failed, idle = failed * own[FAILED], idle * own[IDLE]
        if applied + slipped + failed < 1e-100:
            applied, slipped, failed, idle = (
                applied * 1e100,
                slipped * 1e100,
                failed * 1e100,
                idle * 1e100,
            )
    total = max(applied - idle, 1e-14 * applied) + slipped + failed
    beliefs.weights[attempt, APPLIED], beliefs.weights[attempt, SLIPPED] = (
        applied / total,
        slipped / total,
    )
    beliefs.weights[attempt, FAILED], beliefs.weights[attempt, IDLE] = failed / total, idle / total


@inlined
def _chances_of_change(weights: Floats, attempt: int, table: Floats, count: int) -> None:
    """What the other fluents say of each one's chance to change, if it is false and if true."""
    for n in range(-(-count // _LANES) * _LANES):
        rises, falls, success, slip, failure = own = _column(table, n)
        applied, slipped, failed, shown = verdict_of_others(
            weights, attempt, factors(own, table[_BEFORE, n], table[_AFTER, n])
        )
        rose, fell = applied * (1 - success) * rises, applied * success * falls
        table[_IF_FALSE, n] = rose / (
            rose
            + shown * (1 - success) * (1 - rises)
            + slipped * (1 - slip)
            + failed * (1 - failure)
            + 1e-300
        )
        table[_IF_TRUE, n] = fell / (
            fell + shown * success * (1 - falls) + slipped * slip + failed * failure + 1e-300
        )


@inlined
def _cross_touch(table: Floats, n: int, beliefs: Beliefs, i: int, forward: bool) -> None:
    before, after = table[_BEFORE, n], table[_AFTER, n]
    rises, falls = table[_IF_FALSE, n], table[_IF_TRUE, n]
    if forward:
        beliefs.onward[i] = (1 - before) * rises + before * (1 - falls)
    else:
        false, true = 1 - after + rises * (2 * after - 1), after - falls * (2 * after - 1)
        beliefs.backward[i] = _normalised(false, true)


@kernel
def sweep(
    links: Links, segments: Floats, parameters: Parameters, beliefs: Beliefs, forward: bool
) -> None:
    """Update the beliefs once through time."""
    attempts, width = len(links.actions), len(parameters.bits) + _LANES
    touches, table = np.empty(width, np.int64), np.zeros((_ROWS, width))
    for turn in range(attempts):
        attempt = turn if forward else attempts - 1 - turn
        count = _gather(links, segments, parameters.bits, beliefs, attempt, forward, touches, table)
        _weigh_attempt(links, parameters, beliefs, attempt, table, count)
        _chances_of_change(beliefs.weights, attempt, table, count)
        for n in range(count):
            _cross_touch(table, n, beliefs, touches[n], forward)
