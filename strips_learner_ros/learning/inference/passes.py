"""Pass independent beliefs about the fluents through time, by expectation propagation.

From one frame to the next, a rule may apply, then any fluent may flip, and then the frame is read.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, Chances, Floats, Integers
from ..jit.kernels import inlined, kernel
from ..readings.lookup import MISSING
from ..readings.table import Grid, Values
from ..rules.program import Program
from .arrays import (
    ASIDE,
    EXACT,
    FAITHFUL,
    SENSED,
    Beliefs,
    ExpectedCounts,
    Findings,
    Inputs,
    Parameters,
)
from .attempt import Messages, blank_messages, send_messages, sent
from .groundings import Groundings, blank_groundings, ground
from .rows import read_backward, read_forward, weigh_kinds
from .sensor import get_error_rates
from .tendency import Tendencies, look_up, weigh_tendencies


class Scratch(NamedTuple):
    found: Groundings
    messages: Messages
    past: Chances  # a row
    earlier: Values  # the last frame's readings, but for the fluents that a rule has changed since
    ignored: Floats  # takes the counts of the frames that the sensor did not read


def blank_scratch(program: Program, tendencies: Tendencies, width: int) -> Scratch:
    found = blank_groundings(program, int(np.diff(tendencies.starts).max(initial=1)))
    past, earlier = np.zeros(width, np.float32), np.zeros(width, np.int8)
    return Scratch(found, blank_messages(found), past, earlier, np.zeros((4, 2)))


@kernel
def sweep(
    grid: Grid, history: Inputs, program: Program, tendencies: Tendencies, rates: Parameters,
    beliefs: Beliefs, findings: Findings, counts: ExpectedCounts, scratch: Scratch,
    frames: Integers, and_back: bool,
) -> None:  # fmt: skip
    """Over these frames, which make up whole runs. Going forward updates `past`, the evidence and
    the kinds of frame. Going back updates `future` and adds to the counts."""
    for turn in range(1 + and_back):
        _pass(
            grid, history, program, tendencies, rates, beliefs, findings, counts, scratch, frames,
            turn == 0,
        )  # fmt: skip


@inlined
def _pass(
    grid: Grid, history: Inputs, program: Program, tendencies: Tendencies, rates: Parameters,
    beliefs: Beliefs, findings: Findings, counts: ExpectedCounts, scratch: Scratch,
    frames: Integers, forward: bool,
) -> None:  # fmt: skip
    found, messages = scratch.found, scratch.messages
    for turn in range(len(frames)):
        frame = frames[turn if forward else len(frames) - 1 - turn]
        block, command = grid.blocks[frame], history.commands[frame]
        first, end = grid.segments[block, 0], grid.segments[block, -1]
        row, before = grid.rows[frame], grid.rows[frame] - (end - first)
        if forward and frame == grid.frame_starts[block]:
            _enter(grid, rates, beliefs, frame, before)
        # The past after the attempt, which only going forward replaces the frame's own.
        past = beliefs.past[row + first : row + end] if forward else scratch.past[: end - first]
        _copy(beliefs.past[before + first : before + end], past)
        _copy(grid.readings[before + first : before + end], scratch.earlier)
        findings.rules[frame], findings.working[frame], evidence = -1, 1.0, 0.0
        findings.applied[frame] = findings.changed[frame] = findings.failed[frame] = 0.0
        count = slots = tendencies.starts[frame + 1] - tendencies.starts[frame]
        if count:
            look_up(grid, history, tendencies, rates, beliefs, frame, found)
            weigh_tendencies(history, tendencies, frame, found, messages, findings, not forward)
        else:
            count, slots = ground(grid, history, program, rates, beliefs, frame, found)
            if count:
                evidence = send_messages(
                    history, program, frame, found, count, slots, messages, findings
                )
        slots *= count > 0
        evidence -= _apply(scratch, slots, first, past)
        if forward:
            evidence += _read(grid, history, rates, beliefs, frame, scratch.earlier, findings)
            findings.evidence[frame] = evidence
            continue
        findings.flips[frame] = _read_back(grid, history, rates, beliefs, frame, scratch, counts)
        for slot in range(slots):
            if found.slots[slot, 1] != MISSING:
                _, true, changed = sent(found, messages, slot)
                beliefs.future[before + found.slots[slot, 1]] = true
                counts.changes[command, found.slots[slot, 2]] += changed
        for f in range(first, end if frame == grid.frame_starts[block] else first):
            if grid.carried[f] != MISSING:
                beliefs.future[grid.rows[frame - 1] + grid.carried[f]] = beliefs.future[before + f]


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def _apply(scratch: Scratch, slots: int, first: int, past: Chances) -> float:
    """Let the touched fluents hear of the attempt. Returns the part of its log likelihood that
    their later readings will count again."""
    found, odds, logs = scratch.found, 1.0, 0.0
    for slot in range(slots):
        if found.slots[slot, 1] != MISSING:
            true, _, changed = sent(found, scratch.messages, slot)
            was, after, place = found.ends[slot, 0], found.ends[slot, 1], found.slots[slot, 1]
            past[place - first] = true
            if changed > 0.5:
                scratch.earlier[place - first] = UNKNOWN
            odds *= true * after + (1 - true) * (1 - after)
            odds /= was * after + (1 - was) * (1 - after)
            if not 1e-100 < odds < 1e100:
                logs, odds = logs + math.log(odds), 1.0
    return logs + math.log(odds)


@inlined
def _enter(grid: Grid, rates: Parameters, beliefs: Beliefs, frame: int, before: int) -> None:
    """Fill in the row before a block's first frame."""
    block = grid.blocks[frame]
    for p in range(len(rates.prevalence)):
        for f in range(grid.segments[block, p], grid.segments[block, p + 1]):
            beliefs.past[before + f] = rates.first[f]
            if grid.carried[f] != MISSING:
                beliefs.past[before + f] = beliefs.past[grid.rows[frame - 1] + grid.carried[f]]


@inlined
def _read(
    grid: Grid, history: Inputs, rates: Parameters, beliefs: Beliefs, frame: int, earlier: Values,
    findings: Findings,
) -> float:  # fmt: skip
    """Take in the frame's readings, unless it seems late or garbled. Returns their evidence."""
    block, command, evidence = grid.blocks[frame], history.commands[frame], 0.0
    if history.sensors[frame] != EXACT:
        history.sensors[frame] = SENSED
        if rates.kinds[FAITHFUL] < 1:
            kinds = findings.kinds[frame]
            evidence = _judge_frame(grid, history, rates, beliefs, frame, earlier, kinds)
    row, first = grid.rows[frame], grid.segments[block, 0]
    for p in range(len(rates.prevalence)):
        start, stop = grid.segments[block, p], grid.segments[block, p + 1]
        own = read_forward(
            beliefs.past[row + start : row + stop], grid.readings[row + start :],
            earlier[start - first :], rates.flips[command, p, FALSE], rates.flips[command, p, TRUE],
            get_error_rates(rates, history.sensors[frame], p),
        )  # fmt: skip
        evidence += own * (history.sensors[frame] != ASIDE)
    return evidence


@inlined
def _judge_frame(
    grid: Grid, history: Inputs, rates: Parameters, beliefs: Beliefs, frame: int, earlier: Values,
    kinds: Floats,
) -> float:  # fmt: skip
    """Set the chance of each kind. Returns the evidence that reading the frame will not give."""
    block, command = grid.blocks[frame], history.commands[frame]
    row, width = grid.rows[frame], grid.segments[block, -1] - grid.segments[block, 0]
    kinds[0] = kinds[1] = kinds[2] = 0.0
    for p in range(len(rates.prevalence)):
        start, stop = row + grid.segments[block, p], row + grid.segments[block, p + 1]
        weigh_kinds(
            beliefs.past[start - width :], beliefs.past[start:stop], beliefs.future[start:],
            grid.readings[start:], earlier[start - row - grid.segments[block, 0] :],
            rates.flips[command, p, FALSE], rates.flips[command, p, TRUE],
            get_error_rates(rates, SENSED, p), rates.by_chance[p], kinds,
        )  # fmt: skip
    faithful, top, total = kinds[FAITHFUL], max(kinds[0], kinds[1], kinds[2]), 1e-300
    for kind in range(3):
        kinds[kind] = rates.kinds[kind] * math.exp(max(kinds[kind] - top, -600.0))
        total += kinds[kind]
    for kind in range(3):
        kinds[kind] /= total
    if kinds[FAITHFUL] < 0.5:
        history.sensors[frame], faithful = ASIDE, 0.0
    evidence: float = top + math.log(total) - faithful
    return evidence


@inlined
def _read_back(
    grid: Grid, history: Inputs, rates: Parameters, beliefs: Beliefs, frame: int, scratch: Scratch,
    counts: ExpectedCounts,
) -> float:  # fmt: skip
    block, command, sensor = grid.blocks[frame], history.commands[frame], history.sensors[frame]
    first, flips = grid.segments[block, 0], 0.0
    row, width = grid.rows[frame], grid.segments[block, -1] - first
    for p in range(len(rates.prevalence)):
        start, stop = grid.segments[block, p], grid.segments[block, p + 1]
        flips += read_backward(
            scratch.past[start - first : stop - first], beliefs.future[row + start :],
            beliefs.future[row + start - width :],
            grid.readings[row + start :], scratch.earlier[start - first :],
            rates.flips[command, p, FALSE], rates.flips[command, p, TRUE],
            get_error_rates(rates, sensor, p), counts.flips[command, p],
            counts.readings[p] if sensor == SENSED else scratch.ignored,
        )  # fmt: skip
    return flips
