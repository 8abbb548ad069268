"""The true world of a simulation: a domain with a problem's objects, which executes commands."""

from __future__ import annotations

import random
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from importlib.resources import files
from pathlib import Path

from ..formats.pddl.domain import read_domain
from ..formats.pddl.problem import read_problem
from ..formats.pddl.vocabulary import read_vocabulary
from ..model.errors import InputError, unknown_name
from ..model.evaluation import Evaluator, FactIndex
from ..model.fluents import Atom, format_atom
from ..model.formulas import stratify
from ..model.operators import Domain, Operator, Problem
from ..model.vocabulary import Signature, Term, Vocabulary
from .commanding import apply_commands

Facts = frozenset[Atom]
"""A true state, in which all other fluents are false."""


def example_folder(name: str) -> Path:
    """Returns the folder of one of the worlds that the package ships."""
    return Path(str(files("strips_learner_ros") / "worlds" / name))


class World:
    """A domain with a problem's objects, which says what applies in a state and what follows.

    With `commands`, it is told only the arguments that those take, and the state settles the rest.
    """

    def __init__(
        self, domain: Domain, problem: Problem, commands: Mapping[str, Signature] | None = None
    ) -> None:
        self.domain = apply_commands(domain, commands) if commands else domain
        self.commands = self.domain.commands
        self._objects = _ObjectsByType(domain.vocabulary, problem.objects)
        self._strata = stratify(domain.axioms)
        self._last = TrueState(frozenset(), self._objects)
        self.problem = replace(problem, initial=self._apply_axioms(problem.initial))

    @classmethod
    def read(
        cls, domain_path: Path, problem_path: Path, commands: Mapping[str, Signature] | None = None
    ) -> World:
        """Reads a world from its two PDDL files."""
        domain = read_domain(domain_path)
        return cls(domain, read_problem(problem_path, domain.vocabulary), commands)

    @classmethod
    def example(cls, name: str, commands: Mapping[str, Signature] | None = None) -> World:
        """Reads one of the worlds that the package ships, with its problem for babbling."""
        folder = example_folder(name)
        return cls.read(folder / "domain.pddl", folder / "babble.pddl", commands)

    @property
    def vocabulary(self) -> Vocabulary:
        """The names that its robot logs. The actions are the commands."""
        return self.domain.command_vocabulary

    def list_choices(self, command: str) -> list[list[str]]:
        """Returns, for each of the command's parameters, the objects of its type."""
        return [[*self._objects[term.types]] for term in self.commands[command].parameters]

    @cached_property
    def usable_commands(self) -> list[str]:
        """The commands that have some object for each parameter."""
        return [name for name in self.commands if all(self.list_choices(name))]

    def is_goal(self, state: Facts) -> bool:
        """Tells whether the state meets the problem's goal."""
        return self._get_evaluator(state).holds(self.problem.goal, {}, lenient=True)

    def is_applicable(self, state: Facts, command: str, arguments: Sequence[str]) -> bool:
        """Tells whether some true rule of the command applies with these arguments."""
        return any(self.find_applicable(self.domain, state, command, arguments))

    def find_applicable(
        self, domain: Domain, state: Facts, command: str, arguments: Sequence[str] | None = None
    ) -> Iterator[tuple[Operator, tuple[str, ...]]]:
        """Yields each rule of the command that applies, with all of its arguments.

        The domain may be the true one or a learned one. Without `arguments`, the command may have
        any.
        """
        for operator in (domain.operators[name] for name in domain.rules.get(command, ())):
            # A learned operator without effects has never been seen to work.
            barred = domain is not self.domain and not operator.effects
            if not barred and operator.arity == len(self.commands[command].parameters):
                for each in self.find_groundings(operator, state, arguments or ()):
                    yield operator, each

    def find_groundings(
        self, operator: Operator, state: Facts, first: Sequence[str] = ()
    ) -> Iterator[tuple[str, ...]]:
        """Yields the arguments with which the operator applies, in a fixed order.

        They all begin with `first`. A comparison of numbers never stands in the way.
        """
        evaluator, terms = self._get_evaluator(state), operator.signature.parameters
        named = self.commands[operator.command_key].parameters
        if operator.is_plain:  # a learned domain may have other types than the world, or none
            pairs = zip(terms, named, strict=True)
            terms = tuple(Term(own.name, true.types) for own, true in pairs)
        if not all(map(evaluator.has_type, first, terms)):
            return
        told = {term.name: name for term, name in zip(terms, first, strict=False)}
        for found in evaluator.solve(
            terms[len(first) :], operator.preconditions, told, lenient=True
        ):
            arguments = tuple([found[term.name] for term in terms])
            if operator.is_plain or all(map(evaluator.has_type, arguments, named)):
                yield arguments

    def apply(
        self, operator: Operator, state: Facts, arguments: Sequence[str]
    ) -> dict[Facts, float]:
        """Returns the states that an applicable operator may lead to, with their chances."""
        evaluator, binding = self._get_evaluator(state), operator.signature.bind(arguments)
        chances: dict[Facts, float] = {}
        for chance, effects in operator.outcomes:
            values = evaluator.ground_effects(effects, binding)
            after = state.difference(values).union(atom for atom, value in values.items() if value)
            after = self._apply_axioms(after)
            chances[after] = chances.get(after, 0.0) + chance
        return chances

    def find_successors(
        self, state: Facts, command: str, arguments: Sequence[str]
    ) -> dict[Facts, float]:
        """Returns the states that the command may lead to, with their chances.

        There are none if it does not apply.
        """
        ways = [*self.find_applicable(self.domain, state, command, arguments)]
        options = [self.apply(operator, state, each) for operator, each in ways]
        if any(operator.picked for operator, _ in ways):
            return {
                after: sum(own.get(after, 0.0) for own in options) / len(options)
                for each in options
                for after in each
            }
        if len({frozenset(each) for each in options}) > 1:
            raise InputError(
                f"in problem {self.problem.name}, the state does not settle what "
                f"{format_atom((command, *arguments))} does; give that command more parameters"
            )
        return options[0] if options else {}

    def execute(
        self,
        state: Facts,
        command: str,
        arguments: Sequence[str],
        luck: random.Random | None = None,
    ) -> Facts | None:
        """Returns the next state, or None if the command does not apply.

        Among several, `luck` draws one. Without it, the likeliest is taken.
        """
        chances = self.find_successors(state, command, arguments)
        if luck and len(chances) > 1:
            return luck.choices([*chances], [*chances.values()])[0]
        return max(chances, key=chances.__getitem__, default=None)

    def _get_evaluator(self, state: Facts) -> TrueState:
        """Returns an evaluator for the state. The last one is kept, to keep its index."""
        if self._last.facts is not state:
            self._last = TrueState(frozenset(state), self._objects)
        return self._last

    def _apply_axioms(self, state: Facts) -> Facts:
        """Returns the state with just those derived fluents that the domain's axioms give."""
        if derived := self.domain.derived:
            state = frozenset(atom for atom in state if atom[0] not in derived)
        for axioms in self._strata:
            while new := self._get_evaluator(state).ground_effects(axioms, {}).keys() - state:
                state |= new
        return state


class TrueState(Evaluator):
    """A state of a simulated world, in which every fluent is known."""

    def __init__(self, facts: Facts, objects: Mapping[tuple[str, ...], Collection[str]]) -> None:
        self.facts, self._objects = facts, objects

    @cached_property
    def index(self) -> FactIndex:
        """The true fluents, sorted so that a seed always gives the same run."""
        return FactIndex(sorted(self.facts))

    def evaluate_fluent(self, atom: Atom) -> bool:
        """Tells whether the fluent is among the facts."""
        return atom in self.facts

    def list_objects(self, variable: Term) -> Collection[str]:
        """Returns the problem's objects of the variable's type."""
        return self._objects[variable.types]


class _ObjectsByType(dict[tuple[str, ...], dict[str, None]]):
    """Gives a problem's objects of some types, as an ordered set.

    A type that only a learned domain has, for a union, admits every object and is left to the
    preconditions.
    """

    def __init__(self, vocabulary: Vocabulary, objects: Sequence[Term]) -> None:
        self._vocabulary, self._objects = vocabulary, objects

    def __missing__(self, types: tuple[str, ...]) -> dict[str, None]:
        slot = Term("", types) if set(types) <= self._vocabulary.parents.keys() else Term("")
        self[types] = {e.name: None for e in self._objects if self._vocabulary.fits(e, slot)}
        return self[types]


def read_commands(path: str | Path, domain: Domain) -> Mapping[str, Signature] | None:
    """Returns the actions of the vocabulary at this path, or None if the path is empty.

    Raises `InputError` unless each of them is a command of the domain.
    """
    if not path:
        return None
    commands = read_vocabulary(Path(path).expanduser()).actions
    try:
        rules = apply_commands(domain, commands).rules
        if strays := [each.name for key, each in commands.items() if key not in rules]:
            raise unknown_name("action", strays[0], rules)
    except InputError as error:
        raise error.locate(str(path)) from None
    return commands
