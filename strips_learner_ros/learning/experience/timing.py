"""Estimates a source's timing from its latest intervals: which states belong to which action.

States may lag behind the actions, and an action's stamp may mark its end or its dispatch. So the
stream's changes are found (`change_points.py`), and for each of the two anchors and a range of time
offsets they are assigned to the actions. The assignment with the shortest description wins
(`attribution.py`).

Around the best offset lies a *plateau* of offsets that do as well, because nothing changes between
them. That is the span in which the world is at rest between two actions. All times are in
nanoseconds, and all prices in nats.
"""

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
from .change_points import find_change_points, is_dense
from .delta_states import DeltaAccumulator, detect_delta_states
from .repeated_reports import ReportMerger, has_repeated_reports

_PRICE = 10.0  # the nats that another timing must gain before it replaces the present one
_BY_CHANCE = 2.0  # times the root of the number of changes: the nats that one may gain by luck
_TIE = 3.0  # prices within so many nats count as equal
_MISDATED = 4.0  # further nats of tolerance for each change that flicker may have moved in time
_AMPLE = 200  # with so many changes, a timing may replace one that was estimated from more
_LONGEST_LAG = 2 * NANOSECONDS
_OFFSET_STEP = NANOSECONDS // 20  # offsets near zero are at most so far apart
_UNSTAMPED = 1000  # states fewer nanoseconds apart had no stamps, and were merely numbered
_REST = 6  # the most states, or tenths of a second, that are taken to show one state at rest
_SAMPLE = 256  # the number of latest states that are searched for exact repeats


def is_tidy(intervals: Sequence[Interval]) -> bool:
    """Tells whether the stamps can be taken at their word, so that no search is needed.

    That is so if a state lies between every two actions, seldom more than one, none during an
    action, and the states are whole. The state must also mostly be nearer to the first action: one
    that is sent on change comes near the second.
    """
    early = several = 0
    for previous, each in pairwise(intervals):
        if not each.frames or 0 != each.start < each.stamps[-1]:
            return False
        several += len(each.frames) > 1
        early += each.stamps[0] - previous.stamp <= each.begin + 1 - each.stamps[0]
    pairs = len(intervals) - 1
    return 5 * several <= pairs <= 2 * early and not detect_delta_states(intervals)[0]


def estimate_timing(
    intervals: Sequence[Interval], atoms: Mapping[int, Atom], old: Timing
) -> Timing:
    """Returns the timing of one source's intervals. `atoms` names their fluent keys.

    The `old` timing stands unless the intervals have clearly more changes than it was estimated
    from, or clearly refute it.
    """
    if old == Timing() and is_tidy(intervals):
        return old
    repeats, merger = has_repeated_reports(intervals), ReportMerger()
    if repeats:
        intervals = [each for interval in intervals for each in merger.add(interval, True)]
    if sum(len(each.frames) for each in intervals) < 2 or _has_frequent_overlaps(intervals):
        return old
    changes_only, whole_at_first = detect_delta_states(intervals)
    if changes_only:
        intervals = [*map(DeltaAccumulator().complete, intervals)]
    changes = find_change_points(intervals)
    if len(changes.keys) < max(min(old.evidence, _AMPLE), 1):
        return replace(old, repeats=old.repeats or repeats)
    search = _OffsetSearch(intervals, Attribution(intervals, changes, atoms), changes.flicker)
    found = search.find_best(changes_only)
    if len(changes.keys) < 1.2 * old.evidence and not search.is_refuted(old):
        found = replace(old, holds=FOR_EVER if changes_only else old.holds)
    return replace(
        found, changes_only=changes_only, whole_at_first=whole_at_first, repeats=repeats,
        flicker=changes.flicker,
    )  # fmt: skip


class _OffsetSearch:
    """Prices every offset from both anchors, and reads a timing off those prices."""

    def __init__(
        self, intervals: Sequence[Interval], attribution: Attribution, flicker: float
    ) -> None:
        self._intervals, self._attribution = intervals, attribution
        # Flicker moves some changes in time, so prices within this many nats may be equally right.
        self._slack = _MISDATED * flicker * len(attribution.times)
        self._spacings = _measure_spacings([(each.fresh, each.stamps) for each in intervals])
        self._period = int(np.median(self._spacings))  # the usual time between two states
        self._dense = is_dense(intervals)
        self._on_change = self._is_irregular()
        # This is the longest span that is taken to show one state at rest.
        self._width = _REST * (
            min(self._period, 2 * _OFFSET_STEP) if self._on_change else self._period
        )
        self._stamped_price = attribution.price_as_stamped()
        self._luck = _BY_CHANCE * len(attribution.times) ** 0.5
        self._switch_price = _PRICE + (0 if self._dense else self._luck)
        self._offsets = self._list_offsets()
        self._prices = {
            anchor: np.array([self._price_offset(anchor, n) for n in self._offsets.tolist()])
            for anchor in (Anchor.END, Anchor.DISPATCH)
        }
        self._least_price = min(
            self._stamped_price, *(each.min() for each in self._prices.values())
        )

    def find_best(self, changes_only: bool) -> Timing:
        """Returns the cheapest timing, or that as stamped unless another is clearly cheaper."""
        evidence, on_change = len(self._attribution.times), changes_only or self._on_change
        if self._stamped_price <= self._least_price + self._switch_price:
            on_change = changes_only or (on_change and self._is_sent_on_change())
            return Timing(holds=FOR_EVER * on_change, evidence=evidence)
        anchor = min(self._prices, key=self._rank_anchor)
        lag, rest = self._estimate_lag(anchor, self._slack), self._estimate_rest(anchor)
        owners = self._attribution.assign_shifted(anchor, sum(rest) // 2)
        distances = self._attribution.measure_distances(anchor, owners)
        reach = int(np.quantile(distances, 0.99)) if len(distances) else 0
        holds = FOR_EVER if on_change else self._period * 3 // 2
        return Timing(anchor, lag, rest, reach, holds, evidence=evidence)

    def is_refuted(self, timing: Timing) -> bool:
        """Tells whether this timing is clearly dearer than the cheapest one."""
        price = self._stamped_price
        if timing.anchor is not Anchor.AS_STAMPED:
            price = self._price_offset(timing.anchor, sum(timing.rest) // 2)
        return price > self._least_price + self._slack + self._switch_price

    def _price_offset(self, anchor: Anchor, offset: int) -> float:
        return self._attribution.price(self._attribution.assign_shifted(anchor, offset))

    def _list_offsets(self) -> Integers:
        """Returns the sorted offsets to try, evenly spaced near zero and then ever wider apart."""
        if self._period < _UNSTAMPED and not self._dense:
            return np.zeros(1, np.int64)
        ends = [(each.fresh, [each.stamp] * bool(each.action)) for each in self._intervals]
        longest = min(_LONGEST_LAG, (16 if self._dense else 4) * np.median(_measure_spacings(ends)))
        step = max(min(self._period // 2, _OFFSET_STEP), 1)
        offsets = [0]
        while offsets[-1] < longest:
            offsets.append(offsets[-1] + step * max(offsets[-1] // (12 * step), 1))
        early = [-each for each in offsets[:0:-1] if each <= longest / 4]
        return np.array(early + offsets, np.int64)

    def _rank_anchor(self, anchor: Anchor) -> tuple[bool, bool, int, int]:
        """Returns a sort key that is lower for the more credible anchor.

        An offset can turn one anchor into the other, so their prices often tie. Then, if actions
        give their start, their stamp is their end. Otherwise the anchor with the longer rest is
        preferred, and last the one with the shorter lag.
        """
        started = any(each.start for each in self._intervals)
        tolerated = self._least_price + self._slack + _TIE + self._luck * started
        misread = started and anchor is Anchor.DISPATCH
        first, last = self._find_plateau(anchor, self._slack)
        rest = min(last - first, self._width // 2)
        lag = abs(self._estimate_lag(anchor, self._slack))
        return self._prices[anchor].min() > tolerated, misread, -rest, lag

    def _find_plateau(self, anchor: Anchor, slack: float) -> tuple[int, int]:
        """Returns the first and last offset around the best one that cost at most `slack` more."""
        prices = self._prices[anchor]
        ties = np.flatnonzero(prices <= prices.min() + _TIE)
        best = ties[np.abs(self._offsets[ties]).argmin()]
        worse = np.flatnonzero(prices > prices.min() + slack + _TIE)
        first = worse[worse < best].max(initial=-1) + 1
        last = worse[worse > best].min(initial=len(prices)) - 1
        return int(self._offsets[first]), int(self._offsets[last])

    def _estimate_lag(self, anchor: Anchor, slack: float) -> int:
        """Returns the offset on the plateau that is nearest to zero."""
        first, last = self._find_plateau(anchor, slack)
        return min(max(first, 0), last)

    def _estimate_rest(self, anchor: Anchor) -> tuple[int, int]:
        """Returns the first and last offset between which the world is at rest.

        Of a long plateau it takes only the part near the anchor, since a later pause may be
        shorter.
        """
        first, last = self._find_plateau(anchor, self._slack)
        lag, best = self._estimate_lag(anchor, self._slack), self._estimate_lag(anchor, 0.0)
        if lag > 0 or (lag == 0 and anchor is Anchor.END):
            first = max(lag, best - self._width // 2)
            return first, min(last, first + self._width)
        last = min(lag, best + self._width // 2)
        return max(first, last - self._width), last

    def _is_irregular(self) -> bool:
        """Tells whether the states seem to come when something happens, and not by a clock."""
        steady = (np.abs(self._spacings - self._period) <= self._period / 3).mean()
        frames = [frame for each in self._intervals for frame in each.frames][-_SAMPLE:]
        repeats = sum(one == other for one, other in pairwise(frames))
        return 2 * repeats < len(frames) if steady < 0.9 else not (repeats or self._slack)

    def _is_sent_on_change(self) -> bool:
        """Tells whether a missing state means that nothing changed, and not that it was lost.

        Take two actions with no state between them. If that state was lost, the first action
        explains a change as often as the second. If states are sent on change, each change that is
        assigned to the first costs well over a nat.
        """
        lost = self._attribution.price_as_stamped(earliest=True)
        margin = self._switch_price + self._attribution.count_contested()
        return lost - self._stamped_price > margin


def _measure_spacings(stamps: Sequence[tuple[bool, Sequence[int]]]) -> Integers:
    """Returns the positive gaps between successive stamps within runs, or else a single 1.

    Each item has a flag that says whether it begins a run, and some stamps.
    """
    runs: list[list[int]] = [[]]
    for fresh, own in stamps:
        runs += [[]] * fresh
        runs[-1] += own
    spacings: Integers = np.concatenate([np.diff(np.array(run, np.int64)) for run in runs])
    return spacings[spacings > 0] if spacings.any() else np.ones(1, np.int64)


def _has_frequent_overlaps(intervals: Sequence[Interval]) -> bool:
    """Tells whether over a quarter of the actions began before the last one had ended."""
    overlaps = sum(each.overlaps(previous) for previous, each in pairwise(intervals))
    return 4 * overlaps > len(intervals)
