"""Find the groundings of a command's rules that may apply at one attempt."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Integers
from ..encoding.readings import place_of
from ..jit.kernels import inlined
from ..readings.lookup import MISSING, find
from ..readings.table import Grid
from ..rules.program import (
    COMPARES,
    FINDS,
    MAKES,
    NARROWS,
    NEEDS,
    OFFSET,
    PREDICATE,
    RANGES,
    ROLE,
    SLOTS,
    TOUCHES,
    Program,
)
from ..rules.rule import ANY
from .arrays import Beliefs, Inputs, Parameters
from .sensor import weigh_around
from .touch import DELETES, clear_touch, merge_clause

MOST_GROUNDINGS = 24  # of one rule; the likeliest are kept
MOST_MEMBERS = 256  # the fluents that one rule's quantifiers touch at once
NEGLIGIBLE = 1e-4


class Groundings(NamedTuple):
    """Each touches some fluents, each fluent once. The touched fluents have a slot each."""

    ways: Integers  # [grounding]
    sizes: Integers  # [grounding]
    touches: Integers  # [grounding, touch]: the slot
    touched: Floats  # [grounding * touch, as in `merge_clause`]
    slots: Integers  # [slot, the key or the fluent or the predicate]
    ends: Floats  # [slot, 2]: as `weigh_around` gives them
    objects: Integers  # [2, candidate, term]: scratch
    chances: Floats  # [2, candidate]: scratch


def blank_groundings(program: Program, least_touches: int) -> Groundings:
    touches = int(np.diff(program.step_starts).max(initial=least_touches))
    touches += MOST_MEMBERS * bool((program.steps[:, ROLE] == RANGES).any())
    most = MOST_GROUNDINGS * int(np.diff(program.way_starts).max(initial=1))
    return Groundings(
        np.zeros(most, np.int64),
        np.zeros(most, np.int64),
        np.zeros((most, touches), np.int64),
        np.zeros((most * touches, DELETES + 1)),
        np.zeros((most * touches, 3), np.int64),
        np.zeros((most * touches, 2)),
        np.zeros((2, MOST_GROUNDINGS, program.factors.shape[1]), np.int64),
        np.zeros((2, MOST_GROUNDINGS)),
    )


@inlined
def ground(
    grid: Grid,
    history: Inputs,
    program: Program,
    rates: Parameters,
    beliefs: Beliefs,
    frame: int,
    found: Groundings,
) -> tuple[int, int]:
    """Fill in `found`, and count its groundings and its slots."""
    command, count, slots = history.commands[frame], 0, 0
    for way in range(program.way_starts[command], program.way_starts[command + 1]):
        side, size, first = _find_objects(grid, history, program, beliefs, frame, way, found)
        for row in range(size):
            found.ways[count], found.sizes[count], possible, scope = way, 0, True, ANY
            for term in range(program.allowed.shape[1]):
                possible &= program.allowed[
                    program.rules[way], term, found.objects[side, row, term]
                ]
            for step in range(first, program.step_starts[way + 1] * possible):
                role, needs = program.steps[step, ROLE], program.steps[step, NEEDS]
                if role == COMPARES:
                    possible &= (_key(program, step, found, side, row) == 0) == needs
                scope = step if role == RANGES else scope
                if role != TOUCHES:
                    continue
                start, stop, chance = 0, 1, 1.0
                if scope != ANY:
                    key = history.salts[frame] + _key(program, scope, found, side, row)
                    start, stop = _answers(program, key)
                for answer in range(start, stop):
                    if scope != ANY:
                        chance = _bind(
                            grid, history, program, beliefs, frame, scope, answer, found, side, row
                        )
                    if chance == 0 or found.sizes[count] == found.touches.shape[1]:
                        continue
                    key, slot = _key(program, step, found, side, row), 0
                    while slot < slots and found.slots[slot, 0] != key:
                        slot += 1
                    if slot == slots:
                        f = find(program.lookup, key + history.salts[frame])
                        p = program.steps[step, PREDICATE]
                        found.slots[slot, 0], found.slots[slot, 1], found.slots[slot, 2] = key, f, p
                        found.ends[slot, 0], found.ends[slot, 1] = weigh_around(
                            grid, history, rates, beliefs, frame, p, f, True
                        )
                        slots += 1
                    touch = _touch(found, count, slot)
                    possible &= merge_clause(
                        found.touched, touch, needs, program.steps[step, MAKES], chance
                    )
                scope = ANY
            count += possible
    return count, slots


@inlined
def _answers(program: Program, key: int) -> tuple[int, int]:
    start = stop = place_of(program.open_keys, key)
    while stop < len(program.open_keys) and program.open_keys[stop] == key:
        stop += 1
    return start, stop


@inlined
def _bind(
    grid: Grid, history: Inputs, program: Program, beliefs: Beliefs, frame: int, step: int,
    answer: int, found: Groundings, side: int, row: int,
) -> float:  # fmt: skip
    """Give the variables this answer's objects. Returns the chance that their conditions hold."""
    block, f = grid.blocks[frame], program.answers[answer, 0]
    before = grid.rows[frame] - (grid.segments[block, -1] - grid.segments[block, 0])
    chance = 1.0 if f == MISSING else float(beliefs.past[before + f])
    if chance < NEGLIGIBLE:
        return 0.0
    chance = 1.0 if program.steps[step, NEEDS] == ANY else chance
    for slot in range(SLOTS):
        if program.targets[step, slot] != ANY:
            found.objects[side, row, program.targets[step, slot]] = program.answers[
                answer, 1 + slot
            ]
            chance *= program.fitting[step, slot, program.answers[answer, 1 + slot]]
    if program.steps[step + 1, ROLE] == NARROWS:
        f = find(program.lookup, history.salts[frame] + _key(program, step + 1, found, side, row))
        true = 0.0 if f == MISSING else float(beliefs.past[before + f])
        chance *= true if program.steps[step + 1, NEEDS] else 1 - true
    return chance


@inlined
def _find_objects(
    grid: Grid,
    history: Inputs,
    program: Program,
    beliefs: Beliefs,
    frame: int,
    way: int,
    found: Groundings,
) -> tuple[int, int, int]:
    """A beam search for the derived terms. Returns the side of `found.objects` that has the
    result, its size, and the first step that finds nothing."""
    block, side, size, step = grid.blocks[frame], 0, 1, program.step_starts[way]
    rule = program.rules[way]
    before = grid.rows[frame] - (grid.segments[block, -1] - grid.segments[block, 0])
    found.chances[0, 0] = 1.0
    for term in range(program.allowed.shape[1]):
        told = term < program.arities[rule]
        found.objects[0, 0, term] = (
            history.arguments[frame, term] if told else program.sole[rule, term, block]
        )
    while step < program.step_starts[way + 1] and program.steps[step, ROLE] == FINDS:
        grown = 0
        for row in range(size):
            key = history.salts[frame] + _key(program, step, found, side, row)
            start, stop = _answers(program, key)
            for answer in range(start, stop):
                chance = (
                    found.chances[side, row] * beliefs.past[before + program.answers[answer, 0]]
                )
                if chance > NEGLIGIBLE:
                    grown = _keep(program, step, answer, chance, found, side, row, grown)
        side, size, step = 1 - side, grown, step + 1
    return side, size, step


@inlined
def _key(program: Program, step: int, found: Groundings, side: int, row: int) -> int:
    key: int = program.steps[step, OFFSET]
    for term in range(program.factors.shape[1]):
        key += program.factors[step, term] * program.hashes[found.objects[side, row, term]]
    return key


@inlined
def _keep(
    program: Program,
    step: int,
    answer: int,
    chance: float,
    found: Groundings,
    side: int,
    row: int,
    count: int,
) -> int:
    """Add a row with the answer's objects to the other side. If that is full, the least likely
    gives way."""
    new, chances = count, found.chances
    if count == MOST_GROUNDINGS:
        new = 0
        for other in range(count):
            new = other if chances[1 - side, other] < chances[1 - side, new] else new
        if chances[1 - side, new] >= chance:
            return count
    chances[1 - side, new] = chance
    for term in range(found.objects.shape[2]):
        found.objects[1 - side, new, term] = found.objects[side, row, term]
    for slot in range(SLOTS):
        term = program.targets[step, slot]
        if term != ANY:
            found.objects[1 - side, new, term] = program.answers[answer, 1 + slot]
    return max(count, new + 1)


@inlined
def _touch(found: Groundings, number: int, slot: int) -> int:
    """The row of `touched` that says what the grounding does with this slot's fluent."""
    touch = 0
    first: int = number * found.touches.shape[1]
    while touch < found.sizes[number] and found.touches[number, touch] != slot:
        touch += 1
    if touch == found.sizes[number]:
        found.sizes[number] += 1
        found.touches[number, touch] = slot
        clear_touch(found.touched, first + touch)
    return first + touch
