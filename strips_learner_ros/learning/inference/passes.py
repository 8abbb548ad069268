"""The forward and backward passes over the frames, by expectation propagation.

From one frame to the next, a rule may apply, then any fluent may flip, and then the frame is read.
The posterior is approximated as independent between fluents, so each fluent has a forward message
(`past`) and a backward message (`future`) at each frame, as in a hidden Markov model of its own.

Only an attempt couples fluents. At each visit, its factor is projected onto one 2-by-2 table for
each touched fluent, given the others' messages (attempt_messages.py). Flips and readings are exact
(flip_and_read.py). The forward pass uses the `future` of the last sweep, so sweeps are repeated.
With a flat `future`, it is an assumed-density filter.

The beliefs are stored by cell, as readings/table.py describes. A block of frames has the fluents
from `segments[block, 0]` to `segments[block, -1]`, grouped by predicate, and fluent f at a frame is
the cell `rows[frame] + f`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, Chances, Flags, Floats, Integers
from ..jit.kernels import inlined, kernel
from ..readings.lookup import MISSING
from ..readings.table import NO_OBJECT, Grid, Values
from ..rules.program import Program
from .arrays import (
    ASIDE,
    CALM,
    EXACT,
    FAITHFUL,
    SENSED,
    Beliefs,
    ExpectedCounts,
    Findings,
    Inputs,
    Parameters,
)
from .attempt_messages import Messages, allocate_messages, compute_messages, pass_through
from .flip_and_read import read_backward, read_forward, weigh_frame_kinds
from .groundings import Groundings, allocate_groundings, find_groundings, get_row_before
from .invariants import NO_GROUP, allocate_group_scratch, apply_factors, weigh_rivals
from .sensor import DISTURBANCE, get_error_rates
from .tendency import Tendencies, compute_tendency_messages, fill_tendency_slots


class Scratch(NamedTuple):
    """The working memory for one frame at a time, as the kernels allocate nothing."""

    found: Groundings
    messages: Messages
    past: Chances  # [fluent of the block]: going back, the forward message after the attempt
    # [fluent of the block]: the previous frame's reading, or UNKNOWN if a rule changed it since.
    earlier: Values
    ignored: Floats  # takes the counts of wrong readings in the frames that are not SENSED
    rivals: Floats  # for `weigh_rivals`
    is_moved: Flags  # [object]: whether a rule has just changed some fluent about it
    is_regrouped: Flags  # [first fluent of a group]: whether a rule has just changed a member


def allocate_scratch(program: Program, tendencies: Tendencies, width: int) -> Scratch:
    """Returns working memory for blocks of at most `width` fluents."""
    found = allocate_groundings(program, int(np.diff(tendencies.starts).max(initial=1)))
    past, earlier = np.zeros(width, np.float32), np.zeros(width, np.int8)
    rivals, is_moved = allocate_group_scratch(width), np.zeros(len(program.hashes), bool)
    messages, is_regrouped = allocate_messages(found), np.zeros(width, bool)
    return Scratch(found, messages, past, earlier, np.zeros((4, 2)), rivals, is_moved, is_regrouped)


@kernel
def sweep(
    grid: Grid, inputs: Inputs, program: Program, tendencies: Tendencies, parameters: Parameters,
    beliefs: Beliefs, findings: Findings, counts: ExpectedCounts, scratch: Scratch,
    frames: Integers, and_back: bool,
) -> None:  # fmt: skip
    """Passes forward over these frames, which make up whole runs, and then back if `and_back`.

    Going forward writes `beliefs.past`, `inputs.sensors`, and the findings' evidence and kinds.
    Going back writes `beliefs.future` and the findings' flips, and adds to `counts` and to the
    tendencies' counts. Both write the other findings. An attempt is weighed by its tendencies if it
    has any, and else by the rules in `program`.
    """
    found, messages = scratch.found, scratch.messages
    for turn in range(len(frames) * (1 + and_back)):
        forward = turn < len(frames)
        frame = frames[turn if forward else 2 * len(frames) - 1 - turn]
        block, row, before = grid.blocks[frame], grid.rows[frame], get_row_before(grid, frame)
        first, end = grid.segments[block, 0], grid.segments[block, -1]
        if forward and frame == grid.frame_starts[block]:
            _enter_block(grid, parameters, beliefs, frame)
        # Going back needs the forward message after the attempt too, but must not store it.
        past = beliefs.past[row + first : row + end] if forward else scratch.past[: end - first]
        _copy(beliefs.past[before + first : before + end], past)
        _copy(grid.readings[before + first : before + end], scratch.earlier)
        findings.rules[frame], findings.working[frame], evidence = -1, 1.0, 0.0
        findings.applied[frame] = findings.changed[frame] = findings.failed[frame] = 0.0
        slots = tendencies.starts[frame + 1] - tendencies.starts[frame]
        if slots:
            fill_tendency_slots(grid, inputs, tendencies, parameters, beliefs, frame, found)
            compute_tendency_messages(
                inputs, tendencies, frame, found, messages, findings, not forward
            )
        else:
            count, slots = find_groundings(grid, inputs, program, parameters, beliefs, frame, found)
            slots, findings.work[frame] = slots * (count > 0), count * slots
            if count:
                evidence = compute_messages(
                    inputs, program, frame, found, count, slots, messages, findings
                )
        evidence -= _apply_attempt(grid, parameters.groups, scratch, slots, first, past)
        if slots and parameters.wrong[SENSED, 0, CALM] > 0:
            _mark_disturbed(grid, parameters.groups, scratch, first, end)
        if forward:
            evidence += _read_frame(grid, inputs, parameters, beliefs, frame, scratch, findings)
            findings.evidence[frame] = evidence
            continue
        findings.flips[frame] = _read_frame_backward(
            grid, inputs, parameters, beliefs, frame, scratch, counts
        )
        for slot in range(slots):
            if found.fluents[slot] != MISSING:
                _, future, changed = pass_through(found, messages, slot)
                beliefs.future[before + found.fluents[slot]] = future
                counts.changes[inputs.commands[frame], found.predicates[slot]] += changed
        if frame == grid.frame_starts[block]:
            _leave_block(grid, beliefs, frame)


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inlined
def _enter_block(grid: Grid, parameters: Parameters, beliefs: Beliefs, frame: int) -> None:
    """Sets the forward messages before a block's first frame.

    A fluent that the previous block has too carries its belief over. Others start at their prior.
    """
    block, before = grid.blocks[frame], get_row_before(grid, frame)
    for fluent in range(grid.segments[block, 0], grid.segments[block, -1]):
        beliefs.past[before + fluent], carried = parameters.first[fluent], grid.carried[fluent]
        if carried != MISSING:
            beliefs.past[before + fluent] = beliefs.past[grid.rows[frame - 1] + carried]


@inlined
def _leave_block(grid: Grid, beliefs: Beliefs, frame: int) -> None:
    """Hands the backward messages before a block's first frame to the previous block's last."""
    block, before = grid.blocks[frame], get_row_before(grid, frame)
    for fluent in range(grid.segments[block, 0], grid.segments[block, -1]):
        carried = grid.carried[fluent]
        if carried != MISSING:
            beliefs.future[grid.rows[frame - 1] + carried] = beliefs.future[before + fluent]


@inlined
def _apply_attempt(
    grid: Grid, groups: Integers, scratch: Scratch, slots: int, first: int, past: Chances
) -> float:
    """Moves the touched fluents' `past` across the attempt. `past[0]` is the fluent `first`.

    Returns the part of the attempt's log likelihood that their later readings will count again.
    """
    found, odds, logs = scratch.found, 1.0, 0.0
    for slot in range(slots):
        if found.fluents[slot] != MISSING:
            true, _, changed = pass_through(found, scratch.messages, slot)
            before, after, place = (
                found.before[slot],
                found.after[slot],
                found.fluents[slot] - first,
            )
            past[place] = true
            if changed > 0.5:  # a lasting mistake ends when its fluent changes
                scratch.earlier[place] = UNKNOWN
                for each in grid.places[first + place]:
                    scratch.is_moved[each] = each != NO_OBJECT
                if len(groups) and groups[first + place] != NO_GROUP:
                    scratch.is_regrouped[groups[first + place] - first] = True
            odds *= true * after + (1 - true) * (1 - after)
            odds /= before * after + (1 - before) * (1 - after)
            if not 1e-100 < odds < 1e100:
                logs, odds = logs + math.log(odds), 1.0
    return logs + math.log(odds)


@inlined
def _mark_disturbed(grid: Grid, groups: Integers, scratch: Scratch, first: int, end: int) -> None:
    """Marks the earlier readings of the fluents near a change, and clears the flags of changes.

    Those are the fluents about a moved object, and the rivals of a changed fluent under an
    invariant: a sensor that sees the robot arrive may mistake the place.
    """
    for fluent in range(first, end):
        for place in range(grid.places.shape[1]):
            if scratch.is_moved[grid.places[fluent, place]]:
                scratch.earlier[fluent - first] |= DISTURBANCE
        group = groups[fluent] if len(groups) else NO_GROUP
        if group != NO_GROUP and scratch.is_regrouped[group - first]:
            scratch.earlier[fluent - first] |= DISTURBANCE
    for each in range(end - first):
        scratch.is_regrouped[each] = False
    for each in range(len(scratch.is_moved)):
        scratch.is_moved[each] = False


@inlined
def _read_frame(
    grid: Grid, inputs: Inputs, parameters: Parameters, beliefs: Beliefs, frame: int,
    scratch: Scratch, findings: Findings,
) -> float:  # fmt: skip
    """Moves `past` across the flips and the readings. Returns the readings' log likelihood.

    A frame that is more likely late or garbled than faithful is set aside, and moves no belief.
    """
    block, earlier, evidence = grid.blocks[frame], scratch.earlier, 0.0
    if inputs.sensors[frame] != EXACT:
        inputs.sensors[frame] = SENSED
        if parameters.kinds[FAITHFUL] < 1:
            kinds = findings.kinds[frame]
            evidence = _judge_frame(grid, inputs, parameters, beliefs, frame, earlier, kinds)
    row, first, sensor = grid.rows[frame], grid.segments[block, 0], inputs.sensors[frame]
    flips, end = parameters.flips[inputs.commands[frame]], grid.segments[block, -1]
    past, has_invariants = beliefs.past[row + first : row + end], len(parameters.groups) > 0
    if has_invariants:
        evidence += weigh_rivals(grid, inputs, parameters, frame, past, earlier, scratch.rivals)
    for predicate in range(len(flips)):
        start, stop = grid.segments[block, predicate], grid.segments[block, predicate + 1]
        log_likelihood = read_forward(
            beliefs.past[row + start : row + stop], grid.readings[row + start :],
            earlier[start - first :], flips[predicate, FALSE], flips[predicate, TRUE],
            get_error_rates(parameters, sensor, predicate),
        )  # fmt: skip
        evidence += log_likelihood * (sensor != ASIDE)
    if has_invariants:
        apply_factors(parameters.groups[first:], scratch.rivals, past)
        # Going back multiplies the factors into `future`, so those of the last sweep must go.
        for cell in range(row + first, row + end):
            beliefs.future[cell] = 0.5
    return evidence


@inlined
def _judge_frame(
    grid: Grid, inputs: Inputs, parameters: Parameters, beliefs: Beliefs, frame: int,
    earlier: Values, kinds: Floats,
) -> float:  # fmt: skip
    """Sets `kinds` to the posterior of each kind of frame, and perhaps sets the frame aside.

    Returns the log likelihood under the mixture of kinds, less what reading the frame will add.
    """
    block, row, before = grid.blocks[frame], grid.rows[frame], get_row_before(grid, frame)
    flips = parameters.flips[inputs.commands[frame]]
    kinds[0] = kinds[1] = kinds[2] = 0.0  # first they add up the log likelihoods
    for predicate in range(len(flips)):
        start, stop = grid.segments[block, predicate], grid.segments[block, predicate + 1]
        weigh_frame_kinds(
            beliefs.past[before + start :], beliefs.past[row + start : row + stop],
            beliefs.future[row + start :], grid.readings[row + start :],
            earlier[start - grid.segments[block, 0] :], flips[predicate, FALSE],
            flips[predicate, TRUE], get_error_rates(parameters, SENSED, predicate),
            parameters.by_chance[predicate], kinds,
        )  # fmt: skip
    faithful, top, total = kinds[FAITHFUL], max(kinds[0], kinds[1], kinds[2]), 1e-300
    for kind in range(3):
        kinds[kind] = parameters.kinds[kind] * math.exp(max(kinds[kind] - top, -600.0))
        total += kinds[kind]
    for kind in range(3):
        kinds[kind] /= total
    if kinds[FAITHFUL] < 0.5:
        inputs.sensors[frame], faithful = ASIDE, 0.0
    evidence: float = top + math.log(total) - faithful
    return evidence


@inlined
def _read_frame_backward(
    grid: Grid, inputs: Inputs, parameters: Parameters, beliefs: Beliefs, frame: int,
    scratch: Scratch, counts: ExpectedCounts,
) -> float:  # fmt: skip
    """Moves `future` back across the readings and the flips, and adds to the counts of both.

    Returns the expected number of flips.
    """
    block, command, sensor = grid.blocks[frame], inputs.commands[frame], inputs.sensors[frame]
    row, before, first = grid.rows[frame], get_row_before(grid, frame), grid.segments[block, 0]
    flips, flipped = parameters.flips[command], 0.0
    if len(parameters.groups):
        end = grid.segments[block, -1]
        past, future = scratch.past[: end - first], beliefs.future[row + first : row + end]
        weigh_rivals(grid, inputs, parameters, frame, past, scratch.earlier, scratch.rivals)
        apply_factors(parameters.groups[first:], scratch.rivals, future)
    for predicate in range(len(flips)):
        start, stop = grid.segments[block, predicate], grid.segments[block, predicate + 1]
        flipped += read_backward(
            scratch.past[start - first : stop - first], beliefs.future[row + start :],
            beliefs.future[before + start :], grid.readings[row + start :],
            scratch.earlier[start - first :], flips[predicate, FALSE], flips[predicate, TRUE],
            get_error_rates(parameters, sensor, predicate), counts.flips[command, predicate],
            counts.readings[predicate] if sensor == SENSED else scratch.ignored,
        )  # fmt: skip
    return flipped
