"""The one pairing of states and actions, for the node, bags, journals and traces."""

from __future__ import annotations

from dataclasses import dataclass

from ..model.errors import InputError, quoted
from ..model.events import Attempt, Event
from ..model.limits import MAX_NAME_LENGTH, MAX_SOURCES
from ..model.steps import GroundAction, Interval, Reading
from .losses import LossCounter
from .stretch import Message
from .timeline import Timeline


@dataclass
class _Source:
    timeline: Timeline
    losses: tuple[LossCounter, LossCounter]


class Sequencer:
    """Sources have clocks of their own, so each is ordered by itself."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._sources: dict[str, _Source] = {}  # the longest silent comes first
        self._lost_before = 0
        self._ignored_before = 0

    @property
    def lost(self) -> int:
        counters = (counter for each in self._sources.values() for counter in each.losses)
        return self._lost_before + sum(counter.lost for counter in counters)

    @property
    def ignored(self) -> int:
        """Duplicates, and messages that came too late to be put in order."""
        return self._ignored_before + sum(s.timeline.ignored for s in self._sources.values())

    def add(self, event: Event, payload: Reading | GroundAction) -> list[Interval]:
        """Take a checked event, and give the intervals that it settles."""
        source = self._sources.pop(event.source, None) or _Source(
            Timeline(event.source, self._window), (LossCounter(), LossCounter())
        )
        self._sources[event.source] = source
        stamp = event.stamp or source.timeline.last_stamp + 1
        start = event.start if isinstance(event, Attempt) else 0
        message = Message(stamp, event.sequence, event.episode, start, payload)
        source.losses[message.topic].note(event.sequence)
        settled = source.timeline.add(message)
        if len(self._sources) > MAX_SOURCES:
            evicted = self._sources.pop(next(iter(self._sources)))
            self._lost_before += sum(counter.lost for counter in evicted.losses)
            settled += self._end(evicted.timeline)
        return settled

    def note_rejected(self, event: Event) -> None:
        if source := self._sources.get(event.source):
            source.losses[isinstance(event, Attempt)].note_rejected(event.sequence)

    def pending(self, source: str | None = None) -> list[Interval]:
        """What is still held, in the order that it would have if nothing more came."""
        names = sorted(self._sources.keys() if source is None else self._sources.keys() & {source})
        return [each for name in names for each in self._sources[name].timeline.pending()]

    def end(self) -> list[Interval]:
        """Release everything; what comes next starts anew."""
        released = []
        for name, source in sorted(self._sources.items()):
            released += self._end(source.timeline)
            source.timeline = Timeline(name, self._window)
        return released

    def _end(self, timeline: Timeline) -> list[Interval]:
        self._ignored_before += timeline.ignored
        return timeline.pending()


def check_envelope(event: Event) -> None:
    if len(event.source) > MAX_NAME_LENGTH:
        raise InputError(f"source {quoted(event.source)} is over {MAX_NAME_LENGTH} characters")
    if isinstance(event, Attempt) and event.start and 0 != event.stamp < event.start:
        raise InputError(f"action {quoted(event.name)} starts after it ends")
