"""Gives an object a name that any planner takes, from which its own can be read back.

A robot may call an object `17`, `kitchen/table` or `Cup`. The first two are no PDDL names, and a
planner would give the third back in lower case. They become `named--17`, `named--kitchen_47_table`
and `named--_cup`: an underscore marks a capital, another underscore, or a character's number.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Container

_PREFIX = "named--"
_PLAIN = re.compile(r"[a-z][a-z0-9_-]*")
_SPECIAL = re.compile(r"[^a-z0-9-]")
_ESCAPED = re.compile(r"_(?:([a-z_])|([0-9]{1,7})_)")
_KEYWORDS = {"and", "or", "not", "imply", "exists", "forall", "when", "either", "object", "number"}


def rename_object(name: str, taken: Container[str] = ()) -> str:
    """Returns the name if it can stand in a problem and is not `taken`, or else a new one."""

    def escape(found: re.Match[str]) -> str:
        is_letter = found[0].isascii() and (found[0].isalpha() or found[0] == "_")
        return f"_{found[0].lower()}" if is_letter else f"_{ord(found[0])}_"

    is_free = name not in _KEYWORDS and name not in taken and not name.startswith(_PREFIX)
    return name if is_free and _PLAIN.fullmatch(name) else _PREFIX + _SPECIAL.sub(escape, name)


def restore_object(name: str) -> str:
    """Returns the name that `rename_object` was given. Any other name is returned as it is."""

    def unescape(found: re.Match[str]) -> str:
        return found[1].upper() if found[1] else chr(min(int(found[2]), sys.maxunicode))

    renamed = name.lower()  # some planners write their plans in capitals
    if not renamed.startswith(_PREFIX):
        return name
    original = _ESCAPED.sub(unescape, renamed.removeprefix(_PREFIX))
    return original if original and rename_object(original, [original]) == renamed else name
