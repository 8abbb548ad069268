"""Turns the paths that a user names into recordings, whose states and attempts can be read."""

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
from ..text import file_errors, open_text_pieces
from . import bag_format, json_lines
from .detect import FORMATS, detect_format, detect_text_format
from .log_format import BinaryFormat, LogFormat, TextFormat
from .records import Record
from .unreadable import describe_file, describe_text, is_pddl_file

# Files that lie beside logs, and are passed over in a folder without a warning.
_COMPANIONS = re.compile(r"metadata\.yaml|.*[-.](wal|shm|lock|cache)|(licen[cs]e|readme).*", re.I)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recording:
    """The files of events that follow from one another.

    That is one file, the files of a split bag, or a JSON file of states and then one of actions.
    """

    format: LogFormat | None  # None for a file that is no log, and for a pipe until it is read
    files: tuple[Path, ...]

    @property
    def is_binary(self) -> bool:
        """Tells whether it holds messages as they were recorded, which no one can mend."""
        return isinstance(self.format, BinaryFormat)

    def records(
        self, state_topic: str = "", action_topic: str = "", scan: Scan | None = None
    ) -> Iterator[Record | None]:
        """Yields the records in order, and None at each break in the recording.

        The topics choose among those of a bag. A learner's `scan` speeds up reading a trace.
        """
        path = self.files[0]
        if isinstance(self.format, BinaryFormat):
            yield from self.format.read(self.files, state_topic, action_topic)
        elif self.files[1:]:
            stamped = heapq.merge(*map(self._read_with_stamps, self.files), key=itemgetter(0))
            yield from (record for _, record in stamped)
        elif self.format or path.is_fifo():
            yield from _read_text_log(path, self.format, scan)
        else:
            raise _make_unreadable_error(path, describe_file(path))

    def _read_with_stamps(self, path: Path) -> Iterator[tuple[int, Record]]:
        """Yields each stamp and record of the file of states, or of the file of actions."""
        for index, record in enumerate(filter(None, _read_text_log(path, json_lines.FORMAT))):
            assert not isinstance(record.event, InputError)
            if index and not record.event.stamp:  # the first may be at time zero
                raise InputError(
                    f"{record.locate()}: no stamp. No file has both states ({self.files[0]}) and "
                    f"actions ({self.files[1]}), so only stamps can pair them"
                )
            yield record.event.stamp, record


def find_recordings(paths: Iterable[Path]) -> list[Recording]:
    """Returns the recordings in these files and pipes, and in these folders at any depth."""
    recordings = []
    for path in paths:
        if path.is_dir():
            found = list(_find_in_folder(path))
            if not found:
                raise InputError(f"{path}: this folder holds no trace, bag or journal")
            recordings += found
        else:
            # A pipe can be read only once, so its format is detected when it is read.
            recordings.append(Recording(None if path.is_fifo() else detect_format(path), (path,)))
    return _join_states_with_actions(recordings)


def _read_text_log(
    path: Path, known: TextFormat | None, scan: Scan | None = None
) -> Iterator[Record | None]:
    """Parses a text in the `known` format, or else in the one that its beginning shows."""
    with open_text_pieces(path) as rest:
        beginning = next(rest)
        if not (text_format := known or detect_text_format(beginning)):
            raise _make_unreadable_error(path, describe_text(beginning))
        yield from text_format.parse(chain([beginning], rest), str(path), scan)


def _make_unreadable_error(path: Path, found: str) -> InputError:
    *others, last = (each.description for each in FORMATS)
    return InputError(f"{path}:1: expected {', '.join(others)} or {last}, but found {found}")


def _join_states_with_actions(recordings: Sequence[Recording]) -> list[Recording]:
    """Makes one recording of a JSON file that has only states and one that has only actions.

    They must be the only two such files, either in their folder or among all the recordings.
    """
    files = [each.files[0] for each in recordings if each.format is json_lines.FORMAT]
    topics = {path: json_lines.find_topics(path) for path in files} if files[1:] else {}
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
        Recording(each.format, (path, partners[path])) if path in partners else each
        for each in recordings
        if (path := each.files[0]) not in partners.values()
    ]


def _find_in_folder(folder: Path) -> Iterator[Recording]:
    """Yields the recordings under a folder, and warns of the files that are no logs."""
    with file_errors(folder):
        paths = sorted(folder.iterdir(), key=_make_natural_sort_key)
    bags: dict[str, list[Path]] = {}  # the files of each, by their name without its number
    for path in paths:
        if path.name.startswith("."):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _find_in_folder(path)
        elif not path.is_file() or _COMPANIONS.fullmatch(path.name):
            continue
        elif path.suffix in (".gz", ".zst", ".zstd") and path.with_suffix("") in paths:
            continue  # where a file is there both compressed and not, the two hold the same
        elif (log_format := detect_format(path)) is bag_format.FORMAT:
            name = bag_format.SPLIT_NUMBER.sub("", path.name.removesuffix(".zstd"))
            bags.setdefault(name, []).append(path)
        elif log_format:
            yield Recording(log_format, (path,))
        elif not is_pddl_file(path):
            _log.warning(
                "%s is not a trace, bag or journal; skipped. Found %s", path, describe_file(path)
            )
    yield from (Recording(bag_format.FORMAT, tuple(files)) for files in bags.values())


def _make_natural_sort_key(path: Path) -> list[str | int]:
    """Returns a key that sorts `run_10` after `run_9`."""
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
