"""Recognises arguments that are measurements, such as coordinates, rather than names of objects."""

from __future__ import annotations

import re

_LABEL, _EXPONENT = r"\W*(?:[a-z_]+[=:]\W?)?", r"e[-+]?\d+"
_WHOLE = re.compile(rf"{_LABEL}\d+\W*", re.I)
_FRACTION = re.compile(rf"{_LABEL}(?:\d*\.\d+(?:{_EXPONENT})?[a-z]{{0,3}}|\d+e-\d+)\W*", re.I)


def is_fraction(name: str) -> bool:
    """Returns whether the name is like `0.98`, `-2.0m` or `x=1.5`, which seldom names an object."""
    return bool(_FRACTION.fullmatch(name))


def is_number(name: str) -> bool:
    """Returns whether the name is a whole number or a fraction, perhaps with a label."""
    return bool(_WHOLE.fullmatch(name)) or is_fraction(name)
