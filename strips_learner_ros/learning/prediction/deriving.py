"""Finds, in what is believed of a state, the objects that a command does not name.

A learned rule defines each derived parameter by some atoms, such as `(holding ?item)`. The chance
that an object is meant is the product of those atoms' chances. The parameters are completed one
after the other, by a beam search.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ...model.evaluation import Changes
from ...model.fluents import Atom, ground
from ...model.formulas import BUILT_IN, evaluate_built_in
from ...model.operators import Binding, Literal, Operator
from ...model.steps import GroundAction
from ...model.vocabulary import Term
from ..results import ActionModel, Model
from .applicability import compute_applicability
from .beliefs import SURE, Belief
from .uncertain_state import POSSIBLE, UncertainState

_BEAM = 8  # the most completions of one rule that are kept, where the state is uncertain
# The likelihood ratio of an equality, by its value. No sensor can be wrong about it.
_BUILT_IN_RATIOS = {True: 1 / SURE**2, False: SURE**2, None: 1.0}


class Completion(NamedTuple):
    """Holds a command as one of its operators, with the derived arguments that have been found.

    For the command `drop`, that may be the operator `drop--2` with the argument `cup`. The
    arguments stop at the first parameter for which the state has no object.
    """

    action: ActionModel
    arguments: tuple[str, ...]
    chance: float = 1.0  # that the derived arguments are these

    @property
    def operator(self) -> Operator:
        """The operator as which the command is read."""
        return self.action.operator

    @property
    def is_whole(self) -> bool:
        """Tells whether each parameter has an object."""
        return len(self.arguments) == len(self.operator.signature.parameters)

    @property
    def binding(self) -> Binding:
        """The object of each parameter that has one."""
        names = [term.name for term in self.operator.signature.parameters]
        return dict(zip(names, self.arguments, strict=False))

    def define_next_parameter(self) -> tuple[Term, tuple[Atom, ...]]:
        """Returns the first parameter without an object, and the atoms that it must make true."""
        operator, known, binding = self.operator, len(self.arguments), self.binding
        atoms = (ground(atom, binding) for atom in operator.definitions[known - operator.arity])
        return operator.signature.parameters[known], tuple(atoms)


class Deriver:
    """Grounds one model's operators in one belief."""

    def __init__(self, model: Model, belief: Belief) -> None:
        self.model, self.belief = model, belief
        self.state = UncertainState(model, belief, guessing=True)
        # A command's rules share most of their definitions.
        self._solved: dict[tuple[Term, tuple[Atom, ...]], dict[str, float]] = {}

    def complete(self, command: GroundAction) -> list[Completion]:
        """Returns the likeliest completions of each rule that suits the arguments' types."""
        found = []
        for name in self.model.domain.rules.get(command.name, ()):
            action = self.model.actions[name]
            named = zip(command.arguments, action.operator.signature.parameters, strict=False)
            fits = action.operator.is_plain or all(self.state.has_type(*each) for each in named)
            if fits and not action.operator.is_sideline:
                found += self._search(Completion(action, command.arguments))
        return found

    def find_next_arguments(self, partial: Completion) -> dict[str, float]:
        """Returns the objects that the next derived parameter may be, with their chances."""
        parameter, atoms = question = partial.define_next_parameter()
        if question not in self._solved:
            self._solved[question] = self._solve_definition(parameter, atoms)
        found = self._solved[question]
        # Where luck picks one of several objects, they share the chance.
        total = max(sum(found.values()), 1.0) if parameter.name in partial.operator.picked else 1
        return {name: chance / total for name, chance in found.items()}

    def find_fillers(self, term: Term, definition: Sequence[Atom]) -> list[str]:
        """Returns the objects that a derived parameter may be, whatever the other arguments are."""
        if not definition:
            return sorted(self._solve_definition(term, ()))
        first = definition[0]
        place = first.index(term.name, 1)
        return sorted({fact[place] for fact in self.state.facts.get(first[0], ())})

    def estimate_applicability(self, step: Completion) -> float:
        """Returns the chance that these are the arguments, and that the preconditions hold."""
        if not step.is_whole:
            return 0.0
        binding = step.binding
        ratios = [self.weigh_evidence(each, binding) for each in step.operator.preconditions]
        return step.chance * compute_applicability(step.action, ratios)

    def ground_outcomes(self, step: Completion) -> list[tuple[float, Changes]]:
        """Returns each outcome's chance if the operator works, and the fluents that it sets."""
        outcomes = step.operator.outcomes
        return [(chance, self.state.ground_effects(own, step.binding)) for chance, own in outcomes]

    def ground_effects(self, operator: Operator, arguments: Sequence[str]) -> Changes:
        """Returns the fluents that the operator's own effects set, with these arguments."""
        return self.state.ground_effects(operator.effects, operator.signature.bind(arguments))

    def judge(self, atom: Atom) -> tuple[bool | None, float]:
        """Returns what `Belief.judge` does, but also for an equality."""
        if atom[0] not in BUILT_IN:
            return self.belief.judge(atom)
        value = evaluate_built_in(atom)
        return value, _BUILT_IN_RATIOS[value]

    def weigh_evidence(self, literal: Literal, binding: Binding) -> float:
        """Returns how much likelier the evidence is if the literal's fluent is true.

        For a quantified literal, that is the fluent that speaks most against it.
        """
        if literal.is_simple:
            return self.judge(ground(literal.atom, binding))[1]
        ratios = [self.judge(atom)[1] for atom in self.state.instantiate(literal, binding)]
        vacuous = 1 / SURE if self.is_complete(literal) else 1.0
        return min([vacuous, *ratios]) if literal.positive else max([1 / vacuous, *ratios])

    def is_complete(self, literal: Literal) -> bool:
        """Tells whether the belief has all fluents that a quantified literal may speak of."""
        source = next((each for each in literal.when if each.positive), literal)
        return self.state.is_fully_listed(source.atom[0])

    def _solve_definition(self, term: Term, atoms: Sequence[Atom]) -> dict[str, float]:
        """Returns the chance of each object to make the atoms true.

        The first atom may also have later parameters, which any object fills. Without atoms, the
        type alone decides.
        """
        state = self.state
        if not atoms:
            names = {name for facts in state.facts.values() for atom in facts for name in atom[1:]}
            named = [name for name in sorted(names) if state.has_type_surely(name, term)]
            return dict.fromkeys(named or self.model.sole.get(term.types[0], ()), 1.0)
        first, *others = atoms
        unbound = {name: Term(name) for name in first if name[0] == "?"}
        slots = self.model.domain.vocabulary.predicates[first[0]].parameters
        if term.types != slots[first.index(term.name, 1) - 1].types:
            unbound[term.name] = term
        found: dict[str, float] = {}
        for binding in state.match(first, state.index.look_up(first, unbound), unbound, {}):
            name, chance = binding[term.name], state.get_chance(ground(first, binding))
            for atom in others:
                chance *= state.get_chance(ground(atom, {term.name: name}))
            if chance > POSSIBLE:
                found[name] = max(chance, found.get(name, 0.0))
        return found

    def _search(self, start: Completion) -> list[Completion]:
        """Returns the likeliest whole completions, or else the one that came furthest."""
        found = [start]
        while not found[0].is_whole:
            longer = [
                Completion(each.action, (*each.arguments, name), each.chance * chance)
                for each in found
                for name, chance in self.find_next_arguments(each).items()
            ]
            if not longer:
                return found[:1]
            found = sorted(longer, key=lambda each: (-each.chance, each.arguments))[:_BEAM]
        return found
