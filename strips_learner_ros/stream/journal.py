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
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ..formats.logs.journal import SCHEMA, JournalEntry, JournalReader, encode_batch
from ..formats.text import file_errors, replace_atomically
from ..model.errors import InputError
from ..model.events import Attempt
from ..model.vocabulary import Vocabulary

FLUSH_PERIOD = 0.1  # seconds
_BATCH_SIZE = 64  # the most entries in one batch
_MOST_UNSAVED_BYTES = 64 << 20  # while writes fail; further messages are dropped


class Journal:
    """The journal of a running node. `stored` reads what it held when it was opened.

    Opening creates a missing file, locks it, and checks its names against the vocabulary. Nothing
    more is written before `start`. From then on, whatever cannot be written waits in memory and is
    tried again, and `problem` says why.
    """

    def __init__(self, path: Path, vocabulary: Vocabulary | None) -> None:
        self.path = path.expanduser().resolve()
        self.problem = ""
        self.dropped = 0  # messages given up while writes failed
        self._vocabulary = vocabulary
        self._entries: deque[JournalEntry] = deque()
        self._facts: deque[tuple[str, str]] = deque()
        self._unsaved: list[bytes] = []  # encoded batches that are not yet on disk
        self._database: sqlite3.Connection | None = None
        self._open_files = ExitStack()  # closes the database and the lock
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(
            target=self._flush_periodically, name="journal", daemon=True
        )
        self._lock_and_read()
        # "numbered" or "unnumbered"; empty before the first action.
        self._actions = self.stored.facts.get("actions", "")

    @property
    def needs_break(self) -> bool:
        """Tells whether a break must follow the stored entries.

        The robot may have acted while no node listened. But where every action is numbered, the
        next number shows any gap.
        """
        return self.stored.last_batch > 0 and self.stored.facts.get("actions") != "numbered"

    def start(self) -> None:
        """Opens the file for writing, and starts the thread that flushes it."""
        self._database = self._connect()
        self._thread.start()

    def append(self, entry: JournalEntry) -> None:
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
        kinds = {"predicate": vocabulary.predicates, "action": vocabulary.actions}
        names = [(kind, s.name, len(s.parameters)) for kind in kinds for s in kinds[kind].values()]
        self.note("names", json.dumps(names))

    def flush(self) -> bool:
        """Writes what is queued, and returns whether all is on disk. The rest is tried later."""
        with self._writing:
            self._encode_waiting()
            facts = dict(self._facts.popleft() for _ in range(len(self._facts))).items()
            try:
                if self._database is None:  # the last file was archived
                    self._lock_and_read()
                    self._database = self._connect()
                if self._unsaved or facts:
                    with self._database as database:
                        rows = enumerate(self._unsaved, self.last_batch + 1)
                        database.executemany("INSERT OR REPLACE INTO batches VALUES (?, ?)", rows)
                        database.executemany("INSERT OR REPLACE INTO facts VALUES (?, ?)", facts)
            except InputError as error:
                self.problem = f"no journal is being written: {error}"
                self._open_files.close()
            except sqlite3.Error as error:
                self.problem = f"cannot write {self.path}: {error}"
            else:
                self.last_batch += len(self._unsaved)
                self._unsaved, self.problem = [], ""
                return True
            self._facts.extendleft(facts)
            return False

    def close(self) -> None:
        """Flushes for the last time, and releases the file and its lock."""
        if self._thread.is_alive():
            self._closing.set()
            self._thread.join()
            self.flush()
        self._open_files.close()

    def archive(self) -> Path:
        """Moves the file to a free name such as `journal.1.db`, and returns that name.

        The next flush begins a new file. Raises `InputError` if the old one cannot be kept whole.
        """
        if not self.flush():
            raise InputError(self.problem)
        names = (self.path.with_stem(f"{self.path.stem}.{n}") for n in itertools.count(1))
        target = next(name for name in names if not name.exists())
        with self._writing, file_errors(self.path):
            self._open_files.close()
            self._database = None
            self.path.rename(target)
            self._actions = ""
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

    def _lock_and_read(self) -> None:
        """Locks the file, creates it if it is missing, and sets `stored` and `last_batch`."""
        with ExitStack() as on_failure, file_errors(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            lock = on_failure.enter_context(Path(f"{self.path}.lock").open("a"))
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.path}: the journal is locked by another node") from None
            # Closing alone would leave it locked while a child that is starting shares the file.
            on_failure.callback(fcntl.flock, lock, fcntl.LOCK_UN)
            if not (self.path.exists() and self.path.stat().st_size):
                self._create()
            self.stored = JournalReader(self.path)
            self.last_batch = self.stored.last_batch
            if self._vocabulary is not None:
                self._check_names(self._vocabulary)
            self._open_files = on_failure.pop_all()

    def _connect(self) -> sqlite3.Connection:
        """Returns a connection for writing, and queues a break first if one is needed."""
        try:
            database = sqlite3.connect(self.path, check_same_thread=False, timeout=1)
            self._open_files.callback(database.close)
            database.execute("PRAGMA journal_mode = WAL")
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: the journal cannot be written: {error}") from None
        if self.needs_break:
            self._unsaved.insert(0, encode_batch([None]))
        return database

    def _create(self) -> None:
        """Writes an empty journal with an id of its own, whole or not at all."""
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
