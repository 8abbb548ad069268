"""Lets formulas be evaluated in a `Belief`, which has chances for truths and declares no types."""

from __future__ import annotations

from collections.abc import Collection
from functools import cached_property

from ...model.evaluation import Evaluator, FactIndex
from ...model.fluents import Atom
from ...model.vocabulary import ROOT_TYPE, Term
from ..results import Model
from .beliefs import Belief

POSSIBLE = 0.05  # the chance above which a fluent may be true


class UncertainState(Evaluator):
    """Presents a belief as a state.

    A fluent that the belief leaves open is unknown, or with `guessing` has its likelier value. An
    object's type is told by the places that it fills.
    """

    def __init__(self, model: Model, belief: Belief, guessing: bool) -> None:
        self._model, self._belief, self._guessing = model, belief, guessing
        self._vocabulary = model.domain.vocabulary
        self._slots: dict[str, set[Term]] = {}  # by object
        self._objects: dict[tuple[str, ...], list[str]] = {}  # by types

    @cached_property
    def facts(self) -> dict[str, dict[Atom, float]]:
        """The fluents that may be true, with their chances, by predicate."""
        keys, chances = self._belief.keys, self._belief.chances
        possible = chances > POSSIBLE
        facts: dict[str, dict[Atom, float]] = {}
        for key, chance in zip(keys[possible].tolist(), chances[possible].tolist(), strict=True):
            if atom := self._belief.atoms.get(key):
                facts.setdefault(atom[0], {})[atom] = chance
        return facts

    @cached_property
    def index(self) -> FactIndex:
        """The fluents that may be true, to be looked up by predicate and argument."""
        return FactIndex(atom for own in self.facts.values() for atom in own)

    def get_chance(self, atom: Atom) -> float:
        """Returns the chance that a fluent is true, or zero if that is not `POSSIBLE`."""
        return self.facts.get(atom[0], {}).get(atom, 0.0)

    def evaluate_fluent(self, atom: Atom) -> bool | None:
        """Returns a ground fluent's value, or None if it is unknown and may not be guessed."""
        value, _ = self._belief.judge(atom)
        return self.get_chance(atom) > 0.5 if value is None and self._guessing else value

    def is_closed(self, predicate: str) -> bool:
        """Tells whether the predicate's fluents outside the `index` count as false."""
        return self._guessing or self.is_fully_listed(predicate)

    def is_fully_listed(self, predicate: str) -> bool:
        """Tells whether the belief has all of the predicate's true fluents."""
        return self._belief.is_closed or predicate in self._model.perception.always_listed

    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the objects that surely have the type, in any fluent that is true or false."""
        if variable.types not in self._objects:
            vocabulary, atoms = self._vocabulary, self._belief.atoms
            names = {each.name for each in vocabulary.constants if vocabulary.fits(each, variable)}
            for key in self._belief.keys.tolist():
                if (atom := atoms.get(key)) and (predicate := vocabulary.predicates.get(atom[0])):
                    places = zip(atom[1:], predicate.parameters, strict=True)
                    names.update(name for name, slot in places if vocabulary.fits(slot, variable))
            self._objects[variable.types] = sorted(names)
        return self._objects[variable.types]

    def has_type(self, name: str, variable: Term) -> bool:
        """Tells whether no place that the object fills rules the type out."""
        return variable.types == (ROOT_TYPE,) or all(
            self._vocabulary.may_coincide(variable, slot) for slot in self._find_slots(name)
        )

    def has_type_surely(self, name: str, variable: Term) -> bool:
        """Tells whether some place that the object fills demands the type."""
        return any(self._vocabulary.fits(slot, variable) for slot in self._find_slots(name))

    def _find_slots(self, name: str) -> set[Term]:
        """Returns the predicates' parameters that the object fills, if there are types at all."""
        vocabulary = self._vocabulary
        if name not in self._slots:
            self._slots[name] = {each for each in vocabulary.constants if each.name == name} | {
                vocabulary.predicates[predicate].parameters[place - 1]
                for predicate, atoms in (self.facts.items() if vocabulary.parents else ())
                for atom in atoms
                if name in atom
                for place in range(1, len(atom))
                if atom[place] == name
            }
        return self._slots[name]
