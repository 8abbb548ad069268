"""Infers the types of a table's objects, and those of a rule's terms.

A log seldom declares its objects. But if the vocabulary has `(in ?i - item ?b - box)`, a fluent
`(in cup b1)` shows that `cup` is an item, or of a subtype. So each object starts with all types as
possible, and each place that it fills in a fluent or an attempt rules some out. A term's types are
narrowed in the same way, by the places that it fills in its rule.

A tuple of types means `either` of them. A *block* is a stretch of the log (see readings/table.py).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from functools import cached_property
from itertools import chain

import numpy as np

from ...model.steps import Flags, Integers
from ...model.vocabulary import ROOT_TYPE, Term, Vocabulary
from ..readings.table import NO_OBJECT, Table
from .rule import Pattern, Reference, Rule, get_defining_atoms


class ObjectTypes:
    """Knows which types each object of a table may have.

    An array over the objects has one more entry, for NO_OBJECT, which is false.
    """

    def __init__(
        self, table: Table, vocabulary: Vocabulary, declared: Mapping[str, Set[str]] | None = None
    ) -> None:
        """`declared` gives, for some objects, each type that the log says that they have."""
        self.vocabulary, self._table = vocabulary, table
        self._kinds = [ROOT_TYPE, *vocabulary.parents]
        # The answers of `_mask_types`, `find_possible` and `fits`, which are asked often.
        self._under: dict[tuple[str, ...], Flags] = {}
        self._may_be: dict[tuple[str, ...], Flags] = {}
        self._fits: dict[tuple[Reference, Rule, tuple[str, ...]], bool] = {}
        # [object, type]: whether the object may have exactly this type.
        self._possible = np.ones((len(table.objects) + 1, len(self._kinds)), bool)
        for number, name in enumerate(table.predicates):
            places = table.places[table.fluent_predicates == number]
            self._narrow(places.T, vocabulary.predicates[name].parameters)
        for name, kinds in (declared or {}).items():
            if name in table.objects:
                self._possible[table.objects[name]] = np.isin(self._kinds, [*kinds])
        by_states = self._possible.copy()
        for name, frames in table.attempts.items():
            self._narrow(table.arguments[frames].T, vocabulary.actions[name].parameters)
        # A command may be tried with the wrong kind of object, or be declared with the wrong type.
        contradicted = ~self._possible.any(axis=1)
        self._possible[contradicted] = by_states[contradicted]
        for constant in vocabulary.constants:
            if constant.name in table.objects:
                self._possible[table.objects[constant.name]] = np.isin(self._kinds, constant.types)
        # A name that fills places of disjoint types stands for several objects, so any type goes.
        self._possible[~self._possible.any(axis=1)] = True
        self._possible[NO_OBJECT] = False

    def find_possible(self, types: tuple[str, ...]) -> Flags:
        """Returns, for each object, whether it may have one of these types or a subtype."""
        if types not in self._may_be:
            self._may_be[types] = np.asarray(self._possible[:, self._mask_types(types)].any(axis=1))
        return self._may_be[types]

    def find_certain(self, kind: str) -> Flags:
        """Returns, for each object, whether it must have this type or a subtype."""
        may_be_other = self._possible[:, ~self._mask_types((kind,))].any(axis=1)
        return np.asarray(self.find_possible((kind,)) & ~may_be_other)

    def get_types(self, name: str) -> tuple[str, ...]:
        """Returns the widest types that the object of this name may have."""
        possible = np.compress(self._possible[self._table.objects[name]], self._kinds).tolist()
        return self._drop_subtypes(possible)

    def list_subtypes(self, types: tuple[str, ...]) -> list[str]:
        """Returns the types below these that some object is certain to have."""
        below = np.compress(self._mask_types(types), self._kinds).tolist()
        return [kind for kind in below if (kind,) != types and self.find_certain(kind).any()]

    @cached_property
    def block_objects(self) -> Integers:
        """The objects that each block mentions, as sorted rows of the block and the object."""
        table, size = self._table, len(self._possible)
        lists = (table.fluent_blocks, table.places), (table.grid.blocks, table.arguments)
        codes = [(blocks[:, None] * size + objects)[objects >= 0] for blocks, objects in lists]
        return np.column_stack(np.divmod(np.unique(np.concatenate(codes)), size))

    @cached_property
    def sole(self) -> dict[str, Integers]:
        """For each type of which no block has two objects, its object in each block.

        A rule can then speak of "the robot" with no atom to define it.
        """
        found = {}
        for kind in self.list_subtypes((ROOT_TYPE,)):
            blocks, objects = self.find_members(kind).T
            if len(blocks) and np.diff(blocks).all():
                found[kind] = np.full(len(self._table.widths), NO_OBJECT)
                found[kind][blocks] = objects
        return found

    def find_members(self, kind: str) -> Integers:
        """Returns the rows of `block_objects` whose object is certain to have this type."""
        return np.asarray(self.block_objects[self.find_certain(kind)[self.block_objects[:, 1]]])

    def name_sole_objects(self) -> dict[str, tuple[str, ...]]:
        """Returns, for each type in `sole`, its object's name in the last block that has one."""
        names = self._table.names
        return {kind: (names[own[own != NO_OBJECT][-1]],) for kind, own in self.sole.items()}

    def get_place_types(self, pattern: Pattern) -> list[tuple[str, ...]]:
        """Returns the types that each of the pattern's places takes."""
        if pattern.kind:
            return [(pattern.kind,)]
        if signature := self.vocabulary.predicates.get(pattern.predicate):
            return [slot.types for slot in signature.parameters]
        return [(ROOT_TYPE,)] * len(pattern.terms)

    def list_type_demands(self, pattern: Pattern) -> list[tuple[Reference, tuple[str, ...]]]:
        """Returns each term of the pattern and its scope, with the types that its place takes."""
        atoms = [pattern, *get_defining_atoms(scope)] if (scope := pattern.scope) else [pattern]
        by_atom = (zip(atom.known, self.get_place_types(atom), strict=True) for atom in atoms)
        return list(chain.from_iterable(by_atom))

    def infer_types(self, term: Reference, rule: Rule) -> tuple[str, ...]:
        """Returns the widest types that fit every place of the term in the rule, if any do."""
        declared = self.vocabulary.actions[rule.command].parameters
        types = declared[term.argument].types if term.argument >= 0 else (ROOT_TYPE,)
        clauses = (*rule.all_clauses, *rule.lucky_effects)
        return self._find_widest(term, [clause.pattern for clause in clauses], types)

    def infer_variable_types(self, variable: Reference, pattern: Pattern) -> tuple[str, ...]:
        """Returns the widest types that fit every place of a variable in a quantified pattern."""
        return self._find_widest(variable, [pattern], (ROOT_TYPE,))

    def fits(self, pattern: Pattern, rule: Rule) -> bool:
        """Tells whether the rule could have this atom without narrowing a term's type."""
        for term, slot in zip(pattern.known, self.get_place_types(pattern), strict=True):
            if (term, rule, slot) not in self._fits:
                own = term.argument >= 0 or term in rule.derived
                kinds = Term("", self.infer_types(term, rule) if own else slot)
                self._fits[term, rule, slot] = self.vocabulary.fits(kinds, Term("", slot))
            if not self._fits[term, rule, slot]:
                return False
        return True

    def _find_widest(
        self, term: Reference, patterns: Iterable[Pattern], types: tuple[str, ...]
    ) -> tuple[str, ...]:
        """Returns the widest types within `types` that fit the term's places in the patterns."""
        demands = chain.from_iterable(map(self.list_type_demands, patterns))
        own = [types, *(demanded for each, demanded in demands if each == term)]
        fitting = np.compress(np.all([*map(self._mask_types, own)], axis=0), self._kinds).tolist()
        return self._drop_subtypes(fitting)

    def _drop_subtypes(self, kinds: list[str]) -> tuple[str, ...]:
        parents = self.vocabulary.list_parents
        return tuple(e for e in kinds if e == ROOT_TYPE or {*parents(e)}.isdisjoint(kinds))

    def _mask_types(self, types: tuple[str, ...]) -> Flags:
        """Returns, for each type of the vocabulary, whether it is one of these or below one."""
        if types not in self._under:
            lines = map(self.vocabulary.list_ancestors, self._kinds)
            self._under[types] = np.array([not set(types).isdisjoint(line) for line in lines])
        return self._under[types]

    def _narrow(self, objects: np.ndarray, slots: Iterable[Term]) -> None:
        """Rules out the types that do not fit. `objects` has a row for each of the parameters."""
        for own, slot in zip(objects, slots, strict=False):
            self._possible[own] &= self._mask_types(slot.types)
