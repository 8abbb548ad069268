"""Reads the *hazards*, which are the facts that exploring must not make true.

A hazard is an atom whose terms are objects or variables, such as `(on ?x stove)`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...model.errors import InputError, quoted
from ...model.fluents import Atom, normalise_object, parse_atom
from ...model.vocabulary import Vocabulary

# One of `(on a b)`, `on(a, b)` and `on a b`, with the separators after it.
_FACT = re.compile(r"(\([^()]*\)|[^\s(),]+\([^()]*\)|[^(),]+(?=,|\Z))[\s,]*")


def parse_hazards(text: str, vocabulary: Vocabulary | None) -> list[Atom]:
    """Returns the hazards in the setting `avoid`, or raises an `InputError` that names it.

    If there is a vocabulary, they are checked against it.
    """
    hazards, rest = [], text.lstrip(", \t\r\n")
    try:
        while rest:
            if not (found := _FACT.match(rest)):
                raise InputError(
                    f"cannot read {quoted(rest)}: expected facts such as `(broken ?x) (spilled)` "
                    "or `broken ?x, spilled`, without `not` or `and`"
                )
            hazards.append(_parse_hazard(found[1], vocabulary))
            rest = rest[found.end() :]
    except InputError as error:
        raise InputError(f"avoid: {error}", "avoid") from None
    return hazards


def is_hazard(fact: Atom, hazards: Sequence[Atom]) -> bool:
    """Tells whether a ground fact is an instance of one of the hazards."""
    return any(_is_instance(fact, hazard) for hazard in hazards)


def _parse_hazard(text: str, vocabulary: Vocabulary | None) -> Atom:
    """Returns one hazard, with its names as the learner holds them."""
    if text.lower().strip("( ").split()[:1] == ["not"]:
        raise InputError(f"{quoted(text)} is negated, but only a fact's becoming true is avoided")
    predicate, *terms = atom = parse_atom(text)
    if vocabulary:
        vocabulary.signature("predicate", atom)
    elif "-" in terms:
        raise InputError(f"{quoted(text)} gives a type, which a fact cannot have")
    return predicate.lower(), *(t.lower() if t[0] == "?" else normalise_object(t) for t in terms)


def _is_instance(fact: Atom, hazard: Atom) -> bool:
    """Tells whether some objects for the hazard's variables make it the fact."""
    binding: dict[str, str] = {}
    return len(fact) == len(hazard) and all(
        name == (binding.setdefault(term, name) if term[0] == "?" else term)
        for term, name in zip(hazard, fact, strict=True)
    )
