"""What a module must provide to add a format of logs. `detect.py` lists those modules.

A format's reader yields a `Record` for each state and attempt, and None wherever what follows does
not continue what came before. It raises `InputError` for a mistake, and names the file and line.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...model.events import Scan
from .records import Record


@dataclass(frozen=True)
class TextFormat:
    """A format that people write. Encodings, gzip and pipes are dealt with before it sees the text.

    `parse` takes the text in pieces that may end anywhere, the file's name for its messages, and
    a learner's `Scan`, which it is free to ignore.
    """

    description: str  # completes "expected ..." in the error for an unreadable file
    is_recognised: Callable[[str], bool]  # takes the beginning of the text
    parse: Callable[[Iterable[str], str, Scan | None], Iterator[Record | None]]
    has_stamps: bool = True  # whether its events can have stamps and sources


@dataclass(frozen=True)
class BinaryFormat:
    """A format that holds messages as a program recorded them.

    `read` takes the files of one recording, and the topics that the user chose for the states and
    for the actions, which may be empty. No one can mend a recorded message, so a bad one is
    skipped with a warning. The reader gives an `InputError` as the event of such a record.
    """

    description: str  # completes "expected ..." in the error for an unreadable file
    is_recognised: Callable[[bytes], bool]  # takes the first bytes of the file
    read: Callable[[Sequence[Path], str, str], Iterator[Record | None]]


LogFormat = TextFormat | BinaryFormat
