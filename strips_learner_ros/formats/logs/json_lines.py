"""Reads and writes states and actions as JSON Lines, with the field names of the messages.

A JSON array, and objects that span several lines, are read too. See docs/formats.md.
"""

from __future__ import annotations

import difflib
import json
import logging
import re
from collections.abc import Iterable, Iterator, Set
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...model.errors import InputError, quoted, unknown_name
from ...model.events import NANOSECONDS, Attempt, Event, Outcome, Scan, State
from ...model.fluents import parse_action
from ..text import open_text_pieces, read_on
from .log_format import TextFormat
from .records import Record

_SHARED_KEYS = ("stamp", "source", "episode", "sequence")
_STATE_KEYS = ("true_fluents", "false_fluents", "closed_world")
_IN_STATES = {*_STATE_KEYS, *_SHARED_KEYS}
_IN_ACTIONS = {"action", "arguments", "outcome", "start", *_SHARED_KEYS}
_OUTCOMES = {
    Outcome.UNKNOWN: ("0", "", "unknown", "canceled", "cancelled", "preempted"),
    Outcome.SUCCEEDED: ("1", "succeeded", "success", "successful", "true"),
    Outcome.FAILED: ("2", "failed", "failure", "aborted", "false"),
}
_BLANK = re.compile(r"(?:\s+|(?:#|//|;).*)*")  # white space and comments
_OPENING = re.compile(r"{|\[\s*[{\]]")
# Match a key that only a state has, and one that only an action has, unless it is null.
_STATE_KEY = re.compile(rf'"(?:{"|".join(_STATE_KEYS)})"\s*:\s*[^\sn]')
_ACTION_KEY = re.compile(r'"action"\s*:\s*[^\sn]')
_SECONDS = re.compile(r"\d+(\.\d*)?([eE][-+]?\d{1,2})?")
_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d+))?(?:Z|([-+]\d\d):?(\d\d)?)?")
# The similarity to a known key from which a key is taken for a misspelling. A list is likelier to
# be one, as in `args`, than to be a score or a remark.
_ALIKE, _ALIKE_FOR_LISTS = 0.8, 0.6
_LONGEST_TOKEN = 64  # characters; only a string can be longer
_DECODER = json.JSONDecoder(parse_float=Decimal)
_log = logging.getLogger(__name__)


def is_json(beginning: str) -> bool:
    """Returns whether a text that begins like this holds JSON objects."""
    return bool(_OPENING.match(beginning, _skip_blanks(beginning, 0)))


def find_topics(path: Path) -> tuple[bool, bool]:
    """Returns whether the file has states, and whether it has actions, without parsing it."""
    has_states = has_actions = False
    text = ""
    with open_text_pieces(path) as pieces:
        for piece in pieces:
            text = text[-_LONGEST_TOKEN:] + piece
            has_states = has_states or bool(_STATE_KEY.search(text))
            has_actions = has_actions or bool(_ACTION_KEY.search(text))
            if has_states and has_actions:
                break
    return has_states, has_actions


def parse_json(pieces: Iterable[str], origin: str, _scan: Scan | None = None) -> Iterator[Record]:
    """Yields a record for each object. The objects may follow each other, or be in arrays."""
    cursor, in_array, line = _Cursor(iter(pieces), origin), False, 1
    ignored: set[str] = set()
    while letter := cursor.peek_letter():
        line = cursor.line
        if letter in (",]" if in_array else "["):
            in_array = letter != "]"
            cursor.skip_letter()
            continue
        fields, text = cursor.read_value()
        try:
            event = _parse_event(fields, place := f"{origin}:{line}", ignored)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        yield Record(event, origin, line, text)
    if in_array:
        raise InputError(f"{origin}:{line}: missing ']': the array is never closed")


FORMAT = TextFormat("JSON Lines", is_json, parse_json)


class _Cursor:
    """A position in a text that comes in pieces. What lies before the position is let go."""

    def __init__(self, pieces: Iterator[str], origin: str) -> None:
        self._pieces, self._origin = pieces, origin
        self._text, self._position = "", 0
        self._indent = 0  # how much of the first line of `_text` has gone
        self.line = 1

    def peek_letter(self) -> str:
        """Moves past blanks and comments, and returns the next character, or "" at the end."""
        while (end := _skip_blanks(self._text, self._position)) == len(self._text):
            self._move(max(self._text.rfind("\n") + 1, self._position))  # a comment may go on
            if not self._read_more():
                return ""
        self._move(end)
        if end == len(self._text) - 1 and self._read_more():  # it may be half of a `//`
            return self.peek_letter()
        return self._text[self._position]

    def skip_letter(self) -> None:
        """Moves past the character that `peek_letter` returned."""
        self._position += 1

    def read_value(self) -> tuple[Any, str]:
        """Moves past the next JSON value, and returns it together with its text."""
        while True:
            start = self._position
            try:
                value, end = _DECODER.raw_decode(self._text, start)
            except json.JSONDecodeError as error:
                at_the_end = len(self._text) - error.pos < _LONGEST_TOKEN
                if (at_the_end or error.msg.startswith("Unterminated")) and self._read_more():
                    continue
                cause = f"{error.msg} at {self._locate_error(error)}; expected a JSON object"
            except RecursionError:
                cause = "nested too deep"
            except ValueError as error:
                cause = str(error)
            else:
                self._move(end)
                return value, self._text[start:end]
            raise InputError(f"{self._origin}:{self.line}: {cause}")

    def _locate_error(self, error: json.JSONDecodeError) -> str:
        column = error.colno + self._indent * (error.lineno == 1)
        down = self._text.count("\n", self._position, error.pos)
        return f"line {self.line + down}, column {column}" if down else f"column {column}"

    def _move(self, position: int) -> None:
        if (first := self._text.find("\n", self._position, position)) >= 0:  # quicker than `count`
            self.line += self._text.count("\n", first, position)
        self._position = position

    def _read_more(self) -> bool:
        """Appends more to the unread text. Returns False if there is no more."""
        text = read_on(self._text[self._position :], self._pieces, f"{self._origin}:{self.line}")
        if text is None:
            return False
        line_start = self._text.rfind("\n", 0, self._position) + 1
        self._indent = self._position - (line_start or -self._indent)
        self._text, self._position = text, 0
        return True


def _skip_blanks(text: str, position: int) -> int:
    blank = _BLANK.match(text, position)
    assert blank is not None
    return blank.end()


def parse_outcome(word: str) -> Outcome:
    """Converts a word such as "success" or "aborted", or a message's number, to an outcome."""
    plain = word.strip().lower()
    for outcome, words in _OUTCOMES.items():
        if plain in words:
            return outcome
    raise InputError(f"'outcome' must be succeeded, failed or unknown, not {quoted(word)}")


def format_json_lines(events: Iterable[Event]) -> str:
    """Returns the events as JSON Lines, without their stamps, sources and sequence numbers."""
    lines = []
    for event in events:
        if isinstance(event, State):
            fields = {key: getattr(event, key) for key in _STATE_KEYS}
        else:
            outcome = Outcome(event.outcome).name.lower()
            fields = {"action": event.name, "arguments": event.arguments, "outcome": outcome}
        lines.append(json.dumps(fields | {"episode": event.episode}) + "\n")
    return "".join(lines)


def _parse_event(fields: Any, place: str, ignored: set[str]) -> Event:
    """Converts a JSON object to a state or an attempt. `place` is its file and line.

    `ignored` holds the unknown keys that the file has had so far, and is added to.
    """
    if not isinstance(fields, dict):
        raise InputError("expected a JSON object")
    fields = {key: value for key, value in fields.items() if value is not None}
    known = _IN_ACTIONS if "action" in fields else _IN_STATES
    for key in () if known.issuperset(fields) else sorted(fields.keys() - known - ignored):
        _ignore_key(key, fields[key], known, place)
        ignored.add(key)
    shared: dict[str, Any] = {
        "stamp": _read_time(fields, "stamp"),
        "source": _read_field(fields, "source", "", "text"),
        "episode": _read_whole_number(fields, "episode"),
        "sequence": _read_whole_number(fields, "sequence"),
    }
    if "action" in fields:
        action = _read_field(fields, "action", "", "text")
        name, *arguments = parse_action(action, _read_arguments(fields))
        outcome = parse_outcome(str(fields.get("outcome", 0)))
        start = _read_time(fields, "start")
        return Attempt(name, arguments, outcome, start=start, place=place, **shared)
    if fields.keys().isdisjoint(_STATE_KEYS):
        raise InputError("expected 'true_fluents', 'false_fluents' or 'action'")
    closed_world = _read_field(fields, "closed_world", False, "true or false")
    true, false = _read_strings(fields, "true_fluents"), _read_strings(fields, "false_fluents")
    return State(true, false, closed_world, **shared)


def _ignore_key(key: str, value: object, known: Set[str], place: str) -> None:
    """Warns of an unknown key. One that may be a misspelt known one would lose data, and raises."""
    cutoff = _ALIKE_FOR_LISTS if isinstance(value, list) else _ALIKE
    if difflib.get_close_matches(key.lower(), {*_IN_STATES, *_IN_ACTIONS}, cutoff=cutoff):
        raise unknown_name("key", key, {*known, "action"})
    _log.warning("%s: the key %s is not used, here or further on", place, quoted(key))


def _read_field(fields: dict[str, Any], key: str, default: Any, wanted: str) -> Any:
    """Returns a field, which must have the type of `default`. `wanted` says that in words."""
    value = fields.get(key, default)
    if type(value) is not type(default):
        raise InputError(f"{key!r} must be {wanted}, not {quoted(str(value))}")
    return value


def _read_whole_number(fields: dict[str, Any], key: str) -> int:
    """Returns a field that must fit in 64 unsigned bits. A missing one is zero."""
    value = fields.get(key, 0)
    if type(value) not in (int, Decimal) or not 0 <= value < 2**64 or value != int(value):
        raise InputError(f"{key!r} must be a whole number from 0, not {quoted(str(value))}")
    return int(value)


def _read_strings(fields: dict[str, Any], key: str) -> list[str]:
    """Returns a field that must be a list of strings. A missing one is empty."""
    values: list[str] = _read_field(fields, key, [], "a list of strings")
    if not {str}.issuperset(map(type, values)):
        raise InputError(f"{key!r} must be a list of strings")
    return values


def _read_arguments(fields: dict[str, Any]) -> list[str]:
    """Returns an action's arguments as text.

    Numbers are accepted, since a tracker numbers its objects. The verdict points out those that
    seem to be coordinates.
    """
    values = _read_field(fields, "arguments", [], "a list of strings")
    if any(isinstance(value, list | dict) for value in values):
        raise InputError(
            "'arguments' must be a list of strings that name objects; for a pose, give the name "
            "of its place"
        )
    names = [str(value) if type(value) in (int, Decimal) else value for value in values]
    return _read_strings({"arguments": names}, "arguments")


def _read_time(fields: dict[str, Any], key: str) -> int:
    """Converts a field in seconds, or in ISO 8601, to nanoseconds. A missing one is zero."""
    seconds = fields.get(key, 0)
    if isinstance(seconds, str) and (parsed := _parse_seconds(seconds.strip())) is not None:
        seconds = parsed
    if type(seconds) not in (int, Decimal) or not 0 <= seconds < 2**64:
        raise InputError(
            f"{key!r} must be a number of seconds or an ISO 8601 time, not {quoted(str(seconds))}"
        )
    return int(seconds * NANOSECONDS)


def _parse_seconds(text: str) -> Decimal | None:
    """Reads a number of seconds, or a date and time, which is in UTC unless it names a zone."""
    if _SECONDS.fullmatch(text):
        return Decimal(text)
    if not (match := _TIME.fullmatch(text)):
        return None
    # Python 3.10 reads neither `Z` nor nanoseconds.
    whole, fraction, hours, minutes = match.groups("")
    moment = datetime.fromisoformat(f"{whole}{hours or '+00'}:{minutes or '00'}")
    return int(moment.timestamp()) + Decimal(f"0.{fraction}")
