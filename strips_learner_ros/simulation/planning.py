"""Plan with a learned domain, and try the plans in the true world. Needs the `planner` extra."""

from __future__ import annotations

import importlib.util
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..formats.text import read_text
from ..model.fluents import Atom, lowered, parse_atom
from .world import World

TIME_LIMIT = "20s"


def planner_script() -> Path | None:
    package = importlib.util.find_spec("up_fast_downward")
    if package is None or package.origin is None:
        return None
    return Path(package.origin).parent / "downward" / "fast-downward.py"


def find_plan(domain_text: str, problem_text: str) -> list[Atom] | None:
    """Fast Downward's first plan, or None if it finds none in time."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (("domain.pddl", domain_text), ("problem.pddl", problem_text)):
            # Only comments can hold anything else, and the planner refuses some of it.
            Path(folder, name).write_text(text, encoding="ascii", errors="replace")
        options = ["--overall-time-limit", TIME_LIMIT, "--alias", "lama-first"]
        command = [sys.executable, str(planner_script()), *options, "domain.pddl", "problem.pddl"]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if not (plan := Path(folder, "sas_plan")).exists():
            return None
        lines = plan.read_text().splitlines()
    return [lowered(parse_atom(line)) for line in lines if line.startswith("(")]


def plan_works(world: World, plan: Sequence[Atom]) -> bool:
    state = world.problem.initial
    for name, *arguments in plan:
        operator = world.domain.operators.get(name)
        choices = world.choices(name) if operator else []
        typed = len(choices) == len(arguments) and all(map(list.__contains__, choices, arguments))
        if not (operator and typed and operator.applicable(state, arguments)):
            return False
        state = operator.attempt(state, arguments)
    return all(literal.holds(state, {}) for literal in world.problem.goal)


def plan_scores(domain_text: str, true_domain: Path, problems: Sequence[Path]) -> dict[str, float]:
    """The shares of problems with a plan that works, and with one that does not."""
    verdicts = []
    for path in problems:
        if (plan := find_plan(domain_text, read_text(path))) is not None:
            verdicts.append(plan_works(World.read(true_domain, path), plan))
    return {
        "solved": verdicts.count(True) / len(problems),
        "false_plans": verdicts.count(False) / len(problems),
    }
