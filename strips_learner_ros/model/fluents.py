"""Fluents and ground actions as text and as tuples."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import lru_cache

from .errors import InputError, quoted
from .limits import MAX_ARGUMENTS, MAX_FLUENT_LENGTH, MAX_NAME_LENGTH

Atom = tuple[str, ...]
"""A name and its arguments. In a lifted atom, parameters start with `?`."""

EQUALS = "="

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_-]*")
_CALL = re.compile(r"([^\s(),]+)\s*\(([^()]*)\)")
_KEYWORDS = frozenset({"and", "or", "not", "imply", "exists", "forall", "when", "either"})


@lru_cache(maxsize=4096)
def check_name(name: str) -> str:
    """The name, if PDDL can hold it."""
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{quoted(name)} is longer than {MAX_NAME_LENGTH} characters", name)
    if not _NAME.fullmatch(name):
        raise InputError(
            f"{quoted(name)} is not a PDDL name (a letter, then letters, digits, '-' or '_')", name
        )
    if name.lower() in _KEYWORDS:
        raise InputError(f"{quoted(name)} is a PDDL keyword and cannot be a name", name)
    return name


def check_atom(atom: Atom) -> Atom:
    if len(atom) - 1 > MAX_ARGUMENTS:
        raise InputError(f"{quoted(atom[0])} has more than {MAX_ARGUMENTS} arguments", atom[0])
    return tuple(map(check_name, atom))


@lru_cache(maxsize=1024)
def parse_atom(text: str) -> Atom:
    """Read `(on a b)`, `on a b` or `on(a, b)`, keeping the case."""
    if len(text) > MAX_FLUENT_LENGTH:
        raise InputError(f"{quoted(text)} is longer than {MAX_FLUENT_LENGTH} characters", text)
    inner = text.strip()
    if inner.startswith("(") and inner.endswith(")"):
        inner = inner[1:-1]
    elif call := _CALL.fullmatch(inner):
        inner = f"{call[1]} {call[2]}"
    words = inner.replace(",", " ").split()
    if not words or "(" in inner or ")" in inner:
        raise InputError(
            f"cannot read {quoted(text)}: expected (name arg ...), name arg ... or name(arg, ...)",
            text,
        )
    return check_atom(tuple(words))


def lowered(atom: Atom) -> Atom:
    return tuple(map(str.lower, atom))


def format_atom(atom: Atom, positive: bool = True) -> str:
    text = f"({' '.join(atom)})"
    return text if positive else f"(not {text})"


def ground(atom: Atom, binding: Mapping[str, str]) -> Atom:
    return tuple([binding.get(term, term) for term in atom])
