"""Find, in what is believed of a state, the objects that a command does not name."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ...model.fluents import Atom, ground
from ...model.operators import Binding, Literal, Operator, ground_effects
from ...model.steps import GroundAction
from ...model.vocabulary import Term
from ..results import ActionModel, Model
from .applicability import applicable_chance
from .beliefs import SURE, Belief, judged

_POSSIBLE = 0.05
_MOST_READINGS = 8  # of one rule, where the state is uncertain


class Completion(NamedTuple):
    """A command, read as one of its rules. The arguments stop where no object is found."""

    action: ActionModel
    arguments: tuple[str, ...]
    chance: float  # that the derived ones are these

    @property
    def is_whole(self) -> bool:
        return len(self.arguments) == len(self.action.operator.signature.parameters)

    def estimate_applicability(self, deriver: Deriver) -> float:
        if not self.is_whole:
            return 0.0
        operator = self.action.operator
        binding = operator.signature.bind(self.arguments)
        ratios = [deriver.weigh_evidence(each, binding) for each in operator.preconditions]
        return self.chance * applicable_chance(self.action, ratios)

    def ground_outcomes(self, deriver: Deriver) -> list[tuple[float, dict[Atom, bool]]]:
        """Each one's chance if it works, and the fluents that it sets."""
        operator = self.action.operator
        binding = operator.signature.bind(self.arguments)
        return [(p, ground_effects(own, binding, deriver.ranging)) for p, own in operator.outcomes]


class Deriver:
    def __init__(self, model: Model, belief: Belief) -> None:
        self._model, self._belief = model, belief
        self._answered: dict[tuple[object, ...], dict[str, float]] = {}
        self._slots: dict[str, set[Term]] = {}  # by object

    @cached_property
    def facts(self) -> dict[str, dict[Atom, float]]:
        """By predicate: the fluents that may be true, with their chances."""
        (keys, chances, _), atoms = self._belief.chances(), self._belief.atoms
        possible = chances > _POSSIBLE
        facts: dict[str, dict[Atom, float]] = {}
        for key, chance in zip(keys[possible].tolist(), chances[possible].tolist(), strict=True):
            if atom := atoms.get(key):
                facts.setdefault(atom[0], {})[atom] = chance
        return facts

    def complete(self, command: GroundAction) -> list[Completion]:
        """Of each rule that the command's arguments have the types for."""
        found = []
        for name in self._model.domain.rules.get(command.name, ()):
            action = self._model.actions[name]
            named = zip(command.arguments, action.operator.signature.parameters, strict=False)
            fits = action.operator.is_plain or all(self._may_be(*each) for each in named)
            if fits and not action.operator.is_sideline:
                found += self._completed(action, command.arguments)
        return found

    def find_next_arguments(self, operator: Operator, arguments: Sequence[str]) -> dict[str, float]:
        """What the next parameter after these arguments may be, with the chances."""
        parameters, known = operator.signature.parameters, len(arguments)
        binding = {term.name: name for term, name in zip(parameters, arguments, strict=False)}
        atoms = [ground(atom, binding) for atom in operator.definitions[known - operator.arity]]
        question = (parameters[known].name, parameters[known].types, *atoms)
        if question not in self._answered:  # a command's rules share most of their definitions
            self._answered[question] = self._solutions(parameters[known], *atoms)
        found = self._answered[question]
        several = max(sum(found.values()), 1.0) if parameters[known].name in operator.picked else 1
        return {name: chance / several for name, chance in found.items()}

    def ground_effects(self, operator: Operator, arguments: Sequence[str]) -> dict[Atom, bool]:
        return operator.ground_effects(arguments, self.ranging)

    def ranging(self, literal: Literal, binding: Binding) -> Iterator[Atom]:
        """The fluents that a quantified literal stands for. An effect that deletes all such
        fluents, or a precondition that needs none, concerns only those that may be true."""
        first = next((each for each in literal.when if each.positive), literal)
        names, atom = [each.name for each in literal.variables], ground(first.atom, binding)
        if (first is not literal or not first.positive) and set(names) <= set(atom):
            facts = self.facts.get(atom[0], {})
            matches = ((fact, {n: fact[atom.index(n)] for n in names}) for fact in facts)
            found = [own for fact, own in matches if ground(atom, own) == fact]
        else:
            pools = map(self._objects, literal.variables)
            found = [dict(zip(names, each, strict=True)) for each in itertools.product(*pools)]
        for own in found:
            typed = all(self._may_be(own[each.name], each) for each in literal.variables)
            whole = {**binding, **own}
            if typed and all(self._is_met(each, whole) for each in literal.when):
                yield ground(literal.atom, whole)

    def weigh_evidence(self, literal: Literal, binding: Binding) -> float:
        """How much likelier the evidence is if its fluent is true. For a quantified one, that is
        the fluent that speaks most against it."""
        if literal.is_simple:
            return judged(self._belief, ground(literal.atom, binding))[1]
        ratios = [judged(self._belief, atom)[1] for atom in self.ranging(literal, binding)]
        vacuous = 1 / SURE if self.is_complete(literal) else 1.0
        return min([vacuous, *ratios]) if literal.positive else max([1 / vacuous, *ratios])

    def is_complete(self, literal: Literal) -> bool:
        """Whether the state has all fluents that a quantified literal may stand for."""
        name = next((each for each in literal.when if each.positive), literal).atom[0]
        return self._belief.chances()[2] or name in self._model.perception.always_listed

    def _is_met(self, condition: Literal, binding: Binding) -> bool:
        atom = ground(condition.atom, binding)
        value, _ = judged(self._belief, atom)
        likely = self.facts.get(atom[0], {}).get(atom, 0.0) > 0.5
        return (likely if value is None else value) == condition.positive

    def _objects(self, term: Term) -> list[str]:
        """Those of its type that the state mentions, as true or as false."""
        vocabulary, atoms = self._model.domain.vocabulary, self._belief.atoms
        fluents = (atoms[key] for key in self._belief.chances()[0].tolist() if key in atoms)
        return sorted(
            {each.name for each in vocabulary.constants if vocabulary.fits(each, term)}
            | {
                name
                for predicate, *names in fluents
                if predicate in vocabulary.predicates
                for name, slot in zip(
                    names, vocabulary.predicates[predicate].parameters, strict=True
                )
                if vocabulary.fits(slot, term)
            }
        )

    def find_fillers(self, term: Term, definition: Sequence[Atom]) -> list[str]:
        """The objects that fill its place in its definition, whatever the others are."""
        if not definition:
            return sorted(self._solutions(term))
        facts, place = self.facts.get(definition[0][0], ()), definition[0].index(term.name, 1)
        return sorted({fact[place] for fact in facts})

    def _solutions(self, term: Term, *atoms: Atom) -> dict[str, float]:
        """The first atom may also have later parameters, which any object fills."""
        if not atoms:
            names = {name for facts in self.facts.values() for atom in facts for name in atom[1:]}
            named = [name for name in sorted(names) if self._is_surely(name, term)]
            return dict.fromkeys(named or self._model.sole.get(term.types[0], ()), 1.0)
        first, *others = atoms
        vocabulary, place = self._model.domain.vocabulary, first.index(term.name, 1)
        narrowed = term.types != vocabulary.predicates[first[0]].parameters[place - 1].types
        given = [(n, name) for n, name in enumerate(first) if n and name[0] != "?"]
        found: dict[str, float] = {}
        for fact, chance in self.facts.get(first[0], {}).items():
            if all(fact[n] == name for n, name in given):
                name = fact[place]
                for atom in others:
                    chance *= self.facts.get(atom[0], {}).get(ground(atom, {term.name: name}), 0.0)
                if chance > _POSSIBLE and (not narrowed or self._may_be(name, term)):
                    found[name] = max(chance, found.get(name, 0.0))
        return found

    def _completed(self, action: ActionModel, arguments: tuple[str, ...]) -> list[Completion]:
        found = [Completion(action, arguments, 1.0)]
        while not found[0].is_whole:
            longer = [
                Completion(action, (*each.arguments, name), each.chance * chance)
                for each in found
                for name, chance in self.find_next_arguments(
                    action.operator, each.arguments
                ).items()
            ]
            if not longer:
                return found[:1]
            found = sorted(longer, key=lambda each: (-each.chance, each.arguments))[:_MOST_READINGS]
        return found

    def _may_be(self, name: str, term: Term) -> bool:
        vocabulary = self._model.domain.vocabulary
        return all(vocabulary.may_coincide(term, slot) for slot in self._slots_of(name))

    def _is_surely(self, name: str, term: Term) -> bool:
        return any(self._model.domain.vocabulary.fits(slot, term) for slot in self._slots_of(name))

    def _slots_of(self, name: str) -> set[Term]:
        """The places that the object fills. They matter only where there are types."""
        vocabulary = self._model.domain.vocabulary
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
