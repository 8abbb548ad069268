"""Parses, checks and formats fluents and ground actions, between text and tuples."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Mapping, Sequence
from functools import lru_cache

from .errors import InputError, quoted
from .limits import MAX_ARGUMENTS, MAX_FLUENT_LENGTH, MAX_NAME_LENGTH

Atom = tuple[str, ...]
"""A name and its arguments. In a lifted atom, parameters start with `?`."""

EQUALS = "="
NUMERIC = "<numbers>"  # the predicate of a numeric condition or effect; see arithmetic.py

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
_NOT_IN_OBJECTS = re.compile(r"[\s(),\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_ESCAPE = ","  # no name can contain it
_CALL = re.compile(r"([^\s(),]+)\s*\(([^()]*)\)")
# Such as `(= (charge r1) 100)`, `(= charge 100)` or `charge(r1) = 100`.
_NUMERIC = re.compile(
    r"\s*\(?\s*=(?:\s*\(|\s.*\s[-+.]*\d\S*\s*\Z)|(?:.*[\s)]|[\w-]+)=\s*[-+.]*\d\S*\s*\Z"
)
_NEGATED = re.compile(r"\s*not[\s(]", re.I)
_KEYWORDS = frozenset({"and", "or", "not", "imply", "exists", "forall", "when", "either"})


@lru_cache(maxsize=4096)
def check_name(name: str) -> str:
    """Returns the name of a predicate or action, or raises `InputError` if PDDL cannot hold it."""
    _check_length(name)
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{quoted(name)} is not a PDDL name (a letter, then letters, digits, '-' or '_')", name
        )
    if name.lower() in _KEYWORDS:
        raise InputError(f"{quoted(name)} is a PDDL keyword and cannot be a name", name)
    return name


@lru_cache(maxsize=4096)
def check_object(name: str) -> str:
    """Returns an object's name, or raises `InputError` if it is not one word.

    Objects never reach the learned domain, so they need not be PDDL names.
    """
    _check_length(name)
    if not name or _NOT_IN_OBJECTS.search(name):
        raise InputError(
            f"{quoted(name)} cannot name an object: it must be one word, without commas, "
            "parentheses or control characters",
            name,
        )
    return name


def make_fresh_name(wanted: str, taken: Container[str]) -> str:
    """Returns the wanted name, with as many `_` appended as make it differ from those taken."""
    while wanted in taken:
        wanted += "_"
    return wanted


def _check_length(name: str) -> None:
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{quoted(name)} is longer than {MAX_NAME_LENGTH} characters", name)


def check_atom(atom: Atom) -> Atom:
    """Returns the atom, or raises `InputError` for a bad name, object or number of arguments."""
    if len(atom) - 1 > MAX_ARGUMENTS:
        raise InputError(f"{quoted(atom[0])} has more than {MAX_ARGUMENTS} arguments", atom[0])
    return (check_name(atom[0]), *map(check_object, atom[1:]))


@lru_cache(maxsize=1024)
def parse_atom(text: str) -> Atom:
    """Reads `(on a b)`, `on a b` or `on(a, b)`, and keeps the case. Raises `InputError`."""
    if len(text) > MAX_FLUENT_LENGTH:
        raise InputError(f"{quoted(text)} is longer than {MAX_FLUENT_LENGTH} characters", text)
    inner = text.strip()
    if inner.startswith("(") and inner.endswith(")"):
        inner = inner[1:-1]
    elif call := _CALL.fullmatch(inner):
        inner = f"{call[1]} {call[2]}"
    if _NEGATED.match(inner):
        raise InputError(
            f"cannot read {quoted(text)}: list what is false in false_fluents, without `not`", text
        )
    words = inner.replace(",", " ").split()
    if not words or "(" in inner or ")" in inner:
        raise InputError(
            f"cannot read {quoted(text)}: expected (name arg ...), name arg ... or name(arg, ...)",
            text,
        )
    return check_atom(tuple(words))


def is_numeric(fluent: str) -> bool:
    """Returns whether the text gives a number's value, as `(= (charge r1) 100)` does."""
    return len(fluent) <= MAX_FLUENT_LENGTH and bool(_NUMERIC.match(fluent))


def parse_action(name: str, arguments: Sequence[str]) -> Atom:
    """Returns an action as one checked atom, spelled as it was typed.

    Its arguments may be given in the name, as in `(stack a b)`, or beside it, or in both.
    """
    return _parse_action(name, *arguments)


@lru_cache(maxsize=4096)
def _parse_action(name: str, *arguments: str) -> Atom:
    """Does the work of `parse_action`, with arguments that the cache can hash."""
    head, *inside = parse_atom(name)
    beside = check_atom((head, *map(str.strip, arguments)))[1:]
    if inside and beside:
        first, second = ([*map(normalise_object, each)] for each in (inside, beside))
        if first == second:
            inside = []
        elif ")" in name or not set(first).isdisjoint(second):
            raise InputError(
                f"the arguments are given twice, and differ: in {quoted(name)} and as "
                f"{quoted(' '.join(beside))}"
            )
    return check_atom((head, *inside, *beside))


@lru_cache(maxsize=4096)
def normalise_object(name: str) -> str:
    """Returns the one form of an object's name inside the learner: lower case, in Unicode's NFC.

    A leading `?` or `#` is escaped, since parameters and the seeds of the keys begin with those.
    """
    name = unicodedata.normalize("NFC", name.lower())
    return _ESCAPE + name if name.startswith(("?", "#")) else name


def unescape_object(identifier: str) -> str:
    """Returns a normalised name as it can be shown, where the user's own spelling is not known."""
    return identifier.removeprefix(_ESCAPE)


def normalise_atom(atom: Atom) -> Atom:
    """Returns a ground atom as the learner holds it, with all its names normalised."""
    return (atom[0].lower(), *map(normalise_object, atom[1:]))


def lower_atom(atom: Atom) -> Atom:
    """Returns the atom in lower case."""
    return tuple(map(str.lower, atom))


def format_atom(atom: Atom, positive: bool = True) -> str:
    """Returns `(on a b)`, or `(not (on a b))` if it is not `positive`."""
    text = f"({' '.join(atom)})"
    if atom[:1] == (NUMERIC,):
        text = " ".join(atom[1:]).replace("( ", "(").replace(" )", ")")
    return text if positive else f"(not {text})"


def ground(atom: Atom, binding: Mapping[str, str]) -> Atom:
    """Returns the atom with each term replaced by its value in the binding, if it has one."""
    return tuple(map(binding.get, atom, atom))
