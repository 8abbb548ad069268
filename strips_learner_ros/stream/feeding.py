"""Feed a recording to a learner."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import Protocol

from ..formats.logs.recordings import Recording
from ..formats.logs.records import Record
from ..model.errors import InputError
from ..model.events import Event
from .mending import mended

_WARNINGS_SHOWN = 5
_log = logging.getLogger(__name__)


class EventSink(Protocol):
    def add(self, event: Event) -> None: ...
    def end_recording(self) -> None: ...


def feed(listener: EventSink, recording: Recording, records: Iterable[Record | None]) -> None:
    """A mistake in a trace is an error, since it can be mended. A bad message in a bag or a
    journal is skipped with a warning, as the node does."""
    rejected = 0
    try:
        for record in mended(recording, records):
            if record is None:
                listener.end_recording()
                continue
            try:
                if isinstance(record.event, InputError):
                    raise record.event
                listener.add(record.event)
            except InputError as error:
                problem = f"{record.locate(error.culprit)}: {error}"
                if not recording.is_binary:
                    raise InputError(problem) from None
                rejected += 1
                if rejected <= _WARNINGS_SHOWN:
                    _log.warning("%s; skipped", problem)
    finally:
        listener.end_recording()
    if rejected > _WARNINGS_SHOWN:
        _log.warning("%s: %d messages skipped in all", recording.files[0], rejected)
