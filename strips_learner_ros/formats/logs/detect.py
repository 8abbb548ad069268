"""Tell input files apart by their content."""

from __future__ import annotations

import re
import zlib
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path

from ..text import GZIP_MAGIC, decode, file_errors
from .json_lines import looks_like_json
from .traces import looks_like_trace

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
JOURNAL_ID = b"STRP"  # SQLite's application id
SPLIT_NUMBER = re.compile(r"_(\d+)(?=\.[^_]*$)")  # in the name of one file of a split bag
_SQLITE_MAGIC = b"SQLite format 3\0"
_SAMPLE_SIZE = 1 << 16


class FileFormat(Enum):
    TRACE = auto()
    JSON_LINES = auto()
    JOURNAL = auto()
    SQLITE = auto()
    MCAP = auto()
    ZSTD = auto()
    PDDL = auto()
    OTHER = auto()


BAG_KINDS = (FileFormat.SQLITE, FileFormat.MCAP, FileFormat.ZSTD)


def beginning_of(path: Path) -> tuple[bytes, bool]:
    """A file's first bytes, unpacked, and whether gzip had packed them."""
    with file_errors(path), path.open("rb") as file:
        sample = file.read(_SAMPLE_SIZE)
    if sample.startswith(GZIP_MAGIC):
        with suppress(zlib.error):
            return zlib.decompressobj(wbits=31).decompress(sample, _SAMPLE_SIZE), True
    return sample, False


def kind_of(path: Path) -> FileFormat:
    sample, packed = beginning_of(path)
    kind = kind_of_bytes(sample)
    return FileFormat.OTHER if packed and kind in (*BAG_KINDS, FileFormat.JOURNAL) else kind


def kind_of_bytes(sample: bytes) -> FileFormat:
    if sample.startswith(_SQLITE_MAGIC):
        return FileFormat.JOURNAL if sample[68:72] == JOURNAL_ID else FileFormat.SQLITE
    if sample.startswith(b"\x89MCAP"):
        return FileFormat.MCAP
    if sample.startswith(ZSTD_MAGIC):
        return FileFormat.ZSTD
    return kind_of_text(decode(sample))


def kind_of_text(text: str) -> FileFormat:
    if looks_like_trace(text):
        return FileFormat.TRACE
    if looks_like_json(text):
        return FileFormat.JSON_LINES
    return FileFormat.PDDL if "(define" in text.lower() else FileFormat.OTHER
