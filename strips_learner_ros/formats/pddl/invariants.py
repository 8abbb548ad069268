"""Puts a domain's invariants into words, for its comments and for the report."""

from __future__ import annotations

from ...model.fluents import format_atom
from ...model.operators import NO_OWNER, Invariant
from ...model.vocabulary import Vocabulary


def describe_invariant(invariant: Invariant, vocabulary: Vocabulary) -> str:
    """Returns, for example, "for each ?x, at most one of (at ?x ?any), (holding ?x) is true"."""
    atoms = []
    for key, predicate in vocabulary.predicates.items():
        if key in invariant:
            places = range(len(predicate.parameters))
            terms = ("?x" if place == invariant[key] else "?any" for place in places)
            atoms.append(format_atom((predicate.name, *terms)))
    scope = "" if NO_OWNER in invariant.values() else "for each ?x, "
    return f"{scope}at most one of {', '.join(atoms)} is true"
