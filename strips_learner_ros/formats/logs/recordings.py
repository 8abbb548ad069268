"""Turn the paths that a user names into recordings."""

from __future__ import annotations

import heapq
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from pathlib import Path

from ...model.errors import InputError
from ...model.events import Scan
from ..text import file_errors, text_pieces
from .detect import BAG_KINDS, SPLIT_NUMBER, FileFormat, kind_of, kind_of_text
from .foreign import describe_file, describe_text
from .journal import JournalReader
from .json_lines import parse_json, topics_in
from .records import Record
from .traces import parse_trace

_COMPANIONS = re.compile(r"metadata\.yaml|.*[-.](wal|shm|lock|cache)|(licen[cs]e|readme).*", re.I)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """Events that follow from one another: one file, the files of a split bag, or a JSON file
    of states with one of actions."""

    kind: FileFormat
    files: tuple[Path, ...]

    @property
    def received(self) -> bool:
        """Whether these are messages as they came. The node would go on after a bad one."""
        return self.kind in (*BAG_KINDS, FileFormat.JOURNAL)

    def records(
        self, state_topic: str = "", action_topic: str = "", scan: Scan | None = None
    ) -> Iterator[Record | None]:
        """None marks a break in the recording."""
        path = self.files[0]
        if self.kind in BAG_KINDS:
            try:
                from .bags import read_bag
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            yield from read_bag(self.files, state_topic, action_topic)
        elif self.kind is FileFormat.JOURNAL:
            for number, entry in enumerate(JournalReader(path).entries(), 1):
                yield None if entry is None else Record(entry, f"{path}: message {number}")
        elif self.files[1:]:
            stamped = heapq.merge(*map(self._stamped, self.files), key=itemgetter(0))
            yield from (record for _, record in stamped)
        elif self.kind in (FileFormat.OTHER, FileFormat.PDDL) and not path.is_fifo():
            raise _unreadable(path, describe_file(path))
        else:
            yield from _in_text(path, self.kind, scan)

    def _stamped(self, path: Path) -> Iterator[tuple[int, Record]]:
        for index, record in enumerate(filter(None, _in_text(path, self.kind))):
            assert not isinstance(record.event, InputError)
            if index and not record.event.stamp:  # the first may be at time zero
                raise InputError(
                    f"{record.place()}: no stamp. No file has both states ({self.files[0]}) and "
                    f"actions ({self.files[1]}), so only stamps can pair them"
                )
            yield record.event.stamp, record


def _in_text(path: Path, kind: FileFormat, scan: Scan | None = None) -> Iterator[Record | None]:
    with text_pieces(path) as rest:
        beginning = next(rest)
        kind = kind_of_text(beginning) if kind is FileFormat.OTHER else kind
        if kind is FileFormat.JSON_LINES:
            yield from parse_json(chain([beginning], rest), str(path))
        elif kind is FileFormat.TRACE:
            yield from parse_trace(chain([beginning], rest), str(path), scan)
        else:
            raise _unreadable(path, describe_text(beginning))


def _topics_of(path: Path) -> tuple[bool, bool]:
    with text_pieces(path) as pieces:
        return topics_in(pieces)


def _unreadable(path: Path, found: str) -> InputError:
    return InputError(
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
            kind = FileFormat.OTHER if path.is_fifo() else kind_of(path)
            recordings.append(Recording(kind, (path,)))
    return _with_halves_joined(recordings)


def _with_halves_joined(recordings: Sequence[Recording]) -> list[Recording]:
    """The only file of states and the only file of actions, of a folder or of all, are one log."""
    files = [each.files[0] for each in recordings if each.kind is FileFormat.JSON_LINES]
    topics = {path: _topics_of(path) for path in files} if files[1:] else {}
    folders: dict[Path, list[Path]] = {}
    for path in topics:
        folders.setdefault(path.parent, []).append(path)
    partners: dict[Path, Path] = {}
    for group in (*folders.values(), list(topics)):
        states, actions = (
            [path for path in group if topics[path] == wanted]
            for wanted in ((True, False), (False, True))
        )
        if len(states) == len(actions) == 1:
            partners[states[0]] = actions[0]
    return [
        Recording(each.kind, (path, partners[path])) if path in partners else each
        for each in recordings
        if (path := each.files[0]) not in partners.values()
    ]


def _in_folder(folder: Path) -> Iterator[Recording]:
    with file_errors(folder):
        paths = sorted((p for p in folder.iterdir() if p.name[0] != "."), key=_natural_order)
    bags: dict[str, list[Path]] = {}
    for path in paths:
        if path.is_dir():
            yield from () if path.is_symlink() else _in_folder(path)
        elif not path.is_file() or _COMPANIONS.fullmatch(path.name):
            continue
        elif path.suffix == ".gz" and path.with_suffix("") in paths:
            continue  # where a file is there both compressed and not, the two hold the same
        elif (kind := kind_of(path)) in BAG_KINDS:
            if not (kind is FileFormat.ZSTD and path.with_suffix("") in paths):
                name = SPLIT_NUMBER.sub("", path.name.removesuffix(".zstd"))
                bags.setdefault(name, []).append(path)
        elif kind is FileFormat.OTHER:
            _log.warning(
                "%s is not a trace, bag or journal; skipped. Found %s", path, describe_file(path)
            )
        elif kind is not FileFormat.PDDL:
            yield Recording(kind, (path,))
    yield from (Recording(kind_of(files[0]), tuple(files)) for files in bags.values())


def _natural_order(path: Path) -> list[str | int]:
    """So that `run_10` follows `run_9`."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
