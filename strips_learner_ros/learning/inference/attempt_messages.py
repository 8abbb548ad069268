"""Computes what an attempt says of each fluent that it may have touched.

An attempt is one factor over those fluents' values before and after it: one grounding of one of the
command's rules applies, or none does (likelihood.py has the formula). Expectation propagation
replaces it by one 2-by-2 table for each fluent, over its value before and its value after, in which
all the other fluents are summed out under their cavity beliefs.

The factor is a sum over groundings of products over fluents. So a fluent's table follows by
dividing its own term out of each product, and the cost is linear in the number of touches:

    table[v, v] = sum over the cases that leave the fluent alone, given that its value is v
    table[v, w] = sum over the groundings that allow v and make w, of their posterior / its term

All weights are relative to the likelihood of leaving every fluent as it was.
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

_IDLE = 3  # a grounding's fourth weight: the chance that it would change nothing if it applied


class Messages(NamedTuple):
    """One attempt's messages, and the scratch for them. A slot stands for a touched fluent."""

    weights: Floats  # [grounding, EXPECTED or MET or APPLIED or _IDLE]
    tables: Floats  # [slot, value before, value after]: the message
    # These two are indexed [slot, value before], and say what knowing that value would change.
    unmet: Floats  # the factor on the chance that no grounding is applicable
    expected: Floats  # the addition to the number of groundings that are expected to be applicable


def allocate_messages(found: Groundings) -> Messages:
    """Returns arrays that are large enough for these groundings."""
    groundings, slots = len(found.outcomes), len(found.keys)
    return Messages(np.zeros((groundings, 4)), np.zeros((slots, 2, 2)), *np.zeros((2, slots, 2)))


@inlined
def compute_messages(
    inputs: Inputs, program: Program, frame: int, found: Groundings, count: int, slots: int,
    messages: Messages, findings: Findings,
) -> float:  # fmt: skip
    """Sets `messages.tables` and the frame's findings. Returns the attempt's log likelihood.

    `found` holds `count` groundings, at least one, which touch `slots` fluents.
    """
    weights, tables = messages.weights, messages.tables
    aim = program.aims[program.rules[found.outcomes[0]]]
    none_met, none_expected, expected = 1.0, 1.0, 0.0
    for grounding in range(count):
        _multiply_touches(found, grounding, weights)
        if _is_first_outcome(program, found.outcomes[grounding]):
            none_met *= 1 - NEARLY_ONE * weights[grounding, MET]
            none_expected *= 1 - weights[grounding, EXPECTED]
            expected += weights[grounding, EXPECTED]
    # The formula's sum over the groundings, if the command is in order and if it is in an outage.
    in_order, reported, working, stuck = inputs.in_order[frame], inputs.reported[frame], 0.0, 0.0
    for grounding in range(count):
        outcome, met = found.outcomes[grounding], weights[grounding, MET]
        share, reliability = program.chances[outcome], program.reliabilities[program.rules[outcome]]
        term = weigh_grounding(met, reported * weights[grounding, APPLIED], reliability)
        working, stuck = working + share * term, stuck + share * met
    some = in_order * working + (1 - in_order) * stuck
    total = weigh_attempt(none_met, some, expected, aim)
    findings.working[frame] = weigh_attempt(none_met, working, expected, aim)
    findings.working[frame] /= weigh_attempt(none_met, stuck, expected, aim)
    findings.groundings[frame] = expected
    _start_messages(program, found, count, slots, messages)
    # Each grounding's posterior chances: that it applied, and that it was applicable but failed.
    best, by_rule, last_rule = 0.0, 0.0, -1
    for grounding in range(count):
        outcome = found.outcomes[grounding]
        rule, prior = program.rules[outcome], aim * program.chances[outcome]
        works, met = in_order * program.reliabilities[rule], prior * weights[grounding, MET] / total
        applied = prior * works * reported * weights[grounding, APPLIED] / total
        _add_grounding(found, grounding, applied, (1 - works) * met, tables)
        idle = works * reported * met * weights[grounding, _IDLE]
        findings.applied[frame] += applied
        findings.changed[frame] += max(applied - idle, 0.0)
        findings.failed[frame] += (1 - works) * met * (1 - weights[grounding, _IDLE])
        by_rule, last_rule = applied + by_rule * (rule == last_rule), rule
        if by_rule > best:
            findings.rules[frame], best = rule, by_rule
    inapplicable = weigh_attempt(none_met, 0.0, expected, aim) / total
    for slot in range(slots):
        for value in range(2):
            untouched = max(tables[slot, value, value] + 1 - inapplicable, 0.0)
            tables[slot, value, value] = untouched + messages.unmet[slot, value] * inapplicable
            # The table is conditioned on the command having been tried. Trying it must not count
            # as evidence for its preconditions, since nothing counts what was left untried.
            applicable = min(max(expected + messages.expected[slot, value], 0.0), 1.0)
            odds_of_trying = 1 + (aim - 1) * applicable
            tables[slot, value, 0] /= odds_of_trying
            tables[slot, value, 1] /= odds_of_trying
    return math.log(compute_likelihood(none_met, some, none_expected, expected, aim))


@inlined
def pass_through(found: Groundings, messages: Messages, slot: int) -> tuple[float, float, float]:
    """Passes a touched fluent's beliefs through its table, and returns three numbers.

    They are the forward message just after the attempt, the backward message just before it, and
    the posterior chance that a rule changed the fluent.
    """
    before, after, tables = found.before[slot], found.after[slot], messages.tables
    stays_false, rises = tables[slot, 0, 0] + 1e-30, tables[slot, 0, 1]
    falls, stays_true = tables[slot, 1, 0], tables[slot, 1, 1] + 1e-30
    from_false = stays_false * (1 - after) + rises * after
    from_true = falls * (1 - after) + stays_true * after
    to_false = (1 - before) * stays_false + before * falls
    to_true = (1 - before) * rises + before * stays_true
    changed = (1 - before) * rises * after + before * falls * (1 - after)
    total = (1 - before) * from_false + before * from_true
    return normalise(to_true, to_false), normalise(from_true, from_false), changed / total


@inlined
def _is_first_outcome(program: Program, outcome: int) -> bool:
    """Tells whether it is its rule's first. The others have the same conditions, to count once."""
    return outcome == 0 or program.rules[outcome] != program.rules[outcome - 1]


@inlined
def _multiply_touches(found: Groundings, grounding: int, weights: Floats) -> None:
    """Sets a grounding's four weights, each of which is a product over its touches."""
    for column in range(4):
        weights[grounding, column] = 1.0
    for index in range(found.sizes[grounding]):
        _, before, after, touch = _get_touched(found, grounding, index)
        expected, met, applied = weigh_touch(before, after, touch)
        weights[grounding, EXPECTED] *= expected
        weights[grounding, MET] *= met
        weights[grounding, APPLIED] *= applied
        weights[grounding, _IDLE] *= compute_idle_chance(before, after, touch)


@inlined
def _get_touched(found: Groundings, grounding: int, index: int) -> tuple[int, float, float, Touch]:
    """Returns one touch of a grounding: its slot, its fluent's two cavity beliefs, and itself."""
    slot, row = found.slots[grounding, index], grounding * found.slots.shape[1] + index
    return slot, found.before[slot], found.after[slot], get_touch(found.touches, row)


@inlined
def _start_messages(
    program: Program, found: Groundings, count: int, slots: int, messages: Messages
) -> None:
    """Clears the tables, and sets `messages.unmet` and `messages.expected`.

    If a fluent has the value that a grounding needs, its own term drops out of that grounding's
    weights. If it has the other value, those weights are zero.
    """
    for slot in range(slots):
        for value in range(2):
            messages.tables[slot, value, 0] = messages.tables[slot, value, 1] = 0.0
            messages.unmet[slot, value], messages.expected[slot, value] = 1.0, 0.0
    for grounding in range(count):
        met = NEARLY_ONE * messages.weights[grounding, MET]
        is_first = _is_first_outcome(program, found.outcomes[grounding])
        for index in range(found.sizes[grounding] if is_first else 0):
            slot, before, after, touch = _get_touched(found, grounding, index)
            needs = touch[0]
            if needs != ANY:
                own_expected, own_met, _ = weigh_touch(before, after, touch)
                expected = messages.weights[grounding, EXPECTED]
                messages.expected[slot, needs] += expected / own_expected - expected
                messages.expected[slot, 1 - needs] -= expected
                messages.unmet[slot, needs] *= (1 - met / own_met) / (1 - met)
                messages.unmet[slot, 1 - needs] /= 1 - met


@inlined
def _add_grounding(
    found: Groundings, grounding: int, applied: float, failed: float, tables: Floats
) -> None:
    """Adds a grounding's two posterior chances to the tables of the fluents that it touches.

    The caller counts every grounding as leaving every fluent alone, so that is taken back first.
    """
    for index in range(found.sizes[grounding]):
        slot, before, after, touch = _get_touched(found, grounding, index)
        (needs, adds, deletes), (_, own_met, own_applied) = touch, weigh_touch(before, after, touch)
        for value in range(2):
            tables[slot, value, value] -= applied + failed
            if needs != 1 - value:
                changes, cavity = deletes if value else adds, applied / own_applied
                tables[slot, value, 1 - value] += cavity * changes
                tables[slot, value, value] += cavity * (1 - changes) + failed / own_met
