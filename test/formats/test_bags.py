import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import get_types_from_msg
from support.files import ROOT
from support.worlds import BLOCKS_DOMAIN, learn, run

from strips_learner_ros import InputError, Learner, State
from strips_learner_ros.formats.logs.bag_format import ZSTD_MAGIC
from strips_learner_ros.formats.logs.bags import load_typestore, read_bag, write_bag
from strips_learner_ros.formats.logs.messages import (
    ACTION_TYPE,
    DEFINITIONS,
    STATE_TYPE,
    event_to_fields,
)

EVENTS = run(steps=300, seen=0.7, noise=0.05)
STORAGES = ["sqlite3", "mcap"]


def record(path, storage, events=EVENTS, prefixes=("",), mode="none", zero_stamps=False):
    """A bag as a robot's would be: with a camera that we cannot decode."""
    store, writer = (
        load_typestore(),
        Writer(path, version=9, storage_plugin=StoragePlugin[storage.upper()]),
    )
    types = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    writer.set_compression(CompressionMode[mode.upper()], CompressionFormat.ZSTD)
    with writer:
        camera = writer.add_connection("/camera", "sensor_msgs/msg/Image", typestore=store)
        topics = {
            (prefix, kind): writer.add_connection(f"{prefix}/{name}", kind, typestore=store)
            for prefix in prefixes
            for kind, name in ((STATE_TYPE, "seen"), (ACTION_TYPE, "done"))
        }
        for event in events:
            kind = STATE_TYPE if isinstance(event, State) else ACTION_TYPE
            fields = event_to_fields(replace(event, stamp=0) if zero_stamps else event, *types)
            writer.write(camera, event.stamp, b"not an image")
            for prefix in prefixes:
                writer.write(
                    topics[prefix, kind],
                    event.stamp,
                    store.serialize_cdr(store.types[kind](**fields), kind),
                )
    return path


def storage_file(bag):
    return next(path for path in bag.iterdir() if path.name != "metadata.yaml")


def read(path, **topics):
    learner = Learner(BLOCKS_DOMAIN)
    learner.read(path, **topics)
    return learner


def assert_whole(path, **topics):
    assert read(path, **topics).relearn().domain == learn(EVENTS).domain


@pytest.mark.parametrize("kind", DEFINITIONS)
def test_the_built_in_definitions_are_those_of_the_messages(kind):
    text = (ROOT / "msg" / f"{kind.rpartition('/')[2]}.msg").read_text()
    assert get_types_from_msg(DEFINITIONS[kind], kind) == get_types_from_msg(text, kind)


@pytest.mark.parametrize("storage", STORAGES)
class TestStorage:
    def test_what_is_written_reads_back(self, tmp_path, storage):
        write_bag(tmp_path / "bag", EVENTS, storage)
        assert_whole(tmp_path / "bag")
        with pytest.raises(InputError, match="exists already"):
            write_bag(tmp_path / "bag", EVENTS, storage)

    @pytest.mark.parametrize("mode", ["none", "file", "message"])
    def test_as_a_folder_without_metadata_or_as_a_file(self, tmp_path, storage, mode, caplog):
        assert_whole(bag := record(tmp_path / "bag", storage, prefixes=["/robot"], mode=mode))
        (bag / "metadata.yaml").unlink()
        assert_whole(bag)
        assert_whole(storage_file(bag).rename(tmp_path / "any name?#%"))
        assert not caplog.text

    def test_split(self, tmp_path, storage):
        (tmp_path / "bag").mkdir()
        for part in range(12):
            file = storage_file(record(tmp_path / f"p{part}", storage, EVENTS[part * 51 :][:51]))
            file.rename(tmp_path / "bag" / f"run_{part}{file.suffix}")
        assert_whole(tmp_path / "bag")

    def test_zero_stamps_take_the_time_of_recording(self, tmp_path, storage):
        assert_whole(record(tmp_path / "bag", storage, zero_stamps=True))

    def test_several_robots_need_a_choice(self, tmp_path, storage):
        bag = record(tmp_path / "bag", storage, prefixes=["/a", "/b"])
        with pytest.raises(InputError, match=r"/a/seen, /b/seen all have.*--state-topic"):
            read(bag)
        assert_whole(bag, state_topic="b/seen")
        with pytest.raises(InputError, match="no topic named /c/seen"):
            read(bag, state_topic="/c/seen", action_topic="/a/done")

    def test_without_our_topics_it_lists_those_it_has(self, tmp_path, storage):
        with pytest.raises(InputError, match=r"Its topics: /camera \(sensor_msgs/msg/Image\)"):
            read(record(tmp_path / "bag", storage, prefixes=[]))

    @pytest.mark.parametrize("mode", ["none", "file"])
    def test_cut_short(self, tmp_path, storage, mode, caplog):
        file = storage_file(
            record(tmp_path / "bag", storage, run(steps=1000, noise=0.05), mode=mode)
        )
        file.write_bytes(file.read_bytes()[: file.stat().st_size * 6 // 10])
        counts = read(tmp_path / "bag").counts()
        assert 300 < counts.transitions < 800
        assert counts.lost < 10  # SQLite fills a page from its end, so a cut one has gaps
        assert "cut short" in caplog.text

    @pytest.mark.parametrize("size", [20, 100, 5000])
    def test_cut_before_any_message(self, tmp_path, storage, size):
        file = storage_file(record(tmp_path / "bag", storage))
        file.write_bytes(file.read_bytes()[: size // 10 if storage == "mcap" else size])
        with pytest.raises(InputError, match=file.name):
            read(file)


def test_mcap_with_compressed_chunks(tmp_path):
    assert_whole(record(tmp_path / "bag", "mcap", mode="storage"))


def test_without_type_definitions_and_with_a_bad_message(tmp_path, caplog):
    file = storage_file(record(tmp_path / "bag", "sqlite3"))
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("DELETE FROM message_definitions")
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (2, 5, x'0001')")
    assert_whole(file)
    assert "message 1 (/seen): cannot be decoded" in caplog.text


def test_messages_still_in_the_write_ahead_log(tmp_path):
    file = storage_file(record(tmp_path / "bag", "sqlite3"))
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; PRAGMA journal_mode = WAL; BEGIN")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.execute("COMMIT")
        shutil.copytree(tmp_path / "bag", tmp_path / "crashed")
    assert_whole(tmp_path / "crashed")


def test_salvage_resumes_with_just_what_is_missing_where_chunks_overlap(tmp_path, caplog):
    events = [replace(e, source="x" * 200) for e in run(steps=4000)]
    file = storage_file(
        record(tmp_path / "bag", "mcap", events[1::2] + events[::2], mode="storage")
    )
    data = bytearray(file.read_bytes())
    data[data.rindex(ZSTD_MAGIC)] = 0
    file.write_bytes(data)
    stamps = [each.event.stamp for each in read_bag([file]) if each]
    assert len(stamps) == len(set(stamps)) < len(events)
    assert {each.stamp for each in events[1::2]} <= {*stamps}
    assert "damaged" in caplog.text


@pytest.mark.parametrize("mode", ["MEMORY", "DELETE", "WAL"])
def test_a_bag_that_is_being_recorded_is_read_without_a_gap_or_a_lock(tmp_path, mode, caplog):
    events = run(steps=1500)
    file = storage_file(record(tmp_path / "bag", "sqlite3", events))
    with closing(sqlite3.connect(file, timeout=0, isolation_level=None)) as recorder:
        rows = recorder.execute("SELECT * FROM messages WHERE id > 2000").fetchall()
        recorder.executescript(f"""DELETE FROM messages WHERE id > 2000; VACUUM;
            PRAGMA synchronous = OFF; PRAGMA journal_mode = {mode}""")
        stamps = []
        for each in read_bag([file]):
            stamps.append(each and each.event.stamp)
            for row in rows[:4]:
                recorder.execute("INSERT INTO messages VALUES (?, ?, ?, ?)", row)
            del rows[:4]
    assert len(stamps) >= 1000
    assert stamps == [each.stamp for each in events[: len(stamps)]]
    assert not caplog.text
