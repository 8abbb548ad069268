"""Turn the paths that a user names into recordings."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..model.errors import InputError
from .journal_format import JournalReader
from .json_lines import parse_json_lines
from .kinds import BAG_KINDS, Kind, kind_of, kind_of_text
from .records import Record
from .text import file_errors, read_text
from .traces import parse_trace

_COMPANIONS = re.compile(r"metadata\.yaml|.*[-.](wal|shm|lock|cache)|(licen[cs]e|readme).*", re.I)
_SPLIT_NUMBER = re.compile(r"_\d+(?=\.[^_]*$)")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """Events that follow from one another: one file, or the files of a split bag."""

    kind: Kind
    files: tuple[Path, ...]

    @property
    def received(self) -> bool:
        """Whether these are messages as they came. The node would go on after a bad one."""
        return self.kind in (*BAG_KINDS, Kind.JOURNAL)

    def records(self, state_topic: str = "", action_topic: str = "") -> Iterator[Record | None]:
        """None marks a break in the recording."""
        path = self.files[0]
        if self.kind in BAG_KINDS:
            from .bags import read_bag  # rosbags is slow to import

            yield from read_bag(self.files, state_topic, action_topic)
        elif self.kind is Kind.JOURNAL:
            for number, entry in enumerate(JournalReader(path).entries(), 1):
                yield None if entry is None else Record(entry, f"{path}: message {number}")
        else:
            text = read_text(path)
            kind = kind_of_text(text) if self.kind is Kind.OTHER else self.kind
            if kind is Kind.JSON_LINES:
                yield from parse_json_lines(text, str(path))
            elif kind is Kind.TRACE:
                yield from parse_trace(text, str(path))
            else:
                found = (
                    "a PDDL file" if kind is Kind.PDDL else "something else" if text else "nothing"
                )
                raise InputError(
                    f"{path}:1: expected a trace such as (:trajectory ...) or (:observation ...), "
                    f"JSON Lines, a ROS 2 bag or a journal, but found {found}"
                )


def find_recordings(paths: Iterable[Path]) -> list[Recording]:
    recordings = []
    for path in paths:
        if path.is_dir():
            found = list(_in_folder(path))
            if not found:
                raise InputError(f"{path}: this folder holds no trace, bag or journal")
            recordings += found
        else:
            # A pipe can be read only once, so its kind is found when it is.
            kind = Kind.OTHER if path.is_fifo() else kind_of(path)
            recordings.append(Recording(kind, (path,)))
    return recordings


def _in_folder(folder: Path) -> Iterator[Recording]:
    with file_errors(folder):
        paths = sorted((p for p in folder.iterdir() if p.name[0] != "."), key=_natural_order)
    bags: dict[str, list[Path]] = {}
    for path in paths:
        if path.is_dir():
            yield from () if path.is_symlink() else _in_folder(path)
        elif not path.is_file() or _COMPANIONS.fullmatch(path.name):
            continue
        elif (kind := kind_of(path)) in BAG_KINDS:
            # Where a file is there both compressed and not, the two hold the same.
            if not (kind is Kind.ZSTD and path.with_suffix("") in paths):
                name = _SPLIT_NUMBER.sub("", path.name.removesuffix(".zstd"))
                bags.setdefault(name, []).append(path)
        elif kind is Kind.OTHER:
            _log.warning("%s is not a trace, bag or journal; skipped", path)
        elif kind is not Kind.PDDL:
            yield Recording(kind, (path,))
    yield from (Recording(kind_of(files[0]), tuple(files)) for files in bags.values())


def _natural_order(path: Path) -> list[str | int]:
    """So that `run_10` follows `run_9`."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
