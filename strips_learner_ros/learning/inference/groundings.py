"""Find the groundings of a command's rules that may apply at one attempt."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Integers
from ..compiled import inlined
from ..encoding.readings import place_of
from ..readings.lookup import find
from ..readings.table import Grid
from ..rules.program import COMPARES, FINDS, MAKES, NEEDS, OFFSET, PREDICATE, ROLE, Program
from ..rules.rule import ANY
from .arrays import Beliefs, History, Parameters, around

MOST_GROUNDINGS = 24  # of one rule; the likeliest are kept
NEGLIGIBLE = 1e-4


class Groundings(NamedTuple):
    """Each touches some fluents, each fluent once. The touched fluents have a slot each."""

    rules: Integers  # [grounding]
    sizes: Integers  # [grounding]
    touches: Integers  # [grounding, touch, the slot or the value needed or the value made]
    slots: Integers  # [slot, the key or the fluent or the predicate]
    ends: Floats  # [slot, 2]: as `around` gives them
    objects: Integers  # [2, candidate, term]: scratch
    chances: Floats  # [2, candidate]: scratch


def blank_groundings(program: Program, least_touches: int) -> Groundings:
    touches = int(np.diff(program.step_starts).max(initial=least_touches))
    most = MOST_GROUNDINGS * int(np.diff(program.rule_starts).max(initial=1))
    return Groundings(
        np.zeros(most, np.int64),
        np.zeros(most, np.int64),
        np.zeros((most, touches, 3), np.int64),
        np.zeros((most * touches, 3), np.int64),
        np.zeros((most * touches, 2)),
        np.zeros((2, MOST_GROUNDINGS, program.factors.shape[1]), np.int64),
        np.zeros((2, MOST_GROUNDINGS)),
    )


@inlined
def ground(
    grid: Grid,
    history: History,
    program: Program,
    rates: Parameters,
    beliefs: Beliefs,
    frame: int,
    found: Groundings,
) -> tuple[int, int]:
    """Fill in `found`, and count its groundings and its slots."""
    command, count, slots = history.commands[frame], 0, 0
    for rule in range(program.rule_starts[command], program.rule_starts[command + 1]):
        side, size, first = _find_objects(grid, history, program, beliefs, frame, rule, found)
        for row in range(size):
            found.rules[count], found.sizes[count], possible = rule, 0, True
            for term in range(program.allowed.shape[1]):
                possible &= program.allowed[rule, term, found.objects[side, row, term]]
            for step in range(first, program.step_starts[rule + 1] * possible):
                key = _key(program, step, found, side, row)
                if program.steps[step, ROLE] == COMPARES:
                    possible &= (key == 0) == program.steps[step, NEEDS]
                    continue
                slot = 0
                while slot < slots and found.slots[slot, 0] != key:
                    slot += 1
                if slot == slots:
                    f = find(program.lookup, key + history.salts[frame])
                    p = program.steps[step, PREDICATE]
                    found.slots[slot, 0], found.slots[slot, 1], found.slots[slot, 2] = key, f, p
                    found.ends[slot, 0], found.ends[slot, 1] = around(
                        grid, history, rates, beliefs, frame, p, f, True
                    )
                    slots += 1
                needs, makes = program.steps[step, NEEDS], program.steps[step, MAKES]
                possible &= _touch(found, count, slot, needs, makes)
            count += possible
    return count, slots


@inlined
def _find_objects(
    grid: Grid,
    history: History,
    program: Program,
    beliefs: Beliefs,
    frame: int,
    rule: int,
    found: Groundings,
) -> tuple[int, int, int]:
    """A beam search for the derived terms. Returns the side of `found.objects` that has the
    result, its size, and the first step that finds nothing."""
    block, side, size, step = grid.blocks[frame], 0, 1, program.step_starts[rule]
    before = grid.rows[frame] - (grid.segments[block, -1] - grid.segments[block, 0])
    found.chances[0, 0] = 1.0
    for term in range(program.allowed.shape[1]):
        told = term < program.arities[rule]
        found.objects[0, 0, term] = (
            history.arguments[frame, term] if told else program.sole[rule, term, block]
        )
    while step < program.step_starts[rule + 1] and program.steps[step, ROLE] == FINDS:
        grown = 0
        for row in range(size):
            key = history.salts[frame] + _key(program, step, found, side, row)
            place = place_of(program.open_keys, key)
            while place < len(program.open_keys) and program.open_keys[place] == key:
                f = program.open_fluents[place]
                chance = found.chances[side, row] * beliefs.past[before + f]
                if chance > NEGLIGIBLE:
                    grown = _keep(program, step, f, chance, found, side, row, grown)
                place += 1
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
    f: int,
    chance: float,
    found: Groundings,
    side: int,
    row: int,
    count: int,
) -> int:
    """Add a row with the fluent's objects to the other side. If that is full, the least likely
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
    for place in range(program.targets.shape[1]):
        if program.targets[step, place] != ANY:
            found.objects[1 - side, new, program.targets[step, place]] = program.places[f, place]
    return max(count, new + 1)


@inlined
def _touch(found: Groundings, number: int, slot: int, needs: int, makes: int) -> bool:
    """False if the grounding needs the fluent both ways. An add wins over a delete."""
    touches, touch = found.touches, 0
    while touch < found.sizes[number] and touches[number, touch, 0] != slot:
        touch += 1
    if touch == found.sizes[number]:
        found.sizes[number] += 1
        touches[number, touch, 0] = slot
        touches[number, touch, 1] = touches[number, touch, 2] = ANY
    possible: bool = needs + touches[number, touch, 1] != 1
    touches[number, touch, 1] = max(touches[number, touch, 1], needs)
    touches[number, touch, 2] = max(touches[number, touch, 2], makes)
    return possible
