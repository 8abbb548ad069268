"""Describes the *situation* of an attempt by features that do not name its objects.

An object has a *role* if it is an argument of the command or an *anchor*. An anchor is an object
that a predicate such as `robot-at` or `holding` singles out. A feature is something that an unknown
rule might need:

- a fact without arguments or about one constant, or its negation;
- a *trait* of an object with a role: a unary fact, its negation, or being related to an anchor;
- a relation of such an object, alone or with one trait of the other object.

So `(in tube_3 cf_1)` and `(lid-open cf_1)` give `pick tube_3` the feature "the first argument is in
something whose lid is open".
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import combinations

from ...model.evaluation import Evaluator, FactIndex
from ...model.fluents import Atom
from ...model.operators import NO_OWNER, Domain
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from ..prediction.deriving import Deriver
from .gaps import Change

Situation = frozenset[int]  # the numbers of its features
_Role = int | str  # an argument's place, or else the predicate that singles it out
_Traits = frozenset[Hashable]  # the names of unary predicates, and tuples for relations to anchors

_MOST_CACHED = 2048
_NO_COMMAND = Signature("")


class Scene(Evaluator):
    """Is a state without doubts: the likeliest one of a belief, or one that is imagined.

    `typed` is a state that knows the types of the objects.
    """

    def __init__(self, facts: frozenset[Atom], domain: Domain, typed: Evaluator) -> None:
        self.facts, self._domain, self._typed = facts, domain, typed
        self._traits: dict[str, _Traits] = {}

    @classmethod
    def from_belief(cls, deriver: Deriver) -> Scene:
        """Returns the scene with the facts that are more likely true than false."""
        chances = deriver.state.facts.values()
        facts = frozenset(atom for own in chances for atom, chance in own.items() if chance > 0.5)
        return cls(facts, deriver.model.domain, deriver.state)

    def with_facts(self, facts: frozenset[Atom]) -> Scene:
        """Returns a scene with the same objects and these facts."""
        return Scene(facts, self._domain, self._typed)

    @cached_property
    def index(self) -> FactIndex:
        """The true facts, sorted so that the same data always gives the same suggestions."""
        return FactIndex(sorted(self.facts))

    def evaluate_fluent(self, atom: Atom) -> bool:
        """Tells whether the fluent is among the facts."""
        return atom in self.facts

    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the objects that surely have the variable's type."""
        return self._typed.list_objects(variable)

    def has_type(self, name: str, variable: Term) -> bool:
        """Tells whether the object may have the variable's type."""
        return self._typed.has_type(name, variable)

    @cached_property
    def about(self) -> Mapping[str, list[Atom]]:
        """The facts about each object."""
        about = defaultdict(list)
        for fact in self.facts:
            for name in fact[1:]:
                about[name].append(fact)
        return about

    @cached_property
    def anchors(self) -> list[tuple[str, str, Term]]:
        """Each anchor's name, its role and its type.

        A unary predicate singles an object out if an invariant lets only one of its facts be true.
        """
        vocabulary, groups = self._domain.vocabulary, self._domain.invariants
        single = {name for each in groups for name, owner in each.items() if owner == NO_OWNER}
        return [
            (fact[1], fact[0], vocabulary.predicates[fact[0]].parameters[0])
            for fact in self.facts
            if len(fact) == 2 and fact[0] in single
        ]

    @cached_property
    def roles(self) -> dict[str, str]:
        """One role for each anchor."""
        return {name: role for name, role, _ in sorted(self.anchors, key=lambda each: each[1])}

    @cached_property
    def surroundings(self) -> set[str]:
        """The objects that at most two facts connect with an anchor.

        A fact that relates two objects of one type, as a map does, is not followed any further.
        """
        predicates, within = self._domain.vocabulary.predicates, set(self.roles)
        for fact in (each for name in self.roles for each in self.about[name]):
            slots = predicates[fact[0]].parameters if fact[0] in predicates else ()
            types = [slot.types for slot in slots if slot.types != (ROOT_TYPE,)]
            if len(set(types)) == len(types):
                within.update(fact[1:])
        return self.add_neighbours(within)

    def add_neighbours(self, names: Collection[str]) -> set[str]:
        """Returns the objects, and all that share a fact with one of them."""
        return {*names, *(n for name in names for fact in self.about[name] for n in fact[1:])}

    def get_traits(self, name: str) -> _Traits:
        """Returns an object's unary predicates and its relations to anchors."""
        if name not in self._traits:
            roles = self.roles
            traits: list[Hashable] = []
            for fact in self.about[name]:
                if len(fact) == 2:
                    traits.append(fact[0])
                elif any(other in roles and other != name for other in fact[1:]):
                    traits.append((fact[0], *[n == name or roles.get(n) for n in fact[1:]]))
            self._traits[name] = frozenset(traits)
        return self._traits[name]


class FeatureTable:
    """Numbers the features as they come up, and describes situations by those numbers."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        # For each *direct* feature, which is one fact about an object with a role or about none:
        # that role, and the change that would end the feature.
        self.endings: dict[int, tuple[_Role, Change]] = {}
        self._vocabulary = Vocabulary()
        self._spread: dict[Hashable, Situation] = {}  # the results of `_describe_traits`
        self._described: dict[Hashable, Situation] = {}  # the latest results of `describe`

    def adopt(self, vocabulary: Vocabulary) -> None:
        """Starts on a new model. Its vocabulary grows if the names are being discovered."""
        self._vocabulary, self._spread, self._described = vocabulary, {}, {}

    def describe(self, scene: Scene, command: Signature, arguments: Sequence[str]) -> Situation:
        """Returns the situation of an attempt."""
        key = scene.facts, tuple(arguments), tuple([term.types for term in command.parameters])
        if (situation := self._described.get(key)) is None:
            if len(self._described) > _MOST_CACHED:
                self._described = {}
            if arguments:
                own = self._describe_arguments(scene, command, arguments)
                situation = own | self.describe(scene, _NO_COMMAND, ())
            else:
                situation = self._describe_scene(scene)
            self._described[key] = situation
        return situation

    def _describe_scene(self, scene: Scene) -> Situation:
        """Returns the features that all attempts in the scene share."""
        features = set()
        for name, predicate in self._vocabulary.predicates.items():
            if not predicate.parameters:
                value = (name,) in scene.facts
                features.add(self._number((name, value), ("", (name, not value))))
        for term in self._vocabulary.constants:
            unary = frozenset(fact[0] for fact in scene.about[term.name] if len(fact) == 2)
            features |= self._describe_traits((term.name,), term, unary, term.name)
        for name, role, term in scene.anchors:
            features.update(*self._describe_object(scene, name, role, term, scene.roles))
        return frozenset(features)

    def _describe_arguments(
        self, scene: Scene, command: Signature, arguments: Sequence[str]
    ) -> Situation:
        """Returns the features that an attempt has beyond those of its scene."""
        roles: dict[str, _Role] = {**scene.roles, **{n: p for p, n in enumerate(arguments)}}
        features: set[int] = set()
        for place, (name, term) in enumerate(zip(arguments, command.parameters, strict=True)):
            features.update(*self._describe_object(scene, name, place, term, roles))
        for (first, one), (second, other) in combinations(enumerate(arguments), 2):
            if not scene.add_neighbours([one]).isdisjoint(scene.add_neighbours([other])):
                features.add(self._number(("together", first, second, one == other)))
        return frozenset(features)

    def _describe_object(
        self, scene: Scene, name: str, role: _Role, term: Term, roles: Mapping[str, _Role]
    ) -> Iterable[Iterable[int]]:
        """Yields the features of one object with a role, in groups."""
        yield self._describe_traits(role, term, scene.get_traits(name), role)
        for fact in scene.about[name]:
            if len(fact) > 2 and (predicate := self._vocabulary.predicates.get(fact[0])):
                alone = role, fact[0], fact.index(name, 1)
                whole = role, fact[0], *[roles.get(each) for each in fact[1:]]
                yield self._number(alone, (role, (fact[0], False))), self._number(whole)
                for place, slot in enumerate(predicate.parameters, 1):
                    if fact[place] != name:
                        traits = scene.get_traits(fact[place])
                        yield self._describe_traits((alone, place), slot, traits)
                        if len(fact) > 3:
                            yield self._describe_traits((whole, place), slot, traits)

    def _describe_traits(
        self, path: Hashable, slot: Term, traits: _Traits, role: _Role | None = None
    ) -> Situation:
        """Returns a feature for each trait, and for each that an object of this type lacks.

        `path` says which object has them, and `role` is given if that object has one.
        """
        if (key := (path, slot.types, traits)) not in self._spread:
            features = {self._number((path, each)) for each in traits if isinstance(each, tuple)}
            for name, predicate in self._vocabulary.predicates.items():
                terms, value = predicate.parameters, name in traits
                if len(terms) == 1 and self._vocabulary.may_coincide(slot, terms[0]):
                    ending = None if role is None else (role, (name, not value))
                    features.add(self._number((path, name, value), ending))
            self._spread[key] = frozenset(features)
        return self._spread[key]

    def _number(self, feature: Hashable, ending: tuple[_Role, Change] | None = None) -> int:
        """Returns the feature's number, and gives it one if it is new."""
        if (number := self._numbers.get(feature)) is None:
            number = self._numbers[feature] = len(self._numbers)
            if ending:
                self.endings[number] = ending
        return number
