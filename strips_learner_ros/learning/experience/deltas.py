"""States that list only what changed."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from ...model.steps import TRUE, UNKNOWN, VALUE_BITS, Interval, Reading
from ..encoding.pooling import apply_changes
from ..encoding.readings import look_up_values

_LEAST, _ENOUGH = 4, 64  # states that change a known fluent
_STALE = 1 / 8  # of those: the states that may repeat one, as a whole state now and then does


def lists_changes(intervals: Sequence[Interval]) -> tuple[bool, bool]:
    """Whether the states hardly ever repeat a reading, though they come back to their fluents; and
    whether the first had all that was true, since nothing else goes."""
    frames = ((each, n) for each in intervals for n in range(len(each.frames)))
    known: Reading | None = None
    news = stale = surprises = 0
    for interval, number in islice(frames, 64 * _ENOUGH):
        frame = interval.frames[number]
        if number == 0 and interval.fresh:
            known = None
        if known is not None and frame.closed_world:
            stale += 1
        elif known is not None:
            values = frame.codes & VALUE_BITS
            before = look_up_values(known, frame.codes & ~VALUE_BITS)
            stale += bool((before == values).any())
            news += bool(((before != values) & (before != UNKNOWN)).any())
            surprises += bool(((before == UNKNOWN) & (values != TRUE)).any())
        if stale > _LEAST + 2 * _STALE * news or news > _ENOUGH:
            break
        known = apply_changes(known, frame)
    changes_only = news >= _LEAST and stale <= _STALE * news
    return changes_only, changes_only and intervals[0].fresh and not surprises


class Deltas:
    """Adds the changes up."""

    def __init__(self) -> None:
        self.known: Reading | None = None

    def completed(self, interval: Interval, whole_at_first: bool = False) -> Interval:
        if interval.fresh and not interval.resumes:
            self.known = None
        frames = []
        for frame in (*interval.unplaced, *interval.frames):
            self.known = apply_changes(self.known, frame, whole_at_first)
            frames.append(self.known)
        return interval._replace(frames=tuple(frames[len(interval.unplaced) :]))
