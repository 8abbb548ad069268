"""Formulas of PDDL."""

from __future__ import annotations

from .fluents import Atom


def evaluate_built_in(atom: Atom) -> bool | None:
    """Returns the value of a ground atom that no state lists, such as an equality."""
    return atom[1] == atom[2]
