"""Checks a goal against new readings, as a second opinion beside the learner's belief.

The learner pools all states between two actions into one reading, so more looks cannot overrule a
firm belief that is wrong, as when someone has undone the goal. Here each look has a vote. A literal
is settled once the votes for it, or those against it, lead by `_LEAD`. With independent errors of
chance e, it is settled wrongly about (e / (1 - e)) ** _LEAD of the time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..formats.pddl.problem import parse_problem
from ..formats.pddl.vocabulary import parse_vocabulary
from ..model.events import State
from ..model.fluents import Atom, format_atom, is_numeric, normalise_atom, parse_atom
from ..model.renaming import restore_object

_LEAD, _MOST_LOOKS = 4, 20


class GoalVotes(NamedTuple):
    """What the looks say of a goal."""

    is_seen: bool  # whether they settle that all of it holds
    denied: list[str]  # the literals that most of them contradict


def vote_on_goal(domain: str, problem: str, look: Callable[[], State]) -> GoalVotes:
    """Looks until the problem's goal is settled. Formulas and derived facts get no votes."""
    vocabulary = parse_vocabulary(domain, "the learned domain")
    goal, sensed = parse_problem(problem, vocabulary).goal, vocabulary.predicates
    leads = {
        (normalise_atom((each.atom[0], *map(restore_object, each.atom[1:]))), each.positive): 0
        for each in goal
        if each.is_simple and each.atom[0] in sensed and each.atom[0] not in vocabulary.derived
    }
    for _ in range(_MOST_LOOKS):
        unsettled = [literal for literal, lead in leads.items() if lead < _LEAD]
        if not unsettled or min(leads.values()) <= -_LEAD:
            break
        state = look()
        true, false = _parse_fluents(state.true_fluents), _parse_fluents(state.false_fluents)
        for atom, positive in unsettled:
            if atom in true or atom in false or state.closed_world:
                leads[atom, positive] += 1 if (atom in true) == positive else -1
    return GoalVotes(
        sum(lead >= _LEAD for lead in leads.values()) == len(goal),
        [format_atom(*literal) for literal, lead in leads.items() if lead < 0],
    )


def _parse_fluents(fluents: Iterable[str]) -> set[Atom]:
    return {normalise_atom(parse_atom(each)) for each in fluents if not is_numeric(each)}
