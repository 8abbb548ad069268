"""Leaves out the stretches in which a recorder was stuck, and wrote the same state again and again.

Taken literally, every action would have failed there, and the learner would invent preconditions.
A robot that is stuck looks the same, so only its own reports can tell: several of its commands
succeed, which elsewhere changes the state, and here nothing changes.

A *frame* is one time step of the log: a state, and the attempt that led to it.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...model.events import Outcome
from ...model.steps import Place
from .frames import Frame

_LEAST_SUCCESSES = 10  # in a row that change nothing; fewer may have had nothing left to do


def drop_frozen_frames(frames: Sequence[Frame]) -> tuple[Sequence[Frame], list[tuple[Place, int]]]:
    """Returns the other frames, and for each frozen stretch its first place and its length."""
    succeeded = [
        frame.action.name if frame.action and frame.action.outcome == Outcome.SUCCEEDED else ""
        for frame in frames
    ]
    if not any(succeeded):
        return frames, []
    is_same = [False, *itertools.starmap(_is_repeat, itertools.pairwise(frames))]
    effective = {name for name, same in zip(succeeded, is_same, strict=True) if not same} - {""}
    kept: list[Frame] = []
    stretches, follows_gap = [], False
    for same, group in itertools.groupby(range(len(frames)), is_same.__getitem__):
        numbers = [*group]
        counts = Counter(succeeded[each] for each in numbers if succeeded[each] in effective)
        first, *others = (frames[each] for each in numbers)
        is_frozen = same and len(counts) > 1 and counts.total() >= _LEAST_SUCCESSES
        if is_frozen:
            stretches.append((first.place, len(numbers)))
        else:
            kept += [
                first._replace(starts_run=True, action=None) if follows_gap else first,
                *others,
            ]
        follows_gap = is_frozen
    return kept, stretches


def _is_repeat(earlier: Frame, frame: Frame) -> bool:
    """Tells whether the frame continues the earlier one's run, with the very same state."""
    if frame.starts_run or earlier.reading is None or frame.reading is None:
        return False
    return np.array_equal(earlier.reading.codes, frame.reading.codes)
