"""The moments at which a stream's fluents change, with the sensor's flicker taken out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, VALUE_BITS, Integers, Interval, Reading
from ..encoding.pooling import has_only_true_fluents, measure_flicker
from ..encoding.readings import place_of
from ..jit.kernels import kernel

_DENSE = 2.5  # states to an action, from which one that differs from both neighbours is a mistake
_FALSE_CHANGES = 1e-6  # per reading
_SAMPLE = 32  # the intervals that show how much the sensor flickers


class ChangePoints(NamedTuple):
    keys: Integers
    values: Integers  # the new ones
    frames: Integers  # the first state that shows it, counted over all the intervals
    flicker: float  # the share of wrong readings, where there are states enough to tell


def is_dense(intervals: Sequence[Interval]) -> bool:
    return sum(len(each.frames) for each in intervals) >= _DENSE * len(intervals)


def changes_in(intervals: Sequence[Interval]) -> ChangePoints:
    frames = [frame for each in intervals for frame in each.frames]
    firsts = np.cumsum([0, *(len(each.frames) for each in intervals)])
    starts = np.unique([0, *(firsts[n] for n, each in enumerate(intervals) if each.fresh)])
    sample = [each.frames for each in intervals[-_SAMPLE:]]
    flicker = measure_flicker(sample) if is_dense(intervals) else 0.0
    shortest = max(len(frames) // (4 * len(intervals)), 1) + 1  # that a fluent may keep a value
    needed, absent = min(_frames_needed(flicker), shortest), has_only_true_fluents(frames)
    found = [np.zeros((0, 3), np.int64)]
    for start, stop in zip(starts, [*starts[1:], len(frames)], strict=True):
        if stop > start:
            found.append(_of_run(frames[start:stop], needed, absent) + np.array([0, 0, start]))
    keys, values, places = np.concatenate(found).T
    return ChangePoints(keys, values, places, flicker)


def _frames_needed(flicker: float) -> int:
    """How many more states must show a new value than the old one, for a change to count."""
    return math.ceil(math.log(_FALSE_CHANGES) / math.log(min(flicker, 0.5))) if flicker else 1


def _of_run(frames: Sequence[Reading], needed: int, absent_is_false: bool) -> Integers:
    codes = np.concatenate([frame.codes for frame in frames])
    bounds = np.cumsum([0, *(len(frame.codes) for frame in frames)])
    unlisted = np.array([FALSE if absent_is_false else each.unlisted for each in frames], np.int64)
    keys = np.sort(codes & ~VALUE_BITS)
    keys = keys[np.diff(keys, prepend=keys[:1] - 1) != 0]
    found = np.empty((len(codes) + len(keys), 3), np.int64)
    return found[: _find(codes, bounds, unlisted, keys, needed, found)].copy()


@kernel
def _find(
    codes: Integers, bounds: Integers, unlisted: Integers, keys: Integers, needed: int,
    found: Integers,
) -> int:  # fmt: skip
    """A cumulative sum per fluent. A change is dated to when the doubt began."""
    believed, row = np.full(len(keys), UNKNOWN), np.empty(len(keys), np.int64)
    doubt, since = np.zeros(len(keys), np.int64), np.zeros(len(keys), np.int64)
    count = 0
    for frame in range(len(unlisted)):
        row[:] = unlisted[frame]
        for code in codes[bounds[frame] : bounds[frame + 1]]:
            row[place_of(keys, code & ~VALUE_BITS)] = code & VALUE_BITS
        for f in range(len(keys)):
            if row[f] > TRUE:
                continue
            if row[f] == believed[f] or believed[f] == UNKNOWN:
                believed[f], doubt[f] = row[f], max(doubt[f] - 1, 0)
                continue
            if doubt[f] == 0:
                since[f] = frame
            doubt[f] += 1
            if doubt[f] == needed:
                believed[f], doubt[f] = row[f], 0
                if since[f] >= needed and count < len(found):  # else the first reading was wrong
                    found[count, 0], found[count, 1], found[count, 2] = keys[f], row[f], since[f]
                    count += 1
    return count
