"""Tally what each source sends, to say why states and actions do not pair."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..model.errors import quoted
from ..model.events import NANOSECONDS, Attempt, Event

_SOURCES_NAMED = 3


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
        self.ties = self.skips = self.new_episodes = self.overlaps = 0  # from one to the next
        self.in_this_recording = False

    def note(self, event: Event) -> None:
        if event.stamp:
            self.stamps.note(event.stamp)
        self.episodes.note(event.episode)
        if self.in_this_recording:
            self.ties += 0 != event.stamp == self.stamp
            self.skips += event.sequence not in (0, self.sequence + 1)
            self.new_episodes += event.episode != self.episode
            self.overlaps += isinstance(event, Attempt) and 0 != event.start <= self.stamp
        self.stamp, self.sequence, self.episode = event.stamp, event.sequence, event.episode
        self.count, self.in_this_recording = self.count + 1, True

    def mostly(self, times: int) -> bool:
        return 2 * times >= self.count


class Survey:
    """Of one source."""

    def __init__(self) -> None:
        self.states, self.actions = Side(), Side()
        self.together = False  # whether one recording has had both

    @property
    def two_clocks(self) -> bool:
        return self.states.stamps.apart_from(self.actions.stamps)

    def note(self, event: Event) -> None:
        (self.actions if isinstance(event, Attempt) else self.states).note(event)
        if self.states.in_this_recording and self.actions.in_this_recording:
            self.together = True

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
        if actions.mostly(actions.overlaps):
            return (
                "each action starts before the last one ended, which leaves no state between "
                "them; start must be a time on the clock of the stamps, or 0"
            )
        if actions.mostly(actions.ties):
            return "the actions share one stamp, so their order among the states is unknown"
        return ""


def lone_sources(surveys: Mapping[str, Survey], least: int = 1) -> str:
    """Names the sources that have sent at least that many actions and no state, where states
    have come from others."""
    counts = {name: (each.states.count, each.actions.count) for name, each in surveys.items()}
    stateless = [name for name, (seen, done) in counts.items() if not seen and done >= least]
    idle = [name for name, (seen, done) in counts.items() if seen and not done]
    if not stateless or not any(seen for seen, _ in counts.values()):
        return ""
    parts = [f"source {_listed(stateless)} has actions but no states"]
    parts += [f"source {_listed(idle)} has states but no actions"] if idle else []
    return f"{', and '.join(parts)}; a source names a robot, so give both topics the same one"


def why_unpaired(surveys: Mapping[str, Survey]) -> str:
    """Empty if the tallies show no mistake."""
    both = [each for each in surveys.values() if each.states.count and each.actions.count]
    if not both:
        lone = lone_sources(surveys)
        return lone and f"no source has both states and actions: {lone}"
    return max(both, key=lambda each: each.actions.count).cause()


def latest_stamps(surveys: Mapping[str, Survey]) -> str:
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
