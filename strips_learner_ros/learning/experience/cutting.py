"""Cut one source's stream into steps: an action, with the state in which it began."""

from __future__ import annotations

import copy
from bisect import bisect_right
from collections.abc import Sequence

from ...model.steps import Interval, Reading, Step
from ...model.timing import Anchor, Timing
from ..encoding.pooling import (
    has_only_true_fluents,
    pool_by_majority,
    pool_first_and_last,
    pool_latest,
)
from .deltas import Deltas
from .repeats import Repeats

_MOST_WAITING = 256  # actions whose states are still to come


class Cutter:
    """Where states lag, a step has to wait for those that come after its action."""

    def __init__(self) -> None:
        self._repeats = Repeats()
        self._waiting: list[Interval] = []
        self._previous: Interval | None = None  # of the last step, with the action that led on
        self._stamps: list[int] = []
        self._frames: list[Reading] = []
        self._deltas = Deltas()
        self.last_seen: Reading | None = None  # where a run has ended after its last step's reading

    def copy(self) -> Cutter:
        twin = copy.copy(self)
        twin._repeats, twin._waiting = copy.copy(self._repeats), self._waiting.copy()
        twin._stamps, twin._frames = self._stamps.copy(), self._frames.copy()
        twin._deltas = copy.copy(self._deltas)
        return twin

    def list_held_intervals(self) -> list[Interval]:
        """With every reading that a later step may be made of."""
        frames = (*self._frames, *filter(None, [self._deltas.known, self.last_seen]))
        return [Interval("", False, frames, None), *self._waiting, *self._repeats.held]

    def add(self, interval: Interval, timing: Timing, present: bool = False) -> list[Step]:
        """If `present`, a run ends in its latest state, even while an action may be under way."""
        steps: list[Step] = []
        for each in self._repeats.merged(interval, timing.repeats):
            if each.fresh:
                steps += [self._cut(timing, present) for _ in range(len(self._waiting))]
                self._previous, self._stamps, self._frames = None, [], []
            if timing.changes_only:
                each = self._deltas.completed(each, timing.whole_at_first)
            else:
                self._deltas.known = None
            self._stamps += each.stamps
            self._frames += each.frames
            self._waiting.append(each)
            while self._waiting and (not each.action or self._is_ready(each.stamp, timing)):
                steps.append(self._cut(timing, present))
        return steps

    def _is_ready(self, now: int, timing: Timing) -> bool:
        if timing.anchor is Anchor.AS_STAMPED or len(self._waiting) > _MOST_WAITING:
            return True
        return self._waiting[0].stamp + timing.rest[1] < now

    def _cut(self, timing: Timing, present: bool) -> Step:
        interval = self._waiting.pop(0)
        ends_late = not (interval.action or timing.anchor is Anchor.AS_STAMPED)
        self.last_seen = pool_latest(
            self._since_the_action(timing) if ends_late else (), timing.flicker
        )
        if timing.anchor is Anchor.AS_STAMPED:
            reading, ends = _pooled(self._as_stamped(interval, timing), timing)
        elif present and ends_late:
            reading, ends = self.last_seen, ()
        elif timing.anchor is Anchor.END:
            reading, ends = self._after_the_end(interval, timing)
        else:
            reading, ends = self._before_the_dispatch(interval, timing)
        self._previous = interval
        needed = max(bisect_right(self._stamps, interval.stamp + min(timing.rest[0], 0)) - 1, 0)
        del self._stamps[:needed], self._frames[:needed]
        return Step(interval.source, interval.fresh, reading, interval.action, ends, interval.place)

    def _as_stamped(self, interval: Interval, timing: Timing) -> Sequence[Reading]:
        """The states between the two actions; or else the last one during the first."""
        frames, previous = interval.frames, self._previous
        if interval.start:
            frames = frames[: bisect_right(interval.stamps, interval.start)]
        if frames or previous is None or interval.overlaps(previous):
            return frames
        place = bisect_right(self._stamps, previous.stamp)
        during = place and previous.start and self._stamps[place - 1] > previous.start
        return self._frames[place - 1 : place] if during or timing.on_change else ()

    def _after_the_end(self, interval: Interval, timing: Timing) -> _Pooled:
        first, last = timing.rest
        if self._previous:
            frames, after = self._at_rest(self._previous.stamp, timing), self._previous.stamp + last
        else:
            frames, after = self._at_first(interval, timing)
        reading = pool_by_majority(frames)
        # Only a start can tell the changes in the pause from those of the next action.
        least_lag = min(timing.lag, max(timing.lag - (last - first) // 2, 0))
        if interval.start and (pause := self._between(after, interval.start + least_lag)):
            latest = pool_latest([*frames, *pause], timing.flicker)
            return latest, (reading, latest) if reading and latest and reading != latest else ()
        return reading, ()

    def _at_first(self, interval: Interval, timing: Timing) -> tuple[Sequence[Reading], int]:
        """The frames that begin a run, and when they end. None if an action may be under way."""
        if not interval.stamps:
            return (), 0
        first, frames = interval.stamps[0], interval.frames[:1]
        if has_only_true_fluents(frames) and not interval.resumes:
            return frames, first  # no other may have the map
        began = interval.start or interval.stamp - timing.reach
        if interval.action and (interval.resumes or first > began):
            return (), max(first, interval.start)
        until = first + (timing.rest[1] - timing.rest[0]) // 2 * bool(timing.flicker)
        return self._between(0, until), until

    def _before_the_dispatch(self, interval: Interval, timing: Timing) -> _Pooled:
        if self._previous is None and not interval.resumes:
            return _pooled(self._between(0, interval.begin + timing.rest[0]), timing)
        if interval.action:
            return pool_by_majority(self._at_rest(interval.begin, timing)), ()
        if timing.on_change or self._previous is None:
            return pool_latest(self._frames[-1:]), ()
        return pool_latest(
            self._between(self._previous.begin + timing.reach, None), timing.flicker
        ), ()

    def _at_rest(self, anchor: int, timing: Timing) -> Sequence[Reading]:
        first, last = (anchor + each for each in timing.rest)
        if timing.on_change and not timing.flicker:
            first = last = (first + last) // 2
        return [*self._standing(first, timing), *self._between(first, last)]

    def _since_the_action(self, timing: Timing) -> Sequence[Reading]:
        """The states that can show what the last action did."""
        if self._previous is None:
            return self._frames
        shows = self._previous.stamp + timing.lag
        if frames := self._between(shows, None):
            return frames
        return self._standing(shows, timing) if timing.lag <= 0 else ()

    def _standing(self, time: int, timing: Timing) -> Sequence[Reading]:
        """The last state until then, unless it is stale."""
        place = bisect_right(self._stamps, time)
        fresh = place and time - self._stamps[place - 1] <= timing.holds
        return self._frames[place - 1 : place] if fresh else ()

    def _between(self, after: int, until: int | None) -> Sequence[Reading]:
        stop = None if until is None else bisect_right(self._stamps, until)
        return self._frames[bisect_right(self._stamps, after) : stop]


_Pooled = tuple[Reading | None, tuple[Reading, ...]]  # a step's reading, and its ends


def _pooled(frames: Sequence[Reading], timing: Timing) -> _Pooled:
    return pool_latest(frames, timing.flicker), pool_first_and_last(frames, timing.flicker)
