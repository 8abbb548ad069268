"""Cuts one source's intervals into steps, each an action with the state in which it began.

The source's `Timing` says which states show the world at rest before an action. Those states, or
*frames*, are pooled into the step's one reading. Where they lie depends on the timing's anchor:

- `AS_STAMPED`: between the last action's stamp and this action's start.
- `END`: in the span `timing.rest`, measured from the last action's stamp.
- `DISPATCH`: in the span `timing.rest`, measured from the beginning of this action.

A *run* is a stretch of intervals that follow from each other. Its last interval has no action.
"""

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
from .delta_states import DeltaAccumulator
from .repeated_reports import ReportMerger

_MOST_WAITING = 256  # the most actions that may wait for their states

# A step's reading; and its first and last states, if the world changed while no action ran.
_Pooled = tuple[Reading | None, tuple[Reading, ...]]


class StepCutter:
    """Cuts steps for one source. Where states lag, a step waits for those after its action."""

    def __init__(self) -> None:
        self._merger = ReportMerger()
        self._waiting: list[Interval] = []  # those that have not been cut into steps yet
        self._previous: Interval | None = None  # the one from which the last step was cut
        # The states of this run that a later step may still need, and their stamps.
        self._stamps: list[int] = []
        self._frames: list[Reading] = []
        self._deltas = DeltaAccumulator()
        # The state in which the run ended, if that may be later than its last step's reading.
        self.last_seen: Reading | None = None

    def copy(self) -> StepCutter:
        """Returns a copy that can take intervals without affecting this cutter."""
        twin = copy.copy(self)
        twin._merger, twin._waiting = copy.copy(self._merger), self._waiting.copy()
        twin._stamps, twin._frames = self._stamps.copy(), self._frames.copy()
        twin._deltas = copy.copy(self._deltas)
        return twin

    def list_held_intervals(self) -> list[Interval]:
        """Returns intervals that contain every state and action that a later step may need."""
        frames = (*self._frames, *filter(None, [self._deltas.known, self.last_seen]))
        return [Interval("", False, frames, None), *self._waiting, *self._merger.held]

    def add(self, interval: Interval, timing: Timing, present: bool = False) -> list[Step]:
        """Takes the next interval, and returns the steps whose states have now all arrived.

        With `present`, a run ends in its latest state, even if an action may be under way in it.
        """
        steps: list[Step] = []
        for each in self._merger.add(interval, timing.repeats):
            if each.fresh:
                steps += [self._cut_step(timing, present) for _ in range(len(self._waiting))]
                self._previous, self._stamps, self._frames = None, [], []
            if timing.changes_only:
                each = self._deltas.complete(each, timing.whole_at_first)
            else:
                self._deltas.known = None
            self._stamps += each.stamps
            self._frames += each.frames
            self._waiting.append(each)
            while self._waiting and (not each.action or self._is_ready(each.stamp, timing)):
                steps.append(self._cut_step(timing, present))
        return steps

    def _is_ready(self, now: int, timing: Timing) -> bool:
        """Tells whether the oldest waiting interval can be cut, given messages up to `now`."""
        if timing.anchor is Anchor.AS_STAMPED or len(self._waiting) > _MOST_WAITING:
            return True
        return self._waiting[0].stamp + timing.rest[1] < now

    def _cut_step(self, timing: Timing, present: bool) -> Step:
        """Turns the oldest waiting interval into a step, and drops the states that are used up."""
        interval = self._waiting.pop(0)
        ends_late = not (interval.action or timing.anchor is Anchor.AS_STAMPED)
        latest = self._select_since_the_action(timing) if ends_late else ()
        self.last_seen = pool_latest(latest, timing.flicker)
        if timing.anchor is Anchor.AS_STAMPED:
            reading, ends = _pool_with_ends(self._select_as_stamped(interval, timing), timing)
        elif present and ends_late:
            reading, ends = self.last_seen, ()
        elif timing.anchor is Anchor.END:
            reading, ends = self._pool_after_the_end(interval, timing)
        else:
            reading, ends = self._pool_before_the_dispatch(interval, timing)
        self._previous = interval
        needed = max(bisect_right(self._stamps, interval.stamp + min(timing.rest[0], 0)) - 1, 0)
        del self._stamps[:needed], self._frames[:needed]
        source, fresh, _, action, place, _, start, stamp, resumes, _ = interval
        return Step(source, fresh, reading, action, ends, place, start and stamp - start, resumes)

    def _select_as_stamped(self, interval: Interval, timing: Timing) -> Sequence[Reading]:
        """Returns the states between the last action and this one.

        If there are none, it returns the latest state during the last action, or, for a source that
        sends states on change, the latest state at all.
        """
        frames, previous = interval.frames, self._previous
        if interval.start:
            frames = frames[: bisect_right(interval.stamps, interval.start)]
        if frames or previous is None or interval.overlaps(previous):
            return frames
        index = bisect_right(self._stamps, previous.stamp)
        during = index and previous.start and self._stamps[index - 1] > previous.start
        return self._frames[index - 1 : index] if during or timing.on_change else ()

    def _pool_after_the_end(self, interval: Interval, timing: Timing) -> _Pooled:
        """Pools the states at rest after the last action's stamp, and those in the pause after."""
        first, last = timing.rest
        if self._previous:
            frames = self._select_at_rest(self._previous.stamp, timing)
            after = self._previous.stamp + last
        else:
            frames, after = self._select_at_start_of_run(interval, timing)
        reading = pool_by_majority(frames)
        # Changes in the pause can be told from those of the next action only if it gives its start.
        least_lag = min(timing.lag, max(timing.lag - (last - first) // 2, 0))
        if interval.start and (pause := self._select_between(after, interval.start + least_lag)):
            latest = pool_latest([*frames, *pause], timing.flicker)
            return latest, (reading, latest) if reading and latest and reading != latest else ()
        return reading, ()

    def _select_at_start_of_run(
        self, interval: Interval, timing: Timing
    ) -> tuple[Sequence[Reading], int]:
        """Returns the states that begin a run, and the time until which they reach.

        It returns no states if an action may already have been under way in the first.
        """
        if not interval.stamps:
            return (), 0
        first, frames = interval.stamps[0], interval.frames[:1]
        if has_only_true_fluents(frames) and not interval.resumes:
            return frames, first  # it may be the only state that lists the static facts
        began = interval.start or interval.stamp - timing.reach
        if interval.action and (interval.resumes or first > began):
            return (), max(first, interval.start)
        until = first + (timing.rest[1] - timing.rest[0]) // 2 * bool(timing.flicker)
        return self._select_between(0, until), until

    def _pool_before_the_dispatch(self, interval: Interval, timing: Timing) -> _Pooled:
        """Pools the states at rest as this action begins, or else the last states of the run."""
        if self._previous is None and not interval.resumes:
            return _pool_with_ends(self._select_between(0, interval.begin + timing.rest[0]), timing)
        if interval.action:
            return pool_by_majority(self._select_at_rest(interval.begin, timing)), ()
        if timing.on_change or self._previous is None:
            return pool_latest(self._frames[-1:]), ()
        frames = self._select_between(self._previous.begin + timing.reach, None)
        return pool_latest(frames, timing.flicker), ()

    def _select_at_rest(self, anchor: int, timing: Timing) -> Sequence[Reading]:
        """Returns the states that hold in the span `timing.rest`, measured from time `anchor`."""
        first, last = (anchor + each for each in timing.rest)
        if timing.on_change and not timing.flicker:
            first = last = (first + last) // 2
        return [*self._select_standing(first, timing), *self._select_between(first, last)]

    def _select_since_the_action(self, timing: Timing) -> Sequence[Reading]:
        """Returns the states that are late enough to show what the last action did."""
        if self._previous is None:
            return self._frames
        shows = self._previous.stamp + timing.lag
        if frames := self._select_between(shows, None):
            return frames
        return self._select_standing(shows, timing) if timing.lag <= 0 else ()

    def _select_standing(self, time: int, timing: Timing) -> Sequence[Reading]:
        """Returns the last state up to `time` as a list of one, or none if it is too old."""
        index = bisect_right(self._stamps, time)
        still_holds = index and time - self._stamps[index - 1] <= timing.holds
        return self._frames[index - 1 : index] if still_holds else ()

    def _select_between(self, after: int, until: int | None) -> Sequence[Reading]:
        """Returns the states stamped later than `after`, up to and including `until`."""
        stop = None if until is None else bisect_right(self._stamps, until)
        return self._frames[bisect_right(self._stamps, after) : stop]


def _pool_with_ends(frames: Sequence[Reading], timing: Timing) -> _Pooled:
    """Pools the states into their latest values, and adds the two ends if they differ."""
    return pool_latest(frames, timing.flicker), pool_first_and_last(frames, timing.flicker)
