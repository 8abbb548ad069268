"""Stands in for a journal that cannot be opened, until it can."""

from __future__ import annotations

from pathlib import Path

from ..formats.logs.journal import Entry
from ..stream.journal import Journal

MOST_WAITING = 10_000  # messages


class AwaitedJournal:
    """Holds the entries in memory, up to `MOST_WAITING`, and counts those that it must drop."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.problem = ""  # why it could not be opened
        self.dropped = 0
        self._entries: list[Entry] = []

    def append(self, entry: Entry) -> None:
        """Keeps the entry for the real journal, if there is room."""
        if len(self._entries) < MOST_WAITING:
            self._entries.append(entry)
        else:
            self.dropped += 1

    def hand_over(self, journal: Journal) -> None:
        """Appends the waiting entries to the journal, now that it is open."""
        for entry in self._entries:
            journal.append(entry)
        if self.dropped:
            journal.append(None)  # nothing is paired across the gap
            journal.dropped += self.dropped
