"""Tallies what each source sends, in order to say why its states and actions do not pair."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..model.errors import quoted
from ..model.events import NANOSECONDS, Attempt, Event, is_overlapping
from ..model.limits import MAX_SOURCES

TELLING_ATTEMPTS = 3  # fewer may be unpaired only because their states are on the way
_SOURCES_NAMED = 3
_OVERLAPPING = 0.02  # the share of the actions from which overlaps are no accident
_OVERLAP = (
    "actions overlap, as those of several robots do, so a change cannot be put down to one of "
    "them; give each robot a source of its own, with a copy of the states"
)
_CROWD = (
    f"there are more than {MAX_SOURCES:,} sources, so the longest silent ones are closed before "
    "their states and actions meet; a source names a robot, so give all its messages the same "
    f"one, and let at most {MAX_SOURCES:,} send in turn"
)


@dataclass(slots=True)
class _ValueRange:
    """The lowest and the highest of the values noted so far."""

    low: float = math.inf
    high: float = -math.inf

    def note(self, value: int) -> None:
        """Widens the range to include the value."""
        if value < self.low:
            self.low = value
        if value > self.high:
            self.high = value

    def is_apart_from(self, other: _ValueRange) -> bool:
        """Returns whether the two ranges do not overlap. It is False while either is empty."""
        both_have_values = self.low <= self.high and other.low <= other.high
        return both_have_values and (self.high < other.low or other.high < self.low)


class _TopicTally:
    """The tallies of one topic of one source."""

    def __init__(self) -> None:
        self.count = 0
        self.stamps, self.episodes = _ValueRange(), _ValueRange()
        self.stamp = self.sequence = self.episode = 0  # of the latest message
        # How often a message kept the last one's stamp, did not have the next number, or changed
        # the episode.
        self.ties = self.skips = self.new_episodes = 0
        self.in_this_recording = False  # whether it has had a message since the last break

    def note(self, event: Event) -> None:
        """Counts one message."""
        if event.stamp:
            self.stamps.note(event.stamp)
        self.episodes.note(event.episode)
        if self.in_this_recording:
            self.ties += 0 != event.stamp == self.stamp
            self.skips += event.sequence not in (0, self.sequence + 1)
            self.new_episodes += event.episode != self.episode
        self.stamp, self.sequence, self.episode = event.stamp, event.sequence, event.episode
        self.count, self.in_this_recording = self.count + 1, True

    def is_majority(self, times: int) -> bool:
        """Returns whether so many messages are at least half of all."""
        return 2 * times >= self.count


class SourceSurvey:
    """The tallies of one source."""

    def __init__(self) -> None:
        self.states, self.actions = _TopicTally(), _TopicTally()
        self.has_both_topics = False  # within one recording
        self.heard_at = 0  # how many attempts all sources had made when this one was last heard
        # Actions that began before the last one ended; and, counted apart, those of them that began
        # even before the first state, so that their `start` must be wrong.
        self.overlaps = self.stray_starts = 0
        self._last: Attempt | None = None

    @property
    def has_two_clocks(self) -> bool:
        """Tells whether the states' stamps and the actions' stamps lie wholly apart."""
        return self.states.stamps.is_apart_from(self.actions.stamps)

    @property
    def has_overlapping_actions(self) -> bool:
        """Tells whether actions overlap too often for it to be an accident."""
        return self.overlaps >= max(TELLING_ATTEMPTS, _OVERLAPPING * self.actions.count)

    def note(self, event: Event, attempts: int = 0) -> None:
        """Counts one event. `attempts` is the number that all sources have made so far."""
        self.heard_at = attempts
        if isinstance(event, Attempt):
            self._note_start(event)
        (self.actions if isinstance(event, Attempt) else self.states).note(event)
        if self.states.in_this_recording and self.actions.in_this_recording:
            self.has_both_topics = True

    def _note_start(self, attempt: Attempt) -> None:
        """Counts the attempt if it began before the last one ended, and is no repeat of it."""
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
        """Notes a break, across which messages are not compared."""
        self.states.in_this_recording = self.actions.in_this_recording = False

    def describe_clocks(self) -> str:
        """Returns a sentence that gives the two ranges of stamps."""
        states, actions = (
            f"{_format_seconds(side.stamps.low)} to {_format_seconds(side.stamps.high)} s"
            for side in (self.states, self.actions)
        )
        return f"the stamps of the states ({states}) and of the actions ({actions}) do not overlap"

    def describe_mistake(self) -> str:
        """Returns what keeps a source with both topics from pairing, or "" if no tally shows it."""
        states, actions = self.states, self.actions
        if not self.has_both_topics:
            return (
                "no file has both states and actions; join them in one file, or give one JSON "
                "file of each, with stamps"
            )
        if states.episodes.is_apart_from(actions.episodes):
            return "states and actions never have the same episode; set it alike on both"
        if states.is_majority(states.new_episodes) or actions.is_majority(actions.new_episodes):
            return "the episode changes with nearly every message; change it only at a reset"
        if self.has_two_clocks and min(states.count, actions.count) > 1:
            return (
                f"{self.describe_clocks()}; stamp both from one clock (a zero stamp stands for "
                "the time of arrival or recording, so check use_sim_time)"
            )
        if actions.is_majority(actions.skips):
            return (
                "the actions' sequence does not go up by 1, so an action seems lost before each; "
                "count on each topic by itself, or leave it 0"
            )
        if actions.is_majority(self.stray_starts):
            return (
                "each action starts before the last one ended, which leaves no state between "
                "them; start must be a time on the clock of the stamps, or 0"
            )
        if self.has_overlapping_actions:
            return _OVERLAP
        if actions.is_majority(actions.ties):
            return "the actions share one stamp, so their order among the states is unknown"
        return ""


def _describe_lone_sources(surveys: Mapping[str, SourceSurvey], least_states: int = 1) -> str:
    """Returns a sentence on the sources that have only actions or only states, or else ""."""
    seeing = {name for name, each in surveys.items() if each.states.count}
    acting = {name for name, each in surveys.items() if each.actions.count}
    if not (seeing and acting):
        return ""
    stateless = list(acting - seeing)
    idle = [name for name in seeing - acting if surveys[name].states.count >= least_states]
    parts = [f"source {_format_names(stateless)} has actions but no states"] if stateless else []
    parts += [f"source {_format_names(idle)} has states but no actions"] if idle else []
    advice = "; a source names a robot, not a node, so give all its messages the same one"
    return ", and ".join(parts) + advice if parts else ""


def describe_misleading_mistake(
    surveys: Mapping[str, SourceSurvey], since: int, is_crowded: bool
) -> str:
    """Returns a mistake that leaves enough to learn from, but not the whole truth, or else "".

    Only the sources count that were heard after all had made `since` attempts. `is_crowded` says
    whether a source has been closed since then, to make room for another.
    """
    recent = {name: each for name, each in surveys.items() if each.heard_at >= since}
    if any(each.has_overlapping_actions for each in recent.values()):
        return _OVERLAP
    lone = _describe_lone_sources(recent, TELLING_ATTEMPTS)
    return _CROWD if lone and is_crowded else lone


def describe_pairing_mistake(surveys: Mapping[str, SourceSurvey], is_crowded: bool) -> str:
    """Returns what keeps states and actions from pairing, or "" if no tally shows it.

    `is_crowded` says whether a source has lately been closed, to make room for another.
    """
    both = [each for each in surveys.values() if each.states.count and each.actions.count]
    if is_crowded and all(each.actions.count < TELLING_ATTEMPTS for each in both):
        return _CROWD
    if not both:
        lone = _describe_lone_sources(surveys)
        return lone and f"no source has both states and actions: {lone}"
    return max(both, key=lambda each: each.actions.count).describe_mistake()


def describe_latest_stamps(surveys: Mapping[str, SourceSurvey]) -> str:
    """Returns a remark with the busiest source's latest stamps, which shows a drifting clock."""
    busiest = max(surveys.values(), key=lambda each: each.actions.count, default=SourceSurvey())
    state, action = busiest.states.stamp, busiest.actions.stamp
    if not (state and action):
        return ""
    state_time, action_time = _format_seconds(state), _format_seconds(action)
    return f" (the latest state is stamped {state_time} s, and action {action_time} s)"


def _format_names(names: list[str]) -> str:
    more = f" and {len(names) - _SOURCES_NAMED} more" if names[_SOURCES_NAMED:] else ""
    return ", ".join(map(quoted, sorted(names)[:_SOURCES_NAMED])) + more


def _format_seconds(stamp: float) -> str:
    return f"{stamp / NANOSECONDS:.3f}".rstrip("0").rstrip(".")
