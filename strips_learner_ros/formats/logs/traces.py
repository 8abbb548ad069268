"""Reads and writes traces: episodes of states and actions in parentheses. See docs/formats.md.

    (:trajectory (:state (clear a)) (:action (pick-up a)) (:state (holding a)))

States make up nearly all of a trace, so a general parser would be ten times slower. Instead, the
text is cut into sections at marks such as `(:state`, and the fluents stay text. A section's body
runs up to the next mark, so it includes the closing parentheses. Throughout, `closers` is the
number of those that must end a body: one, or two in a trace's last section.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ...model.errors import InputError, quoted
from ...model.events import Attempt, Event, Outcome, Scan, ScannedState, State, TypedState
from ...model.fluents import format_atom, parse_atom
from ..text import read_on
from .json_lines import parse_outcome
from .log_format import TextFormat
from .records import Record

# Within a word of a fluent that is closed on the same line, a ';' is part of an object's name.
_COMMENT = re.compile(r";(?:(?<![^\s()];)|(?![^()\n]*\)))[^\n]*")
_OPENING = re.compile(r"\s*\(\s*(?::?(trajectory|observation)(?![\w-])|(?=\(\s*:))", re.I)
_OPENING_BEFORE = re.compile(r"\(\s*(?:trajectory|observation)?\s*\Z", re.I)
_SECTION = re.compile(r"\(\s*(:[\w-]+|operators?\s*:)", re.I)
_NUMERIC = re.compile(r"\(\s*=\s*\([^()]*\)[^()]*\)")
_NEGATED = re.compile(r"\(\s*[nN][oO][tT]\s*(\([^()]*\))\s*\)")
_ATOM = re.compile(r"(\([^()]*\))")
_USUAL_ACTION = re.compile(r" \((\w[\w -]*)\)\)\s*")
_ANY_LITERAL = re.compile(f"{_NUMERIC.pattern}|{_NEGATED.pattern}|{_ATOM.pattern}")


def is_trace(beginning: str) -> bool:
    """Returns whether a text that begins like this is a trace."""
    return bool(_OPENING.match(_COMMENT.sub("", beginning)))


class _Section(NamedTuple):
    """One state, action or other part of a trace."""

    mark: str  # such as `(:state`. Empty for the text that opens a trace
    body: str  # all up to the next section
    line: int  # of the body
    last: bool = False  # whether it ends its trace


def parse_trace(
    pieces: Iterable[str], origin: str, scan: Scan | None = None
) -> Iterator[Record | None]:
    """Yields the records of a text, and None between two traces. `origin` names the file.

    Where a learner's `scan` can encode a state straight from its text, the state is a
    `ScannedState`.
    """
    sections = _mark_trace_boundaries(
        _split_into_sections(_strip_comments(iter(pieces), origin), origin)
    )
    for number, opening in enumerate(sections):
        yield from [None] if number else []
        yield from _parse_one_trace(opening, sections, origin, scan)


FORMAT = TextFormat(
    "a trace such as (:trajectory ...) or (:observation ...)",
    is_trace,
    parse_trace,
    has_stamps=False,
)


def _strip_comments(pieces: Iterator[str], origin: str) -> Iterator[str]:
    """Yields the text without comments, cut only after a line or a `)`, so never within a mark."""
    held, line = "", 1
    while (text := read_on(held, pieces, f"{origin}:{line}", "this line")) is not None:
        cut = text.rfind("\n") + 1
        cut = cut if text.find(";", cut) >= 0 else max(cut, text.rfind(")") + 1)
        text, held = text[:cut], text[cut:]
        line += text.count("\n")
        yield _COMMENT.sub("", text) if ";" in text else text
    yield _COMMENT.sub("", held)


def _split_into_sections(pieces: Iterator[str], origin: str) -> Iterator[_Section]:
    """Yields the text before the first mark, and then each mark with its body."""
    mark, held, line = "", "", 1
    while (text := read_on(held, pieces, f"{origin}:{line}")) is not None:
        start = 0
        for found in _find_marks(text):
            body = text[start : found.start()]
            yield _Section(mark, body, line)
            mark, start = found[0], found.end()
            line += body.count("\n", body.find("\n"))  # `find` skips a long line far quicker
            line += mark.count("\n")
        held = text[start:]
    yield _Section(mark, held, line)


def _find_marks(text: str) -> Iterator[re.Match[str]]:
    """Yields the marks that open sections. It looks for colons, as parentheses are far commoner."""
    position = 0
    while (colon := text.find(":", position)) >= 0:
        if (start := text.rfind("(", position, colon)) >= 0 and (
            mark := _SECTION.match(text, start)
        ):
            yield mark
        position = colon + 1


def _mark_trace_boundaries(sections: Iterator[_Section]) -> Iterator[_Section]:
    """Makes each trace's opening a section without a mark, and flags each trace's last section."""
    previous = next(sections)
    for section in sections:
        body = previous.body
        if section.mark.lower().endswith((":trajectory", ":observation")):
            yield from _end_trace(previous, body)
            line = section.line - section.mark.count("\n")
            section = _Section("", section.mark + section.body, line)
        elif opening := _OPENING_BEFORE.match(body, max(body.rfind("("), 0)):
            body = body[: opening.start()]
            yield from _end_trace(previous, body)
            yield _Section("", opening[0], previous.line + body.count("\n"))
        else:
            yield previous
        previous = section
    yield previous._replace(last=True)


def _end_trace(section: _Section, body: str) -> list[_Section]:
    """Returns the section as its trace's last, or nothing for the blanks before the first trace."""
    return [section._replace(body=body, last=True)] if section.mark or body.strip() else []


def _parse_one_trace(
    first: _Section, sections: Iterator[_Section], origin: str, scan: Scan | None
) -> Iterator[Record]:
    """Yields the records of the trace that `first` opens, and consumes its sections."""
    _, text, line, last = first
    if not (opening := _OPENING.match(text if last else f"{text}(:")):
        raise InputError(f"{origin}:{line}: expected (:trajectory ...) or (:observation ...)")
    _check_closing(text[opening.end() :], int(last), origin, line + opening[0].count("\n"))
    closed_world = (opening[1] or "").lower() != "observation"
    waiting: list[Record] = []  # an action, whose status may follow
    declared: tuple[tuple[str, str], ...] = ()  # the types of objects, for the next state to carry
    while not last:
        mark, body, line, last = next(sections)
        kind, closers = mark.lower().lstrip("( \t\n").rstrip(": \t\n"), 1 + last
        if kind == ":transition_status":
            outcome = _parse_status(body, closers, origin, line)
            waiting = [_set_outcome(each, outcome) for each in waiting]
        yield from waiting
        waiting = []
        if kind in (":state", ":init"):
            if declared:
                true, false = _parse_fluents(body, closers, origin, line)
                state: State = TypedState(true, false, closed_world, types=declared)
                declared = ()
            elif scan and closers == 1 and (codes := scan(body)) is not None:
                state = ScannedState(closed_world=closed_world, codes=codes)
            else:
                state = State(*_parse_fluents(body, closers, origin, line), closed_world)
            yield Record(state, origin, line, body)
        elif kind in (":action", "operator"):
            waiting = [Record(_parse_attempt(body, closers, origin, line), origin, line, body)]
        elif kind == "operators":
            attempts = _parse_joint_attempt(body, closers, origin, line)
            waiting = [Record(each, origin, line, body) for each in attempts]
        elif kind == ":objects":
            _check_closing(re.sub(r"\([^()]*\)|[^()\n]", "", body), closers, origin, line)
            declared = tuple(_parse_objects(body))
        elif kind != ":transition_status":
            raise InputError(f"{origin}:{line}: expected :state or :action, found {quoted(kind)}")
    yield from waiting


def format_trace(events: Iterable[Event], closed_world: bool) -> str:
    """Returns the events as one trace. Only an open-world trace lists the false fluents."""
    lines = ["(:trajectory" if closed_world else "(:observation"]
    for event in events:
        if isinstance(event, Attempt):
            lines.append(f"(:action {format_atom((event.name, *event.arguments))})")
        else:
            negated = [f"(not {fluent})" for fluent in event.false_fluents if not closed_world]
            lines.append(format_atom((":state", *event.true_fluents, *negated)))
    return "\n".join(lines) + "\n)\n"


def _parse_fluents(body: str, closers: int, origin: str, line: int) -> tuple[list[str], list[str]]:
    """Returns the true and the false fluents of a state in any layout. Numbers count as true."""
    numeric = _NUMERIC.findall(body) if "=" in body else []
    around_false = _NEGATED.split(_NUMERIC.sub("", body) if numeric else body)
    around_true = _ATOM.split("".join(around_false[::2]))
    if "".join("".join(around_true[::2]).split()) != ")" * closers or not _is_closed_at_end(body):
        _check_closing(_blank_out_literals(body), closers, origin, line)
    return around_true[1::2] + numeric, around_false[1::2]


def _parse_objects(body: str) -> Iterator[tuple[str, str]]:
    """Yields each object of a typed list with its type, unless that is `either` or left out."""
    names: list[str] = []
    words = iter(re.findall(r"\([^()]*\)|[^\s()]+", body))
    for word in words:
        if word != "-":
            names.append(word)
            continue
        kind = next(words, "(")
        yield from ((name, kind) for name in names if not kind.startswith("("))
        names = []


def _is_closed_at_end(body: str) -> bool:
    """Returns False where the section's ')' came early, with fluents after it."""
    return body.rstrip().endswith(")") and not _ATOM.fullmatch(body[body.rfind("(") :].rstrip())


def _parse_attempt(body: str, closers: int, origin: str, line: int) -> Attempt:
    """Reads an action such as `(go a)`, `go a` or `go(a)` from a section's body."""
    place = f"{origin}:{line}"
    if closers == 1 and (usual := _USUAL_ACTION.fullmatch(body)):
        name, *arguments = usual[1].split()
        return Attempt(name, arguments, place=place)  # the learner checks the names
    words = re.match(r"\s*(\([^()]*\)|[^\s()]+\s*\([^()]*\)|[^()]*)", body)
    assert words is not None
    _check_closing(body[words.end() :], closers, origin, line + words[0].count("\n"))
    try:
        name, *arguments = parse_atom(words[1])
    except InputError as error:
        raise error.locate(place) from None
    return Attempt(name, arguments, place=place)


def _parse_joint_attempt(body: str, closers: int, origin: str, line: int) -> list[Attempt]:
    """Reads a step of several agents. Returns the action of the one that acted, if any did."""
    _check_closing(_blank_out_literals(body), closers, origin, line)
    calls = [_parse_attempt(call, 0, origin, line) for call in _ATOM.findall(body)]
    acting = [each for each in calls if each.name.lower() != "nop"]
    if len(acting) > 1:
        raise InputError(
            f"{origin}:{line}: simultaneous actions are not supported, and this step has "
            f"{len(acting)} besides nop; give each its own step"
        )
    return acting


def _parse_status(body: str, closers: int, origin: str, line: int) -> Outcome:
    """Reads the outcome in the body of a `:transition_status` section."""
    word = _parse_attempt(body, closers, origin, line).name
    try:
        return parse_outcome(word)
    except InputError:
        raise InputError(
            f"{origin}:{line}: expected success or failure, found {quoted(word)}"
        ) from None


def _set_outcome(record: Record, outcome: Outcome) -> Record:
    assert isinstance(record.event, Attempt)
    return record._replace(event=replace(record.event, outcome=outcome))


def _blank_out_literals(body: str) -> str:
    """Returns the body without its leading literals, but with their line breaks."""
    position = 0
    for literal in _ANY_LITERAL.finditer(body):
        if body[position : literal.start()].strip():
            break
        position = literal.end()
    return "\n" * body.count("\n", 0, position) + body[position:]


def _check_closing(rest: str, closers: int, origin: str, line: int) -> None:
    """Raises `InputError` unless `rest` is exactly `closers` closing parentheses."""
    for token in re.finditer(r"\)|[^\s)][^\n]{0,40}", rest):
        if token[0] != ")" or not closers:
            line += rest.count("\n", 0, token.start())
            cause = "a ')' too many" if token[0] == ")" else f"unexpected {quoted(token[0])}"
            raise InputError(f"{origin}:{line}: {cause}; check the parentheses here")
        closers -= 1
    if closers:
        line += rest.rstrip().count("\n")
        raise InputError(f"{origin}:{line}: missing ')' after this line's section")
