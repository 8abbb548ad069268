"""Plans with a learned domain, and tries the plans in the true world. Needs the `planner` extra."""

from __future__ import annotations

import importlib.util
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from ..formats.pddl.commands import command_of
from ..formats.pddl.domain import parse_domain
from ..formats.pddl.problem import read_problem
from ..formats.pddl.vocabulary import parse_definition
from ..formats.pddl.writer import format_domain
from ..formats.text import read_text
from ..model.fluents import Atom, format_atom, lower_atom
from ..model.operators import Domain
from ..model.vocabulary import Signature
from .world import Facts, World

CPU_SECONDS = 20  # for one run of the planner
_MOST_PLANS = 25  # for one problem, where there is luck
# A quantified precondition becomes an axiom, which lama-first takes exponential time to negate.
_FF_WITH_AXIOMS = "ff(axioms=approximate_negative)"
# Fast Downward's exit codes. 12 means that the search ran out of states, and ours prune no plan.
_UNSOLVABLE = (10, 11, 12)
_OUT_OF_TIME = (21, 23, 24, 256 - signal.SIGXCPU)
_LAST_LINES = 4  # of a failed planner's output, which say what went wrong


class PlannerAnswer(NamedTuple):
    """How a run of the planner ended. `steps` are operators, such as `(stack a b)`."""

    status: Literal["solved", "no_plan", "planner_timeout", "planner_failed"]
    steps: Sequence[str] = ()
    message: str = ""  # why there is no plan


def find_planner() -> Path | None:
    """Returns the path of Fast Downward's script, or None if it is not installed."""
    package = importlib.util.find_spec("up_fast_downward")
    if package is None or package.origin is None:
        return None
    return Path(package.origin).parent / "downward" / "fast-downward.py"


def make_classical(domain_text: str) -> str:
    """Returns a durative or PPDDL domain in a form that Fast Downward takes. Others stay.

    A durative action becomes one step, and a random one gets its likeliest outcome with an effect.
    """
    if not any(each in domain_text.lower() for each in (":durative-action", ":probabilistic-")):
        return domain_text
    domain = parse_domain(domain_text, "the learned domain")
    operators = {}
    for key, operator in domain.operators.items():
        # What is added at the start and deleted at the end, as a lock is, would stay true.
        brief = [
            replace(each, positive=True, at_start=True)
            for each in operator.effects
            if not (each.positive or each.at_start)
        ]
        effects = tuple(each for each in operator.effects if each not in brief)
        operators[key] = replace(operator, effects=effects, luck=())
    return format_domain(replace(domain, operators=operators))


def run_planner(
    domain_text: str, problem_text: str, *, short: bool = False, seconds: float | None = None
) -> PlannerAnswer:
    """Runs Fast Downward to its first plan, within `CPU_SECONDS` and `seconds` of wall time.

    With `short`, it searches a little longer for a plan with few detours.
    """
    command = [sys.executable, str(find_planner()), "--overall-time-limit", f"{CPU_SECONDS}s"]
    files = {"domain.pddl": domain_text, "problem.pddl": problem_text}
    has_axioms = ":universal-preconditions" in domain_text
    if short:
        heuristic = _FF_WITH_AXIOMS if has_axioms or "(forall" in problem_text else "ff()"
        command += [*files, "--search", f"eager_wastar([{heuristic}], w=3)"]
    elif has_axioms:
        command += [*files, "--search", f"let(h,{_FF_WITH_AXIOMS},lazy_greedy([h],preferred=[h]))"]
    else:
        command += ["--alias", "lama-first", *files]
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            # Only comments can hold anything else, and the planner refuses some of it.
            Path(folder, name).write_text(text, encoding="ascii", errors="replace")
        code, output = _run_process_group(command, folder, seconds)
        if code is not None and (plan := Path(folder, "sas_plan")).exists():
            lines = plan.read_text().splitlines()
            return PlannerAnswer("solved", [line for line in lines if line.startswith("(")])
    if code in _UNSOLVABLE:
        return PlannerAnswer("no_plan", message="Fast Downward proved that there is no plan")
    if code is None or code in _OUT_OF_TIME:
        message = "Fast Downward ran out of time, so there may be a plan or none"
        return PlannerAnswer("planner_timeout", message=message)
    said = re.split(rf"\w+ exit code: {code}", output)[0].strip().splitlines()[-_LAST_LINES:]
    message = f"Fast Downward failed with status {code}: {' / '.join(map(str.strip, said))}"
    return PlannerAnswer("planner_failed", message=message)


def _run_process_group(
    command: Sequence[str], folder: str, seconds: float | None
) -> tuple[int | None, str]:
    """Returns the command's exit code, or None if it took too long, and all that it printed."""
    with subprocess.Popen(
        command,
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            output, _ = process.communicate(timeout=seconds)
            return process.returncode, output
        except subprocess.TimeoutExpired:
            return None, ""
        finally:
            if process.returncode is None:  # the search is a child of the script, and outlives it
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def find_plan(domain_text: str, problem_text: str) -> list[Atom] | None:
    """Returns the commands of the first plan in lower case, or None if none is found in time."""
    answer = run_planner(domain_text, problem_text)
    if answer.status != "solved":
        return None
    commands = (command_of(domain_text, step) for step in answer.steps)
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
