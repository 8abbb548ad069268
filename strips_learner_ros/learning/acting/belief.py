"""Turns the filter's chances into the answer of `Learner.belief`, in the user's own names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from ...formats.pddl.objects import object_types
from ...model.fluents import Atom, normalise_object, unescape_object
from ...model.steps import Flags, Floats, GroundAction, Integers
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from ..encoding.codebook import Codebook
from ..inference.filter import StateFilter
from ..inference.invariants import NO_GROUP, number_groups
from ..readings.table import Table
from ..results import Model

_POSSIBLE = 0.02  # a fluent with a lower chance is never taken for true


class FluentList:
    """The fluents that a filter follows, with what stays the same from one frame to the next."""

    def __init__(self, table: Table, model: Model, codebook: Codebook) -> None:
        self.table, self.model, self.codebook = table, model, codebook
        vocabulary = self.vocabulary = codebook.vocabulary
        self.names = {n: codebook.spellings.get(n) or unescape_object(n) for n in table.objects}
        self.names |= {e.name: vocabulary.spell("term", e.name) for e in vocabulary.constants}
        self.spelled: list[Atom] = [
            (vocabulary.predicates[name].name, *map(self.names.__getitem__, objects))
            for name, *objects in table.atoms
        ]
        # As [invariant, fluent]. The groups of different invariants have different numbers.
        width, invariants = len(table.keys), model.domain.invariants
        groups = np.array([number_groups(table, [each]) for each in invariants], np.int64)
        groups = groups.reshape(len(invariants), width)
        offsets = width * np.arange(len(invariants))[:, None]
        self.groups: Integers = np.where(groups == NO_GROUP, NO_GROUP, groups + offsets)


class PresentBelief:
    """What is believed of one source's present state. Fluents are tuples, as in ("on", "a", "b").

    `true_fluents` is the likeliest state that keeps the domain's invariants. `attempts` are the
    latest ones, whose arguments may show an object's type.
    """

    def __init__(
        self, state: StateFilter, fluents: FluentList, attempts: Iterable[GroundAction]
    ) -> None:
        self._fluents, self._chances, self._attempts = fluents, state.true, attempts
        true = np.flatnonzero(choose_likeliest_state(self._chances, fluents.groups))
        self.true_fluents = frozenset(map(fluents.spelled.__getitem__, true.tolist()))

    def __repr__(self) -> str:
        return f"PresentBelief(true_fluents={sorted(self.true_fluents)})"

    @cached_property
    def chances(self) -> dict[Atom, float]:
        """The chance that each fluent is true. One that no state has listed lately has none."""
        return dict(zip(self._fluents.spelled, self._chances.tolist(), strict=True))

    @cached_property
    def objects(self) -> dict[str, str]:
        """The type of each object of the episode: the widest that fits the places that it fills."""
        fluents, vocabulary = self._fluents, self._fluents.vocabulary
        if discovered := object_types(fluents.model.pddl):
            types = {normalise_object(name): kind for name, kind in discovered.items()}
            return {typed: types.get(name, ROOT_TYPE) for name, typed in fluents.names.items()}
        slots: defaultdict[str, dict[Term, None]] = defaultdict(dict)  # ordered sets, surest first
        for constant in vocabulary.constants:
            slots[constant.name][constant] = None
        for name, kinds in fluents.codebook.declared_types.items():
            slots[name][Term(name, (*sorted(kinds),))] = None
        uses: list[tuple[Signature | None, Sequence[str]]] = [
            *((vocabulary.predicates.get(each[0]), each[1:]) for each in fluents.table.atoms),
            *((vocabulary.actions.get(each.name), each.arguments) for each in self._attempts),
        ]
        for signature, names in uses:
            for name, slot in zip(names, signature.parameters if signature else (), strict=False):
                slots[name][slot] = None
        return {
            typed: vocabulary.spell("type", _infer_type(slots[name], vocabulary))
            for name, typed in sorted(fluents.names.items())
        }


def choose_likeliest_state(chances: Floats, groups: Integers) -> Flags:
    """Returns which fluents to take for true, so that no group has two.

    `groups` has each fluent's group under each invariant. The likelier fluents choose first. One
    under an even chance is taken if it is still likelier than that its groups have none.
    """
    is_true = chances > 0.5
    candidates = np.flatnonzero(chances > _POSSIBLE)
    own = groups[:, candidates]
    is_grouped = own != NO_GROUP
    members = own[is_grouped]
    if is_true[candidates].all() and np.bincount(members).max(initial=0) < 2:
        return is_true  # usually nothing is in doubt
    totals = np.bincount(members, np.broadcast_to(chances[candidates], own.shape)[is_grouped])
    if not totals.size:
        return is_true
    none = np.where(is_grouped, 1 - totals[own], np.inf).min(axis=0)
    is_true[candidates] |= chances[candidates] > none
    is_grouped &= is_true[candidates]
    counts = np.bincount(own[is_grouped], minlength=len(totals))
    disputed = candidates[(is_grouped & (counts[own] > 1)).any(axis=0)]
    filled: set[int] = set()
    for fluent in sorted(disputed.tolist(), key=lambda each: -chances[each]):
        wanted = {*groups[:, fluent].tolist()} - {NO_GROUP}
        is_true[fluent] = filled.isdisjoint(wanted)
        filled |= wanted if is_true[fluent] else set()
    return is_true


def _infer_type(slots: Iterable[Term], vocabulary: Vocabulary) -> str:
    """Returns the widest type that fits the slots. One that contradicts those before is ignored."""
    kinds = [ROOT_TYPE, *vocabulary.parents]
    for slot in slots:
        kinds = [each for each in kinds if vocabulary.fits(Term("", (each,)), slot)] or kinds
    return min(kinds, key=lambda each: len(vocabulary.list_ancestors(each)))
