"""Checks a goal against new readings, as a second opinion beside the learner's belief.

The learner pools all states between two actions into one reading, so more looks cannot overrule a
firm belief that is wrong, as when someone has undone the goal. Here each look has a vote. A literal
is settled once the votes for it, or those against it, lead by `_LEAD`. With independent errors of
chance e, it is settled wrongly about (e / (1 - e)) ** _LEAD of the time.

A formula or a derived fact cannot be read. It is evaluated in the state that most looks show.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..formats.pddl.domain import parse_domain
from ..formats.pddl.literals import format_condition
from ..formats.pddl.problem import parse_problem
from ..model.events import State
from ..model.fluents import Atom, is_numeric, normalise_object, parse_atom
from ..model.operators import Domain, Literal, Problem
from ..model.renaming import restore_object
from ..simulation.world import World

_LEAD, _MOST_LOOKS = 4, 20
_LOOKS_FOR_FORMULAS = 9


class GoalVotes(NamedTuple):
    """What the looks say of a goal."""

    is_seen: bool  # whether they settle that all of it holds
    denied: list[str]  # the parts of it that most of them contradict


class _Ballots:
    """The looks so far, with their objects named as in the problem."""

    def __init__(self, domain: Domain, problem: Problem) -> None:
        self._vocabulary = vocabulary = domain.vocabulary
        terms = *problem.objects, *vocabulary.constants
        self._names = {normalise_object(restore_object(each.name)): each.name for each in terms}
        self.looks: list[tuple[set[Atom], set[Atom], bool]] = []  # true, false, closed world

    def add(self, state: State) -> None:
        """Takes one more look."""
        true, false = map(self._parse_fluents, (state.true_fluents, state.false_fluents))
        self.looks.append((true, false, state.closed_world))

    def is_readable(self, atom: Atom) -> bool:
        """Tells whether a state can show this atom."""
        return atom[0] in self._vocabulary.predicates and atom[0] not in self._vocabulary.derived

    def count_lead(self, literal: Literal) -> int:
        """Returns by how many the looks that show the literal outnumber those that deny it."""
        atom = literal.atom
        lead = sum(
            1 if atom in true else -(closed or atom in false) for true, false, closed in self.looks
        )
        return lead if literal.positive else -lead

    def elect_state(self, believed: frozenset[Atom]) -> frozenset[Atom]:
        """Returns the facts that most looks show. The belief settles a tie, as for unseen facts."""
        candidates = filter(self.is_readable, believed.union(*(each[0] for each in self.looks)))
        return frozenset(a for a in candidates if self.count_lead(Literal(a)) + (a in believed) > 0)

    def _parse_fluents(self, fluents: Iterable[str]) -> set[Atom]:
        atoms = (parse_atom(each) for each in fluents if not is_numeric(each))
        return {
            (name.lower(), *(self._names[normalise_object(each)] for each in objects))
            for name, *objects in atoms
            if all(normalise_object(each) in self._names for each in objects)
        }


def vote_on_goal(domain_text: str, problem_text: str, look: Callable[[], State]) -> GoalVotes:
    """Looks until the goal of a problem from `get_problem` is settled, or the looks are used up."""
    domain = parse_domain(domain_text, "the learned domain")
    problem = parse_problem(problem_text, domain.vocabulary)
    ballots = _Ballots(domain, problem)
    plain = [each for each in problem.goal if each.is_simple and ballots.is_readable(each.atom)]
    formulas = [each for each in problem.goal if each not in plain]
    unsettled: Sequence[Literal] = plain
    while len(ballots.looks) < (_MOST_LOOKS if unsettled else _LOOKS_FOR_FORMULAS * bool(formulas)):
        ballots.add(look())
        unsettled = [each for each in unsettled if ballots.count_lead(each) < _LEAD]
        if any(ballots.count_lead(each) <= -_LEAD for each in unsettled):
            break
    denied = [each for each in unsettled if ballots.count_lead(each) < 0]
    for formula in formulas:
        facts = ballots.elect_state(problem.initial)
        world = World(domain, replace(problem, initial=facts, goal=(formula,)))
        denied += [] if world.is_goal(world.problem.initial) else [formula]
    shown = (replace(e, atom=(e.atom[0], *map(restore_object, e.atom[1:]))) for e in denied)
    texts = [format_condition(domain.vocabulary, each) for each in shown]
    return GoalVotes(not (unsettled or formulas), texts)
