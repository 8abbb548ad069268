"""Checks names against a vocabulary, or grows one from them, within the limits of size.

A *vocabulary* is a domain without its operators: the types, constants, predicates and actions.
Throughout, `kind` is "predicate" or "action".
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...model import limits
from ...model.errors import InputError, quoted
from ...model.fluents import Atom
from ...model.numbers import is_fraction, is_number
from ...model.vocabulary import Signature, Term, Vocabulary


def discover_names(known: Vocabulary, kind: str, atoms: Iterable[Atom]) -> Vocabulary:
    """Returns the vocabulary with the atoms' new names added, or `known` itself if none is new."""
    vocabulary = known
    for atom in atoms:
        vocabulary = _add_name(vocabulary, kind, atom)
        check_use(vocabulary, kind, atom)
    if vocabulary is not known:
        check_size(vocabulary, limits.MAX_CANDIDATE_BITS)
    return vocabulary


def check_use(vocabulary: Vocabulary, kind: str, atom: Atom) -> None:
    """Raises `InputError`, with advice, unless the atom's name and arity are in the vocabulary."""
    try:
        vocabulary.signature(kind, atom)
    except InputError as error:
        advice = _advise_on_misuse(vocabulary, kind, atom)
        raise InputError(f"{error}{advice}", error.culprit) from None


def _advise_on_misuse(vocabulary: Vocabulary, kind: str, atom: Atom) -> str:
    """Returns a likely remedy to append to the error about this atom, or ""."""
    known = vocabulary.predicates if kind == "predicate" else vocabulary.actions
    if not (signature := known.get(atom[0].lower())):
        return "; declare it in the vocabulary, or leave it out" if kind == "predicate" else ""
    extra = atom[1 + len(signature.parameters) :]
    numbers = [*filter(is_fraction, atom[1:])] or [*filter(is_number, extra)]
    if numbers:
        return f"; if {quoted(numbers[0])} is a score or a coordinate, give only names of objects"
    if extra and kind == "action":
        return "; if this is a step of a plan, log its command, which command_of gives"
    return ""


def _add_name(vocabulary: Vocabulary, kind: str, atom: Atom) -> Vocabulary:
    """Returns the vocabulary with the atom's name in it, whose parameters have no types."""
    known = vocabulary.predicates if kind == "predicate" else vocabulary.actions
    if atom[0].lower() in known:
        return vocabulary
    if len(known) >= limits.MAX_DISCOVERED_NAMES:
        raise InputError(f"{quoted(atom[0])} is past {len(known)} {kind}s", atom[0])
    parameters = tuple(Term(f"?x{place}") for place in range(1, len(atom)))
    grown = dict(sorted({**known, atom[0].lower(): Signature(atom[0], parameters)}.items()))
    if kind == "predicate":
        return replace(vocabulary, predicates=grown)
    return replace(vocabulary, actions=grown)


def check_size(vocabulary: Vocabulary, limit: int) -> None:
    """Raises `InputError` if more than `limit` fluents can be formed over some action's terms."""
    shapes = {tuple(t.types for t in each.parameters): each for each in vocabulary.actions.values()}
    for action in shapes.values():
        fluents = vocabulary.count_atoms_over(action.parameters + vocabulary.constants)
        if fluents > limit:
            raise InputError(
                f"action {quoted(action.name)} has {fluents} possible fluents over its parameters "
                f"and the constants, and the limit is {limit}; narrower types reduce them"
            )
