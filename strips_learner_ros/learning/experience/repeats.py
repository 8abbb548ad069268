"""A status topic reports one action many times. Take those reports as one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from ...model.events import Outcome
from ...model.steps import Interval

_USUAL = 1 / 3  # of the reports. Fewer may well be retries
_MOST_FRAMES = 4096


def _is_repeat(first: Interval, second: Interval) -> bool:
    """The same command from the same start; without a start, with no state in between."""
    if second.fresh or not (first.action and second.action):
        return False
    if first.action[:2] != second.action[:2] or first.start != second.start:
        return False
    same_report = first.action.outcome in (Outcome.UNKNOWN, second.action.outcome)
    return bool(first.start) or (same_report and not second.frames)


def are_repeated(intervals: Sequence[Interval]) -> bool:
    repeats = sum(_is_repeat(*pair) for pair in pairwise(intervals))
    return repeats > 1 and repeats >= _USUAL * len(intervals)


class Repeats:
    """Holds an action back until something else comes. It ended when its outcome first came."""

    def __init__(self) -> None:
        self.held: tuple[Interval, ...] = ()  # the action, and any later report of it

    def merged(self, interval: Interval, wanted: bool) -> list[Interval]:
        if not (self.held or wanted):
            return [interval]
        done, self.held = [*self.held[:1]], self.held[1:]
        if self.held and not interval.fresh:
            interval = _joined(self.held[0], interval)
        self.held = ()
        if wanted and done and _is_repeat(done[0], interval):
            assert done[0].action
            ended = done[0].action.outcome != Outcome.UNKNOWN
            self.held = (done[0], interval) if ended else (_joined(done[0], interval),)
            return []
        if wanted and interval.action:
            self.held = (interval,)
            return done
        return [*done, interval]


def _joined(first: Interval, second: Interval) -> Interval:
    """The states of both, and the action of the second."""
    room = max(_MOST_FRAMES - len(second.frames), _MOST_FRAMES // 2)
    return first._replace(
        frames=first.frames[:room] + second.frames, stamps=first.stamps[:room] + second.stamps,
        action=second.action, place=second.place, start=second.start, stamp=second.stamp,
    )  # fmt: skip
