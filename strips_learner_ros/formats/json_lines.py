"""JSON Lines or a JSON array of states and actions, with the field names of the messages."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from ..model.errors import InputError, quoted, unknown_name
from ..model.events import NANOSECONDS, Attempt, Event, Outcome, State
from ..model.fluents import action_atom
from .records import Record

_SHARED_KEYS = ("stamp", "source", "episode", "sequence")
_STATE_KEYS = ("true_fluents", "false_fluents", "closed_world")
_ACTION_KEYS = ("action", "arguments", "outcome", "start")
_OUTCOMES = {
    Outcome.UNKNOWN: ("0", "unknown", "canceled", "cancelled", "preempted"),
    Outcome.SUCCEEDED: ("1", "succeeded", "success", "successful", "true"),
    Outcome.FAILED: ("2", "failed", "failure", "aborted", "false"),
}
_BLANK = re.compile(r"(?:\s+|(?:#|//|;).*)*")  # and comments
_OPENING = re.compile(r"{|\[\s*[{\]]")
_DECODER = json.JSONDecoder(parse_float=Decimal)


def looks_like_json(beginning: str) -> bool:
    return bool(_OPENING.match(beginning, _skip(beginning, 0)))


def topics_in(text: str) -> tuple[bool, bool]:
    """Whether there are states, and whether there are actions. Far quicker than parsing."""
    states, actions = (
        re.search(rf'"(?:{keys})"\s*:\s*[^\sn]', text) for keys in ("|".join(_STATE_KEYS), "action")
    )
    return bool(states), bool(actions)


def parse_json(text: str, origin: str) -> Iterator[Record]:
    """Objects in any line layout, one after another or in arrays."""
    position, line, in_array = _skip(text, 0), 1, False
    counted = 0  # the position up to which lines are counted
    while position < len(text):
        line, counted = line + text.count("\n", counted, position), position
        if text[position] in (",]" if in_array else "["):
            in_array, position = text[position] != "]", position + 1
        else:
            event, position = _next_event(text, position, origin, line)
            yield Record(event, origin, line, text[counted:position])
        position = _skip(text, position)
    if in_array:
        raise InputError(f"{origin}:{line}: missing ']': the array is never closed")


def _skip(text: str, position: int) -> int:
    blank = _BLANK.match(text, position)
    assert blank is not None
    return blank.end()


def _next_event(text: str, position: int, origin: str, line: int) -> tuple[Event, int]:
    try:
        fields, end = _DECODER.raw_decode(text, position)
        return _event(fields), end
    except json.JSONDecodeError as error:
        further = f"line {error.lineno}, " if error.lineno != line else ""
        cause = f"{error.msg} at {further}column {error.colno}; expected a JSON object"
    except RecursionError:
        cause = "nested too deep"
    except ValueError as error:
        cause = str(error)
    raise InputError(f"{origin}:{line}: {cause}")


def outcome_named(word: str) -> Outcome:
    for outcome, words in _OUTCOMES.items():
        if word.strip().lower() in words:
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


def _event(fields: Any) -> Event:
    if not isinstance(fields, dict):
        raise InputError("expected a JSON object")
    fields = {key: value for key, value in fields.items() if value is not None}
    known = (_ACTION_KEYS if "action" in fields else _STATE_KEYS) + _SHARED_KEYS
    for key in fields:
        if key not in known:
            raise unknown_name("key", key, (*known, "action"))
    shared: dict[str, Any] = {
        "stamp": _nanoseconds(fields, "stamp"),
        "source": _value(fields, "source", "", "text"),
        "episode": _count(fields, "episode"),
        "sequence": _count(fields, "sequence"),
    }
    if "action" in fields:
        name, *arguments = action_atom(_value(fields, "action", "", "text"), _arguments(fields))
        outcome = outcome_named(str(fields.get("outcome", 0)))
        return Attempt(name, arguments, outcome, start=_nanoseconds(fields, "start"), **shared)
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
    value = fields.get(key, 0)
    if type(value) not in (int, Decimal) or not 0 <= value < 2**64 or value != int(value):
        raise InputError(f"{key!r} must be a whole number from 0, not {quoted(str(value))}")
    return int(value)


def _texts(fields: dict[str, Any], key: str) -> list[str]:
    values: list[str] = _value(fields, key, [], "a list of strings")
    if not all(isinstance(value, str) for value in values):
        raise InputError(f"{key!r} must be a list of strings")
    return values


def _arguments(fields: dict[str, Any]) -> list[str]:
    """A tracker's objects are numbers."""
    values = _value(fields, "arguments", [], "a list of strings")
    names = [str(value) if type(value) is int else value for value in values]
    return _texts({"arguments": names}, "arguments")


def _nanoseconds(fields: dict[str, Any], key: str) -> int:
    seconds = fields.get(key, 0)
    if type(seconds) not in (int, Decimal) or not 0 <= seconds < 2**64:
        raise InputError(f"{key!r} must be a number of seconds, not {quoted(str(seconds))}")
    return int(seconds * NANOSECONDS)
