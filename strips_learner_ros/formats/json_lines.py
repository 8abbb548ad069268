"""JSON Lines: one state or action a line, with the field names of the messages."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from ..model.errors import InputError, quoted, unknown_name
from ..model.events import NANOSECONDS, Attempt, Event, Outcome, State
from ..model.fluents import parse_atom
from .records import Record

_SHARED_KEYS = ("stamp", "source", "episode", "sequence")
_STATE_KEYS = ("true_fluents", "false_fluents", "closed_world")
_ACTION_KEYS = ("action", "arguments", "outcome", "start")
_COMMENT_MARKS = ("#", "//", ";")


def looks_like_json_lines(beginning: str) -> bool:
    return next(_content_lines(beginning), (0, ""))[1].startswith("{")


def parse_json_lines(text: str, origin: str) -> Iterator[Record]:
    for number, line in _content_lines(text):
        try:
            event = _event(json.loads(line, parse_float=Decimal))
        except json.JSONDecodeError as error:
            cause = f"{error.msg} at column {error.colno}; each line must be one JSON object"
            raise InputError(f"{origin}:{number}: {cause}") from None
        except RecursionError:
            raise InputError(f"{origin}:{number}: nested too deep") from None
        except ValueError as error:
            raise InputError(f"{origin}:{number}: {error}") from None
        yield Record(event, origin, number)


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


def _content_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith(_COMMENT_MARKS):
            yield number, line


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
        name, *arguments = parse_atom(_value(fields, "action", "", "text"))
        arguments += _texts(fields, "arguments")
        start = _nanoseconds(fields, "start")
        return Attempt(name, arguments, _outcome(fields.get("outcome", 0)), start=start, **shared)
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


def _nanoseconds(fields: dict[str, Any], key: str) -> int:
    seconds = fields.get(key, 0)
    if type(seconds) not in (int, Decimal) or not 0 <= seconds < 2**64:
        raise InputError(f"{key!r} must be a number of seconds, not {quoted(str(seconds))}")
    return int(seconds * NANOSECONDS)


def _outcome(value: Any) -> Outcome:
    if isinstance(value, bool):
        return Outcome.SUCCEEDED if value else Outcome.FAILED
    for outcome in Outcome:
        if str(value).strip().upper() in (outcome.name, str(outcome.value)):
            return outcome
    raise InputError(f"'outcome' must be succeeded, failed or unknown, not {quoted(str(value))}")
