"""Each source's timing, and the latest messages, from which that is found."""

from __future__ import annotations

import copy
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence

from ...model.fluents import Atom
from ...model.limits import MAX_SOURCES
from ...model.steps import Interval, Reading, Step
from ...model.timing import Timing
from .cutting import Cutter
from .timing import is_tidy, timing_of

_FIRST_REVIEW, _MOST_INTERVALS = 4, 1024
_MOST_CODES = 4_000_000  # of 8 bytes, in all the intervals that are kept
_FRAME = 40  # what a state takes up besides its codes
_THINNED = 128  # of very many states, so many stay at either end, before a start, and in between
_AS_STAMPED = Timing()


class Streams:
    def __init__(self) -> None:
        self.timings: dict[str, Timing] = {}  # only those that were sought
        self._cutters: dict[str, Cutter] = {}  # the longest silent comes first
        self._recent: list[Interval] = []
        self._before: dict[str, Cutter] = {}  # the cutters before the recent intervals
        self._size = self._reviewed = 0
        self._due, self._frozen = _FIRST_REVIEW, False

    def copy(self) -> Streams:
        twin = copy.copy(self)
        twin.timings, twin._recent = self.timings.copy(), self._recent.copy()
        twin._cutters = _copied(self._cutters)
        return twin

    @property
    def is_full(self) -> bool:
        return len(self._recent) >= _MOST_INTERVALS or self._size > _MOST_CODES

    @property
    def is_due(self) -> bool:
        """Reviews grow rarer, until there is one for each filling."""
        return len(self._recent) >= self._due

    @property
    def has_grown(self) -> bool:
        return len(self._recent) > 1.25 * self._reviewed

    def list_held_intervals(self) -> Iterator[Interval]:
        yield from self._recent
        for cutter in (*self._cutters.values(), *self._before.values()):
            yield from cutter.list_held_intervals()

    def add(self, interval: Interval) -> list[Step]:
        if (size := _size_of(interval)) > _MOST_CODES // 16:
            size = _size_of(interval := _thinned(interval))
        self._recent.append(interval)
        self._size += size
        return self._cut(self._cutters, interval)

    def preview(self, pending: Sequence[Interval], present: bool = False) -> list[Step]:
        """The steps that these would add. Changes nothing."""
        sources = {each.source for each in pending} & self._cutters.keys()
        cutters = {name: self._cutters[name].copy() for name in sources}
        return [step for each in pending for step in self._cut(cutters, each, present)]

    def get_last_seen(self, source: str) -> Reading | None:
        return self._cutters[source].last_seen if source in self._cutters else None

    def review(self, atoms: Mapping[int, Atom]) -> bool:
        """Whether some source's timing has changed."""
        if self._frozen or self._reviewed == len(self._recent):
            return False
        self._reviewed, changed = len(self._recent), False
        if self.is_due:
            self._due = 2 * len(self._recent)
        for source, own in _by_source(self._recent).items():
            old = self.timings.get(source, _AS_STAMPED)
            self.timings[source] = timing_of(own, atoms, old)
            changed |= self.timings[source] != old
        return changed

    def recut(self) -> list[Step]:
        """The steps of the recent intervals, by the present timings."""
        self._cutters = _copied(self._before)
        return [step for each in self._recent for step in self._cut(self._cutters, each)]

    def make_final(self) -> None:
        for source in [*self._cutters][:-MAX_SOURCES]:
            del self._cutters[source]
            self.timings.pop(source, None)
        self._recent, self._before = [], _copied(self._cutters)
        self._size = self._reviewed = 0

    def shed_if_tidy(self, pending: Sequence[Interval]) -> None:
        """For a copy that will take only these intervals more: drop what no review can need."""
        if all(
            self.timings.get(source, _AS_STAMPED) == _AS_STAMPED and is_tidy(own)
            for source, own in _by_source([*self._recent, *pending]).items()
        ):
            self.freeze()

    def freeze(self) -> None:
        """For a copy: keep the timings as they are."""
        self._recent, self._before, self._frozen = [], {}, True

    def _cut(
        self, cutters: dict[str, Cutter], interval: Interval, present: bool = False
    ) -> list[Step]:
        source = interval.source
        cutters[source] = cutters.pop(source) if source in cutters else Cutter()
        return cutters[source].add(interval, self.timings.get(source, _AS_STAMPED), present)


def _copied(cutters: Mapping[str, Cutter]) -> dict[str, Cutter]:
    return {source: cutter.copy() for source, cutter in cutters.items()}


def _by_source(intervals: Sequence[Interval]) -> dict[str, list[Interval]]:
    found: dict[str, list[Interval]] = {}
    for each in intervals:
        found.setdefault(each.source, []).append(each)
    return found


def _size_of(interval: Interval) -> int:
    return sum([len(frame.codes) + _FRAME for frame in interval.frames])


def _thinned(interval: Interval) -> Interval:
    places = range(len(interval.frames))
    start = bisect_right(interval.stamps, interval.start)
    ends = (*places[:_THINNED], *places[:start][-_THINNED:], *places[-_THINNED:])
    kept = sorted({*ends, *places[:: len(places) // _THINNED + 1]})
    return interval._replace(
        frames=tuple(interval.frames[n] for n in kept),
        stamps=tuple(interval.stamps[n] for n in kept),
    )
