"""Find out from a source's latest messages when its world is at rest between two actions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...model.events import NANOSECONDS
from ...model.fluents import Atom
from ...model.steps import Integers, Interval
from ...model.timing import FOR_EVER, Anchor, Timing
from .attribution import Attribution
from .changes import changes_in, is_dense
from .deltas import Deltas, lists_changes
from .repeats import Repeats, are_repeated

_PRICE = 10.0  # nats, of giving up a timing for another
_BY_CHANCE = 2.0  # times the root of the changes: what another sharing out may gain by luck
_TIE = 3.0  # nats, within which scores count as equal
_MISDATED = 4.0  # further nats, for each change that a wrong reading may have moved in time
_AMPLE = 200  # changes. With so many, a timing may replace one that was found from more
_LONGEST_LAG, _FINEST = 2 * NANOSECONDS, NANOSECONDS // 20
_UNSTAMPED = 1000  # ns. Shorter spans come of events without stamps, which only count on
_REST = 6  # the most states, or tenths of a second, that are taken to show one state at rest
_SAMPLE = 256  # states


def is_tidy(intervals: Sequence[Interval]) -> bool:
    """A state lies between every two actions, seldom more, and no nearer to the second, as those
    do that are sent on change. There is then nothing to find."""
    early = several = 0
    for previous, each in pairwise(intervals):
        if not each.frames or 0 != each.start < each.stamps[-1]:
            return False
        several += len(each.frames) > 1
        early += each.stamps[0] - previous.stamp <= each.begin + 1 - each.stamps[0]
    pairs = len(intervals) - 1
    return 5 * several <= pairs <= 2 * early and not lists_changes(intervals)[0]


def timing_of(intervals: Sequence[Interval], atoms: Mapping[int, Atom], old: Timing) -> Timing:
    """The old timing stands unless the intervals tell much more, or clearly speak against it."""
    if old == Timing() and is_tidy(intervals):
        return old
    repeats, merger = are_repeated(intervals), Repeats()
    if repeats:
        intervals = [each for interval in intervals for each in merger.merged(interval, True)]
    if sum(len(each.frames) for each in intervals) < 2 or _often_overlap(intervals):
        return old
    changes_only, whole_at_first = lists_changes(intervals)
    if changes_only:
        intervals = [*map(Deltas().completed, intervals)]
    changes = changes_in(intervals)
    if len(changes.keys) < max(min(old.evidence, _AMPLE), 1):
        return replace(old, repeats=old.repeats or repeats)
    search = _OffsetSearch(intervals, Attribution(intervals, changes, atoms), changes.flicker)
    found = search.best(changes_only)
    if len(changes.keys) < 1.2 * old.evidence and not search.speaks_against(old):
        found = replace(old, holds=FOR_EVER if changes_only else old.holds)
    return replace(
        found, changes_only=changes_only, whole_at_first=whole_at_first, repeats=repeats,
        flicker=changes.flicker,
    )  # fmt: skip


class _OffsetSearch:
    def __init__(self, intervals: Sequence[Interval], shares: Attribution, flicker: float) -> None:
        self._intervals, self._shares = intervals, shares
        self._slack = _MISDATED * flicker * len(shares.times)
        self._spacings = _spacings([(each.fresh, each.stamps) for each in intervals])
        self._period = int(np.median(self._spacings))
        self._dense = is_dense(intervals)
        self._on_change = self._is_irregular()
        self._width = _REST * (min(self._period, 2 * _FINEST) if self._on_change else self._period)
        self._as_stamped = shares.cost_as_stamped()
        self._luck = _BY_CHANCE * len(shares.times) ** 0.5
        self._price = _PRICE + (0 if self._dense else self._luck)
        offsets = self._offsets = self._candidates()
        self._costs = {
            anchor: np.array([shares.cost(shares.shifted(anchor, n)) for n in offsets.tolist()])
            for anchor in (Anchor.END, Anchor.DISPATCH)
        }
        self._least = min(self._as_stamped, *(each.min() for each in self._costs.values()))

    def best(self, changes_only: bool) -> Timing:
        evidence, on_change = len(self._shares.times), changes_only or self._on_change
        if self._as_stamped <= self._least + self._price:
            on_change = changes_only or (on_change and self._silence_means_no_change())
            return Timing(holds=FOR_EVER * on_change, evidence=evidence)
        anchor = min(self._costs, key=self._rank)
        lag, rest = self._lag(anchor, self._slack), self._rest(anchor)
        distances = self._shares.distances(anchor, self._shares.shifted(anchor, sum(rest) // 2))
        reach = int(np.quantile(distances, 0.99)) if len(distances) else 0
        holds = FOR_EVER if on_change else self._period * 3 // 2
        return Timing(anchor, lag, rest, reach, holds, evidence=evidence)

    def speaks_against(self, timing: Timing) -> bool:
        shares, cost = self._shares, self._as_stamped
        if timing.anchor is not Anchor.AS_STAMPED:
            cost = shares.cost(shares.shifted(timing.anchor, sum(timing.rest) // 2))
        return cost > self._least + self._slack + self._price

    def _candidates(self) -> Integers:
        """Offsets from the stamps: evenly spaced near them, and ever wider apart."""
        if self._period < _UNSTAMPED and not self._dense:
            return np.zeros(1, np.int64)
        ends = [(each.fresh, [each.stamp] * bool(each.action)) for each in self._intervals]
        longest = min(_LONGEST_LAG, (16 if self._dense else 4) * np.median(_spacings(ends)))
        step = max(min(self._period // 2, _FINEST), 1)
        offsets = [0]
        while offsets[-1] < longest:
            offsets.append(offsets[-1] + step * max(offsets[-1] // (12 * step), 1))
        early = [-each for each in offsets[:0:-1] if each <= longest / 4]
        return np.array(early + offsets, np.int64)

    def _rank(self, anchor: Anchor) -> tuple[bool, bool, int, int]:
        """An offset can turn one anchor into the other. A stamp that comes with a start is an end;
        else the longer rest is believed, and then the shorter lag."""
        started = any(each.start for each in self._intervals)
        worse = self._costs[anchor].min() > self._least + self._slack + _TIE + self._luck * started
        misread = started and anchor is Anchor.DISPATCH
        first, last = self._plateau(anchor, self._slack)
        rest = min(last - first, self._width // 2)
        return worse, misread, -rest, abs(self._lag(anchor, self._slack))

    def _plateau(self, anchor: Anchor, slack: float) -> tuple[int, int]:
        """The offsets around the best one that score as well."""
        costs = self._costs[anchor]
        ties = np.flatnonzero(costs <= costs.min() + _TIE)
        best = ties[np.abs(self._offsets[ties]).argmin()]
        worse = np.flatnonzero(costs > costs.min() + slack + _TIE)
        first = worse[worse < best].max(initial=-1) + 1
        last = worse[worse > best].min(initial=len(costs)) - 1
        return int(self._offsets[first]), int(self._offsets[last])

    def _lag(self, anchor: Anchor, slack: float) -> int:
        first, last = self._plateau(anchor, slack)
        return min(max(first, 0), last)

    def _rest(self, anchor: Anchor) -> tuple[int, int]:
        """Of a long plateau, the part by the anchor: a later pause may be shorter."""
        first, last = self._plateau(anchor, self._slack)
        lag, best, width = self._lag(anchor, self._slack), self._lag(anchor, 0.0), self._width
        if lag > 0 or (lag == 0 and anchor is Anchor.END):
            first = max(lag, best - width // 2)
            return first, min(last, first + width)
        last = min(lag, best + width // 2)
        return max(first, last - width), last

    def _is_irregular(self) -> bool:
        """Whether the states come when something happens, rather than by a clock."""
        steady = (np.abs(self._spacings - self._period) <= self._period / 3).mean()
        frames = [frame for each in self._intervals for frame in each.frames][-_SAMPLE:]
        repeats = sum(one == other for one, other in pairwise(frames))
        return 2 * repeats < len(frames) if steady < 0.9 else not (repeats or self._slack)

    def _silence_means_no_change(self) -> bool:
        """Where states are merely lost, the first of two actions explains a change as often as the
        last. Else each change that it is given costs well over a nat."""
        lost = self._shares.cost_as_stamped(earliest=True)
        return lost - self._as_stamped > self._price + self._shares.contested()


def _spacings(stamps: Sequence[tuple[bool, Sequence[int]]]) -> Integers:
    """From each stamp to the next of its run. A list that begins a run is flagged."""
    runs: list[list[int]] = [[]]
    for fresh, own in stamps:
        runs += [[]] * fresh
        runs[-1] += own
    spacings: Integers = np.concatenate([np.diff(np.array(run, np.int64)) for run in runs])
    return spacings[spacings > 0] if spacings.any() else np.ones(1, np.int64)


def _often_overlap(intervals: Sequence[Interval]) -> bool:
    overlaps = sum(each.overlaps(previous) for previous, each in pairwise(intervals))
    return 4 * overlaps > len(intervals)
