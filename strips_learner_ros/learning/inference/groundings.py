"""Finds the groundings of a command's rules that may apply at one attempt.

The command gives a rule its arguments. Its derived terms depend on the state, which is uncertain,
so a beam search over the forward beliefs finds their likely objects. Each *binding* of the terms
to objects, with each random outcome of the rule, is one *grounding*. Its clauses are then looked up
as ground fluents, by running the outcome's instructions (see rules/program.py).

The result says which fluents each grounding touches, and how. Each touched fluent gets one *slot*,
which all groundings share, with what the readings say of it before and after the attempt.
"""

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
    MOST_OPEN,
    NARROWS,
    NEEDS,
    OFFSET,
    PREDICATE,
    RANGES,
    ROLE,
    TOUCHES,
    Program,
)
from ..rules.rule import ANY
from .arrays import Beliefs, Inputs, Parameters
from .sensor import weigh_around
from .touch import DELETES, clear_touch, merge_clause

MOST_GROUNDINGS = 24  # the width of the beam, for each outcome of each rule
MOST_MEMBERS = 256  # the most fluents that one rule's quantifiers touch at once
NEGLIGIBLE = 1e-4  # the chance below which a binding is not followed


class Groundings(NamedTuple):
    """The groundings at one attempt. The arrays are reused, so only their first rows are valid."""

    outcomes: Integers  # [grounding]: the program's outcome that it grounds
    sizes: Integers  # [grounding]: how many fluents it touches
    slots: Integers  # [grounding, touch]: the slot of the touched fluent
    touches: Floats  # [grounding * most touches + touch, column as in touch.py]
    keys: Integers  # [slot]: the fluent's key
    fluents: Integers  # [slot]: its number in the table, or MISSING
    predicates: Integers  # [slot]
    before: Floats  # [slot]: the chance that it was true before the attempt, by earlier frames
    after: Floats  # [slot]: the normalised likelihood of the later readings if it was true after
    # The beam. The search reads one side and writes the other, and then swaps them.
    bindings: Integers  # [side, row, term]: the term's object
    chances: Floats  # [side, row]: the chance that the binding's definitions hold


def allocate_groundings(program: Program, least_touches: int) -> Groundings:
    """Returns arrays large enough for any attempt. `least_touches` counts if there is no rule."""
    touches = int(np.diff(program.instruction_starts).max(initial=least_touches))
    touches += MOST_MEMBERS * bool((program.instructions[:, ROLE] == RANGES).any())
    most = MOST_GROUNDINGS * int(np.diff(program.outcome_starts).max(initial=1))
    outcomes, sizes = np.zeros((2, most), np.int64)
    keys, fluents, predicates = np.zeros((3, most * touches), np.int64)
    before, after = np.zeros((2, most * touches))
    return Groundings(
        outcomes, sizes, np.zeros((most, touches), np.int64),
        np.zeros((most * touches, DELETES + 1)), keys, fluents, predicates, before, after,
        np.zeros((2, MOST_GROUNDINGS, program.factors.shape[1]), np.int64),
        np.zeros((2, MOST_GROUNDINGS)),
    )  # fmt: skip


@inlined
def find_groundings(
    grid: Grid, inputs: Inputs, program: Program, parameters: Parameters, beliefs: Beliefs,
    frame: int, found: Groundings,
) -> tuple[int, int]:  # fmt: skip
    """Fills in `found` for the attempt that led to a frame. Returns its groundings and its slots.

    A binding gives no grounding if an object has the wrong type, if an equality fails, or if it
    needs one fluent both true and false.
    """
    command, salt, count, slots = inputs.commands[frame], inputs.salts[frame], 0, 0
    for outcome in range(program.outcome_starts[command], program.outcome_starts[command + 1]):
        side, size, first = _search_bindings(grid, inputs, program, beliefs, frame, outcome, found)
        for row in range(size):
            found.outcomes[count], found.sizes[count] = outcome, 0
            binding, possible = found.bindings[side, row], True
            for term in range(len(binding)):
                possible &= program.allowed[program.rules[outcome], term, binding[term]]
            quantifier = ANY  # the RANGES instruction that governs the next TOUCHES, if any
            for line in range(first, program.instruction_starts[outcome + 1] * possible):
                role, needs = program.instructions[line, ROLE], program.instructions[line, NEEDS]
                if role == COMPARES:
                    possible &= (_compute_key(program, line, binding) == 0) == needs
                quantifier = line if role == RANGES else quantifier
                if role != TOUCHES:
                    continue
                start, stop, chance = 0, 1, 1.0  # without a quantifier, it touches one fluent
                if quantifier != ANY:
                    start, stop = _find_answers(program, quantifier, binding, salt)
                for answer in range(start, stop):
                    if quantifier != ANY:
                        chance = _bind_variables(
                            grid, program, beliefs, frame, salt, quantifier, answer, binding
                        )
                    if chance == 0 or found.sizes[count] == found.slots.shape[1]:
                        continue
                    key, slot = _compute_key(program, line, binding), 0
                    while slot < slots and found.keys[slot] != key:
                        slot += 1
                    if slot == slots:
                        found.keys[slot], slots = key, slots + 1
                        fill_slot(
                            grid, inputs, parameters, beliefs, frame, found, slot,
                            program.instructions[line, PREDICATE], find(program.lookup, key + salt),
                        )  # fmt: skip
                    touch, makes = _add_touch(found, count, slot), program.instructions[line, MAKES]
                    possible &= merge_clause(found.touches, touch, needs, makes, chance)
                quantifier = ANY
            count += possible
    return count, slots


@inlined
def fill_slot(
    grid: Grid, inputs: Inputs, parameters: Parameters, beliefs: Beliefs, frame: int,
    found: Groundings, slot: int, predicate: int, fluent: int,
) -> None:  # fmt: skip
    """Gives a slot its fluent, and what the readings say of that before and after the attempt."""
    found.fluents[slot], found.predicates[slot] = fluent, predicate
    found.before[slot], found.after[slot] = weigh_around(
        grid, inputs, parameters, beliefs, frame, predicate, fluent, True
    )


@inlined
def _search_bindings(
    grid: Grid, inputs: Inputs, program: Program, beliefs: Beliefs, frame: int, outcome: int,
    found: Groundings,
) -> tuple[int, int, int]:  # fmt: skip
    """Runs an outcome's FINDS instructions, each of which extends the bindings in the beam.

    Returns the side of the beam that has the result, its size, and the first other instruction.
    """
    rule, line = program.rules[outcome], program.instruction_starts[outcome]
    block, before, side, size = grid.blocks[frame], get_row_before(grid, frame), 0, 1
    found.chances[0, 0] = 1.0
    for term in range(program.allowed.shape[1]):
        is_argument = term < program.arities[rule]
        found.bindings[0, 0, term] = (
            inputs.arguments[frame, term] if is_argument else program.sole[rule, term, block]
        )
    stop = program.instruction_starts[outcome + 1]
    while line < stop and program.instructions[line, ROLE] == FINDS:
        grown = 0
        for row in range(size):
            first, end = _find_answers(
                program, line, found.bindings[side, row], inputs.salts[frame]
            )
            for answer in range(first, end):
                true = beliefs.past[before + program.answers[answer, 0]]
                chance = found.chances[side, row] * true
                if chance > NEGLIGIBLE:
                    grown = _extend_beam(program, line, answer, chance, found, side, row, grown)
        side, size, line = 1 - side, grown, line + 1
    return side, size, line


@inlined
def _extend_beam(
    program: Program, line: int, answer: int, chance: float, found: Groundings, side: int, row: int,
    size: int,
) -> int:  # fmt: skip
    """Copies a binding to the beam's other side, with an answer's objects. Returns its new size.

    If that side is full, the least likely binding gives way.
    """
    new, chances = size, found.chances[1 - side]
    if size == MOST_GROUNDINGS:
        new = 0
        for other in range(size):
            new = other if chances[other] < chances[new] else new
        if chances[new] >= chance:
            return size
    chances[new], binding = chance, found.bindings[1 - side, new]
    for term in range(len(binding)):
        binding[term] = found.bindings[side, row, term]
    for place in range(MOST_OPEN):
        if program.targets[line, place] != ANY:
            binding[program.targets[line, place]] = program.answers[answer, 1 + place]
    return max(size, new + 1)


@inlined
def _bind_variables(
    grid: Grid, program: Program, beliefs: Beliefs, frame: int, salt: int, line: int, answer: int,
    binding: Integers,
) -> float:  # fmt: skip
    """Writes an answer's objects into the binding, as the variables of a RANGES instruction.

    Returns the chance that the quantifier's conditions held for them before the attempt.
    """
    before, fluent = get_row_before(grid, frame), program.answers[answer, 0]
    chance = 1.0 if fluent == MISSING else float(beliefs.past[before + fluent])
    if chance < NEGLIGIBLE:
        return 0.0
    chance = 1.0 if program.instructions[line, NEEDS] == ANY else chance
    for place in range(MOST_OPEN):
        if program.targets[line, place] != ANY:
            binding[program.targets[line, place]] = program.answers[answer, 1 + place]
            chance *= program.has_type[line, place, program.answers[answer, 1 + place]]
    if program.instructions[line + 1, ROLE] == NARROWS:
        fluent = find(program.lookup, salt + _compute_key(program, line + 1, binding))
        true = 0.0 if fluent == MISSING else float(beliefs.past[before + fluent])
        chance *= true if program.instructions[line + 1, NEEDS] else 1 - true
    return chance


@inlined
def get_row_before(grid: Grid, frame: int) -> int:
    """Returns what to add to a fluent's number for its cell just before the frame's attempt."""
    block = grid.blocks[frame]
    row: int = grid.rows[frame] - (grid.segments[block, -1] - grid.segments[block, 0])
    return row


@inlined
def _compute_key(program: Program, line: int, binding: Integers) -> int:
    """Returns the key of an instruction's atom under a binding."""
    key: int = program.instructions[line, OFFSET]
    for term in range(len(binding)):
        key += program.factors[line, term] * program.hashes[binding[term]]
    return key


@inlined
def _find_answers(program: Program, line: int, binding: Integers, salt: int) -> tuple[int, int]:
    """Returns the range of `program.answers` that match an atom with open places."""
    key = salt + _compute_key(program, line, binding)
    start = stop = place_of(program.open_keys, key)
    while stop < len(program.open_keys) and program.open_keys[stop] == key:
        stop += 1
    return start, stop


@inlined
def _add_touch(found: Groundings, grounding: int, slot: int) -> int:
    """Returns the row of `found.touches` for a grounding and a slot, which is added if new."""
    touch = 0
    first: int = grounding * found.slots.shape[1]
    while touch < found.sizes[grounding] and found.slots[grounding, touch] != slot:
        touch += 1
    if touch == found.sizes[grounding]:
        found.sizes[grounding] += 1
        found.slots[grounding, touch] = slot
        clear_touch(found.touches, first + touch)
    return first + touch
