"""Fast Downward, from the `planner` extra. Any planner that reads PDDL can take its place."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path

SCRIPT = Path(find_spec("up_fast_downward").origin).with_name("downward") / "fast-downward.py"
OPTIONS = ["--overall-time-limit", "20s", "domain.pddl", "problem.pddl"]
SEARCH = ["--search", "eager_wastar([ff()], w=3)"]  # quick, and with few detours


def find_plan(
    domain: str, objects: Mapping[str, str], state: Iterable[str], goal: Mapping[str, bool]
) -> list[str]:
    """Steps such as `(pick soda0 fridge)`; none if there is no plan."""
    name = re.search(r"\(domain (\S+)\)", domain)[1]
    wanted = (f"({fluent})" if value else f"(not ({fluent}))" for fluent, value in goal.items())
    problem = f"""(define (problem task) (:domain {name})
        (:objects {" ".join(f"{each} - {kind}" for each, kind in objects.items())})
        (:init {" ".join(f"({fluent})" for fluent in sorted(state))})
        (:goal (and {" ".join(wanted)})))"""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "domain.pddl").write_text(domain)
        Path(folder, "problem.pddl").write_text(problem)
        command = [sys.executable, SCRIPT, *OPTIONS, *SEARCH]
        subprocess.run(command, cwd=folder, capture_output=True, check=False)
        plan = Path(folder, "sas_plan")
        return re.findall(r"^\(.*\)", plan.read_text(), re.M) if plan.exists() else []
