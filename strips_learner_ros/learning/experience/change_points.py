"""Finds the moments at which fluents change in one source's stream of noisy states.

A sensor that sends many states for each action *flickers*: a single reading differs from those on
both sides. A cumulative sum (CUSUM) for each fluent accepts a change only when the readings of the
new value lead those of the old one by a margin, which grows with the share of flickering readings.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, VALUE_BITS, Integers, Interval, Reading
from ..encoding.pooling import has_only_true_fluents, measure_flicker
from ..encoding.readings import place_of
from ..jit.kernels import kernel

# From so many states for each action, a reading that differs from both neighbours is a mistake.
_DENSE = 2.5
_FALSE_CHANGE_RATE = 1e-6  # how often, for each reading, flicker may pass for a change
_FLICKER_SAMPLE = 32  # the number of latest intervals in which the flicker is measured


class ChangePoints(NamedTuple):
    """Lists the changes in a stream. Each array has one entry for each change."""

    keys: Integers  # the fluent that changed
    values: Integers  # its new value
    frames: Integers  # the first state that shows it, counted over all the intervals
    flicker: float  # the share of wrong readings, or zero where the states are too few to tell


def is_dense(intervals: Sequence[Interval]) -> bool:
    """Tells whether the source sends enough states for each action to tell flicker from change."""
    return sum(len(each.frames) for each in intervals) >= _DENSE * len(intervals)


def find_change_points(intervals: Sequence[Interval]) -> ChangePoints:
    """Returns the changes in one source's intervals. None lies between two runs."""
    frames = [frame for each in intervals for frame in each.frames]
    firsts = np.cumsum([0, *(len(each.frames) for each in intervals)])
    starts = np.unique([0, *(firsts[n] for n, each in enumerate(intervals) if each.fresh)])
    sample = [each.frames for each in intervals[-_FLICKER_SAMPLE:]]
    flicker = measure_flicker(sample) if is_dense(intervals) else 0.0
    # A wider margin would miss a value that lasts for only a quarter of the time between actions.
    widest = max(len(frames) // (4 * len(intervals)), 1) + 1
    margin, only_true = min(_choose_margin(flicker), widest), has_only_true_fluents(frames)
    found = [np.zeros((0, 3), np.int64)]
    for start, stop in zip(starts, [*starts[1:], len(frames)], strict=True):
        if stop > start:
            changes = _find_in_run(frames[start:stop], margin, only_true)
            found.append(changes + np.array([0, 0, start]))
    keys, values, first_frames = np.concatenate(found).T
    return ChangePoints(keys, values, first_frames, flicker)


def _choose_margin(flicker: float) -> int:
    """Returns how many more states must show a new value than the old, for a change to count."""
    return math.ceil(math.log(_FALSE_CHANGE_RATE) / math.log(min(flicker, 0.5))) if flicker else 1


def _find_in_run(frames: Sequence[Reading], margin: int, absent_is_false: bool) -> Integers:
    """Returns a row for each change in these states: its key, new value and first state."""
    codes = np.concatenate([frame.codes for frame in frames])
    bounds = np.cumsum([0, *(len(frame.codes) for frame in frames)])
    unlisted = np.array([FALSE if absent_is_false else each.unlisted for each in frames], np.int64)
    keys = np.sort(codes & ~VALUE_BITS)
    keys = keys[np.diff(keys, prepend=keys[:1] - 1) != 0]
    found = np.empty((len(codes) + len(keys), 3), np.int64)
    return found[: _run_cusum(codes, bounds, unlisted, keys, margin, found)].copy()


@kernel
def _run_cusum(
    codes: Integers, bounds: Integers, unlisted: Integers, keys: Integers, margin: int,
    found: Integers,
) -> int:  # fmt: skip
    """Writes the changes of the sorted `keys` into the rows of `found`, and returns their number.

    State t lists `codes[bounds[t] : bounds[t + 1]]`, and its other fluents are `unlisted[t]`.
    A change is dated to the state at which its sum last left zero.
    """
    believed, row = np.full(len(keys), UNKNOWN), np.empty(len(keys), np.int64)
    lead, since = np.zeros(len(keys), np.int64), np.zeros(len(keys), np.int64)
    count = 0
    for frame in range(len(unlisted)):
        row[:] = unlisted[frame]
        for code in codes[bounds[frame] : bounds[frame + 1]]:
            row[place_of(keys, code & ~VALUE_BITS)] = code & VALUE_BITS
        for f in range(len(keys)):
            if row[f] > TRUE:
                continue
            if row[f] == believed[f] or believed[f] == UNKNOWN:
                believed[f], lead[f] = row[f], max(lead[f] - 1, 0)
                continue
            if lead[f] == 0:
                since[f] = frame
            lead[f] += 1
            if lead[f] == margin:
                believed[f], lead[f] = row[f], 0
                # An earlier change only shows that the first readings were wrong.
                if since[f] >= margin and count < len(found):
                    found[count, 0], found[count, 1], found[count, 2] = keys[f], row[f], since[f]
                    count += 1
    return count
