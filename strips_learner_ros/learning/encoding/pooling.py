"""Pools many frames, such as a camera's, into one reading of the state.

Each fluent is voted on by itself. A running lead goes up by 1 for a frame that reads it as true,
and down by 1 for one that reads it as false, and the lead's final sign decides. For a majority, the
lead is unbounded. For the latest value, it is clipped before each frame to

    patience = log(chance of a change) / log(flicker)

which is the number of wrong readings in a row that is as likely as a real change. The flicker is
the share of readings that differ from both their neighbours, an estimate of the noise.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...model.steps import FALSE, TRUE, UNKNOWN, VALUE_BITS, Integers, Reading
from ..jit.kernels import brief_kernel
from .readings import find_listed

_VOTES = 256  # the most frames that are pooled
_FEW = 6  # frames. Fewer cannot tell a mistake from a change
_CHANGE = 1e-3  # the chance that a fluent changes from one frame to the next


def pool_latest(frames: Sequence[Reading], flicker: float = 0.0) -> Reading | None:
    """Returns each fluent as it was at the end of the frames, or None if there are none.

    The more the frames flicker, the more of them must show a change. However many frames repeat a
    wrong value, the result counts as one reading. `flicker` is what other frames have shown, since
    a few may show none by chance.
    """
    return _pool(frames[-_VOTES:], flicker)


def pool_by_majority(frames: Sequence[Reading]) -> Reading | None:
    """Returns the majority of frames that should all show one state. The later wins a tie."""
    return _pool(frames[-_VOTES:], None)


def pool_first_and_last(frames: Sequence[Reading], flicker: float = 0.0) -> tuple[Reading, ...]:
    """Returns the states at the start and the end of the frames, or () if they are the same."""
    if len(frames) < 2:
        return ()
    first: Reading | None = frames[0]
    last: Reading | None = frames[-1]
    # Among frames that list only what is true, the first may be the only one with the map.
    if (flicker or len(frames) >= _FEW) and not has_only_true_fluents(frames[:1]):
        first, last = pool_latest(frames[_VOTES - 1 :: -1], flicker), pool_latest(frames, flicker)
    return (first, last) if first and last and first != last else ()


def apply_changes(known: Reading | None, changes: Reading, whole_at_first: bool = False) -> Reading:
    """Returns the `known` reading, updated by one that lists only what changed.

    If `whole_at_first`, a first reading is taken to list all that is true.
    """
    if known is None or changes.closed_world:
        return Reading(changes.codes, changes.closed_world or whole_at_first, changes.numbers)
    if not (len(changes.codes) or changes.numbers):
        return known
    stays = np.delete(known.codes, find_listed(changes, known.codes & ~VALUE_BITS))
    codes = np.sort(np.concatenate([stays, changes.codes]))
    if known.closed_world:
        codes = codes[codes & VALUE_BITS != FALSE]
    numbers = {**(known.numbers or {}), **(changes.numbers or {})}
    return Reading(codes, known.closed_world, numbers or None)


def has_only_true_fluents(frames: Sequence[Reading]) -> bool:
    """Returns whether all frames are open-world and list nothing as false, as a detector's do."""
    return not any(each.closed_world or (each.codes & VALUE_BITS != TRUE).any() for each in frames)


def measure_flicker(stretches: Sequence[Sequence[Reading]]) -> float:
    """Returns the share of readings that differ from both the one before and the one after."""
    counts = [_count_flickers(_tabulate(each[-_VOTES:])[1]) for each in stretches if len(each) > 2]
    return sum(flickers for flickers, _ in counts) / max(sum(read for _, read in counts), 1)


def _pool(frames: Sequence[Reading], flicker: float | None) -> Reading | None:
    """Pools the frames by their latest values, or by majority if `flicker` is None."""
    if len(frames) < 2:
        return frames[0] if frames else None
    last = frames[-1].codes.tobytes(), frames[-1].closed_world
    if all((each.codes.tobytes(), each.closed_world) == last for each in frames):
        return frames[-1]
    keys, values = _tabulate(frames)
    patience = math.inf
    if flicker is not None:
        flickers, read = _count_flickers(values)
        flicker = min(max(flicker, flickers / max(read, 1)), 0.5)
        patience = math.log(_CHANGE) / math.log(flicker) if flicker else 0.0
    codes = keys + _vote(values, patience)
    closed = any(each.closed_world for each in frames)
    if closed or has_only_true_fluents(frames):
        codes = codes[codes & VALUE_BITS != FALSE]
    return Reading(codes, closed, frames[-1].numbers)


def _tabulate(frames: Sequence[Reading]) -> tuple[Integers, Integers]:
    """Returns the frames' keys, and their values as an array of frames by keys.

    If the frames list only what is true, an unlisted fluent counts as false.
    """
    codes = np.concatenate([each.codes for each in frames])
    keys = np.sort(codes & ~VALUE_BITS)
    keys = keys[np.diff(keys, prepend=keys[:1] - 1) != 0]
    only_true = has_only_true_fluents(frames)
    unlisted = np.array([FALSE if only_true else each.unlisted for each in frames], np.int64)
    values = np.repeat(unlisted[:, None], len(keys), axis=1)
    rows = np.repeat(np.arange(len(frames)), [len(each.codes) for each in frames])
    values[rows, np.searchsorted(keys, codes & ~VALUE_BITS)] = codes & VALUE_BITS
    return keys, values


@brief_kernel
def _count_flickers(values: Integers) -> tuple[int, int]:
    """Returns how many readings differ from both their neighbours, and how many have two."""
    flickers = read = 0
    for key in range(values.shape[1]):
        first = second = UNKNOWN
        for value in values[:, key]:
            if value != UNKNOWN:
                read += first != UNKNOWN
                flickers += value == first and value != second
                first, second = second, value
    return flickers, read


@brief_kernel
def _vote(values: Integers, patience: float) -> Integers:
    """Returns each key's value. Earlier frames count for at most `patience` against later ones."""
    voted = np.full(values.shape[1], UNKNOWN)
    for key in range(values.shape[1]):
        lead = 0.0
        for value in values[:, key]:
            if value != UNKNOWN:
                lead = min(max(lead, -patience), patience) + (1 if value == TRUE else -1)
                voted[key] = value if lead == 0 else TRUE if lead > 0 else FALSE
    return voted
