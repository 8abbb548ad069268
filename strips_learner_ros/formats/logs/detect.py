"""The table of log formats, and the choice among them by a file's content, never by its name."""

from __future__ import annotations

from pathlib import Path

from ..text import decode, read_beginning
from . import bag_format, journal, json_lines, traces
from .log_format import BinaryFormat, LogFormat, TextFormat

# To add a format, write a module in this folder that defines `FORMAT` (see log_format.py), and
# list it here. Of two formats of one kind that both recognise a file, the earlier is taken.
FORMATS: list[LogFormat] = [traces.FORMAT, json_lines.FORMAT, bag_format.FORMAT, journal.FORMAT]


def detect_format(path: Path) -> LogFormat | None:
    """Returns the format of the file, or None if it is no log that can be read as it is."""
    beginning, is_gzipped = read_beginning(path)
    if binary := detect_binary_format(beginning):
        return None if is_gzipped else binary
    return detect_text_format(decode(beginning))


def detect_binary_format(beginning: bytes) -> BinaryFormat | None:
    """Returns the binary format of a file that begins with these bytes, if it has one."""
    formats = (each for each in FORMATS if isinstance(each, BinaryFormat))
    return next((each for each in formats if each.is_recognised(beginning)), None)


def detect_text_format(beginning: str) -> TextFormat | None:
    """Returns the format of a text that begins like this, if it has one."""
    formats = (each for each in FORMATS if isinstance(each, TextFormat))
    return next((each for each in formats if each.is_recognised(beginning)), None)
