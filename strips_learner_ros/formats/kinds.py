"""Tell input files apart by their content."""

from __future__ import annotations

from enum import Enum, auto
from pathlib import Path

from .json_lines import looks_like_json_lines
from .text import decode, file_errors
from .traces import looks_like_trace

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
JOURNAL_ID = b"STRP"  # SQLite's application id
_SQLITE_MAGIC = b"SQLite format 3\0"
_SAMPLE_SIZE = 1 << 16


class Kind(Enum):
    TRACE = auto()
    JSON_LINES = auto()
    JOURNAL = auto()
    SQLITE = auto()
    MCAP = auto()
    ZSTD = auto()
    PDDL = auto()
    OTHER = auto()


BAG_KINDS = (Kind.SQLITE, Kind.MCAP, Kind.ZSTD)


def kind_of(path: Path) -> Kind:
    with file_errors(path), path.open("rb") as file:
        sample = file.read(_SAMPLE_SIZE)
    if sample.startswith(_SQLITE_MAGIC):
        return Kind.JOURNAL if sample[68:72] == JOURNAL_ID else Kind.SQLITE
    if sample.startswith(b"\x89MCAP"):
        return Kind.MCAP
    if sample.startswith(ZSTD_MAGIC):
        return Kind.ZSTD
    return kind_of_text(decode(sample))


def kind_of_text(text: str) -> Kind:
    if looks_like_trace(text):
        return Kind.TRACE
    if looks_like_json_lines(text):
        return Kind.JSON_LINES
    return Kind.PDDL if "(define" in text.lower() else Kind.OTHER
