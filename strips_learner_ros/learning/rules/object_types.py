"""The types of a table's objects, as the places that they fill show them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...model.steps import Flags, Integers
from ...model.vocabulary import ROOT_TYPE, Term, Vocabulary
from ..readings.table import NO_OBJECT, Table
from .rule import Pattern, Reference, Rule, get_defining_atoms


class ObjectTypes:
    """Arrays over objects have a last entry, false, for NO_OBJECT."""

    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self.vocabulary, self._table = vocabulary, table
        self._kinds = [ROOT_TYPE, *vocabulary.parents]
        self._under: dict[tuple[str, ...], Flags] = {}
        self._may_be: dict[tuple[str, ...], Flags] = {}
        self._fits: dict[tuple[Reference, Rule, tuple[str, ...]], bool] = {}
        self._possible = np.ones((len(table.objects) + 1, len(self._kinds)), bool)
        for number, name in enumerate(table.predicates):
            places = table.places[table.fluent_predicates == number]
            self._narrow(places.T, vocabulary.predicates[name].parameters)
        for name, frames in table.attempts.items():
            self._narrow(table.arguments[frames].T, vocabulary.actions[name].parameters)
        for constant in vocabulary.constants:
            if constant.name in table.objects:
                self._possible[table.objects[constant.name]] = np.isin(self._kinds, constant.types)
        self._possible[~self._possible.any(axis=1)] = True  # one name, several types
        self._possible[NO_OBJECT] = False

    def find_possible(self, types: tuple[str, ...]) -> Flags:
        if types not in self._may_be:
            self._may_be[types] = np.asarray(self._possible[:, self._subtypes(types)].any(axis=1))
        return self._may_be[types]

    def find_certain(self, kind: str) -> Flags:
        others = self._possible[:, ~self._subtypes((kind,))].any(axis=1)
        return np.asarray(self.find_possible((kind,)) & ~others)

    def list_subtypes(self, types: tuple[str, ...]) -> list[str]:
        """The types below these, that some object surely has."""
        below = np.compress(self._subtypes(types), self._kinds).tolist()
        return [kind for kind in below if (kind,) != types and self.find_certain(kind).any()]

    @cached_property
    def block_objects(self) -> Integers:
        """Each block's objects, as sorted rows of the block and the object."""
        table, size = self._table, len(self._possible)
        lists = (table.fluent_blocks, table.places), (table.grid.blocks, table.arguments)
        codes = [(blocks[:, None] * size + objects)[objects >= 0] for blocks, objects in lists]
        return np.column_stack(np.divmod(np.unique(np.concatenate(codes)), size))

    @cached_property
    def sole(self) -> dict[str, Integers]:
        """For each type of which no block has two objects: its object, by block."""
        found = {}
        for kind in self.list_subtypes((ROOT_TYPE,)):
            blocks, objects = self.find_members(kind).T
            if len(blocks) and np.diff(blocks).all():
                found[kind] = np.full(len(self._table.widths), NO_OBJECT)
                found[kind][blocks] = objects
        return found

    def find_members(self, kind: str) -> Integers:
        """The rows of `block_objects` that surely have this type."""
        return np.asarray(self.block_objects[self.find_certain(kind)[self.block_objects[:, 1]]])

    def name_sole_objects(self) -> dict[str, tuple[str, ...]]:
        """By type in `sole`: the name of its object in the last block that has one."""
        names = self._table.names
        return {kind: (names[own[own != NO_OBJECT][-1]],) for kind, own in self.sole.items()}

    def get_place_types(self, pattern: Pattern) -> list[tuple[str, ...]]:
        if pattern.kind:
            return [(pattern.kind,)]
        if signature := self.vocabulary.predicates.get(pattern.predicate):
            return [slot.types for slot in signature.parameters]
        return [(ROOT_TYPE,)] * len(pattern.terms)

    def list_type_demands(self, pattern: Pattern) -> list[tuple[Reference, tuple[str, ...]]]:
        """Each term in it and in its scope, with the types of the place that it fills."""
        atoms = [pattern, *get_defining_atoms(scope)] if (scope := pattern.scope) else [pattern]
        return [
            pair
            for atom in atoms
            for pair in zip(atom.known, self.get_place_types(atom), strict=True)
        ]

    def infer_types(self, term: Reference, rule: Rule) -> tuple[str, ...]:
        """The widest that fit every place of the term in the rule; none if none does."""
        demands: list[tuple[str, ...]] = [(ROOT_TYPE,)]
        if term.argument >= 0:
            demands.append(self.vocabulary.actions[rule.command].parameters[term.argument].types)
        for pattern, _, _ in (*rule.all_clauses, *rule.lucky_effects):
            demands += [types for each, types in self.list_type_demands(pattern) if each == term]
        return self._widest(demands)

    def infer_variable_types(self, variable: Reference, pattern: Pattern) -> tuple[str, ...]:
        return self._widest(
            [types for each, types in self.list_type_demands(pattern) if each == variable]
        )

    def _widest(self, demands: list[tuple[str, ...]]) -> tuple[str, ...]:
        fitting = np.compress(np.all([*map(self._subtypes, demands)], axis=0), self._kinds).tolist()
        return tuple(kind for kind in fitting if self.vocabulary.parents.get(kind) not in fitting)

    def fits(self, pattern: Pattern, rule: Rule) -> bool:
        """Whether the rule could have this atom without a narrower type for any of its terms."""
        for term, slot in zip(pattern.known, self.get_place_types(pattern), strict=True):
            if (term, rule, slot) not in self._fits:
                own = term.argument >= 0 or term in rule.derived
                kinds = Term("", self.infer_types(term, rule) if own else slot)
                self._fits[term, rule, slot] = self.vocabulary.fits(kinds, Term("", slot))
            if not self._fits[term, rule, slot]:
                return False
        return True

    def _subtypes(self, types: tuple[str, ...]) -> Flags:
        if types not in self._under:
            lines = map(self.vocabulary.list_ancestors, self._kinds)
            self._under[types] = np.array([not set(types).isdisjoint(line) for line in lines])
        return self._under[types]

    def _narrow(self, objects: np.ndarray, slots: Iterable[Term]) -> None:
        for own, slot in zip(objects, slots, strict=False):
            self._possible[own] &= self._subtypes(slot.types)
