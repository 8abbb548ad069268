"""Feeds a recording to a learner, and names the place of whatever it rejects."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import Protocol

from ..formats.logs.recordings import Recording
from ..formats.logs.records import Record
from ..model.errors import InputError
from ..model.events import Event
from .stamp_repair import repair_stamps_and_sources

_WARNINGS_SHOWN = 5  # for each recording; further rejected messages are only counted
_log = logging.getLogger(__name__)


class EventSink(Protocol):
    """Anything that takes events as a learner does."""

    def add(self, event: Event) -> None:
        """Takes a state or an attempt, or raises `InputError`."""

    def end_recording(self) -> None:
        """Notes that what comes next does not follow from what came before."""


def feed(sink: EventSink, recording: Recording, records: Iterable[Record | None]) -> None:
    """Adds the recording's records to the sink, and then ends the recording.

    A record of None marks a place where the recording broke off. A mistake in a text file raises
    `InputError`, since the user can mend it. A bad message in a bag or a journal is skipped with a
    warning, as the node does.
    """
    rejected = 0
    try:
        for record in repair_stamps_and_sources(recording, records):
            if record is None:
                sink.end_recording()
                continue
            try:
                if isinstance(record.event, InputError):
                    raise record.event
                sink.add(record.event)
            except InputError as error:
                problem = f"{record.locate(error.culprit)}: {error}"
                if not recording.is_binary:
                    raise InputError(problem) from None
                rejected += 1
                if rejected <= _WARNINGS_SHOWN:
                    _log.warning("%s; skipped", problem)
    finally:
        sink.end_recording()
    if rejected > _WARNINGS_SHOWN:
        _log.warning("%s: %d messages skipped in all", recording.files[0], rejected)
