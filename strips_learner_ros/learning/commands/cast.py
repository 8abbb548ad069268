"""The objects of a film: their types, as the places that they fill show them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...model.steps import Integers
from ...model.vocabulary import ROOT_TYPE, Term, Vocabulary
from ..perception.film import Film, Flags
from .rules import OF_TYPE, Pattern, Reference, Rule


class Cast:
    """Arrays over objects have a last entry, false, for NO_OBJECT."""

    def __init__(self, film: Film, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._kinds = [ROOT_TYPE, *vocabulary.parents]
        self._under: dict[tuple[str, ...], Flags] = {}
        self._may_be: dict[tuple[str, ...], Flags] = {}
        self._narrower: dict[tuple[str, ...], list[str]] = {}
        self._possible = np.ones((len(film.objects) + 1, len(self._kinds)), bool)
        for number, name in enumerate(film.predicates):
            places = film.places[film.grid.predicates == number]
            self._narrow(places, vocabulary.predicates[name].parameters)
        for name, frames in film.attempts.items():
            self._narrow(film.arguments[frames], vocabulary.actions[name].parameters)
        for constant in vocabulary.constants:
            if constant.name in film.objects:
                self._possible[film.objects[constant.name]] = np.isin(self._kinds, constant.types)
        self._possible[~self._possible.any(axis=1)] = True  # one name, several types
        self._possible[-1] = False

    def may_be(self, types: tuple[str, ...]) -> Flags:
        if types not in self._may_be:
            self._may_be[types] = np.asarray(self._possible[:, self._subtypes(types)].any(axis=1))
        return self._may_be[types]

    def surely(self, kind: str) -> Flags:
        others = self._possible[:, ~self._subtypes((kind,))].any(axis=1)
        return np.asarray(self.may_be((kind,)) & ~others)

    def narrower(self, types: tuple[str, ...]) -> list[str]:
        """The types below these, that some object surely has."""
        if types not in self._narrower:
            below = np.compress(self._subtypes(types), self._kinds).tolist()
            self._narrower[types] = [k for k in below if (k,) != types and self.surely(k).any()]
        return self._narrower[types]

    def slots(self, pattern: Pattern) -> list[tuple[str, ...]]:
        if pattern.predicate.startswith(OF_TYPE):
            return [(pattern.predicate[1:],)]
        if signature := self.vocabulary.predicates.get(pattern.predicate):
            return [slot.types for slot in signature.parameters]
        return [(ROOT_TYPE,)] * len(pattern.terms)

    def types_of(self, term: Reference, rule: Rule) -> tuple[str, ...]:
        """The widest that fit every place of the term in the rule; none if none does."""
        demands = [term.kinds or (ROOT_TYPE,)]
        if term.argument >= 0:
            demands.append(self.vocabulary.actions[rule.command].parameters[term.argument].types)
        for pattern, _ in rule.needs + rule.effects:
            places = zip(pattern.terms, self.slots(pattern), strict=True)
            demands += [types for each, types in places if each == term]
        fitting = np.compress(np.all([*map(self._subtypes, demands)], axis=0), self._kinds).tolist()
        return tuple(kind for kind in fitting if self.vocabulary.parents.get(kind) not in fitting)

    def fits(self, pattern: Pattern, rule: Rule) -> bool:
        """Whether the rule could have this atom without a narrower type for any term."""
        return all(
            term.constant
            or self.vocabulary.fits(Term("", self.types_of(term, rule)), Term("", slot))
            for term, slot in zip(pattern.known, self.slots(pattern), strict=True)
        )

    def _subtypes(self, types: tuple[str, ...]) -> Flags:
        if types not in self._under:
            lines = map(self.vocabulary.ancestors, self._kinds)
            self._under[types] = np.array([not set(types).isdisjoint(line) for line in lines])
        return self._under[types]

    def _narrow(self, objects: Integers, slots: Iterable[Term]) -> None:
        for place, slot in enumerate(slots):
            self._possible[np.unique(objects[:, place])] &= self._subtypes(slot.types)
