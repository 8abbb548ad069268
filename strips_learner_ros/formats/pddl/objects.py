"""Writes and reads the comments that give each object's type, in a domain with discovered types."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import groupby
from textwrap import wrap
from urllib.parse import quote, unquote

_HEADING = "; The objects that were seen, for a problem's :objects:"
_BLOCK = re.compile(rf"{re.escape(_HEADING)}((?:\s*;.*)*)")
_WIDTH = 80


def describe_objects(types: Mapping[str, str]) -> list[str]:
    """Returns comment lines that list the objects by type.

    Planners refuse some characters even in a comment, so names are quoted as in a URL.
    """
    lines = []
    for kind, own in groupby(sorted(types, key=lambda name: (types[name], name)), types.get):
        names = " ".join(quote(name) for name in own)
        parts = wrap(names, _WIDTH, break_long_words=False, break_on_hyphens=False)
        lines += [f";   {part} - {kind}" for part in parts]
    return [_HEADING, *lines] if lines else []


def object_types(pddl: str) -> dict[str, str]:
    """Returns the type of each object, in a domain that was learned with `discover_types`.

    For any other domain, the result is empty.
    """
    block = _BLOCK.search(pddl)
    lines = map(str.split, re.findall(r";(.*)", block[1] if block else ""))
    return {unquote(name): words[-1] for words in lines for name in words[:-2]}
