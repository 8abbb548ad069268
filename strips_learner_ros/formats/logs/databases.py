"""Opens an SQLite file without changing it, even on read-only media or while it is written."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

SQLITE_MAGIC = b"SQLite format 3\0"
_COMMIT_SECONDS = 0.05  # within which a writer that is amid a commit will have written again


def open_read_only(path: Path) -> sqlite3.Connection:
    """Returns a connection that also sees what the database's write-ahead log holds.

    Without a log it takes no lock, since a recorder may fail if it meets one. It then holds only
    while the file does not change. A node's journal always has a log while it is written, but a bag
    need not: see `read_rows`.
    """
    path = path.resolve()
    if not Path(f"{path}-wal").exists():
        return sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)
    database = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)
    try:
        database.execute("PRAGMA user_version")
    except sqlite3.OperationalError:
        if not Path(f"{path}-shm").is_file():
            # The log's index cannot be created, as on read-only media. A writer would have one,
            # so there is none, and the index can be kept in memory, without locks.
            database.close()
            database = sqlite3.connect(f"{path.as_uri()}?mode=ro&vfs=unix-none", uri=True)
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
    except sqlite3.DatabaseError:
        pass  # the caller meets the damage again, and may salvage
    return database


def read_revision(path: Path) -> tuple[int, int] | None:
    """Returns a value that changes when the file is written to, or None if the file has gone."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def read_rows(path: Path, table: str, columns: str) -> Iterator[list[Any]]:
    """Yields a table's rows in order, also while a writer appends to it. Damage raises an error.

    Whenever the file has changed, the pages that SQLite holds no longer fit those on the disk. The
    last row is then not trusted, and a new connection goes on from the one before.
    """
    query, last = f"SELECT rowid, {columns} FROM {table} WHERE rowid > ? ORDER BY rowid", -(2**63)
    while True:
        revision = read_revision(path)
        try:
            with closing(open_read_only(path)) as database:
                database.execute("PRAGMA writable_schema = ON")  # else a short file is refused
                for number, *row in database.execute(query, [last]):
                    if read_revision(path) != revision:
                        break
                    last = number
                    yield row
                else:
                    return
        except sqlite3.DatabaseError:
            time.sleep(_COMMIT_SECONDS)
            if read_revision(path) == revision:
                raise
