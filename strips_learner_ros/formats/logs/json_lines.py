"""JSON Lines or a JSON array of states and actions, with the field names of the messages."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from ...model.errors import InputError, quoted, unknown_name
from ...model.events import NANOSECONDS, Attempt, Event, Outcome, State
from ...model.fluents import action_atom
from ..text import extended
from .records import Record

_SHARED_KEYS = ("stamp", "source", "episode", "sequence")
_STATE_KEYS = ("true_fluents", "false_fluents", "closed_world")
_IN_STATES = {*_STATE_KEYS, *_SHARED_KEYS}
_IN_ACTIONS = {"action", "arguments", "outcome", "start", *_SHARED_KEYS}
_OUTCOMES = {
    Outcome.UNKNOWN: ("0", "unknown", "canceled", "cancelled", "preempted"),
    Outcome.SUCCEEDED: ("1", "succeeded", "success", "successful", "true"),
    Outcome.FAILED: ("2", "failed", "failure", "aborted", "false"),
}
_BLANK = re.compile(r"(?:\s+|(?:#|//|;).*)*")  # and comments
_OPENING = re.compile(r"{|\[\s*[{\]]")
_TOPICS = [re.compile(rf'"(?:{keys})"\s*:\s*[^\sn]') for keys in ("|".join(_STATE_KEYS), "action")]
_LONGEST_TOKEN = 64  # but for strings
_DECODER = json.JSONDecoder(parse_float=Decimal)


def looks_like_json(beginning: str) -> bool:
    return bool(_OPENING.match(beginning, _skip(beginning, 0)))


def topics_in(pieces: Iterable[str]) -> tuple[bool, bool]:
    """Whether there are states, and whether there are actions. Far quicker than parsing."""
    found, text = [False, False], ""
    for piece in pieces:
        text = text[-_LONGEST_TOKEN:] + piece
        found = [seen or bool(key.search(text)) for seen, key in zip(found, _TOPICS, strict=True)]
        if all(found):
            break
    return found[0], found[1]


def parse_json(pieces: Iterable[str], origin: str) -> Iterator[Record]:
    """Objects in any line layout, one after another or in arrays."""
    cursor, in_array, line = _Cursor(iter(pieces), origin), False, 1
    while letter := cursor.next_letter():
        line = cursor.line
        if letter in (",]" if in_array else "["):
            in_array = letter != "]"
            cursor.skip_letter()
            continue
        fields, text = cursor.next_value()
        try:
            event = _event(fields, place := f"{origin}:{line}")
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        yield Record(event, origin, line, text)
    if in_array:
        raise InputError(f"{origin}:{line}: missing ']': the array is never closed")


class _Cursor:
    """A place in a text, of which it holds only the piece that it has come to."""

    def __init__(self, pieces: Iterator[str], origin: str) -> None:
        self._pieces, self._origin = pieces, origin
        self._text, self._position = "", 0
        self._indent = 0  # how much of the first line of `_text` has gone
        self.line = 1

    def next_letter(self) -> str:
        """After blanks and comments. Empty at the end."""
        while (end := _skip(self._text, self._position)) == len(self._text):
            self._move(max(self._text.rfind("\n") + 1, self._position))  # a comment may go on
            if not self._read_on():
                return ""
        self._move(end)
        if end == len(self._text) - 1 and self._read_on():  # so may its mark
            return self.next_letter()
        return self._text[self._position]

    def skip_letter(self) -> None:
        self._position += 1

    def next_value(self) -> tuple[Any, str]:
        """And its text."""
        while True:
            start = self._position
            try:
                value, end = _DECODER.raw_decode(self._text, start)
            except json.JSONDecodeError as error:
                at_the_end = len(self._text) - error.pos < _LONGEST_TOKEN
                if (at_the_end or error.msg.startswith("Unterminated")) and self._read_on():
                    continue
                cause = f"{error.msg} at {self._place_of(error)}; expected a JSON object"
            except RecursionError:
                cause = "nested too deep"
            except ValueError as error:
                cause = str(error)
            else:
                self._move(end)
                return value, self._text[start:end]
            raise InputError(f"{self._origin}:{self.line}: {cause}")

    def _place_of(self, error: json.JSONDecodeError) -> str:
        column = error.colno + self._indent * (error.lineno == 1)
        down = self._text.count("\n", self._position, error.pos)
        return f"line {self.line + down}, column {column}" if down else f"column {column}"

    def _move(self, position: int) -> None:
        if (first := self._text.find("\n", self._position, position)) >= 0:  # quicker than `count`
            self.line += self._text.count("\n", first, position)
        self._position = position

    def _read_on(self) -> bool:
        if (piece := next(self._pieces, None)) is None:
            return False
        line_start = self._text.rfind("\n", 0, self._position) + 1
        self._indent = self._position - (line_start or -self._indent)
        self._text = extended(self._text[self._position :], piece, f"{self._origin}:{self.line}")
        self._position = 0
        return True


def _skip(text: str, position: int) -> int:
    blank = _BLANK.match(text, position)
    assert blank is not None
    return blank.end()


def outcome_named(word: str) -> Outcome:
    plain = word.strip().lower()
    for outcome, words in _OUTCOMES.items():
        if plain in words:
            return outcome
    raise InputError(f"'outcome' must be succeeded, failed or unknown, not {quoted(word)}")


def format_json_lines(events: Iterable[Event]) -> str:
    lines = []
    for event in events:
        if isinstance(event, State):
            fields = {key: getattr(event, key) for key in _STATE_KEYS}
        else:
            outcome = Outcome(event.outcome).name.lower()
            fields = {"action": event.name, "arguments": event.arguments, "outcome": outcome}
        lines.append(json.dumps(fields | {"episode": event.episode}) + "\n")
    return "".join(lines)


def _event(fields: Any, place: str) -> Event:
    if not isinstance(fields, dict):
        raise InputError("expected a JSON object")
    if None in fields.values():
        fields = {key: value for key, value in fields.items() if value is not None}
    known = _IN_ACTIONS if "action" in fields else _IN_STATES
    if not known.issuperset(fields):
        stray = next(key for key in fields if key not in known)
        raise unknown_name("key", stray, {*known, "action"})
    shared: dict[str, Any] = {
        "stamp": _nanoseconds(fields, "stamp"),
        "source": _value(fields, "source", "", "text"),
        "episode": _count(fields, "episode"),
        "sequence": _count(fields, "sequence"),
    }
    if "action" in fields:
        name, *arguments = action_atom(_value(fields, "action", "", "text"), _arguments(fields))
        outcome = outcome_named(str(fields.get("outcome", 0)))
        start = _nanoseconds(fields, "start")
        return Attempt(name, arguments, outcome, start=start, place=place, **shared)
    if fields.keys().isdisjoint(_STATE_KEYS):
        raise InputError("expected 'true_fluents', 'false_fluents' or 'action'")
    closed_world = _value(fields, "closed_world", False, "true or false")
    return State(
        _texts(fields, "true_fluents"), _texts(fields, "false_fluents"), closed_world, **shared
    )


def _value(fields: dict[str, Any], key: str, default: Any, wanted: str) -> Any:
    value = fields.get(key, default)
    if type(value) is not type(default):
        raise InputError(f"{key!r} must be {wanted}, not {quoted(str(value))}")
    return value


def _count(fields: dict[str, Any], key: str) -> int:
    if (value := fields.get(key)) is None:
        return 0
    if type(value) not in (int, Decimal) or not 0 <= value < 2**64 or value != int(value):
        raise InputError(f"{key!r} must be a whole number from 0, not {quoted(str(value))}")
    return int(value)


def _texts(fields: dict[str, Any], key: str) -> list[str]:
    if key not in fields:
        return []
    values: list[str] = _value(fields, key, [], "a list of strings")
    if not {str}.issuperset(map(type, values)):
        raise InputError(f"{key!r} must be a list of strings")
    return values


def _arguments(fields: dict[str, Any]) -> list[str]:
    """A tracker's objects are numbers. The verdict tells of those that are coordinates."""
    values = _value(fields, "arguments", [], "a list of strings")
    if any(isinstance(value, list | dict) for value in values):
        raise InputError(
            "'arguments' must be a list of strings that name objects; for a pose, give the name "
            "of its place"
        )
    names = [str(value) if type(value) in (int, Decimal) else value for value in values]
    return _texts({"arguments": names}, "arguments")


def _nanoseconds(fields: dict[str, Any], key: str) -> int:
    if (seconds := fields.get(key)) is None:
        return 0
    if type(seconds) not in (int, Decimal) or not 0 <= seconds < 2**64:
        raise InputError(f"{key!r} must be a number of seconds, not {quoted(str(seconds))}")
    return int(seconds * NANOSECONDS)
