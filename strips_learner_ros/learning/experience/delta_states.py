"""Recognises a source whose states list only what changed, and adds those up to whole states."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from ...model.steps import TRUE, UNKNOWN, VALUE_BITS, Interval, Reading
from ..encoding.pooling import apply_changes
from ..encoding.readings import look_up_values

# These count the states that change a known fluent: the fewest that can show a source to send only
# changes, and the number after which looking further is needless.
_LEAST_CHANGING, _ENOUGH_CHANGING = 4, 64
# For each such state, so many may repeat a known value, since a whole state may come now and then.
_MOST_REPEATING = 1 / 8


def detect_delta_states(intervals: Sequence[Interval]) -> tuple[bool, bool]:
    """Returns whether the states list only changes, and whether the first lists all that is true.

    States list only changes if they come back to fluents, but hardly ever repeat a known value.
    The first state was whole if, besides, no fluent is reported false without having been listed.
    """
    frames = ((each, n) for each in intervals for n in range(len(each.frames)))
    known: Reading | None = None
    changing = repeating = surprises = 0
    for interval, number in islice(frames, 64 * _ENOUGH_CHANGING):
        frame = interval.frames[number]
        if number == 0 and interval.fresh:
            known = None
        if known is not None and frame.closed_world:
            repeating += 1
        elif known is not None:
            values = frame.codes & VALUE_BITS
            before = look_up_values(known, frame.codes & ~VALUE_BITS)
            repeating += bool((before == values).any())
            changing += bool(((before != values) & (before != UNKNOWN)).any())
            surprises += bool(((before == UNKNOWN) & (values != TRUE)).any())
        is_refuted = repeating > _LEAST_CHANGING + 2 * _MOST_REPEATING * changing
        if is_refuted or changing > _ENOUGH_CHANGING:
            break
        known = apply_changes(known, frame)
    changes_only = changing >= _LEAST_CHANGING and repeating <= _MOST_REPEATING * changing
    return changes_only, changes_only and intervals[0].fresh and not surprises


class DeltaAccumulator:
    """Adds up the changes that one source has listed since its episode began."""

    def __init__(self) -> None:
        self.known: Reading | None = None  # the latest value of each fluent that has been listed

    def complete(self, interval: Interval, whole_at_first: bool = False) -> Interval:
        """Returns the interval with each state replaced by the sum of all changes up to it.

        With `whole_at_first`, what the first state of an episode leaves out is false.
        """
        if interval.fresh and not interval.resumes:
            self.known = None
        frames = []
        for frame in (*interval.unplaced, *interval.frames):
            self.known = apply_changes(self.known, frame, whole_at_first)
            frames.append(self.known)
        return interval._replace(frames=tuple(frames[len(interval.unplaced) :]))
