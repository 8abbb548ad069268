"""Poses a planning problem: from the believed state to a goal, for the learned domain."""

from __future__ import annotations

import math
from dataclasses import replace

from ...formats.pddl.goals import Goal, parse_goal
from ...formats.pddl.objects import object_types
from ...formats.pddl.problem_writer import format_problem
from ...formats.pddl.vocabulary import parse_vocabulary
from ...model.fluents import Atom, normalise_atom, normalise_object
from ...model.operators import Problem
from ...model.reachability import RelaxedState
from ...model.renaming import rename_object
from ...model.vocabulary import Term, Vocabulary
from ..results import Model
from .belief import PresentBelief
from .obstacles import ObstacleFinder, describe_dead_ends


class ProblemText(str):
    """The text of a PDDL problem, with what is known about solving it."""

    reached: bool  # whether the goal is believed to hold already
    probability: float  # that it does
    unreachable: tuple[str, ...]  # the goal's facts that no chain of operators can bring about
    obstacles: tuple[str, ...]  # sentences on what is in the way of those
    remark: str  # on what else may keep a planner from finding a plan

    @property
    def pddl(self) -> str:
        """The text alone."""
        return str(self)


def pose_problem(goal: Goal, belief: PresentBelief, model: Model, known: Vocabulary) -> ProblemText:
    """Returns the problem of reaching the goal. An unknown name in it raises `InputError`.

    `known` may have names that were discovered after the model was learned.
    """
    vocabulary = model.domain.vocabulary
    if object_types(model.pddl):  # then only the text has the types
        vocabulary = parse_vocabulary(model.pddl, "the learned domain")
    taken = {*vocabulary.predicates, *vocabulary.actions, *vocabulary.parents}
    names = {normalise_object(each): rename_object(each, taken) for each in belief.objects}
    names |= {each.name: each.name for each in vocabulary.constants}
    objects: dict[str, tuple[str, ...]] = {
        names[normalise_object(name)]: (kind.lower(),) for name, kind in belief.objects.items()
    }
    objects |= {each.name: each.types for each in vocabulary.constants}

    def rename(fluent: Atom) -> Atom:
        predicate, *own = normalise_atom(fluent)
        return (predicate, *map(names.__getitem__, own))

    wanted = parse_goal(goal, known, names)
    facts = frozenset(e for e in map(rename, belief.true_fluents) if e[0] in vocabulary.predicates)
    problem = Problem("task", (*map(Term, objects, objects.values()),), facts, (*wanted,))
    domain = replace(model.domain, vocabulary=vocabulary)
    state = RelaxedState(domain, problem)
    reached = state.holds(wanted, {})
    chances = {rename(fluent): chance for fluent, chance in belief.chances.items()}
    probability = math.prod(
        abs(chances.get(each.atom, 0.0) - (not each.positive))
        if each.is_simple and each.atom[0] in known.predicates
        else float(state.holds([each], {}))
        for each in wanted
    )
    unreachable = state.find_unreachable(wanted)
    finder = ObstacleFinder(model, state)
    texts, obstacles = (*map(finder.spell, unreachable),), (*finder.explain(unreachable),)
    comments = [*(f"no chain of operators reaches {each}" for each in texts), *obstacles]
    result = ProblemText(format_problem(problem, vocabulary, [*map(_make_plain, comments)]))
    result.reached, result.probability = reached, probability
    result.unreachable, result.obstacles = texts, obstacles
    result.remark = "" if reached or unreachable else describe_dead_ends(model, wanted)
    return result


def _make_plain(comment: str) -> str:
    """Returns the comment in ASCII, since planners refuse some characters even there."""
    return comment.encode("ascii", "replace").decode()
