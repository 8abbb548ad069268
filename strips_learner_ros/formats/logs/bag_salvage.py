"""Reads the undamaged part of a bag's file that rosbags refuses or misreads, as after a crash.

The MCAP records and their offsets are those of https://mcap.dev/spec.
"""

from __future__ import annotations

import logging
import os
import sqlite3
import struct
import sys
import zlib
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

import lz4.frame

from .databases import read_rows

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

decompress_zstd = zstd.decompress

# Topic, time of recording and data; None where messages may be missing.
RawMessage = tuple[str, int, bytes] | None

# The opcodes of MCAP records.
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15
_DAMAGE = 0  # no record has this kind
_RECORD = struct.Struct("<BQ")  # opcode and length
_MESSAGE_HEAD = struct.Struct("<HIQQ")  # channel, sequence, time of recording, time of publishing
_MAGIC_SIZE = 8
_BLOCK = 1 << 16
_log = logging.getLogger(__name__)


def warn_cut_short(origin: object) -> None:
    """Logs that only a part of this file is learned from."""
    _log.warning("%s is cut short or damaged; learning from the part that is whole", origin)


def decompress_zstd_into(source: BinaryIO, target: BinaryIO) -> None:
    """Writes as much of `source` as can be decompressed. Whatever reads it will find the cut."""
    try:
        with zstd.ZstdFile(source) as file:
            while block := file.read1(_BLOCK):
                target.write(block)
    except (EOFError, zstd.ZstdError):
        pass


class SalvagedSqlite:
    """Reads an SQLite storage file, with its write-ahead log, which rosbags ignores.

    `origin` names the file in warnings, and `topics` maps each topic to its type.
    """

    def __init__(self, path: Path, origin: Path) -> None:
        self._path, self._origin = path, origin
        rows = [*read_rows(path, "topics", "rowid, name, type")]
        self._names = {number: name for number, name, _ in rows}
        self.topics: dict[str, str] = {name: kind for _, name, kind in rows}

    def read_messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """Yields the messages on these topics up to the first damage, and there None."""
        wanted = [number for number, name in self._names.items() if name in topics]
        # Other topics give their rows too, so that a new connection need not pass over them again.
        own_data = f"CASE WHEN topic_id IN ({', '.join(map(str, wanted))}) THEN data END"
        rows = read_rows(self._path, "messages", f"topic_id, timestamp, {own_data}")
        try:
            for number, time, data in rows:
                if number in wanted:
                    yield self._names[number], time, data
        except sqlite3.DatabaseError:
            warn_cut_short(self._origin)
            yield None


class SalvagedMcap:
    """Reads an MCAP file record by record, since the index at its end may be missing.

    `origin` names the file in warnings, and `topics` maps each topic to its type.
    """

    def __init__(self, path: Path, origin: Path) -> None:
        self._path, self._origin = path, origin
        self._names: dict[int, str] = {}
        self.topics: dict[str, str] = {}
        types = {}
        for kind, body in self._read_records():
            if kind == _SCHEMA:
                types[body[:2]] = _read_string(body, 2)
            elif kind == _CHANNEL:
                topic = self._names[int.from_bytes(body[:2], "little")] = _read_string(body, 4)
                self.topics[topic] = types.get(body[2:4], "")

    def read_messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """Yields the messages on these topics, and None for each damaged part."""
        damaged = False
        for kind, body in self._read_records():
            if kind == _DAMAGE:
                damaged = True
                yield None
            elif kind == _MESSAGE and len(body) >= _MESSAGE_HEAD.size:
                channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                if (topic := self._names.get(channel, "")) in topics:
                    yield topic, time, body[_MESSAGE_HEAD.size :]
        if damaged:
            warn_cut_short(self._origin)

    def _read_records(self) -> Iterator[tuple[int, bytes]]:
        with self._path.open("rb") as file:
            file.seek(_MAGIC_SIZE)
            yield from _read_records(file, os.fstat(file.fileno()).st_size, in_chunk=False)


def _read_records(file: BinaryIO, end: int, in_chunk: bool) -> Iterator[tuple[int, bytes]]:
    """Yields each record's opcode and body, with chunks unpacked, and `_DAMAGE` for a loss."""
    while len(head := file.read(_RECORD.size)) == _RECORD.size:
        kind, size = _RECORD.unpack(head)
        body = file.read(min(size, end - file.tell()))
        if kind == _CHUNK and not in_chunk:
            inside = _unpack_chunk(body)
            yield from _read_records(BytesIO(inside), len(inside), in_chunk=True)
            if not _is_whole(body, inside):
                yield _DAMAGE, b""
        elif len(body) < size or kind == _DAMAGE:
            break
        elif kind in (_DATA_END, _FOOTER):
            return
        else:
            yield kind, body
    if head or not in_chunk:
        yield _DAMAGE, b""


def _is_whole(chunk: bytes, contents: bytes) -> bool:
    """Returns whether a chunk's contents have the size and checksum that its header gives."""
    size, checksum = (int.from_bytes(part, "little") for part in (chunk[16:24], chunk[24:28]))
    return len(contents) == size and (not checksum or zlib.crc32(contents) == checksum)


def _unpack_chunk(body: bytes) -> bytes:
    """Returns as much of a chunk's records as can be decompressed."""
    compression = _read_string(body, 28)
    data = body[40 + len(compression) :]
    if compression == "zstd":
        decompress_zstd_into(BytesIO(data), contents := BytesIO())
        return contents.getvalue()
    try:
        return bytes(lz4.frame.LZ4FrameDecompressor().decompress(data)) if compression else data
    except RuntimeError:
        return b""


def _read_string(body: bytes, offset: int) -> str:
    """Returns the length-prefixed string at this offset."""
    length = int.from_bytes(body[offset : offset + 4], "little")
    return body[offset + 4 : offset + 4 + length].decode(errors="replace")
