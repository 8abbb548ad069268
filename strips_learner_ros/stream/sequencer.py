"""The one pairing of states and actions, for the node, bags, journals and traces."""

from __future__ import annotations

from dataclasses import dataclass, field

from ..model.errors import InputError, quoted
from ..model.events import Attempt, Event
from ..model.limits import MAX_NAME_LENGTH, MAX_SOURCES
from ..model.steps import GroundAction, Interval, Reading
from .losses import LossCounter
from .stretch import ACTIONS, REJECTED, Message
from .survey import Survey
from .timeline import Timeline


@dataclass
class _Source:
    timeline: Timeline
    losses: tuple[LossCounter, LossCounter] = field(
        default_factory=lambda: (LossCounter(), LossCounter())
    )
    survey: Survey = field(default_factory=Survey)


class Sequencer:
    """Sources have clocks of their own, so each is ordered by itself."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._sources: dict[str, _Source] = {}  # the longest silent comes first
        self.attempts = 0
        self._lost_before = 0
        self._ignored_before = 0

    @property
    def lost(self) -> int:
        counters = (counter for each in self._sources.values() for counter in each.losses)
        return self._lost_before + sum(counter.lost for counter in counters)

    @property
    def ignored(self) -> int:
        """Duplicates, and messages that came too late or are stamped too far ahead."""
        return self._ignored_before + sum(s.timeline.ignored for s in self._sources.values())

    @property
    def surveys(self) -> dict[str, Survey]:
        return {name: source.survey for name, source in self._sources.items()}

    def add(self, event: Event, payload: Reading | GroundAction) -> list[Interval]:
        """Take a checked event, and give the intervals that it settles."""
        source = self._heard(event.source)
        self.attempts += isinstance(event, Attempt)
        source.survey.note(event, self.attempts)
        source.losses[isinstance(event, Attempt)].note(event.sequence)
        return self._place(source, event, payload)

    def add_rejected(self, event: Event) -> list[Interval]:
        """A rejected action may have changed the world, so nothing is paired across it."""
        is_action = isinstance(event, Attempt)
        if len(event.source) > MAX_NAME_LENGTH or not (is_action or event.source in self._sources):
            return []
        source = self._heard(event.source)
        source.losses[is_action].note_rejected(event.sequence)
        numbered = source.losses[ACTIONS].highest
        if not is_action or (numbered and event.sequence <= numbered):
            return []  # if it was one of the robot's, the numbers show the gap
        return self._place(source, event, REJECTED)

    def _heard(self, name: str) -> _Source:
        source = self._sources.pop(name, None) or _Source(Timeline(name, self._window))
        self._sources[name] = source
        return source

    def _place(
        self, source: _Source, event: Event, payload: Reading | GroundAction
    ) -> list[Interval]:
        stamp = event.stamp or source.timeline.last_stamp + 1
        start, place = (event.start, event.place) if isinstance(event, Attempt) else (0, "")
        message = Message(stamp, event.sequence, event.episode, start, payload, place)
        settled = source.timeline.add(message)
        if len(self._sources) > MAX_SOURCES:
            evicted = self._sources.pop(next(iter(self._sources)))
            self._lost_before += sum(counter.lost for counter in evicted.losses)
            settled += self._end(evicted.timeline)
        return settled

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
            source.survey.end_recording()
        return released

    def _end(self, timeline: Timeline) -> list[Interval]:
        self._ignored_before += timeline.ignored
        return timeline.pending()


def check_envelope(event: Event) -> None:
    if len(event.source) > MAX_NAME_LENGTH:
        raise InputError(f"source {quoted(event.source)} is over {MAX_NAME_LENGTH} characters")
    if isinstance(event, Attempt) and event.start and 0 != event.stamp < event.start:
        raise InputError(f"action {quoted(event.name)} starts after it ends")
