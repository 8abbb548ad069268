"""Looks fluents up in a reading, by binary search in its sorted codes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.steps import VALUE_BITS, Integers, Interval, Reading, Step
from ..jit.kernels import brief_kernel, inlined


@inlined
def place_of(ordered: Integers, key: int) -> int:
    """Returns the first index whose entry is not below the key, as `bisect_left` does."""
    low, size = 0, len(ordered)
    while size:
        half = size >> 1
        low += (size - half) * (ordered[low + half] < key)  # a branch would be mispredicted
        size = half
    return low


@inlined
def look_up(codes: Integers, key: int, unlisted: int) -> int:
    """Returns the value that the codes give the key, or `unlisted` if they lack it."""
    low = place_of(codes, key)
    if low < len(codes) and codes[low] & ~VALUE_BITS == key:
        return codes[low] & VALUE_BITS  # type: ignore[no-any-return]
    return unlisted


@brief_kernel
def _fill_values(codes: Integers, keys: Integers, unlisted: int, values: Integers) -> None:
    """Looks each key up into `values`. Returning a new array would take longer than filling it."""
    for index in range(len(keys)):
        values[index] = look_up(codes, keys[index], unlisted)


def _look_up_each(codes: Integers, keys: Integers, unlisted: int) -> Integers:
    _fill_values(codes, keys, unlisted, values := np.empty(len(keys), np.int64))
    return values


@brief_kernel
def has_repeated_key(codes: Integers) -> bool:
    """Returns whether two of the sorted codes are of the same fluent."""
    repeats = 0
    for index in range(1, len(codes)):
        repeats += codes[index] >> 2 == codes[index - 1] >> 2
    return repeats > 0


def look_up_values(reading: Reading, keys: Integers) -> Integers:
    """Returns FALSE, TRUE or UNKNOWN for each key."""
    return _look_up_each(reading.codes, keys, reading.unlisted)


def find_listed(reading: Reading, keys: Integers) -> Integers:
    """Returns the indices of the keys that the reading mentions."""
    return np.flatnonzero(_look_up_each(reading.codes, keys, -1) >= 0)


def collect_names(
    steps: Sequence[Step], intervals: Sequence[Interval]
) -> tuple[Integers, set[str]]:
    """Returns the keys of all fluents in the steps and intervals, and their actions' objects."""
    readings = [each for step in steps for each in (step.reading, *step.ends) if each]
    readings += [each for interval in intervals for each in interval.frames + interval.unplaced]
    keys, batch = np.zeros(0, np.int64), 1024
    for start in range(0, len(readings), batch):
        codes = np.concatenate([each.codes for each in readings[start : start + batch]])
        keys = np.union1d(keys, codes & ~VALUE_BITS)
    actions = [step.action for step in steps] + [interval.action for interval in intervals]
    return keys, {name for action in actions if action for name in action.arguments}
