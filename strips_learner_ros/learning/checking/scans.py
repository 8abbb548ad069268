"""Kernels that read along one fluent until its value is clear."""

from __future__ import annotations

import numpy as np

from ...model.steps import Floats, Integers
from ..compiled import inlined, kernel
from ..perception.film import Bytes, Grid

# Marks of a cell: what the attempt that led to its frame could do to its fluent.
TOUCHED, MAKES_FALSE, MAKES_TRUE, BY_ITSELF = 1, 2, 4, 8
_FARTHEST = 60  # frames
_BEYOND_DOUBT = 8.0  # in log odds


@kernel
def evidence_beside(
    grid: Grid,
    odds: Floats,
    marks: Bytes,
    frames: Integers,
    fluents: Integers,
    step: int,
    enough: float,
    found: Floats,
) -> None:
    """Fill in the log odds of `fluents[attempt, literal]`, from the attempt's frame on in one
    direction, as far as no effect touches the fluent."""
    for attempt in range(len(frames)):
        run = grid.runs[frames[attempt]]
        first, end = grid.frame_starts[run], grid.frame_starts[run + 1]
        for literal in range(fluents.shape[1]):
            f, frame, total = fluents[attempt, literal], frames[attempt], 0.0
            for _ in range(_FARTHEST if f >= 0 else 0):
                total += odds[grid.predicates[f], grid.readings[grid.rows[frame] + f]]
                found[attempt, literal], frame = total, frame + step
                if abs(total) > enough or not first <= frame < end:
                    break
                if marks[grid.rows[max(frame, frame - step)] + f] & TOUCHED:
                    break


def clear_changes(grid: Grid, odds: Floats, marks: Bytes, threshold: float) -> Integers:
    """A row for each: its frame or, if unclear, -1; its fluent; the mark of its cause, or 0."""
    found = np.zeros((len(grid.rows), 3), np.int64)
    while True:
        state = np.zeros((len(grid.predicates), 2))
        if (count := _find_changes(grid, odds, marks, threshold, state, found)) <= len(found):
            return found[:count]
        found = np.zeros((count, 3), np.int64)


@kernel
def _find_changes(
    grid: Grid, odds: Floats, marks: Bytes, threshold: float, state: Floats, found: Integers
) -> int:
    """Per fluent, `state` has the sign of its clear value, and the evidence against that."""
    count = 0
    for frame in range(len(grid.rows)):
        run = grid.runs[frame]
        for f in range(grid.fluent_starts[run], grid.fluent_starts[run + 1]):
            says, sign = odds[grid.predicates[f], grid.readings[grid.rows[frame] + f]], state[f, 0]
            state[f, 1] = max(state[f, 1] - sign * says, 0.0) if sign else state[f, 1] + says
            if abs(state[f, 1]) > threshold:
                state[f, 0], state[f, 1] = -sign if sign else np.sign(state[f, 1]), 0.0
                if sign and count < len(found):
                    _trace_back(grid, odds, marks, frame, f, sign < 0, found, count)
                count += sign != 0
    return count


@inlined
def _trace_back(
    grid: Grid,
    odds: Floats,
    marks: Bytes,
    last: int,
    f: int,
    value: bool,
    found: Integers,
    row: int,
) -> None:
    """Go back until the old value is beyond doubt, and look for a cause on the way."""
    first, causes = grid.frame_starts[grid.runs[last]], 0
    total, peak, moment, since = 0.0, 0.0, last, 0
    for frame in range(last, first - 1, -1):
        says = odds[grid.predicates[f], grid.readings[grid.rows[frame] + f]]
        total += says if value else -says
        if total > peak:
            peak, moment, since = total, frame, 0
        elif says and not since:
            since = moment - frame
        if total < peak - _BEYOND_DOUBT:
            break
        causes |= marks[grid.rows[frame] + f]
    made = causes & (MAKES_TRUE if value else MAKES_FALSE)
    found[row, 0], found[row, 1] = moment if since == 1 else -1, f
    found[row, 2] = made if made else causes & BY_ITSELF
