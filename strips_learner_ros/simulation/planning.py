"""Plan with a learned domain, and try the plans in the true world. Needs the `planner` extra."""

from __future__ import annotations

import importlib.util
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..formats.pddl_commands import command_of
from ..formats.text import read_text
from ..model.fluents import Atom, lowered
from ..model.vocabulary import Signature
from .world import World

TIME_LIMIT = "20s"


def planner_script() -> Path | None:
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
        options = ["--overall-time-limit", TIME_LIMIT, "--alias", "lama-first"]
        command = [sys.executable, str(planner_script()), *options, "domain.pddl", "problem.pddl"]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
        if not (plan := Path(folder, "sas_plan")).exists():
            return None
        lines = plan.read_text().splitlines()
    commands = (command_of(domain_text, line) for line in lines if line.startswith("("))
    return [lowered((name, *arguments)) for name, arguments in commands]


def plan_works(world: World, plan: Sequence[Atom]) -> bool:
    state = world.problem.initial
    for name, *arguments in plan:
        choices = world.choices(name) if name in world.commands else None
        if choices is None or len(choices) != len(arguments):
            return False
        typed = all(map(list.__contains__, choices, arguments))
        if not typed or (after := world.after(state, name, arguments)) is None:
            return False
        state = after
    return all(literal.holds(state, {}) for literal in world.problem.goal)


def plan_scores(
    domain_text: str,
    true_domain: Path,
    problems: Sequence[Path],
    commands: Mapping[str, Signature] | None = None,
) -> dict[str, float]:
    """The shares of problems with a plan that works, and with one that does not."""
    verdicts = []
    for path in problems:
        if (plan := find_plan(domain_text, read_text(path))) is not None:
            verdicts.append(plan_works(World.read(true_domain, path, commands), plan))
    return {
        "solved": verdicts.count(True) / len(problems),
        "false_plans": verdicts.count(False) / len(problems),
    }
