"""A typed STRIPS domain with a problem's objects."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence, Set
from importlib.resources import files
from pathlib import Path

from ..formats.pddl_world import read_domain, read_problem
from ..model.fluents import EQUALS, Atom
from ..model.operators import Domain, Operator, Problem


def example_folder(name: str) -> Path:
    return Path(str(files("strips_learner_ros") / "worlds" / name))


class World:
    def __init__(self, domain: Domain, problem: Problem) -> None:
        self.domain = domain
        self.problem = problem
        self._choices: dict[str, list[list[str]]] = {}

    @classmethod
    def read(cls, domain_path: Path, problem_path: Path) -> World:
        domain = read_domain(domain_path)
        return cls(domain, read_problem(problem_path, domain.vocabulary))

    @classmethod
    def example(cls, name: str, problem: str = "babble") -> World:
        folder = example_folder(name)
        return cls.read(folder / "domain.pddl", folder / f"{problem}.pddl")

    def choices(self, action: str) -> list[list[str]]:
        """For each parameter, the objects of its type."""
        if action not in self._choices:
            vocabulary = self.domain.vocabulary
            self._choices[action] = vocabulary.fillers(
                vocabulary.actions[action], self.problem.objects
            )
        return self._choices[action]

    def possible_actions(self) -> list[str]:
        return [name for name in self.domain.operators if all(self.choices(name))]

    def groundings(self, operator: Operator, state: Set[Atom]) -> Iterator[tuple[str, ...]]:
        """The arguments with which an operator, true or learned, applies, in a fixed order."""
        names = [term.name for term in operator.signature.parameters]
        choices = dict(zip(names, self.choices(operator.signature.name.lower()), strict=True))
        needs = [e.atom for e in operator.preconditions if e.positive and e.atom[0] != EQUALS]
        facts: dict[str, list[Atom]] = {atom[0]: [] for atom in needs}
        for fact in sorted(fact for fact in state if fact[0] in facts):
            facts[fact[0]].append(fact)

        def extend(todo: Sequence[Atom], bound: dict[str, str]) -> Iterator[tuple[str, ...]]:
            if not todo:
                pools = [[bound[name]] if name in bound else choices[name] for name in names]
                yield from (a for a in itertools.product(*pools) if operator.applicable(state, a))
                return
            atom = min(todo, key=lambda a: (-sum(t in bound for t in a), len(facts[a[0]])))
            rest = [other for other in todo if other != atom]
            for fact in facts[atom[0]]:
                if (wider := _matched(atom, fact, bound, choices)) is not None:
                    yield from extend(rest, wider)

        return extend(needs, {})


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
