"""One attempt's factor: one grounding of one of the command's rules applies, or none does.

All likelihoods are relative to that of leaving every fluent as it was.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.steps import Floats
from ..jit.kernels import inlined
from ..rules.program import Program
from ..rules.rule import ANY
from .arrays import Findings, Inputs, normalise
from .groundings import Groundings
from .likelihood import (
    APPLIED,
    EXPECTED,
    MET,
    NEARLY_ONE,
    compute_likelihood,
    weigh_attempt,
    weigh_grounding,
)
from .touch import Touch, compute_idle_chance, get_touch, weigh_touch

_IDLE = 3  # that it would change nothing, where its conditions hold


class Messages(NamedTuple):
    weights: Floats  # [grounding, as above]
    pairs: Floats  # [slot, value before, value after]: what the factor says of a touched fluent
    unmet: Floats  # [slot, value before]: how it scales the chance that no grounding applies
    expected: Floats  # [slot, value before]: what it adds to the groundings expected to apply


def blank_messages(found: Groundings) -> Messages:
    slots = len(found.slots)
    return Messages(
        np.zeros((len(found.ways), 4)), np.zeros((slots, 2, 2)), *np.zeros((2, slots, 2))
    )


@inlined
def send_messages(
    history: Inputs,
    program: Program,
    frame: int,
    found: Groundings,
    count: int,
    slots: int,
    messages: Messages,
    findings: Findings,
) -> float:
    """Set the messages and the findings. Returns the log likelihood."""
    weights, aim = messages.weights, program.aims[program.rules[found.ways[0]]]
    none, none_expected, expected = 1.0, 1.0, 0.0
    for number in range(count):
        _multiply_touches(found, number, weights)
        if _is_first_way(program, found.ways[number]):
            none *= 1 - NEARLY_ONE * weights[number, MET]
            none_expected *= 1 - weights[number, EXPECTED]
            expected += weights[number, EXPECTED]
    in_order, reported, working, stuck = history.in_order[frame], history.reported[frame], 0.0, 0.0
    for number in range(count):
        way, met = found.ways[number], weights[number, MET]
        reliability = program.reliabilities[program.rules[way]]
        own = weigh_grounding(met, reported * weights[number, APPLIED], reliability)
        working, stuck = working + program.chances[way] * own, stuck + program.chances[way] * met
    some = in_order * working + (1 - in_order) * stuck
    total = weigh_attempt(none, some, expected, aim)
    findings.working[frame] = weigh_attempt(none, working, expected, aim)
    findings.working[frame] /= weigh_attempt(none, stuck, expected, aim)
    findings.groundings[frame] = expected
    _start_messages(program, found, count, slots, messages)
    best = chance = 0.0
    for number in range(count):
        rule, own = program.rules[found.ways[number]], aim * program.chances[found.ways[number]]
        works, met = in_order * program.reliabilities[rule], own * weights[number, MET] / total
        applied = own * works * reported * weights[number, APPLIED] / total
        _send(found, number, applied, (1 - works) * met, messages)
        idle = works * reported * met * weights[number, _IDLE]
        findings.applied[frame] += applied
        findings.changed[frame] += max(applied - idle, 0.0)
        findings.failed[frame] += (1 - works) * met * (1 - weights[number, _IDLE])
        chance = applied + chance * (number > 0 and rule == program.rules[found.ways[number - 1]])
        if chance > best:
            findings.rules[frame], best = rule, chance
    inapplicable = weigh_attempt(none, 0.0, expected, aim) / total
    for slot in range(slots):
        for value in range(2):
            untouched = max(messages.pairs[slot, value, value] + 1 - inapplicable, 0.0)
            messages.pairs[slot, value, value] = (
                untouched + messages.unmet[slot, value] * inapplicable
            )
            # A try must not vouch for a fluent, since nothing counts what was left untried.
            lure = 1 + (aim - 1) * min(max(expected + messages.expected[slot, value], 0.0), 1.0)
            messages.pairs[slot, value, 0] /= lure
            messages.pairs[slot, value, 1] /= lure
    return math.log(compute_likelihood(none, some, none_expected, expected, aim))


@inlined
def _is_first_way(program: Program, way: int) -> bool:
    """A rule's other ways have the same conditions, which must count once."""
    return way == 0 or program.rules[way] != program.rules[way - 1]


@inlined
def _multiply_touches(found: Groundings, number: int, weights: Floats) -> None:
    for column in range(4):
        weights[number, column] = 1.0
    for index in range(found.sizes[number]):
        _, before, after, touch = _touched(found, number, index)
        expected, met, applied = weigh_touch(before, after, touch)
        weights[number, EXPECTED] *= expected
        weights[number, MET] *= met
        weights[number, APPLIED] *= applied
        weights[number, _IDLE] *= compute_idle_chance(before, after, touch)


@inlined
def _touched(found: Groundings, number: int, index: int) -> tuple[int, float, float, Touch]:
    slot, row = found.touches[number, index], number * found.touches.shape[1] + index
    return slot, found.ends[slot, 0], found.ends[slot, 1], get_touch(found.touched, row)


@inlined
def _start_messages(
    program: Program, found: Groundings, count: int, slots: int, messages: Messages
) -> None:
    for slot in range(slots):
        for value in range(2):
            messages.pairs[slot, value, 0] = messages.pairs[slot, value, 1] = 0.0
            messages.unmet[slot, value], messages.expected[slot, value] = 1.0, 0.0
    for number in range(count):
        met = NEARLY_ONE * messages.weights[number, MET]
        for index in range(found.sizes[number] * _is_first_way(program, found.ways[number])):
            slot, before, after, touch = _touched(found, number, index)
            needs = touch[0]
            if needs != ANY:
                prior, own, _ = weigh_touch(before, after, touch)
                expected = messages.weights[number, EXPECTED]
                messages.expected[slot, needs] += expected / prior - expected
                messages.expected[slot, 1 - needs] -= expected
                messages.unmet[slot, needs] *= (1 - met / own) / (1 - met)
                messages.unmet[slot, 1 - needs] /= 1 - met


@inlined
def _send(
    found: Groundings, number: int, applied: float, failed: float, messages: Messages
) -> None:
    """Move the grounding's weight from leaving each touched fluent alone to what it does to it."""
    for index in range(found.sizes[number]):
        slot, before, after, touch = _touched(found, number, index)
        (needs, adds, deletes), (_, met, own) = touch, weigh_touch(before, after, touch)
        for value in range(2):
            messages.pairs[slot, value, value] -= applied + failed
            if needs != 1 - value:
                changes = deletes if value else adds
                messages.pairs[slot, value, 1 - value] += applied / own * changes
                messages.pairs[slot, value, value] += applied / own * (1 - changes) + failed / met


@inlined
def sent(found: Groundings, messages: Messages, slot: int) -> tuple[float, float, float]:
    """Of a touched fluent: the weight of true after the attempt, by the past; the same before it,
    by the future; and the chance that a rule changed it."""
    before, after, pairs = found.ends[slot, 0], found.ends[slot, 1], messages.pairs
    stays_false, rises = pairs[slot, 0, 0] + 1e-30, pairs[slot, 0, 1]
    falls, stays_true = pairs[slot, 1, 0], pairs[slot, 1, 1] + 1e-30
    false, true = (
        stays_false * (1 - after) + rises * after,
        falls * (1 - after) + stays_true * after,
    )
    changed = (1 - before) * rises * after + before * falls * (1 - after)
    return (
        normalise(
            (1 - before) * rises + before * stays_true, (1 - before) * stays_false + before * falls
        ),
        normalise(true, false),
        changed / ((1 - before) * false + before * true),
    )
