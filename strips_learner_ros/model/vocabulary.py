"""The names of a domain: types, constants, predicates and action signatures."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from .errors import InputError, quoted, unknown_name
from .fluents import Atom

ROOT_TYPE = "object"


@dataclass(frozen=True)
class Term:
    """A parameter, constant or object. Several types mean `either`."""

    name: str
    types: tuple[str, ...] = (ROOT_TYPE,)


@dataclass(frozen=True)
class Signature:
    """A predicate or an action, named as the user typed it."""

    name: str
    parameters: tuple[Term, ...] = ()

    def bind(self, arguments: Sequence[str]) -> dict[str, str]:
        """Returns each parameter's name with its argument."""
        return {term.name: value for term, value in zip(self.parameters, arguments, strict=True)}


@dataclass(frozen=True)
class Vocabulary:
    """The declarations of a domain, without its actions' bodies.

    PDDL ignores case, so all names here are in lower case, except `name` and `Signature.name`.
    `parents` maps a type to its supertype. `spellings` maps ("type", name), or ("term", name) for a
    constant or parameter, back to how it was typed.
    """

    name: str = "learned"
    parents: Mapping[str, str] = field(default_factory=dict)
    constants: tuple[Term, ...] = ()
    predicates: Mapping[str, Signature] = field(default_factory=dict)
    actions: Mapping[str, Signature] = field(default_factory=dict)
    spellings: Mapping[tuple[str, str], str] = field(default_factory=dict)
    # The rules of each derived predicate, as PDDL. Such a predicate is no action's effect.
    derived: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    further_parents: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # of a few types

    # Whether the file's actions had preconditions or effects, which a vocabulary does not hold.
    had_bodies: bool = field(default=False, compare=False, repr=False)

    def list_parents(self, kind: str) -> tuple[str, ...]:
        """Returns the direct supertypes of a type other than the root."""
        return (self.parents.get(kind, ROOT_TYPE), *self.further_parents.get(kind, ()))

    def list_ancestors(self, kind: str) -> list[str]:
        """Returns the type itself, and then its supertypes, the nearest first and the root last."""
        return [*self.walk_ancestors(kind)]

    def walk_ancestors(self, kind: str) -> Iterator[str]:
        """Yields the types of `list_ancestors`, and finds each only when it is asked for."""
        line = [kind]
        for each in line:  # it grows meanwhile
            yield each
            line += [e for e in self.list_parents(each) if e != ROOT_TYPE and e not in line]
        if kind != ROOT_TYPE:
            yield ROOT_TYPE

    def find_common_type(self, kinds: Sequence[str]) -> str:
        """Returns the narrowest type that includes all of these."""
        lines = [*map(self.list_ancestors, kinds)]
        return next(kind for kind in lines[0] if all(kind in line for line in lines))

    def fits(self, term: Term, slot: Term) -> bool:
        """Returns whether every object that `term` can stand for may fill the parameter `slot`."""
        return all(not set(self.list_ancestors(kind)).isdisjoint(slot.types) for kind in term.types)

    def may_coincide(self, first: Term, second: Term) -> bool:
        """Returns whether the types allow the two terms to stand for the same object."""
        return any(
            one in self.list_ancestors(other) or other in self.list_ancestors(one)
            for one in first.types
            for other in second.types
        )

    def _list_fillers(self, signature: Signature, terms: Sequence[Term]) -> list[list[str]]:
        """Returns for each of the signature's parameters the names of the terms that fit it."""
        return [[t.name for t in terms if self.fits(t, slot)] for slot in signature.parameters]

    def count_atoms_over(self, terms: Sequence[Term]) -> int:
        """Returns how many atoms `list_atoms_over` would yield, without making them."""
        fillers = (self._list_fillers(each, terms) for each in self.predicates.values())
        return sum(math.prod(map(len, each)) for each in fillers)

    def list_atoms_over(self, terms: Sequence[Term]) -> Iterator[Atom]:
        """Yields every type-correct atom whose arguments are among these terms."""
        for name, predicate in self.predicates.items():
            for arguments in itertools.product(*self._list_fillers(predicate, terms)):
                yield (name, *arguments)

    def signature(self, kind: str, atom: Atom) -> Signature:
        """Returns the "predicate" or "action", as `kind` says, that the atom uses.

        Raises `InputError` if its name or its arity is wrong.
        """
        known = self.predicates if kind == "predicate" else self.actions
        signature = known.get(atom[0].lower())
        if signature is None:
            raise unknown_name(kind, atom[0], (each.name for each in known.values()))
        if len(signature.parameters) != len(atom) - 1:
            raise InputError(
                f"{kind} {quoted(signature.name)} takes {len(signature.parameters)} argument(s), "
                f"but {quoted(' '.join(atom))} has {len(atom) - 1}",
                " ".join(atom),
            )
        return signature

    def spell(self, kind: str, name: str) -> str:
        """Returns a "type" or a "term", as `kind` says, as the user typed it."""
        return self.spellings.get((kind, name), name)

    def spell_atom(self, atom: Atom) -> Atom:
        """Returns a lifted atom with its predicate and terms as the user typed them."""
        predicate = self.predicates.get(atom[0])
        name = predicate.name if predicate else atom[0]
        return (name, *(self.spell("term", term) for term in atom[1:]))
