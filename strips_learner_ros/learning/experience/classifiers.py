"""Trains the paper's perceptrons for every action, one transition at a time.

An action's *schema* lists the fluents over its parameters. Each is one *bit* of the action's input
vectors, and has a perceptron that predicts whether the action changes it.
"""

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

# When the window slides, an action keeps older examples until it has this many, and this many in
# which something changed. So a seldom used action is not forgotten.
_KEPT_EXAMPLES, _KEPT_CHANGES = 200, 50


class Classifiers:
    """Holds the schema and the perceptrons of every action.

    A perceptron cannot forget. To follow the window, a second set starts half a window later, and
    takes over when the window slides. `discovering` says that no vocabulary was given.
    """

    def __init__(self, settings: Settings, discovering: bool) -> None:
        self._settings = settings
        self._discovering = discovering
        self.schemas: dict[str, Schema] = {}  # by action: the fluent that each bit stands for
        self.perceptrons: dict[str, Perceptrons] = {}  # by action
        self._successors: dict[str, Perceptrons] | None = None  # the second set, once begun
        self._vocabulary: Vocabulary | None = None  # the one from which `_candidates` were made
        self._candidates: dict[str, Schema] = {}  # by action: the bits that no state has listed yet

    def copy(self, actions: Iterable[str] | None = None) -> Classifiers:
        """Returns an independent copy. With `actions`, it has only the perceptrons of those."""
        names = set(self.schemas if actions is None else actions)

        def copy_named(perceptrons: dict[str, Perceptrons]) -> dict[str, Perceptrons]:
            return {name: each.copy() for name, each in perceptrons.items() if name in names}

        twin = copy.copy(self)
        twin.schemas, twin._candidates = self.schemas.copy(), self._candidates.copy()
        twin.perceptrons = copy_named(self.perceptrons)
        twin._successors = None if self._successors is None else copy_named(self._successors)
        return twin

    def extend_schema(
        self, vocabulary: Vocabulary, action: GroundAction, reading: Reading | None
    ) -> None:
        """Gives the action a schema, and extends it by what a state before or after it lists.

        A given vocabulary settles the schema at once, by its types. Without one, a fluent over the
        action's arguments becomes a bit when such a state first lists it.
        """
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
            unseen = [atom for atom in vocabulary.list_atoms_over(terms) if atom not in taken]
            self._candidates[name] = Schema.from_atoms(known.signature, unseen)
        candidates = self._candidates[name]
        found = find_listed(reading, candidates.keys(action.arguments))
        if len(found):
            atoms = known.atoms + tuple(candidates.atoms[bit] for bit in found)
            self.schemas[name] = Schema.from_atoms(known.signature, atoms)
            self._candidates[name] = candidates.without(found)

    def learn(self, before: Reading, action: GroundAction, after: Reading) -> None:
        """Trains the action's perceptrons on one transition. It must have a schema already."""
        keys = self.schemas[action.name].irreflexive.keys(action.arguments)
        values = look_up_values(before, keys), look_up_values(after, keys)
        for generation in (self.perceptrons, self._successors):
            if generation is not None:
                if action.name not in generation:
                    generation[action.name] = Perceptrons(self._settings, len(keys))
                generation[action.name].learn(*values)

    def slide(self) -> None:
        """Lets the second set of perceptrons take over, and begins another, each half window."""
        if self._successors is not None:
            for name, current in self.perceptrons.items():
                successor = self._successors.setdefault(
                    name, Perceptrons(self._settings, current.bits)
                )
                _top_up(successor, current)
            self.perceptrons = self._successors
        self._successors = {}


def _top_up(successor: Perceptrons, current: Perceptrons) -> None:
    """Trains `successor` on the latest older examples of `current`, if it has too few."""
    older = np.arange(current.count - successor.count)
    changed = np.asarray(current.changes[:, VALUE].any(axis=1))
    missing_examples = max(_KEPT_EXAMPLES - successor.count, 0)
    missing_changes = max(_KEPT_CHANGES - int(changed[len(older) :].sum()), 0)
    kept = np.union1d(older[::-1][:missing_examples], older[changed[older]][::-1][:missing_changes])
    for index in kept:
        successor.learn_packed(current.priors[index], current.changes[index], current.bits)
