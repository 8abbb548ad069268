"""Pass beliefs about every ground fluent through time, by expectation propagation.

Between two frames, one grounding of one of the command's rules applies, or none does. Besides, an
*event* may change any fluents. The frame that follows is faithful, late or garbled. A *case* is a
kind of frame, without or with an event.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.steps import UNKNOWN, Floats, Integers
from ..compiled import inlined, kernel
from ..perception.film import Grid
from .program import ANY, Chances, Index, Program, Ways, find_ways

FAITHFUL, LATE, GARBLED = range(3)
SENSED, GARBLING, EXACT = range(3)  # the sensors
CASES = 6  # 2 * kind of frame + event
# What is found of each frame, after its cases' chances.
RULE, RULE_CHANCE, EVIDENCE, FINDINGS = CASES, CASES + 1, CASES + 2, CASES + 3
_SURE = 1e-6


class Script(NamedTuple):
    """What led to each frame. The last two commands are a pause and the start of a run."""

    commands: Integers  # [frame]
    arguments: Integers  # [frame, place]
    salts: Integers  # [frame]
    sensors: Integers  # [frame]: SENSED, or EXACT for a state that was kept
    roles: NDArray[np.uint8]  # [cell]: which of the fluent's places hold which arguments


class Rates(NamedTuple):
    cases: Floats  # [command, case]
    flips: Floats  # [command, predicate, role, value before]: in an event
    sensor: Floats  # [sensor, predicate, earlier reading, reading, 2 * before + after]
    initial: Floats  # [predicate]


class Counts(NamedTuple):
    flips: Floats  # [command, predicate, role, value before, flipped]
    sensor: Floats  # [sensor, predicate, reading, value]
    mistakes: Floats  # [predicate, whether the next reading is wrong too]


class Beliefs(NamedTuple):
    """Per cell, the weight of true."""

    past: Chances  # by this frame and those before
    future: Chances  # the likelihood of the frames after
    now: Chances  # by all
    findings: Floats  # [frame, finding]


class Scratch(NamedTuple):
    """For one frame. A pair is `2 * before + after`."""

    ends: Floats  # [before or after or plausible, fluent]
    seen: Floats  # [kind of frame, pair, fluent]: the reading's likelihood
    flips: Floats  # [event, value before, fluent]
    evidence: Floats  # [case, fluent]
    messages: Floats  # [event, pair, fluent]
    totals: Floats  # [alone or idle or all, case]: the case's prior and evidence; with no rule; all
    weights: Floats  # [applied or applicable, case, way]
    shifts: Floats  # [fluent, case, value before]: how the ways change a touched fluent's weight


def blank_scratch(fluents: int, ways: Ways) -> Scratch:
    return Scratch(
        np.zeros((3, fluents)),
        np.zeros((3, 4, fluents)),
        np.zeros((2, 2, fluents)),
        np.zeros((CASES, fluents)),
        np.zeros((2, 4, fluents)),
        np.zeros((3, CASES)),
        np.zeros((2, CASES, len(ways.rules))),
        np.zeros((fluents, CASES, 2)),
    )


@kernel
def sweep(
    grid: Grid,
    script: Script,
    program: Program,
    index: Index,
    rates: Rates,
    beliefs: Beliefs,
    counts: Counts,
    ways: Ways,
    work: Scratch,
    forward: bool,
) -> None:
    """Forward, this updates `past`. Backward, it updates the rest, and adds to the counts."""
    for turn in range(len(grid.rows)):
        frame = turn if forward else len(grid.rows) - 1 - turn
        run, command = grid.runs[frame], script.commands[frame]
        first = grid.fluent_starts[run]
        size, starts = grid.fluent_starts[run + 1] - first, frame == grid.frame_starts[run]
        cell = grid.rows[frame] + first
        _gather(grid, script, rates, beliefs, frame, first, cell, size, starts, work)
        found = find_ways(
            program, index, command, script.arguments[frame], script.salts[frame], first,
            work.ends[2], ways,
        )  # fmt: skip
        beliefs.findings[frame, EVIDENCE] = _weigh(program, rates, command, size, ways, found, work)
        _send(size, work)
        _send_by_ways(ways, found, work)
        if forward:
            _pass_forward(beliefs, cell, size, work)
        else:
            _note_findings(beliefs.findings, frame, ways, found, work)
            _pass_back(grid, script, beliefs, counts, frame, first, cell, size, starts, work)


@inlined
def _gather(
    grid: Grid,
    script: Script,
    rates: Rates,
    beliefs: Beliefs,
    frame: int,
    first: int,
    cell: int,
    size: int,
    starts: bool,
    work: Scratch,
) -> None:
    command, sensor = script.commands[frame], script.sensors[frame]
    for f in range(size):
        predicate, reading = grid.predicates[first + f], grid.readings[cell + f]
        before = rates.initial[predicate] if starts else beliefs.past[cell - size + f]
        after = beliefs.future[cell + f]
        earlier = UNKNOWN if starts else grid.readings[cell - size + f]
        for pair in range(4):
            work.seen[FAITHFUL, pair, f] = rates.sensor[sensor, predicate, earlier, reading, pair]
        for value in range(2):
            afresh = rates.sensor[sensor, predicate, UNKNOWN, reading, value]
            work.seen[LATE, 2 * value, f] = work.seen[LATE, 2 * value + 1, f] = afresh
            garbled = rates.sensor[max(sensor, GARBLING), predicate, UNKNOWN, reading, value]
            work.seen[GARBLED, value, f] = work.seen[GARBLED, 2 + value, f] = garbled
            work.flips[1, value, f] = rates.flips[command, predicate, script.roles[cell + f], value]
        work.ends[0, f], work.ends[1, f] = before, after
        # An upper bound on its weight in any rule that needs it true.
        work.ends[2, f] = min(before / (before + (1 - before) * (1 - after) * 0.05), 1.0)


@inlined
def _readings(work: Scratch, case: int, f: int) -> tuple[float, float, float, float]:
    """The reading's likelihood, by pair."""
    seen, kind = work.seen, case >> 1
    return seen[kind, 0, f], seen[kind, 1, f], seen[kind, 2, f], seen[kind, 3, f]


@inlined
def _course(work: Scratch, case: int, f: int) -> tuple[float, float, float, float]:
    """The likelihood of each pair and the reading, where no rule sets the fluent."""
    rises, falls = work.flips[case & 1, 0, f], work.flips[case & 1, 1, f]
    seen = _readings(work, case, f)
    return seen[0] * (1 - rises), seen[1] * rises, seen[2] * falls, seen[3] * (1 - falls)


@inlined
def _halves(work: Scratch, f: int, pairs: tuple[float, float, float, float]) -> tuple[float, float]:
    """The evidence for the pairs, with the fluent false before, and true before."""
    before, after = work.ends[0, f], work.ends[1, f]
    return (
        (1 - before) * (pairs[0] * (1 - after) + pairs[1] * after),
        before * (pairs[2] * (1 - after) + pairs[3] * after),
    )


@inlined
def _made(
    work: Scratch, case: int, f: int, needs: int, makes: int
) -> tuple[float, float, float, float]:
    """As `_course`, for a rule that needs and makes these values."""
    pairs = _course(work, case, f) if makes == ANY else _readings(work, case, f)
    return (
        pairs[0] * (needs != 1 and makes != 1),
        pairs[1] * (needs != 1 and makes != 0),
        pairs[2] * (needs != 0 and makes != 1),
        pairs[3] * (needs != 0 and makes != 0),
    )


@kernel
def _weigh(
    program: Program, rates: Rates, command: int, size: int, ways: Ways, found: int, work: Scratch
) -> float:
    """Set the posterior of each case and way. Returns the log evidence."""
    totals, top = work.totals, -np.inf
    for case in range(CASES):
        prior = rates.cases[command, case]
        totals[0, case] = math.log(prior) + _case_evidence(case, size, work) if prior else -np.inf
        top = max(top, totals[0, case])
    total = 0.0
    for case in range(CASES):
        alone = totals[0, case] = math.exp(totals[0, case] - top)
        applicable = 0.0
        for way in range(found if alone else 0):
            applicable += _weigh_way(case, ways, way, work)
        totals[1, case] = totals[2, case] = alone
        for way in range(found if alone else 0):
            # The beliefs are independent, so they may let several ways apply at once.
            share = alone * program.reliabilities[ways.rules[way]] / max(applicable, 1.0)
            work.weights[0, case, way] *= share
            work.weights[1, case, way] *= share
            totals[1, case] -= work.weights[1, case, way]
            totals[2, case] += work.weights[0, case, way] - work.weights[1, case, way]
        total += totals[2, case]
    for case in range(CASES):
        for row in range(3):
            totals[row, case] /= total
        for way in range(found):
            for row in range(2):
                work.weights[row, case, way] *= (totals[0, case] > 0) / total
    return top + math.log(total)


@inlined
def _case_evidence(case: int, size: int, work: Scratch) -> float:
    for f in range(size):
        false, true = _halves(work, f, _course(work, case, f))
        work.evidence[case, f] = false + true
    logs, product = 0.0, 1.0
    for f in range(size):
        product *= work.evidence[case, f]
        if product < 1e-250:
            logs, product = logs + math.log(product), 1.0
    return logs + math.log(product)


@inlined
def _weigh_way(case: int, ways: Ways, way: int, work: Scratch) -> float:
    applicable = ways.chances[way, 0]
    applied = applicable * ways.chances[way, 1]
    for touch in range(ways.sizes[way]):
        f, needs = ways.touches[way, touch, 0], ways.touches[way, touch, 1]
        false, true = _halves(work, f, _made(work, case, f, needs, ways.touches[way, touch, 2]))
        applied *= (false + true) / work.evidence[case, f]
        if needs != ANY:
            applicable *= _halves(work, f, _course(work, case, f))[needs] / work.evidence[case, f]
    work.weights[0, case, way], work.weights[1, case, way] = applied, applicable
    chance: float = applicable
    return chance


@kernel
def _send(size: int, work: Scratch) -> None:
    """What the frame says of each fluent, as if no way touched it."""
    for event in range(2):
        for pair in range(4):
            for f in range(size):
                work.messages[event, pair, f] = 0.0
    for case in range(CASES):
        weight, event = work.totals[2, case], case & 1
        if weight > 1e-15:
            for f in range(size):
                pairs, share = _course(work, case, f), weight / work.evidence[case, f]
                for pair in range(4):
                    work.messages[event, pair, f] += share * pairs[pair]


@kernel
def _send_by_ways(ways: Ways, found: int, work: Scratch) -> None:
    """Move each way's weight from the fluent's own course to the one that the way gives it."""
    for way in range(found):
        for case in range(CASES):
            applied, applicable = work.weights[0, case, way], work.weights[1, case, way]
            for touch in range(ways.sizes[way] if work.totals[2, case] > 1e-15 else 0):
                f, needs = ways.touches[way, touch, 0], ways.touches[way, touch, 1]
                makes = ways.touches[way, touch, 2]
                pairs = _made(work, case, f, needs, makes)
                false, true = _halves(work, f, pairs)
                for pair in range(4):
                    share = applied * pairs[pair] / (false + true)
                    work.messages[case & 1 if makes == ANY else 0, pair, f] += share
                work.shifts[f, case, 0] -= applied
                work.shifts[f, case, 1] -= applied
                if needs != ANY:
                    met = _halves(work, f, _course(work, case, f))[needs] / work.evidence[case, f]
                    work.shifts[f, case, needs] -= applicable / met - applicable
                    work.shifts[f, case, 1 - needs] += applicable
    for way in range(found):
        for touch in range(ways.sizes[way]):
            _apply_shifts(ways.touches[way, touch, 0], work)


@inlined
def _apply_shifts(f: int, work: Scratch) -> None:
    for case in range(CASES):
        if work.shifts[f, case, 0] or work.shifts[f, case, 1]:
            pairs = _course(work, case, f)
            least = 0.01 * work.totals[1, case] - work.totals[2, case]  # a rule may always slip
            for pair in range(4):
                shift = max(work.shifts[f, case, pair >> 1], least)
                work.messages[case & 1, pair, f] += shift * pairs[pair] / work.evidence[case, f]
            work.shifts[f, case, 0] = work.shifts[f, case, 1] = 0.0


@inlined
def _message(work: Scratch, f: int) -> tuple[float, float, float, float]:
    both = work.messages
    return (
        max(both[0, 0, f] + both[1, 0, f], 1e-30),
        max(both[0, 1, f] + both[1, 1, f], 0.0),
        max(both[0, 2, f] + both[1, 2, f], 0.0),
        max(both[0, 3, f] + both[1, 3, f], 1e-30),
    )


@inlined
def _bounded(false: float, true: float) -> float:
    return min(max(true / (false + true), _SURE), 1 - _SURE)


@inlined
def _pass_forward(beliefs: Beliefs, cell: int, size: int, work: Scratch) -> None:
    for f in range(size):
        pairs, true = _message(work, f), work.ends[0, f]
        beliefs.past[cell + f] = _bounded(
            (1 - true) * pairs[0] + true * pairs[2], (1 - true) * pairs[1] + true * pairs[3]
        )


@inlined
def _note_findings(findings: Floats, frame: int, ways: Ways, found: int, work: Scratch) -> None:
    findings[frame, RULE], findings[frame, RULE_CHANCE], chance = -1, 0.0, 0.0
    for case in range(CASES):
        findings[frame, case] = work.totals[2, case]
    for way in range(found):
        chance *= way > 0 and ways.rules[way] == ways.rules[way - 1]
        for case in range(CASES):
            chance += work.weights[0, case, way]
        if chance > findings[frame, RULE_CHANCE]:
            findings[frame, RULE], findings[frame, RULE_CHANCE] = ways.rules[way], chance


@kernel
def _pass_back(
    grid: Grid,
    script: Script,
    beliefs: Beliefs,
    counts: Counts,
    frame: int,
    first: int,
    cell: int,
    size: int,
    starts: bool,
    work: Scratch,
) -> None:
    faithful = work.totals[2, 2 * FAITHFUL] + work.totals[2, 2 * FAITHFUL + 1]
    garbled = work.totals[2, 2 * GARBLED] + work.totals[2, 2 * GARBLED + 1]
    eventful = work.totals[2, 1] + work.totals[2, 3] + work.totals[2, 5] > 1e-4
    command, sensor = script.commands[frame], script.sensors[frame]
    for f in range(size):
        pairs, before, after = _message(work, f), work.ends[0, f], work.ends[1, f]
        false, true = _halves(work, f, pairs)
        scale = 1 / (false + true)
        now = after * ((1 - before) * pairs[1] + before * pairs[3]) * scale
        beliefs.now[cell + f] = now
        if not starts:
            beliefs.future[cell - size + f] = _bounded(false * before, true * (1 - before))
        predicate, reading = grid.predicates[first + f], grid.readings[cell + f]
        counts.sensor[sensor, predicate, reading, 0] += faithful * (1 - now)
        counts.sensor[sensor, predicate, reading, 1] += faithful * now
        earlier = UNKNOWN if starts else grid.readings[cell - size + f]
        if earlier != UNKNOWN and reading != UNKNOWN:
            start, first_pair = (1 - before, 0) if earlier else (before, 2)
            for value in range(2):
                joint = start * pairs[first_pair + value] * (after if value else 1 - after)
                counts.mistakes[predicate, int(value != reading)] += faithful * joint * scale
        if garbled > 1e-4:
            counts.sensor[max(sensor, GARBLING), predicate, reading, 0] += garbled * (1 - now)
            counts.sensor[max(sensor, GARBLING), predicate, reading, 1] += garbled * now
        if eventful:
            role, own = script.roles[cell + f], work.messages
            rise, fall = (1 - before) * scale, before * scale
            counts.flips[command, predicate, role, 0, 0] += rise * own[1, 0, f] * (1 - after)
            counts.flips[command, predicate, role, 0, 1] += rise * own[1, 1, f] * after
            counts.flips[command, predicate, role, 1, 1] += fall * own[1, 2, f] * (1 - after)
            counts.flips[command, predicate, role, 1, 0] += fall * own[1, 3, f] * after
