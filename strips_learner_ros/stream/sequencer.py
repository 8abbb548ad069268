"""Puts the states and actions of every source in order, and pairs them into intervals.

An `Interval` is an action with the states that were seen since the action before. The node, bags,
journals and traces all go through this one pairing.
"""

from __future__ import annotations

import math

from ..model.errors import InputError, quoted
from ..model.events import Attempt, Event
from ..model.limits import MAX_NAME_LENGTH, MAX_SOURCES
from ..model.steps import GroundAction, Interval, Reading
from .episode_buffer import ACTIONS, REJECTED, EncodedMessage
from .losses import LossCounter
from .pairing_diagnosis import SourceSurvey
from .timeline import Timeline


class _Source:
    """All that is tracked of one source."""

    def __init__(self, name: str, window: int) -> None:
        self.timeline = Timeline(name, window)
        self.losses = LossCounter(), LossCounter()  # of its states, and of its actions
        self.survey = SourceSurvey()


class Sequencer:
    """Orders each source by itself, since each has a clock of its own.

    `window` is the number of messages by which one topic may run ahead of the other.
    """

    def __init__(self, window: int) -> None:
        self._window = window
        self._sources: dict[str, _Source] = {}  # the longest silent comes first
        self.attempts = 0
        self.evicted_at = -math.inf  # the count of attempts when a source last had to make room
        self._lost_before = 0  # by sources that have been evicted
        self._ignored_before = 0  # by timelines that have ended

    @property
    def lost(self) -> int:
        """Counts the messages that never came, by the gaps in their sequence numbers."""
        counters = (counter for each in self._sources.values() for counter in each.losses)
        return self._lost_before + sum(counter.lost for counter in counters)

    @property
    def ignored(self) -> int:
        """Counts duplicates, and messages that came too late or are stamped too far ahead."""
        return self._ignored_before + sum(s.timeline.ignored for s in self._sources.values())

    @property
    def surveys(self) -> dict[str, SourceSurvey]:
        """Gives each source's tallies, from which a failure to pair can be explained."""
        return {name: source.survey for name, source in self._sources.items()}

    def begin_listening(self) -> None:
        """Notes that no one has listened lately. What was sent meanwhile does not count as lost."""
        for source in self._sources.values():
            for counter in source.losses:
                counter.begin_listening()

    def add(self, event: Event, payload: Reading | GroundAction) -> list[Interval]:
        """Takes a checked event with its encoding, and returns the newly certain intervals."""
        source = self._touch_source(event.source)
        self.attempts += isinstance(event, Attempt)
        source.survey.note(event, self.attempts)
        source.losses[isinstance(event, Attempt)].note(event.sequence)
        return self._add_to_timeline(source, event, payload)

    def add_rejected(self, event: Event) -> list[Interval]:
        """Takes a rejected event, and returns the intervals that are now certain.

        A rejected action may have changed the world, so nothing is paired across it.
        """
        is_action = isinstance(event, Attempt)
        if len(event.source) > MAX_NAME_LENGTH or not (is_action or event.source in self._sources):
            return []
        source = self._touch_source(event.source)
        source.losses[is_action].note_rejected(event.sequence)
        numbered = source.losses[ACTIONS].highest
        if not is_action or (numbered and event.sequence <= numbered):
            return []  # if it was one of the robot's, the numbers show the gap
        return self._add_to_timeline(source, event, REJECTED)

    def _touch_source(self, name: str) -> _Source:
        """Returns the source, which is created if new, and marks it as the last one heard."""
        source = self._sources.pop(name, None) or _Source(name, self._window)
        self._sources[name] = source
        return source

    def _add_to_timeline(
        self, source: _Source, event: Event, payload: Reading | GroundAction
    ) -> list[Interval]:
        """Returns the released intervals, with those of a source that had to make room."""
        stamp = event.stamp or source.timeline.last_stamp + 1
        start, place = (event.start, event.place) if isinstance(event, Attempt) else (0, "")
        message = EncodedMessage(stamp, event.sequence, event.episode, start, payload, place)
        settled = source.timeline.add(message)
        if len(self._sources) > MAX_SOURCES:
            evicted = self._sources.pop(next(iter(self._sources)))
            self.evicted_at = self.attempts
            self._lost_before += sum(counter.lost for counter in evicted.losses)
            settled += self._end_timeline(evicted.timeline)
        return settled

    def pending(self, source: str | None = None) -> list[Interval]:
        """Returns the intervals still held, of one source or all, as if nothing more would come."""
        names = sorted(self._sources.keys() if source is None else self._sources.keys() & {source})
        return [each for name in names for each in self._sources[name].timeline.pending()]

    def end(self) -> list[Interval]:
        """Releases and returns all that is held. What comes next starts anew."""
        released = []
        for name, source in sorted(self._sources.items()):
            released += self._end_timeline(source.timeline)
            source.timeline = Timeline(name, self._window)
            source.survey.end_recording()
        return released

    def _end_timeline(self, timeline: Timeline) -> list[Interval]:
        """Returns all that the timeline holds, and keeps its count of ignored messages."""
        self._ignored_before += timeline.ignored
        return timeline.pending()


def check_envelope(event: Event) -> None:
    """Raises `InputError` if the event's source is too long, or it starts after it ends."""
    if len(event.source) > MAX_NAME_LENGTH:
        raise InputError(f"source {quoted(event.source)} is over {MAX_NAME_LENGTH} characters")
    if isinstance(event, Attempt) and event.start and 0 != event.stamp < event.start:
        raise InputError(f"action {quoted(event.name)} starts after it ends")
