"""Reads and writes ROS 2 bags, without ROS. It reads the storage files, never metadata.yaml."""

from __future__ import annotations

import sqlite3
import tempfile
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.events import Event, State
from ..text import file_errors, read_beginning, replace_atomically
from . import messages
from .bag_format import MCAP_MAGIC, SPLIT_NUMBER, ZSTD_MAGIC, is_bag
from .databases import read_revision
from .messages import ACTION_TYPE, STATE_TYPE
from .records import Record

try:
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.rosbag2.storage_mcap import McapReader
    from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    from .bag_salvage import (
        RawMessage,
        SalvagedMcap,
        SalvagedSqlite,
        decompress_zstd,
        decompress_zstd_into,
        warn_cut_short,
    )
except ImportError as missing:  # rosdep cannot install it
    raise InputError(
        f'bags need the rosbags library ({missing}); pip install "rosbags~=0.11.9"'
    ) from None


@cache
def load_typestore() -> Any:
    """Returns the rosbags type store, with our two input messages registered."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, definition in messages.DEFINITIONS.items():
        store.register(get_types_from_msg(definition, name))
    return store


def read_bag(
    files: Sequence[Path], state_topic: str = "", action_topic: str = ""
) -> Iterator[Record | None]:
    """Yields the events of one bag's storage files, in the order in which they were recorded.

    None marks where an action may be missing. The topics need naming only where the bag has several
    of one type.
    """
    seen: dict[str, str] = {}  # each topic's type, over all files so far
    count = 0
    numbers = [int(found[1]) if (found := SPLIT_NUMBER.search(f.name)) else 0 for f in files]
    for index, path in enumerate(files):
        if index and numbers[index] > numbers[index - 1] + 1:
            yield None  # a file of the split bag is missing
        with ExitStack() as stack:
            storage = _StorageFile(path, stack, is_only_file=len(files) == 1)
            seen |= storage.topics
            wanted = _choose_topics(seen, state_topic, action_topic, path)
            for message in storage.read_messages(wanted):
                if message is None:
                    yield None
                    continue
                topic, time, data = message
                count += 1
                event = _decode(data, wanted[topic], time)
                yield Record(event, f"{path}: message {count} ({topic})")
                if isinstance(event, InputError) and wanted[topic] == ACTION_TYPE:
                    yield None
    wanted = _choose_topics(seen, state_topic, action_topic, files[0])
    for kind, name in ((STATE_TYPE, state_topic), (ACTION_TYPE, action_topic)):
        if kind not in wanted.values():
            topics = ", ".join(f"{topic} ({seen[topic]})" for topic in sorted(seen)) or "none"
            named = f" named {name}" if name else ""
            raise InputError(f"{files[0]}: no topic{named} of type {kind}. Its topics: {topics}")


def write_bag(path: Path, events: Iterable[Event], storage: str) -> None:
    """Writes the events as a new bag in the folder `path`. `storage` is "mcap" or "sqlite3"."""
    if path.exists():
        raise InputError(f"{path} exists already, and a bag is never written over")
    store = load_typestore()
    header, time = store.types["std_msgs/msg/Header"], store.types["builtin_interfaces/msg/Time"]
    plugin = StoragePlugin[storage.upper()]
    with (
        replace_atomically(path) as scratch,
        Writer(scratch, version=8, storage_plugin=plugin) as writer,
    ):
        topics = {STATE_TYPE: messages.STATE_TOPIC, ACTION_TYPE: messages.ACTION_TOPIC}
        connections = {
            kind: writer.add_connection(f"/{topic}", kind, typestore=store)
            for kind, topic in topics.items()
        }
        for event in events:
            kind = STATE_TYPE if isinstance(event, State) else ACTION_TYPE
            message = store.types[kind](**messages.event_to_fields(event, header, time))
            writer.write(connections[kind], event.stamp, store.serialize_cdr(message, kind))


class _StorageFile:
    """One file of a bag, read through rosbags as far as that goes, and salvaged from there on.

    `topics` maps each topic to its type. A damaged file makes rosbags and its decompressors raise
    errors of many kinds, so all are caught.
    """

    def __init__(self, origin: Path, stack: ExitStack, is_only_file: bool) -> None:
        self._origin = self._path = origin
        if read_beginning(origin)[0].startswith(ZSTD_MAGIC):
            self._path = _decompress(origin, stack)
        beginning, _ = read_beginning(self._path)
        if beginning and not is_bag(beginning):  # an empty one was cut short, and is salvaged
            raise InputError(f"{origin}: only a bag may be packed with zstd; unpack it first")
        self._is_mcap = beginning.startswith(MCAP_MAGIC)
        self._revision = read_revision(self._path)
        self._reader = self._open_with_rosbags(stack)
        if self._reader:
            self.topics = {each.topic: each.msgtype for each in self._reader.connections}
        else:
            self._salvaged = self._salvage(is_only_file)
            self.topics = self._salvaged.topics if self._salvaged else {}

    def read_messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """Yields the messages on these topics, and None where some may be missing."""
        # rosbags goes by time and the salvage by place in the file, so no count can join the two.
        given = array("q")  # the hash of each message
        if self._reader:
            connections = [each for each in self._reader.connections if each.topic in topics]
            with suppress(Exception):
                for connection, time, data in self._reader.messages(connections):
                    if self._has_changed():
                        break
                    given.append(hash((connection.topic, time, bytes(data))))
                    yield connection.topic, time, data
                else:
                    return
            self._salvaged = self._salvage(is_only_file=False)
        repeats = Counter(given)
        for message in self._salvaged.read_messages(topics) if self._salvaged else [None]:
            if message and repeats[key := hash(message)]:
                repeats[key] -= 1
            else:
                yield message

    def _has_changed(self) -> bool:
        """Tells whether an SQLite file is still being recorded, which rosbags would misread."""
        return not self._is_mcap and read_revision(self._path) != self._revision

    def _open_with_rosbags(self, stack: ExitStack) -> McapReader | Sqlite3Reader | None:
        """Returns an open reader, unless rosbags refuses the file or would miss messages in it.

        It ignores SQLite's write-ahead log. In MCAP it skips a chunk that has no message index, and
        without chunks it needs the times in order.
        """
        reader = McapReader(self._path) if self._is_mcap else Sqlite3Reader(self._path)
        if not self._is_mcap and Path(f"{self._path}-wal").exists():
            return None
        try:
            reader.open()
        except Exception:
            return None
        stack.callback(reader.close)
        if isinstance(reader, Sqlite3Reader):
            return reader
        is_indexed = all(chunk.message_index_offsets for chunk in reader.chunks)
        return reader if reader.connections and reader.chunks and is_indexed else None

    def _salvage(self, is_only_file: bool) -> SalvagedMcap | SalvagedSqlite | None:
        """Opens the file with our own reader, or returns None with a warning if that fails too.

        If it is the bag's only file, that failure raises `InputError` instead.
        """
        try:
            return (SalvagedMcap if self._is_mcap else SalvagedSqlite)(self._path, self._origin)
        except sqlite3.Error as error:
            if is_only_file:
                raise InputError(f"{self._origin}: cannot be read as a bag: {error}") from None
            warn_cut_short(self._origin)
            return None


def _decompress(path: Path, stack: ExitStack) -> Path:
    """Unpacks a zstd file into a temporary one, which lasts as long as `stack`."""
    target = Path(stack.enter_context(tempfile.TemporaryDirectory()), "storage")
    with file_errors(path), path.open("rb") as source, target.open("wb") as file:
        decompress_zstd_into(source, file)
    return target


def _choose_topics(
    topics: Mapping[str, str], state: str, action: str, path: Path
) -> dict[str, str]:
    """Returns the topics to read, with their types.

    `state` and `action` are the names that the user gave, if any. A topic that is named for one
    type settles the namespace of the other.
    """
    chosen: dict[str, str] = {}
    for kind, name, other, flag in (
        (STATE_TYPE, state, action, "--state-topic"),
        (ACTION_TYPE, action, state, "--action-topic"),
    ):
        found = sorted(topic for topic in topics if topics[topic] == kind)
        if name:
            found = [topic for topic in found if topic.lstrip("/") == name.lstrip("/")]
        elif other:
            namespace = _get_namespace(other)
            found = [topic for topic in found if _get_namespace(topic) == namespace] or found
        if len(found) > 1:
            raise InputError(f"{path}: {', '.join(found)} all have type {kind}; choose with {flag}")
        chosen |= dict.fromkeys(found, kind)
    return chosen


def _get_namespace(topic: str) -> str:
    return topic.lstrip("/").rpartition("/")[0]


def _decode(data: bytes, kind: str, time: int) -> Event | InputError:
    """Returns the event in a message that was recorded at `time`, or else why there is none."""
    try:
        raw = decompress_zstd(data) if data[: len(ZSTD_MAGIC)] == ZSTD_MAGIC else data
        return messages.message_to_event(load_typestore().deserialize_cdr(raw, kind), time)
    except Exception as error:  # bad bytes fail in many ways
        return InputError(f"cannot be decoded as {kind} ({type(error).__name__})")
