"""Tally what each source sends, to say why states and actions do not pair."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..model.errors import quoted
from ..model.events import NANOSECONDS, Attempt, Event, is_overlapping

TELLING_ATTEMPTS = 3  # fewer may be unpaired only because their states are on the way
_SOURCES_NAMED = 3
_OVERLAPPING = 0.02  # the share of the actions from which overlaps are no accident
_OVERLAP = (
    "actions overlap, as those of several robots do, so a change cannot be put down to one of "
    "them; give each robot a source of its own, with a copy of the states"
)


@dataclass(slots=True)
class Span:
    low: float = math.inf
    high: float = -math.inf

    def note(self, value: int) -> None:
        if value < self.low:
            self.low = value
        if value > self.high:
            self.high = value

    def apart_from(self, other: Span) -> bool:
        """False while either is empty."""
        return -math.inf < self.high < other.low < math.inf or (
            -math.inf < other.high < self.low < math.inf
        )


class Side:
    """One topic of one source."""

    def __init__(self) -> None:
        self.count = 0
        self.stamps, self.episodes = Span(), Span()
        self.stamp = self.sequence = self.episode = 0  # of the latest
        self.ties = self.skips = self.new_episodes = 0  # from one to the next
        self.in_this_recording = False

    def note(self, event: Event) -> None:
        if event.stamp:
            self.stamps.note(event.stamp)
        self.episodes.note(event.episode)
        if self.in_this_recording:
            self.ties += 0 != event.stamp == self.stamp
            self.skips += event.sequence not in (0, self.sequence + 1)
            self.new_episodes += event.episode != self.episode
        self.stamp, self.sequence, self.episode = event.stamp, event.sequence, event.episode
        self.count, self.in_this_recording = self.count + 1, True

    def mostly(self, times: int) -> bool:
        return 2 * times >= self.count


class Survey:
    """Of one source."""

    def __init__(self) -> None:
        self.states, self.actions = Side(), Side()
        self.together = False  # whether one recording has had both
        self.heard_at = 0  # by the count of all sources' attempts
        self.overlaps = self.stray_starts = 0  # of an action with the one before
        self._last: Attempt | None = None

    @property
    def two_clocks(self) -> bool:
        return self.states.stamps.apart_from(self.actions.stamps)

    @property
    def overlapping(self) -> bool:
        return self.overlaps >= max(TELLING_ATTEMPTS, _OVERLAPPING * self.actions.count)

    def note(self, event: Event, attempts: int = 0) -> None:
        self.heard_at = attempts
        if isinstance(event, Attempt):
            self._note_start(event)
        (self.actions if isinstance(event, Attempt) else self.states).note(event)
        if self.states.in_this_recording and self.actions.in_this_recording:
            self.together = True

    def _note_start(self, attempt: Attempt) -> None:
        last, self._last = self._last, attempt
        if not (attempt.start and last and self.actions.in_this_recording):
            return
        in_order = last.episode == attempt.episode and last.stamp <= attempt.stamp
        if in_order and is_overlapping(attempt.start, attempt.stamp, last.stamp):
            repeated = (last.name, last.arguments) == (attempt.name, attempt.arguments)
            if attempt.start < self.states.stamps.low:
                self.stray_starts += not repeated
            else:
                self.overlaps += not repeated

    def end_recording(self) -> None:
        self.states.in_this_recording = self.actions.in_this_recording = False

    def clocks(self) -> str:
        states, actions = (
            f"{_seconds(side.stamps.low)} to {_seconds(side.stamps.high)} s"
            for side in (self.states, self.actions)
        )
        return f"the stamps of the states ({states}) and of the actions ({actions}) do not overlap"

    def cause(self) -> str:
        """What keeps a source with both topics from pairing, if the tallies show it."""
        states, actions = self.states, self.actions
        if not self.together:
            return (
                "no file has both states and actions; join them in one file, or give one JSON "
                "file of each, with stamps"
            )
        if states.episodes.apart_from(actions.episodes):
            return "states and actions never have the same episode; set it alike on both"
        if states.mostly(states.new_episodes) or actions.mostly(actions.new_episodes):
            return "the episode changes with nearly every message; change it only at a reset"
        if self.two_clocks and min(states.count, actions.count) > 1:
            return (
                f"{self.clocks()}; stamp both from one clock (a zero stamp stands for the time "
                "of arrival or recording, so check use_sim_time)"
            )
        if actions.mostly(actions.skips):
            return (
                "the actions' sequence does not go up by 1, so an action seems lost before each; "
                "count on each topic by itself, or leave it 0"
            )
        if actions.mostly(self.stray_starts):
            return (
                "each action starts before the last one ended, which leaves no state between "
                "them; start must be a time on the clock of the stamps, or 0"
            )
        if self.overlapping:
            return _OVERLAP
        if actions.mostly(actions.ties):
            return "the actions share one stamp, so their order among the states is unknown"
        return ""


def _lone_sources(surveys: Mapping[str, Survey], least_states: int = 1) -> str:
    """Names the sources that have only actions or only states, where others have the rest."""
    counts = {name: (each.states.count, each.actions.count) for name, each in surveys.items()}
    if not any(seen for seen, _ in counts.values()) or not any(n for _, n in counts.values()):
        return ""
    stateless = [name for name, (seen, done) in counts.items() if done and not seen]
    idle = [name for name, (seen, done) in counts.items() if seen >= least_states and not done]
    parts = [f"source {_listed(stateless)} has actions but no states"] if stateless else []
    parts += [f"source {_listed(idle)} has states but no actions"] if idle else []
    advice = "; a source names a robot, not a node, so give all its messages the same one"
    return ", and ".join(parts) + advice if parts else ""


def describe_misleading_mistake(surveys: Mapping[str, Survey], since: int) -> str:
    """A mistake that leaves enough to learn from, but not the whole truth. It is forgotten once
    its source has been silent `since` that many attempts."""
    recent = {name: each for name, each in surveys.items() if each.heard_at >= since}
    if any(each.overlapping for each in recent.values()):
        return _OVERLAP
    return _lone_sources(recent, TELLING_ATTEMPTS)


def describe_pairing_mistake(surveys: Mapping[str, Survey]) -> str:
    """Empty if the tallies show no mistake."""
    both = [each for each in surveys.values() if each.states.count and each.actions.count]
    if not both:
        lone = _lone_sources(surveys)
        return lone and f"no source has both states and actions: {lone}"
    return max(both, key=lambda each: each.actions.count).cause()


def describe_latest_stamps(surveys: Mapping[str, Survey]) -> str:
    """For a source whose clocks have come apart only lately."""
    busiest = max(surveys.values(), key=lambda each: each.actions.count, default=Survey())
    state, action = busiest.states.stamp, busiest.actions.stamp
    if not (state and action):
        return ""
    return f" (the latest state is stamped {_seconds(state)} s, and action {_seconds(action)} s)"


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _SOURCES_NAMED} more" if names[_SOURCES_NAMED:] else ""
    return ", ".join(map(quoted, sorted(names)[:_SOURCES_NAMED])) + more


def _seconds(stamp: float) -> str:
    return f"{stamp / NANOSECONDS:.3f}".rstrip("0").rstrip(".")
