"""Merges the reports of a status topic, which sends one action many times, into one attempt."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from ...model.events import Outcome
from ...model.steps import Interval

_LEAST_REPEATS = 1 / 3  # as a share of the reports. Fewer repeats may well be real retries
_MOST_STATES = 4096  # in a merged interval


def has_repeated_reports(intervals: Sequence[Interval]) -> bool:
    """Tells whether this source usually reports one action several times."""
    repeats = sum(_is_repeat(*pair) for pair in pairwise(intervals))
    return repeats > 1 and repeats >= _LEAST_REPEATS * len(intervals)


class ReportMerger:
    """Holds each action back until something else comes, and merges its repeats into it.

    The action is taken to have ended at the first report that gave its outcome. The states after
    that report belong to the next interval.
    """

    def __init__(self) -> None:
        # The interval of the action. Once that has ended, a second one has the states since then.
        self.held: tuple[Interval, ...] = ()

    def add(self, interval: Interval, merge: bool) -> list[Interval]:
        """Takes the next interval, and returns those that no further report can extend.

        Without `merge`, what was held is released and nothing more is held.
        """
        if not (self.held or merge):
            return [interval]
        action, since_its_end, self.held = self.held[:1], self.held[1:], ()
        if since_its_end and not interval.fresh:
            interval = _join(since_its_end[0], interval)
        if merge and action and _is_repeat(action[0], interval):
            assert action[0].action
            has_ended = action[0].action.outcome != Outcome.UNKNOWN
            self.held = (action[0], interval) if has_ended else (_join(action[0], interval),)
            return []
        if merge and interval.action:
            self.held = (interval,)
            return [*action]
        return [*action, interval]


def _is_repeat(first: Interval, second: Interval) -> bool:
    """Tells whether both report one attempt: the same command, with the same start.

    Where the reports give no start, no state may lie between them, and a known outcome must stay.
    """
    if second.fresh or not (first.action and second.action):
        return False
    if first.action[:2] != second.action[:2] or first.start != second.start:
        return False
    same_report = first.action.outcome in (Outcome.UNKNOWN, second.action.outcome)
    return bool(first.start) or (same_report and not second.frames)


def _join(first: Interval, second: Interval) -> Interval:
    """Returns an interval with the states of both, and the action of the second."""
    room = max(_MOST_STATES - len(second.frames), _MOST_STATES // 2)
    return first._replace(
        frames=first.frames[:room] + second.frames, stamps=first.stamps[:room] + second.stamps,
        action=second.action, place=second.place, start=second.start, stamp=second.stamp,
    )  # fmt: skip
