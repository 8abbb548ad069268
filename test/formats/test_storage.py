"""Bags as each of rosbag2's presets writes them, and databases on read-only media."""

import os
import shutil
import sqlite3
import struct
import tempfile
import zlib
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from support.files import FIXTURES
from support.worlds import BLOCKS_DOMAIN, run

from strips_learner_ros import Learner, State
from strips_learner_ros.formats.logs.bags import load_typestore, write_bag
from strips_learner_ros.formats.logs.messages import ACTION_TYPE, STATE_TYPE, event_to_fields
from strips_learner_ros.formats.logs.recordings import find_recordings

EVENTS = run(steps=40)
MAGIC = b"\x89MCAP0\r\n"
NOBODY = 65534


def record(kind, *parts):
    body = b"".join(parts)
    return struct.pack("<BQ", kind, len(body)) + body


def text(value):
    return struct.pack("<I", len(value)) + value.encode()


def message(event):
    store, kind = load_typestore(), STATE_TYPE if isinstance(event, State) else ACTION_TYPE
    types = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    data = store.serialize_cdr(store.types[kind](**event_to_fields(event, *types)), kind)
    head = struct.pack("<HIQQ", 1 if kind == STATE_TYPE else 2, 0, event.stamp, event.stamp)
    return record(5, head, bytes(data))


def mcap(events, chunk_size=0):
    """With a summary, but no message indexes."""
    channels = b"".join(
        record(3, struct.pack("<H", n), text(kind), text("ros2msg"), text(""))
        + record(4, struct.pack("<HH", n, n), text(f"/topic{n}"), text("cdr"), text(""))
        for n, kind in enumerate((STATE_TYPE, ACTION_TYPE), 1)
    )
    data, indexes = MAGIC + record(1, text("ros2"), text("")) + channels, b""
    for start in range(0, len(events), chunk_size) if chunk_size else ():
        part = events[start : start + chunk_size]
        inside, times = (
            b"".join(map(message, part)),
            struct.pack("<QQ", part[0].stamp, part[-1].stamp),
        )
        size = struct.pack("<Q", len(inside))
        chunk = record(
            6, times, size, struct.pack("<I", zlib.crc32(inside)), text(""), size, inside
        )
        place = struct.pack("<QQIQ", len(data), len(chunk), 0, 0)
        indexes += record(8, times, place, text(""), size, size)
        data += chunk
    data += b"".join(map(message, () if chunk_size else events)) + record(15, bytes(4))
    return data + channels + indexes + record(2, struct.pack("<QQI", len(data), 0, 0)) + MAGIC


def transitions(path):
    learner = Learner(BLOCKS_DOMAIN)
    learner.read(path)
    return learner.counts().transitions


def recorded(path):
    return [each and each.event for each in find_recordings([path])[0].records()]


@pytest.mark.parametrize("preset", ["noMessageIndex", "fastwrite"])
def test_an_mcap_without_indexes_is_whole(tmp_path, preset, caplog):
    swapped = [*EVENTS[:9], EVENTS[10], EVENTS[9], *EVENTS[11:]]
    (tmp_path / "bag").write_bytes(mcap(swapped) if preset == "fastwrite" else mcap(EVENTS, 20))
    assert transitions(tmp_path / "bag") == 40
    assert not caplog.text


def test_a_damaged_chunk_leaves_a_gap(tmp_path, caplog):
    whole = mcap(EVENTS, 20)
    (tmp_path / "bag").write_bytes(
        whole.replace(message(EVENTS[25]), bytes(len(message(EVENTS[25]))))
    )
    events = recorded(tmp_path / "bag")
    assert None in events[20:26]
    assert events[-1].stamp == EVENTS[-1].stamp
    assert "damaged" in caplog.text


def test_a_missing_file_of_a_split_bag_leaves_a_gap(tmp_path):
    for number in (0, 1, 3):
        (tmp_path / f"run_{number}.mcap").write_bytes(mcap(EVENTS[20 * number :][:20]))
    assert [index for index, event in enumerate(recorded(tmp_path)) if not event] == [40]


def test_an_action_that_cannot_be_decoded_leaves_a_gap(tmp_path):
    good = message(EVENTS[9])
    (tmp_path / "bag").write_bytes(mcap(EVENTS).replace(good, good[:31].ljust(len(good), b"\xff")))
    assert recorded(tmp_path / "bag")[10] is None


@contextmanager
def read_only_copy(path, table):
    """As after a crash: the table's rows are only in the write-ahead log."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.executescript(f"""CREATE TEMP TABLE kept AS SELECT * FROM {table};
                DELETE FROM {table}; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA journal_mode = WAL;
                INSERT INTO {table} SELECT * FROM kept""")
            for suffix in ("", "-wal"):
                Path(shutil.copy(f"{path}{suffix}", folder)).chmod(0o444)
        folder.chmod(0o555)
        user = os.geteuid()
        os.seteuid(user or NOBODY)  # root may write anywhere
        try:
            yield folder / path.name
        finally:
            os.seteuid(user)
            folder.chmod(0o700)


@pytest.mark.parametrize("table", ["batches", "messages"], ids=["journal", "bag"])
def test_a_database_with_its_log_on_read_only_media(tmp_path, table):
    write_bag(tmp_path / "bag", EVENTS, "sqlite3")
    journal = Path(shutil.copyfile(FIXTURES / "journal-v1.db", tmp_path / "j.db"))
    path = journal if table == "batches" else next((tmp_path / "bag").glob("*.db3"))
    expected = recorded(path)
    with read_only_copy(path, table) as copy:
        assert recorded(copy) == expected != []
