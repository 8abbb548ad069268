"""Opens an SQLite file without changing it, even on read-only media or while it is written."""

from __future__ import annotations

import sqlite3
from pathlib import Path

SQLITE_MAGIC = b"SQLite format 3\0"


def open_read_only(path: Path) -> sqlite3.Connection:
    """Returns a connection that also sees what the database's write-ahead log holds."""
    path = path.resolve()
    if not Path(f"{path}-wal").exists():
        # Without a log there is no writer, and SQLite need not create files beside the database.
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
