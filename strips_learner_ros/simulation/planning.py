"""Plans with a learned domain, and tries the plans in the true world. Needs the `planner` extra."""

from __future__ import annotations

import importlib.util
import random
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..formats.pddl.commands import command_of
from ..formats.pddl.problem import read_problem
from ..formats.pddl.vocabulary import parse_definition
from ..formats.text import read_text
from ..model.fluents import Atom, format_atom, lower_atom
from ..model.operators import Domain
from ..model.vocabulary import Signature
from .world import Facts, World

TIME_LIMIT = "20s"
_MOST_PLANS = 25  # for one problem, where there is luck
# A quantified precondition becomes an axiom, which lama-first takes exponential time to negate.
_WITH_AXIOMS = "let(h,ff(axioms=approximate_negative),lazy_greedy([h],preferred=[h]))"


def find_planner() -> Path | None:
    """Returns the path of Fast Downward's script, or None if it is not installed."""
    package = importlib.util.find_spec("up_fast_downward")
    if package is None or package.origin is None:
        return None
    return Path(package.origin).parent / "downward" / "fast-downward.py"


def find_plan(domain_text: str, problem_text: str) -> list[Atom] | None:
    """Returns the commands of Fast Downward's first plan, or None if it finds none in time."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (("domain.pddl", domain_text), ("problem.pddl", problem_text)):
            # Only comments can hold anything else, and the planner refuses some of it.
            Path(folder, name).write_text(text, encoding="ascii", errors="replace")
        options = ["--alias", "lama-first", "domain.pddl", "problem.pddl"]
        if ":universal-preconditions" in domain_text:
            options = [*options[2:], "--search", _WITH_AXIOMS]
        command = [sys.executable, str(find_planner()), "--overall-time-limit", TIME_LIMIT]
        subprocess.run([*command, *options], cwd=folder, capture_output=True, check=False)
        if not (plan := Path(folder, "sas_plan")).exists():
            return None
        lines = plan.read_text().splitlines()
    commands = (command_of(domain_text, line) for line in lines if line.startswith("("))
    return [lower_atom((name, *arguments)) for name, arguments in commands]


def is_valid_plan(world: World, plan: Sequence[Atom]) -> bool:
    """Tells whether each command applies in turn, and the last state meets the goal."""
    state, finished = _carry_out(world, world.problem.initial, plan)
    return finished and world.is_goal(state)


def pursue_goal(world: World, domain_text: str, problem_text: str) -> bool | None:
    """Plans and acts.

    Returns whether the goal was reached, or None if there was no plan. Only in a world with luck
    may the robot stop and plan again.
    """
    plan = find_plan(domain_text, problem_text)
    if plan is None:
        return None
    if not any(each.luck or each.picked for each in world.domain.operators.values()):
        return is_valid_plan(world, plan)
    state, luck = world.problem.initial, random.Random(0)
    for _ in range(_MOST_PLANS):
        state, _ = _carry_out(world, state, plan, luck)
        if world.is_goal(state):
            return True
        if (plan := find_plan(domain_text, _restart_problem(world, state, problem_text))) is None:
            break
    return False


def _carry_out(
    world: World, state: Facts, plan: Sequence[Atom], luck: random.Random | None = None
) -> tuple[Facts, bool]:
    """Executes the plan up to the first step that does not apply.

    Returns the state there, and whether that is the plan's end.
    """
    for name, *arguments in plan:
        choices = world.list_choices(name) if name in world.commands else None
        if choices is None or len(choices) != len(arguments):
            return state, False
        typed = all(map(list.__contains__, choices, arguments))
        if not typed or (after := world.execute(state, name, arguments, luck)) is None:
            return state, False
        state = after
    return state, True


def _restart_problem(world: World, state: Facts, problem_text: str) -> str:
    """Returns the problem's text, with this state as its initial one."""
    name, sections = parse_definition(problem_text, "<problem>", "problem")
    facts = (format_atom(atom) for atom in sorted(state) if atom[0] not in world.domain.derived)
    initial = format_atom((":init", *facts))
    parts = (initial if each.head == ":init" else str(each) for each in sections)
    return f"(define (problem {name}) {' '.join(parts)})"


def score_plans(
    domain_text: str,
    true: Domain,
    problems: Sequence[Path],
    commands: Mapping[str, Signature] | None = None,
) -> dict[str, float]:
    """Returns the shares of the problems with a plan that works, and with one that does not."""
    verdicts = []
    for path in problems:
        world = World(true, read_problem(path, true.vocabulary), commands)
        verdicts.append(pursue_goal(world, domain_text, read_text(path)))
    return {
        "solved": verdicts.count(True) / len(problems),
        "false_plans": verdicts.count(False) / len(problems),
    }
