"""Plan with a learned domain, and try the plans in the true world. Needs the `planner` extra."""

from __future__ import annotations

import importlib.util
import random
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..formats.pddl.commands import command_of
from ..formats.pddl.vocabulary import definition
from ..formats.text import read_text
from ..model.fluents import Atom, format_atom, lowered
from ..model.vocabulary import Signature
from .world import World

TIME_LIMIT = "20s"
_MOST_PLANS = 25  # for one problem, where there is luck
# A quantified precondition becomes an axiom, which lama-first takes exponential time to negate.
_WITH_AXIOMS = "let(h,ff(axioms=approximate_negative),lazy_greedy([h],preferred=[h]))"


def find_planner() -> Path | None:
    package = importlib.util.find_spec("up_fast_downward")
    if package is None or package.origin is None:
        return None
    return Path(package.origin).parent / "downward" / "fast-downward.py"


def find_plan(domain_text: str, problem_text: str) -> list[Atom] | None:
    """The commands of Fast Downward's first plan, or None if it finds none in time."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (("domain.pddl", domain_text), ("problem.pddl", problem_text)):
            # Only comments can hold anything else, and the planner refuses some of it.
            Path(folder, name).write_text(text, encoding="ascii", errors="replace")
        options = ["--alias", "lama-first", "domain.pddl", "problem.pddl"]
        if ":universal-preconditions" in domain_text:
            options = [*options[2:], "--search", _WITH_AXIOMS]
        command = [
            sys.executable,
            str(find_planner()),
            "--overall-time-limit",
            TIME_LIMIT,
            *options,
        ]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if not (plan := Path(folder, "sas_plan")).exists():
            return None
        lines = plan.read_text().splitlines()
    commands = (command_of(domain_text, line) for line in lines if line.startswith("("))
    return [lowered((name, *arguments)) for name, arguments in commands]


def is_valid_plan(world: World, plan: Sequence[Atom]) -> bool:
    state, finished = _carried_out(world, world.problem.initial, plan)
    return finished and _is_goal(world, state)


def pursue_goal(world: World, domain_text: str, problem_text: str) -> bool | None:
    """None without a plan. Only in a world with luck may the robot stop and plan again."""
    plan = find_plan(domain_text, problem_text)
    if plan is None or not any(e.luck or e.picked for e in world.domain.operators.values()):
        return None if plan is None else is_valid_plan(world, plan)
    state, luck = world.problem.initial, random.Random(0)
    for _ in range(_MOST_PLANS):
        state, _ = _carried_out(world, state, plan, luck)
        if _is_goal(world, state):
            return True
        if (plan := find_plan(domain_text, _starting_from(state, problem_text))) is None:
            break
    return False


def _carried_out(
    world: World, state: frozenset[Atom], plan: Sequence[Atom], luck: random.Random | None = None
) -> tuple[frozenset[Atom], bool]:
    """Up to the first step that does not apply; and whether there was none."""
    for name, *arguments in plan:
        choices = world.list_choices(name) if name in world.commands else None
        if choices is None or len(choices) != len(arguments):
            return state, False
        typed = all(map(list.__contains__, choices, arguments))
        if not typed or (after := world.execute(state, name, arguments, luck)) is None:
            return state, False
        state = after
    return state, True


def _is_goal(world: World, state: frozenset[Atom]) -> bool:
    return all(each.holds(state, {}, world.ranging(state)) for each in world.problem.goal)


def _starting_from(state: frozenset[Atom], problem_text: str) -> str:
    name, sections = definition(problem_text, "<problem>", "problem")
    facts = format_atom((":init", *map(format_atom, sorted(state))))
    parts = (facts if each.head == ":init" else str(each) for each in sections)
    return f"(define (problem {name}) {' '.join(parts)})"


def score_plans(
    domain_text: str,
    true_domain: Path,
    problems: Sequence[Path],
    commands: Mapping[str, Signature] | None = None,
) -> dict[str, float]:
    """The shares of problems with a plan that works, and with one that does not."""
    verdicts = [
        pursue_goal(World.read(true_domain, path, commands), domain_text, read_text(path))
        for path in problems
    ]
    return {
        "solved": verdicts.count(True) / len(problems),
        "false_plans": verdicts.count(False) / len(problems),
    }
