"""Keep every message that arrives, on a thread of its own."""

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

FLUSH_PERIOD = 0.1
_BATCH_SIZE = 64
_MOST_UNSAVED_BYTES = 64 << 20


class _Resumed(JournalReader):
    """A journal that a node takes up again. The robot may have acted while none listened."""

    @property
    def breaks_off(self) -> bool:
        """Where every action is numbered, the next one shows whether any was missed."""
        return self.last_batch > 0 and self.facts.get("actions") != "numbered"

    def entries(self, after_batch: int = 0) -> Iterator[Entry]:
        yield from super().entries(after_batch)
        if self.breaks_off:
            yield None


class Journal:
    """Opening only locks and reads. Nothing is written before `start`."""

    def __init__(self, path: Path, vocabulary: Vocabulary | None) -> None:
        self.path = path = path.expanduser().resolve()
        self.problem = ""  # why the last write failed, if it did
        self.dropped = 0  # messages given up while writes failed
        self._entries: deque[Entry] = deque()
        self._facts: deque[tuple[str, str]] = deque()
        self._unsaved: list[bytes] = []
        self._database: sqlite3.Connection | None = None
        self._writing = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        with file_errors(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._lock = Path(f"{path}.lock").open("a")  # noqa: SIM115
        try:
            self._claim()
            self.stored = _Resumed(path)
            self._actions = self.stored.facts.get("actions", "")
            self.last_batch = self.stored.last_batch
            if vocabulary is not None:
                self._check_names(vocabulary)
        except InputError:
            self._lock.close()
            raise

    def start(self) -> None:
        try:
            self._database = sqlite3.connect(self.path, check_same_thread=False, timeout=1)
            self._database.execute("PRAGMA journal_mode = WAL")
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: the journal cannot be written: {error}") from None
        if self.stored.breaks_off:
            self.append(None)
        self._thread.start()

    def append(self, entry: Entry) -> None:
        if isinstance(entry, Attempt) and self._actions != "unnumbered":
            actions = "numbered" if entry.sequence else "unnumbered"
            if actions != self._actions:
                self._actions = actions
                self.note("actions", actions)
        self._entries.append(entry)

    def note(self, name: str, value: str) -> None:
        self._facts.append((name, value))

    def note_names(self, vocabulary: Vocabulary) -> None:
        self.note("names", json.dumps(_arities(vocabulary)))

    def flush(self) -> bool:
        """Whether all is on disk now. What is not is tried again later."""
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
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self.flush()
        if self._database is not None:
            self._database.close()
        self._lock.close()

    def archive(self) -> Path:
        """Close the journal and give it a name that is free, such as `journal.1.db`."""
        self.close()
        names = (self.path.with_stem(f"{self.path.stem}.{n}") for n in itertools.count(1))
        target = next(name for name in names if not name.exists())
        with file_errors(self.path):
            self.path.rename(target)
            for suffix in ("-wal", "-shm"):  # still there if someone is reading
                with suppress(FileNotFoundError):
                    Path(f"{self.path}{suffix}").rename(f"{target}{suffix}")
        return target

    def _run(self) -> None:
        while not self._closing.wait(FLUSH_PERIOD):
            self.flush()

    def _encode_waiting(self) -> None:
        waiting = [self._entries.popleft() for _ in range(len(self._entries))]
        full = self.problem and sum(map(len, self._unsaved)) > _MOST_UNSAVED_BYTES
        if waiting and full:
            self.dropped += len(waiting)
            if self._unsaved[-1] != (gap := encode_batch([None])):
                self._unsaved.append(gap)
            return
        for start in range(0, len(waiting), _BATCH_SIZE):
            self._unsaved.append(encode_batch(waiting[start : start + _BATCH_SIZE]))

    def _claim(self) -> None:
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
        for kind, name, arity in json.loads(self.stored.facts.get("names", "[]")):
            try:
                vocabulary.signature(kind, (name, *["?"] * arity))
            except InputError as error:
                raise InputError(
                    f"{self.path}: the journal is at odds with the vocabulary: {error}"
                ) from None


def _arities(vocabulary: Vocabulary) -> list[tuple[str, str, int]]:
    kinds = {"predicate": vocabulary.predicates, "action": vocabulary.actions}
    return [(kind, s.name, len(s.parameters)) for kind in kinds for s in kinds[kind].values()]
