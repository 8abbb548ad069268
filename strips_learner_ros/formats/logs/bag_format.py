"""Recognises the storage files of ROS 2 bags. Unlike `bags.py`, it needs no rosbags library."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path

from ...model.errors import InputError
from .databases import SQLITE_MAGIC
from .journal import is_journal
from .log_format import BinaryFormat
from .records import Record

MCAP_MAGIC = b"\x89MCAP"
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
SPLIT_NUMBER = re.compile(r"_(\d+)(?=\.[^_]*$)")  # in the name of one file of a split bag


def is_bag(beginning: bytes) -> bool:
    """Returns whether these bytes begin a storage file: SQLite, MCAP, or either under zstd."""
    magics = SQLITE_MAGIC, MCAP_MAGIC, ZSTD_MAGIC
    return beginning.startswith(magics) and not is_journal(beginning)


def _read(files: Sequence[Path], state_topic: str, action_topic: str) -> Iterator[Record | None]:
    """Reads a bag with `bags.py`, which is imported only now, as rosbags may be missing."""
    try:
        bags = import_module(".bags", __package__)
    except InputError as error:
        raise error.locate(str(files[0])) from None
    yield from bags.read_bag(files, state_topic, action_topic)


FORMAT = BinaryFormat("a ROS 2 bag", is_bag, _read)
