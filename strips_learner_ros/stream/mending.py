"""Make a recording's stamps and sources say what it plainly means."""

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
from .survey import Survey

Records = Iterable[Record | None]

_LOOK_AHEAD = 10_000  # messages, at most, before a recording is taken to pair nothing as it is
_LEAST_TURNS = 4  # changes of topic, to show that the two describe one run
_log = logging.getLogger(__name__)


def mended(recording: Recording, records: Records) -> Records:
    if isinstance(recording.format, TextFormat) and not recording.format.has_stamps:
        return records
    lines_in_order = not recording.is_binary and not recording.files[1:]
    records = _pairable(iter(records), lines_in_order, recording.files[0])
    return _ties_broken(records, recording.files[0]) if lines_in_order else records


def _pairable(
    records: Iterator[Record | None], lines_in_order: bool, origin: object
) -> Iterator[Record | None]:
    """Nearly always, the first few records pair, and nothing changes."""
    ahead: list[Record | None] = []
    events: list[Event] = []
    surveys: dict[str, Survey] = defaultdict(Survey)
    for record in records:
        ahead.append(record)
        if record and isinstance(event := record.event, State | Attempt):
            events.append(event)
            (survey := surveys[event.source]).note(event)
            if survey.together and not survey.two_clocks:
                events = []
                break
        if len(ahead) >= _LOOK_AHEAD:
            break
    else:
        if events and all(isinstance(event, Attempt) for event in events):
            _log.warning("%s has actions but no states, so they pair with nothing", origin)
    result: Records = chain(ahead, records)
    if sum(type(one) is not type(other) for one, other in pairwise(events)) >= _LEAST_TURNS:
        if sources := _one_robot(surveys, events):
            seeing, acting = sources
            _log.warning(
                "%s: no source has both states and actions, so the states of %s are paired with "
                "the actions of %s", origin, quoted(seeing), ", ".join(map(quoted, acting)),
            )  # fmt: skip
            result = _changed(
                result, lambda e: replace(e, source=seeing) if e.source in acting else e
            )
        elif lines_in_order and all(each.two_clocks for each in surveys.values()):
            clocks = next(iter(surveys.values())).clocks()
            _log.warning("%s: %s, so the order of the lines decides", origin, clocks)
            result = _changed(result, _unstamped)
    yield from result


def _one_robot(surveys: dict[str, Survey], events: list[Event]) -> tuple[str, list[str]] | None:
    """The one source of states, and those of the actions, where each node names itself."""
    seeing = [name for name, each in surveys.items() if each.states.count]
    acting = sorted(name for name, each in surveys.items() if each.actions.count)
    numbers_clash = acting[1:] and any(e.sequence for e in events if isinstance(e, Attempt))
    if len(seeing) != 1 or seeing[0] in acting or numbers_clash:
        return None
    return seeing[0], acting


def _unstamped(event: Event) -> Event:
    return replace(event, stamp=0) if isinstance(event, State) else replace(event, stamp=0, start=0)


def _changed(records: Records, change: Callable[[Event], Event]) -> Iterator[Record | None]:
    for record in records:
        if record and isinstance(record.event, State | Attempt):
            record = record._replace(event=change(record.event))
        yield record


@dataclass
class _LineClock:
    """Moves a source's equal stamps a nanosecond apart, in the order of their lines."""

    previous: Event | None = None
    written: int = 0  # the stamp that the latest lines share
    given: int = 0
    moved: dict[int, int] = field(default_factory=dict)  # a shared stamp, and the last it became
    turns: int = 0  # from one topic to the other
    turns_back: int = 0

    def restamped(self, event: Event) -> Event:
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


def _ties_broken(records: Records, origin: object) -> Iterator[Record | None]:
    clocks: dict[str, _LineClock] = defaultdict(_LineClock)
    yield from _changed(records, lambda event: clocks[event.source].restamped(event))
    # With one topic's clock ahead, every other turn goes back.
    if any(4 * each.turns_back > each.turns >= _LEAST_TURNS for each in clocks.values()):
        _log.warning(
            "%s: the stamps put states and actions in another order than the lines do. The stamps "
            "decide; if they come from two clocks, leave them out", origin,
        )  # fmt: skip
