"""A typed domain with a problem's objects."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from ..formats.pddl.domain import read_domain
from ..formats.pddl.problem import read_problem
from ..formats.pddl.vocabulary import read_vocabulary
from ..model.errors import InputError, unknown_name
from ..model.fluents import EQUALS, Atom, format_atom
from ..model.operators import Domain, Operator, Problem, Ranging, ranging_in
from ..model.vocabulary import Signature, Term, Vocabulary
from .commanding import apply_commands, collect_commands


def example_folder(name: str) -> Path:
    return Path(str(files("strips_learner_ros") / "worlds" / name))


class World:
    """With `commands`, it is told only what those take, and the state settles the rest."""

    def __init__(
        self, domain: Domain, problem: Problem, commands: Mapping[str, Signature] | None = None
    ) -> None:
        self.domain = apply_commands(domain, commands) if commands else domain
        self.problem = problem
        self.commands = collect_commands(self.domain)
        self._choices: dict[tuple[Term, ...], list[list[str]]] = {}

    @classmethod
    def read(
        cls, domain_path: Path, problem_path: Path, commands: Mapping[str, Signature] | None = None
    ) -> World:
        domain = read_domain(domain_path)
        return cls(domain, read_problem(problem_path, domain.vocabulary), commands)

    @classmethod
    def example(
        cls, name: str, problem: str = "babble", commands: Mapping[str, Signature] | None = None
    ) -> World:
        folder = example_folder(name)
        return cls.read(folder / "domain.pddl", folder / f"{problem}.pddl", commands)

    @property
    def vocabulary(self) -> Vocabulary:
        """Of what its robot logs."""
        return replace(self.domain.vocabulary, actions=self.commands)

    def list_choices(self, command: str) -> list[list[str]]:
        """For each parameter, the objects of its type."""
        return self._fillers(self.commands[command])

    def list_commands(self) -> list[str]:
        return [name for name in self.commands if all(self.list_choices(name))]

    def find_applicable(
        self, domain: Domain, state: Set[Atom], command: str, arguments: Sequence[str] | None = None
    ) -> Iterator[tuple[Operator, tuple[str, ...]]]:
        """How the command applies in a domain, true or learned: with these arguments, or any."""
        for operator in (domain.operators[name] for name in domain.rules.get(command, ())):
            barred = domain is not self.domain and not operator.effects
            if barred or operator.arity != len(self.commands[command].parameters):
                continue
            if arguments is None or not operator.is_plain:
                yield from (
                    (operator, each)
                    for each in self.find_groundings(operator, state, arguments or ())
                )
            elif operator.applicable(state, arguments, self.ranging(state)):
                yield operator, tuple(arguments)

    def is_applicable(self, state: Set[Atom], command: str, arguments: Sequence[str]) -> bool:
        return any(self.find_applicable(self.domain, state, command, arguments))

    def apply(
        self, operator: Operator, state: frozenset[Atom], arguments: Sequence[str]
    ) -> dict[frozenset[Atom], float]:
        return operator.next_states(state, arguments, self.ranging(state))

    def ranging(self, state: Set[Atom]) -> Ranging:
        return ranging_in(state, lambda term: self._fillers(Signature("", (self._known(term),)))[0])

    def find_successors(
        self, state: frozenset[Atom], command: str, arguments: Sequence[str]
    ) -> dict[frozenset[Atom], float]:
        """With their chances; none if the command does not apply."""
        ways = [*self.find_applicable(self.domain, state, command, arguments)]
        options = [
            operator.next_states(state, each, self.ranging(state)) for operator, each in ways
        ]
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
        state: frozenset[Atom],
        command: str,
        arguments: Sequence[str],
        luck: random.Random | None = None,
    ) -> frozenset[Atom] | None:
        """The next state, or without `luck` the likeliest; None if the command does not apply."""
        chances = self.find_successors(state, command, arguments)
        if luck and len(chances) > 1:
            return luck.choices([*chances], [*chances.values()])[0]
        return max(chances, key=chances.__getitem__, default=None)

    def _known(self, term: Term) -> Term:
        """A type that only a learned domain has, for a union, is left to the preconditions."""
        return term if set(term.types) <= self.domain.vocabulary.parents.keys() else Term(term.name)

    def _fillers(self, signature: Signature) -> list[list[str]]:
        if signature.parameters not in self._choices:
            fillers = self.domain.vocabulary.fillers(signature, self.problem.objects)
            self._choices[signature.parameters] = fillers
        return self._choices[signature.parameters]

    def _choices_for(self, operator: Operator) -> list[list[str]]:
        named = self.list_choices(operator.command_key)
        if operator.is_plain:
            return named
        own = self._fillers(Signature("", tuple(map(self._known, operator.signature.parameters))))
        return [
            *([n for n in a if n in b] for a, b in zip(named, own, strict=False)),
            *own[len(named) :],
        ]

    def find_groundings(
        self, operator: Operator, state: Set[Atom], first: Sequence[str] = ()
    ) -> Iterator[tuple[str, ...]]:
        """The arguments with which an operator, true or learned, applies, in a fixed order."""
        names = [term.name for term in operator.signature.parameters]
        choices = dict(zip(names, self._choices_for(operator), strict=True))
        ranging = self.ranging(state)
        if not all(value in choices[name] for name, value in zip(names, first, strict=False)):
            return iter(())
        needs = [e.atom for e in operator.preconditions if e.positive and e.is_simple]
        needs = [atom for atom in needs if atom[0] != EQUALS]
        facts: dict[str, list[Atom]] = {atom[0]: [] for atom in needs}
        for fact in sorted(fact for fact in state if fact[0] in facts):
            facts[fact[0]].append(fact)

        def extend(todo: Sequence[Atom], bound: dict[str, str]) -> Iterator[tuple[str, ...]]:
            if not todo:
                pools = [[bound[name]] if name in bound else choices[name] for name in names]
                yield from (
                    a for a in itertools.product(*pools) if operator.applicable(state, a, ranging)
                )
                return
            atom = min(todo, key=lambda a: (-sum(t in bound for t in a), len(facts[a[0]])))
            rest = [other for other in todo if other != atom]
            for fact in facts[atom[0]]:
                if (wider := _matched(atom, fact, bound, choices)) is not None:
                    yield from extend(rest, wider)

        return extend(needs, dict(zip(names, first, strict=False)))


def _matched(
    atom: Atom, fact: Atom, bound: dict[str, str], choices: dict[str, list[str]]
) -> dict[str, str] | None:
    wider = bound
    for term, value in zip(atom, fact, strict=True):
        if term in choices and term not in wider and value in choices[term]:
            wider = wider | {term: value}
        elif wider.get(term, term) != value:
            return None
    return wider


def read_commands(path: str | Path, domain: Domain) -> Mapping[str, Signature] | None:
    """From a vocabulary, each of whose actions must be a command of the domain."""
    if not path:
        return None
    commands = read_vocabulary(Path(path).expanduser()).actions
    try:
        rules = apply_commands(domain, commands).rules
        if strays := [each.name for key, each in commands.items() if key not in rules]:
            raise unknown_name("action", strays[0], rules)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return commands
