"""Repairs a recording's stamps and sources, where it is plain what they were meant to say.

There are three repairs, of which the first two come with a warning:
- If one source has all the states and others have the actions, they are made one source.
- If a text file's states and actions are stamped by two clocks, the stamps are removed.
- If lines of a text file share a stamp, they are moved apart in the order of the lines.
"""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise

from ..formats.logs.log_format import TextFormat
from ..formats.logs.recordings import Recording
from ..formats.logs.records import Record
from ..model.errors import quoted
from ..model.events import Attempt, Event, State
from .pairing_diagnosis import SourceSurvey

Records = Iterable[Record | None]

_LOOK_AHEAD = 10_000  # messages, at most, before a recording is taken to pair nothing as it is
_LEAST_TURNS = 4  # changes of topic, to show that the two describe one run
_log = logging.getLogger(__name__)


def repair_stamps_and_sources(recording: Recording, records: Records) -> Records:
    """Returns the recording's records with those repairs made."""
    if isinstance(recording.format, TextFormat) and not recording.format.has_stamps:
        return records
    lines_in_order = not recording.is_binary and not recording.files[1:]
    records = _make_pairable(iter(records), lines_in_order, recording.files[0])
    return _break_ties(records, recording.files[0]) if lines_in_order else records


def _make_pairable(
    records: Iterator[Record | None], lines_in_order: bool, origin: object
) -> Iterator[Record | None]:
    """Yields the records, with their sources or stamps changed if nothing would pair as it is.

    It reads ahead until a source has states and actions on one clock. That nearly always takes only
    a few records, and then nothing changes.
    """
    ahead: list[Record | None] = []
    events: list[Event] = []
    surveys: dict[str, SourceSurvey] = defaultdict(SourceSurvey)
    for record in records:
        ahead.append(record)
        if record and isinstance(event := record.event, State | Attempt):
            events.append(event)
            (survey := surveys[event.source]).note(event)
            if survey.has_both_topics and not survey.has_two_clocks:
                events = []
                break
        if len(ahead) >= _LOOK_AHEAD:
            break
    else:
        if events and all(isinstance(event, Attempt) for event in events):
            _log.warning("%s has actions but no states, so they pair with nothing", origin)
    result: Records = chain(ahead, records)
    if sum(type(one) is not type(other) for one, other in pairwise(events)) >= _LEAST_TURNS:
        if sources := _find_split_robot(surveys, events):
            seeing, acting = sources
            _log.warning(
                "%s: no source has both states and actions, so the states of %s are paired with "
                "the actions of %s", origin, quoted(seeing), ", ".join(map(quoted, acting)),
            )  # fmt: skip
            result = _map_events(
                result, lambda e: replace(e, source=seeing) if e.source in acting else e
            )
        elif lines_in_order and all(each.has_two_clocks for each in surveys.values()):
            clocks = next(iter(surveys.values())).describe_clocks()
            _log.warning("%s: %s, so the order of the lines decides", origin, clocks)
            result = _map_events(result, _remove_stamps)
    yield from result


def _find_split_robot(
    surveys: dict[str, SourceSurvey], events: list[Event]
) -> tuple[str, list[str]] | None:
    """Returns the one source of states and the sources of actions, if they seem to be one robot.

    That happens where each node gives its own name as the source.
    """
    seeing = [name for name, each in surveys.items() if each.states.count]
    acting = sorted(name for name, each in surveys.items() if each.actions.count)
    numbers_clash = acting[1:] and any(e.sequence for e in events if isinstance(e, Attempt))
    if len(seeing) != 1 or seeing[0] in acting or numbers_clash:
        return None
    return seeing[0], acting


def _remove_stamps(event: Event) -> Event:
    return replace(event, stamp=0) if isinstance(event, State) else replace(event, stamp=0, start=0)


def _map_events(records: Records, change: Callable[[Event], Event]) -> Iterator[Record | None]:
    for record in records:
        if record and isinstance(record.event, State | Attempt):
            record = record._replace(event=change(record.event))
        yield record


@dataclass
class _TieBreaker:
    """Moves a source's equal stamps a nanosecond apart, in the order of their lines."""

    previous: Event | None = None
    written: int = 0  # the stamp that the latest lines share
    given: int = 0  # the stamp that the latest line was given
    # For a shared stamp, the last that it became.
    moved: dict[int, int] = field(default_factory=dict)
    turns: int = 0  # changes from one topic to the other
    turns_back: int = 0  # those at which the stamp went back

    def restamp(self, event: Event) -> Event:
        """Returns the next line's event, stamped after any earlier line with the same stamp."""
        previous, self.previous = self.previous, event
        if previous and type(previous) is not type(event) and previous.stamp and event.stamp:
            self.turns += 1
            self.turns_back += event.stamp < previous.stamp
        if not event.stamp:
            self.given += 1  # as the sequencer will have it
            return event
        start = self.moved.get(event.start, 0) if isinstance(event, Attempt) else 0
        if not self.written <= event.stamp <= self.given:
            self.written = self.given = event.stamp
        elif event != previous:  # a line written twice stays a duplicate
            self.moved[self.written] = self.given = self.given + 1
        if start and isinstance(event, Attempt) and event.start <= event.stamp:
            event = replace(event, start=min(start, self.given))
        return event if event.stamp == self.given else replace(event, stamp=self.given)


def _break_ties(records: Records, origin: object) -> Iterator[Record | None]:
    """Yields the records with distinct stamps, and warns if stamps and lines differ in order."""
    clocks: dict[str, _TieBreaker] = defaultdict(_TieBreaker)
    yield from _map_events(records, lambda event: clocks[event.source].restamp(event))
    # With one topic's clock ahead, every other turn goes back.
    if any(4 * each.turns_back > each.turns >= _LEAST_TURNS for each in clocks.values()):
        _log.warning(
            "%s: the stamps put states and actions in another order than the lines do. The stamps "
            "decide; if they come from two clocks, leave them out", origin,
        )  # fmt: skip
