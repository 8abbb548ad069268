"""Reads the facts that exploring must not make true."""

from __future__ import annotations

from ...model.fluents import Atom, lower_atom, parse_atom
from ...model.vocabulary import Vocabulary


def parse_hazards(text: str, vocabulary: Vocabulary | None) -> list[Atom]:
    """Returns the atoms of the setting `avoid`, checked against the vocabulary if there is one."""
    atoms = [lower_atom(parse_atom(each)) for each in text.split(",") if each.strip()]
    if vocabulary:
        for atom in atoms:
            vocabulary.signature("predicate", atom)
    return atoms
