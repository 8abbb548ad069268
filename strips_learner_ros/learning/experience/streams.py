"""Keeps each source's timing, and the recent intervals from which the timings are estimated.

A timing says which states belong to which action (see `timing.py`). The steps that were cut from
the recent intervals are provisional, since a review may find a better timing.
"""

from __future__ import annotations

import copy
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence

from ...model.fluents import Atom
from ...model.limits import MAX_SOURCES
from ...model.steps import Interval, Reading, Step
from ...model.timing import Timing
from .cutting import StepCutter
from .timing import estimate_timing, is_tidy

_FIRST_REVIEW = 4  # the number of intervals at which the timings are first estimated
# The recent intervals are made final at either limit. A code is one listed fluent, of 8 bytes.
_MOST_INTERVALS, _MOST_CODES = 1024, 4_000_000
_STATE_OVERHEAD = 40  # the memory that a state takes besides its codes, counted in codes
_THINNED_STATES = 128  # the number of states that each part of a huge interval keeps
_AS_STAMPED = Timing()


class Streams:
    """Cuts the intervals of all sources into steps, each source by its own timing."""

    def __init__(self) -> None:
        self.timings: dict[str, Timing] = {}  # by source, once a review has seen it
        self._cutters: dict[str, StepCutter] = {}  # by source, the longest silent one first
        self._recent: list[Interval] = []
        self._final_cutters: dict[str, StepCutter] = {}  # as they were before the recent intervals
        self._size = 0  # the memory of the recent intervals, counted in codes
        # These two are numbers of recent intervals.
        self._last_review, self._next_review = 0, _FIRST_REVIEW
        self._frozen = False

    def copy(self) -> Streams:
        """Returns a copy that can take intervals without affecting this object."""
        twin = copy.copy(self)
        twin.timings, twin._recent = self.timings.copy(), self._recent.copy()
        twin._cutters = _copy_cutters(self._cutters)
        return twin

    @property
    def is_full(self) -> bool:
        """Tells whether there are so many recent intervals that they must be made final."""
        return len(self._recent) >= _MOST_INTERVALS or self._size > _MOST_CODES

    @property
    def is_review_due(self) -> bool:
        """Tells whether to review now. The wait doubles each time, until `is_full` comes first."""
        return len(self._recent) >= self._next_review

    @property
    def has_grown_since_review(self) -> bool:
        """Tells whether the recent intervals have grown by over a quarter since the last review."""
        return len(self._recent) > 1.25 * self._last_review

    def list_held_intervals(self) -> Iterator[Interval]:
        """Yields intervals that contain every state and action from which a step may yet be cut."""
        yield from self._recent
        for cutter in (*self._cutters.values(), *self._final_cutters.values()):
            yield from cutter.list_held_intervals()

    def add(self, interval: Interval) -> list[Step]:
        """Takes the next interval, and returns the steps that it completes."""
        if (size := _measure_size(interval)) > _MOST_CODES // 16:
            size = _measure_size(interval := _thin_out(interval))
        self._recent.append(interval)
        self._size += size
        return self._cut(self._cutters, interval)

    def preview(self, pending: Sequence[Interval], present: bool = False) -> list[Step]:
        """Returns the steps that adding these intervals would give, and changes nothing.

        With `present`, a run ends in its latest state, even if an action may be under way in it.
        """
        sources = {each.source for each in pending} & self._cutters.keys()
        cutters = {name: self._cutters[name].copy() for name in sources}
        return [step for each in pending for step in self._cut(cutters, each, present)]

    def get_last_seen(self, source: str) -> Reading | None:
        """Returns the state in which the source's run ended, if that may be after its last step."""
        return self._cutters[source].last_seen if source in self._cutters else None

    def review_timings(self, atoms: Mapping[int, Atom]) -> bool:
        """Estimates the timings from the recent intervals. Returns whether one has changed."""
        if self._frozen or self._last_review == len(self._recent):
            return False
        self._last_review, changed = len(self._recent), False
        if self.is_review_due:
            self._next_review = 2 * len(self._recent)
        for source, intervals in _group_by_source(self._recent).items():
            old = self.timings.get(source, _AS_STAMPED)
            self.timings[source] = estimate_timing(intervals, atoms, old)
            changed |= self.timings[source] != old
        return changed

    def recut(self) -> list[Step]:
        """Cuts the recent intervals again by the present timings, and returns their steps."""
        self._cutters = _copy_cutters(self._final_cutters)
        return [step for each in self._recent for step in self._cut(self._cutters, each)]

    def make_final(self) -> None:
        """Forgets the recent intervals, and the longest silent sources beyond `MAX_SOURCES`."""
        for source in [*self._cutters][:-MAX_SOURCES]:
            del self._cutters[source]
            self.timings.pop(source, None)
        self._recent, self._final_cutters = [], _copy_cutters(self._cutters)
        self._size = self._last_review = 0

    def freeze_if_tidy(self, pending: Sequence[Interval]) -> None:
        """Freezes a copy that will take only `pending` more, if no review could change a timing.

        That makes the copy smaller to send to another process.
        """
        if all(
            self.timings.get(source, _AS_STAMPED) == _AS_STAMPED and is_tidy(intervals)
            for source, intervals in _group_by_source([*self._recent, *pending]).items()
        ):
            self.freeze()

    def freeze(self) -> None:
        """Fixes the timings of a copy for good, and drops what only a review would need."""
        self._recent, self._final_cutters, self._frozen = [], {}, True

    def _cut(
        self, cutters: dict[str, StepCutter], interval: Interval, present: bool = False
    ) -> list[Step]:
        source = interval.source
        # Putting it back in moves the source to the end of the order of silence.
        cutters[source] = cutters.pop(source) if source in cutters else StepCutter()
        return cutters[source].add(interval, self.timings.get(source, _AS_STAMPED), present)


def _copy_cutters(cutters: Mapping[str, StepCutter]) -> dict[str, StepCutter]:
    return {source: cutter.copy() for source, cutter in cutters.items()}


def _group_by_source(intervals: Sequence[Interval]) -> dict[str, list[Interval]]:
    groups: dict[str, list[Interval]] = {}
    for each in intervals:
        groups.setdefault(each.source, []).append(each)
    return groups


def _measure_size(interval: Interval) -> int:
    return sum([len(frame.codes) + _STATE_OVERHEAD for frame in interval.frames])


def _thin_out(interval: Interval) -> Interval:
    """Keeps the states at both ends, those just before the action starts, and an even sample."""
    indices, count = range(len(interval.frames)), _THINNED_STATES
    start = bisect_right(interval.stamps, interval.start)
    ends = (*indices[:count], *indices[:start][-count:], *indices[-count:])
    kept = sorted({*ends, *indices[:: len(indices) // count + 1]})
    return interval._replace(
        frames=tuple(interval.frames[n] for n in kept),
        stamps=tuple(interval.stamps[n] for n in kept),
    )
