"""The journal's format: SQLite, with the events in compressed batches. See docs/formats.md.

The *journal* is the file in which a node records the states and attempts that it receives, so that
they can be learned from again. This module encodes and reads. `stream/journal.py` writes the file
for a running node.
"""

from __future__ import annotations

import json
import sqlite3
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from ...model.errors import InputError
from ...model.events import Attempt, Event, ReceivedState, State
from ..text import read_beginning
from .databases import SQLITE_MAGIC, open_read_only
from .log_format import BinaryFormat
from .records import Record

_APPLICATION_ID = b"STRP"  # SQLite keeps it in bytes 68 to 71 of the file
VERSION = 1  # of the journal's format; a file of any other version is refused
SCHEMA = f"""
PRAGMA application_id = {int.from_bytes(_APPLICATION_ID, "big")};
PRAGMA user_version = {VERSION};
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE batches (id INTEGER PRIMARY KEY, events BLOB NOT NULL);
"""

JournalEntry = Event | None  # None: the recording broke off here

_TYPES: dict[str, type[State | Attempt]] = {"state": ReceivedState, "action": Attempt}
_SHARED_FIELDS = ("stamp", "source", "episode", "sequence")
_FIELDS = {
    "state": ("true_fluents", "false_fluents", "closed_world", *_SHARED_FIELDS),
    "action": ("name", "arguments", "outcome", "start", *_SHARED_FIELDS),
}
_BATCHES_AT_ONCE = 64  # the most batches that one query reads
_ZLIB_LEVEL = 3  # on states that repeat each other, it is quicker than 1, and half the size


def is_journal(beginning: bytes) -> bool:
    """Returns whether a file that begins with these bytes is a journal."""
    return beginning.startswith(SQLITE_MAGIC) and beginning[68:72] == _APPLICATION_ID


def encode_batch(entries: Sequence[JournalEntry]) -> bytes:
    """Returns one row of the table `batches`: the entries as a compressed JSON array."""
    text = json.dumps([*map(_entry_to_fields, entries)], separators=(",", ":"))
    return zlib.compress(text.encode(), _ZLIB_LEVEL)


def _entry_to_fields(entry: JournalEntry) -> dict[str, object]:
    if entry is None:
        return {"kind": "break"}
    kind = "state" if isinstance(entry, State) else "action"
    return {"kind": kind} | {name: getattr(entry, name) for name in _FIELDS[kind]}


class JournalReader:
    """Reads a journal as it was when opened. It never writes, and may read while a node writes.

    `facts` holds what the node noted beside the events, such as its `vocabulary` and its last
    `domain`. `last_batch` is the number of the last batch, counted from 1.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        beginning, is_gzipped = read_beginning(path)
        if is_gzipped or not is_journal(beginning):
            raise InputError(f"{path}: not a journal, or its header is corrupt")
        with self._open_database() as database:
            (version,) = database.execute("PRAGMA user_version").fetchone()
            if version != VERSION:
                raise InputError(
                    f"{path}: the journal has format version {version}, and this release reads "
                    f"version {VERSION}; a newer journal needs a newer strips_learner_ros"
                )
            self.facts: dict[str, str] = dict(database.execute("SELECT name, value FROM facts"))
            (last,) = database.execute("SELECT max(id) FROM batches").fetchone()
            self.last_batch: int = last or 0

    def verify(self) -> None:
        """Raises `InputError` if the database or any of its batches is damaged."""
        with self._open_database() as database:
            (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(" ".join(verdict.split()))
        for _ in self._read_batches(0):
            pass

    def entries(self, after_batch: int = 0) -> Iterator[JournalEntry]:
        """Yields the entries of all batches after the one with this number."""
        for number, text in self._read_batches(after_batch):
            try:
                records = [(record.pop("kind"), record) for record in json.loads(text)]
                batch = [None if tag == "break" else _TYPES[tag](**rest) for tag, rest in records]
            except (ValueError, KeyError, TypeError, AttributeError):
                raise InputError(f"{self.path}: the journal is corrupt: batch {number}") from None
            yield from batch

    def _read_batches(self, after: int) -> Iterator[tuple[int, bytes]]:
        """Yields the number and JSON text of each batch after this one.

        It reads a few at a time, since a long read would keep a writing node from trimming its
        write-ahead log.
        """
        query = "SELECT id, events FROM batches WHERE id > ? AND id <= ? ORDER BY id LIMIT ?"
        while after < self.last_batch:
            with self._open_database() as database:
                rows = database.execute(query, (after, self.last_batch, _BATCHES_AT_ONCE))
                batches = [(number, zlib.decompress(data)) for number, data in rows]
                if not batches:
                    raise sqlite3.DatabaseError(f"batch {after + 1} is missing")
            yield from batches
            after = batches[-1][0]

    @contextmanager
    def _open_database(self) -> Iterator[sqlite3.Connection]:
        """Gives a connection, and turns any damage that the block meets into an `InputError`."""
        try:
            with closing(open_read_only(self.path)) as database:
                yield database
        except (sqlite3.Error, zlib.error, TypeError) as error:
            raise InputError(
                f"{self.path}: the journal is corrupt or unreadable: {error}"
            ) from None


def _read_records(files: Sequence[Path], *_topics: str) -> Iterator[Record | None]:
    for number, entry in enumerate(JournalReader(files[0]).entries(), 1):
        yield None if entry is None else Record(entry, f"{files[0]}: message {number}")


FORMAT = BinaryFormat("a journal", is_journal, _read_records)
