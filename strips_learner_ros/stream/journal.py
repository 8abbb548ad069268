"""Writes every message that the node receives to the journal, on a thread of its own.

`formats/logs/journal.py` has the file's format.
"""

from __future__ import annotations

import fcntl
import itertools
import json
import sqlite3
import threading
import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from ..formats.logs.journal import SCHEMA, Entry, JournalReader, encode_batch
from ..formats.text import file_errors, replace_atomically
from ..model.errors import InputError
from ..model.events import Attempt
from ..model.vocabulary import Vocabulary

FLUSH_PERIOD = 0.1  # seconds
_BATCH_SIZE = 64  # entries
_MOST_UNSAVED_BYTES = 64 << 20  # while writes fail; further messages are dropped


class _ResumedJournalReader(JournalReader):
    """Reads a journal that a node takes up again. The robot may have acted while none listened."""

    @property
    def needs_break(self) -> bool:
        """Tells whether a break must follow the stored entries.

        None is needed where every action is numbered, since the next number shows any gap.
        """
        return self.last_batch > 0 and self.facts.get("actions") != "numbered"

    def entries(self, after_batch: int = 0) -> Iterator[Entry]:
        """Yields the stored entries, and then the break if one is needed."""
        yield from super().entries(after_batch)
        if self.needs_break:
            yield None


class Journal:
    """The journal of a running node. `stored` reads what it held when it was opened.

    Opening creates a missing file, locks it, and checks its names against the vocabulary. Nothing
    more is written before `start`.
    """

    def __init__(self, path: Path, vocabulary: Vocabulary | None) -> None:
        self.path = path = path.expanduser().resolve()
        self.problem = ""  # why the last write failed, if it did
        self.dropped = 0  # messages given up while writes failed
        self._entries: deque[Entry] = deque()
        self._facts: deque[tuple[str, str]] = deque()
        self._unsaved: list[bytes] = []  # encoded batches that are not yet on disk
        self._database: sqlite3.Connection | None = None
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=self._flush_periodically, name="journal", daemon=True
        )
        with file_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = Path(f"{path}.lock").open("a")  # noqa: SIM115
        try:
            self._lock_and_create()
            self.stored = _ResumedJournalReader(path)
            # "numbered" or "unnumbered"; empty before the first action.
            self._actions = self.stored.facts.get("actions", "")
            self.last_batch = self.stored.last_batch
            if vocabulary is not None:
                self._check_names(vocabulary)
        except InputError:
            self._lock.close()
            raise

    def start(self) -> None:
        """Opens the file for writing, and starts the thread that flushes it."""
        try:
            self._database = sqlite3.connect(self.path, check_same_thread=False, timeout=1)
            self._database.execute("PRAGMA journal_mode = WAL")
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: the journal cannot be written: {error}") from None
        if self.stored.needs_break:
            self.append(None)
        self._thread.start()

    def append(self, entry: Entry) -> None:
        """Queues an event, or None for a break, without waiting for the disk."""
        if isinstance(entry, Attempt) and self._actions != "unnumbered":
            actions = "numbered" if entry.sequence else "unnumbered"
            if actions != self._actions:
                self._actions = actions
                self.note("actions", actions)
        self._entries.append(entry)

    def note(self, name: str, value: str) -> None:
        """Queues a new value for a row of the table `facts`."""
        self._facts.append((name, value))

    def note_names(self, vocabulary: Vocabulary) -> None:
        """Stores the names and arities in use, against which a later vocabulary is checked."""
        self.note("names", json.dumps(_list_arities(vocabulary)))

    def flush(self) -> bool:
        """Writes what is queued, and returns whether all is on disk. The rest is tried later."""
        with self._writing:
            self._encode_waiting()
            facts = [self._facts.popleft() for _ in range(len(self._facts))]
            if self._database is None or not (self._unsaved or facts):
                return not self._unsaved
            try:
                with self._database as database:
                    rows = enumerate(self._unsaved, self.last_batch + 1)
                    database.executemany("INSERT OR REPLACE INTO batches VALUES (?, ?)", rows)
                    database.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", facts)
            except sqlite3.Error as error:
                self.problem = f"cannot write {self.path}: {error}"
                self._facts.extendleft(dict(facts).items())
                return False
            self.last_batch += len(self._unsaved)
            self._unsaved, self.problem = [], ""
            return True

    def close(self) -> None:
        """Flushes for the last time, and releases the file and its lock."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self.flush()
        if self._database is not None:
            self._database.close()
        self._lock.close()

    def archive(self) -> Path:
        """Closes the journal and moves it to a free name such as `journal.1.db`, which it
        returns."""
        self.close()
        names = (self.path.with_stem(f"{self.path.stem}.{n}") for n in itertools.count(1))
        target = next(name for name in names if not name.exists())
        with file_errors(self.path):
            self.path.rename(target)
            for suffix in ("-wal", "-shm"):  # still there if someone is reading
                with suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").rename(f"{target}{suffix}")
        return target

    def _flush_periodically(self) -> None:
        while not self._closing.wait(FLUSH_PERIOD):
            self.flush()

    def _encode_waiting(self) -> None:
        """Moves the queued entries into `_unsaved`, or drops them for a break if that is full."""
        waiting = [self._entries.popleft() for _ in range(len(self._entries))]
        full = self.problem and sum(map(len, self._unsaved)) > _MOST_UNSAVED_BYTES
        if waiting and full:
            self.dropped += len(waiting)
            if self._unsaved[-1] != (gap := encode_batch([None])):
                self._unsaved.append(gap)
            return
        for start in range(0, len(waiting), _BATCH_SIZE):
            self._unsaved.append(encode_batch(waiting[start : start + _BATCH_SIZE]))

    def _lock_and_create(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{self.path}: the journal is locked by another node") from None
        if self.path.exists() and self.path.stat().st_size:
            return
        try:
            with (
                replace_atomically(self.path) as scratch,
                closing(sqlite3.connect(scratch)) as database,
            ):
                database.executescript(SCHEMA)
                database.execute("INSERT INTO facts VALUES ('id', ?)", (uuid.uuid4().hex,))
                database.commit()
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: the journal cannot be created: {error}") from None

    def _check_names(self, vocabulary: Vocabulary) -> None:
        """Raises `InputError` if the vocabulary lacks a name that the journal has used."""
        for kind, name, arity in json.loads(self.stored.facts.get("names", "[]")):
            try:
                vocabulary.signature(kind, (name, *["?"] * arity))
            except InputError as error:
                raise InputError(
                    f"{self.path}: the journal is at odds with the vocabulary: {error}"
                ) from None


def _list_arities(vocabulary: Vocabulary) -> list[tuple[str, str, int]]:
    kinds = {"predicate": vocabulary.predicates, "action": vocabulary.actions}
    return [(kind, s.name, len(s.parameters)) for kind in kinds for s in kinds[kind].values()]
