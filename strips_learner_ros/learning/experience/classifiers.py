"""Every action's bits and perceptrons, updated one transition at a time."""

from __future__ import annotations

import copy
from collections.abc import Iterable

import numpy as np

from ...model.settings import Settings
from ...model.steps import GroundAction, Reading
from ...model.vocabulary import Vocabulary
from ..encoding.readings import find_listed, look_up_values
from ..encoding.schema import Schema
from ..paper.perceptrons import Perceptrons
from ..paper.vectors import VALUE

KEPT_EXAMPLES = 200  # when the window slides, older examples top an action up to this many
KEPT_CHANGES = 50  # and to this many in which something changed


class Classifiers:
    """A perceptron cannot forget. So a second set starts half a window later, and takes over."""

    def __init__(self, settings: Settings, discovering: bool) -> None:
        self._settings = settings
        self._discovering = discovering
        self.schemas: dict[str, Schema] = {}
        self.perceptrons: dict[str, Perceptrons] = {}
        self._successors: dict[str, Perceptrons] | None = None
        self._vocabulary: Vocabulary | None = None
        self._candidates: dict[str, Schema] = {}  # the possible bits not yet seen in the data

    def copy(self, actions: Iterable[str] | None = None) -> Classifiers:
        """An independent copy, if need be with only these actions' perceptrons."""
        names = set(self.schemas if actions is None else actions)

        def copied(perceptrons: dict[str, Perceptrons]) -> dict[str, Perceptrons]:
            return {name: each.copy() for name, each in perceptrons.items() if name in names}

        twin = copy.copy(self)
        twin.schemas, twin._candidates = self.schemas.copy(), self._candidates.copy()
        twin.perceptrons = copied(self.perceptrons)
        twin._successors = None if self._successors is None else copied(self._successors)
        return twin

    def notice(self, vocabulary: Vocabulary, action: GroundAction, reading: Reading | None) -> None:
        """Give the action its bits. Without a vocabulary, the data stands in for the types:
        a fluent over the action's arguments becomes a bit once a state beside it lists it."""
        name = action.name
        if name not in self.schemas:
            self.schemas[name] = (
                Schema.from_atoms(vocabulary.actions[name], ())
                if self._discovering
                else Schema.complete(vocabulary, name)
            )
        if not self._discovering or reading is None:
            return
        if vocabulary is not self._vocabulary:
            self._vocabulary, self._candidates = vocabulary, {}
        known = self.schemas[name]
        if name not in self._candidates:
            terms, taken = known.signature.parameters, set(known.atoms)
            unseen = [atom for atom in vocabulary.atoms_over(terms) if atom not in taken]
            self._candidates[name] = Schema.from_atoms(known.signature, unseen)
        candidates = self._candidates[name]
        found = find_listed(reading, candidates.keys(action.arguments))
        if len(found):
            atoms = known.atoms + tuple(candidates.atoms[bit] for bit in found)
            self.schemas[name] = Schema.from_atoms(known.signature, atoms)
            self._candidates[name] = candidates.without(found)

    def learn(self, before: Reading, action: GroundAction, after: Reading) -> None:
        keys = self.schemas[action.name].irreflexive.keys(action.arguments)
        values = look_up_values(before, keys), look_up_values(after, keys)
        for generation in (self.perceptrons, self._successors):
            if generation is not None:
                if action.name not in generation:
                    generation[action.name] = Perceptrons(self._settings, len(keys))
                generation[action.name].learn(*values)

    def slide(self) -> None:
        """Called every half window."""
        if self._successors is not None:
            for name, elder in self.perceptrons.items():
                heir = self._successors.setdefault(name, Perceptrons(self._settings, elder.bits))
                _top_up(heir, elder)
            self.perceptrons = self._successors
        self._successors = {}


def _top_up(heir: Perceptrons, elder: Perceptrons) -> None:
    older = np.arange(elder.count - heir.count)
    changed = np.asarray(elder.changes[:, VALUE].any(axis=1))
    missing_examples = max(KEPT_EXAMPLES - heir.count, 0)
    missing_changes = max(KEPT_CHANGES - int(changed[len(older) :].sum()), 0)
    kept = np.union1d(older[::-1][:missing_examples], older[changed[older]][::-1][:missing_changes])
    for index in kept:
        heir.learn_packed(elder.priors[index], elder.changes[index], elder.bits)
