"""Runs the pyrobosim example over several seeds, and draws a picture of the first run."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from docs.examples.mobile_robot.robot import VOCABULARY, MobileRobot

from .harness import Row, Run, format_table, show_progress

_MOST_ATTEMPTS = 600
_STREAMS_AT_ONCE = 5  # their robots mostly wait for the clock
_EXPLORING, _PLANNED, _FAILED = "#9aa5b1", "#1f6feb", "#d1242f"


def measure_closed_loop(run: Run) -> str:
    """Returns the table of how often, and how soon, the robot reaches its goal."""
    return format_table(
        "The closed loop on pyrobosim",
        ["States", f"Goal reached within {_MOST_ATTEMPTS} attempts", "Attempts: median (range)"],
        [
            ["One after each action", *_summarise_seeds(run, 1)],
            ["Ten a second", *_summarise_seeds(run, _STREAMS_AT_ONCE, "--stream")],
        ],
    )


def _summarise_seeds(run: Run, at_once: int, *flags: str) -> list[str]:
    seeds = range(1, 1 + run.size(10, 1))
    with ThreadPoolExecutor(at_once) as pool:
        runs = list(pool.map(lambda seed: _run_example(run, seed, flags), seeds))
    if not flags:
        draw_run(runs[0][1], run.folder / "closed-loop.png")
    reached = [len(attempts) for done, attempts in runs if done and len(attempts) <= _MOST_ATTEMPTS]
    spread = (
        f"{statistics.median(reached):.0f} ({min(reached)} to {max(reached)})" if reached else ""
    )
    return [f"{len(reached)} of {len(seeds)} seeds", spread]


def _run_example(run: Run, seed: int, flags: Sequence[str]) -> tuple[bool, list[Row]]:
    """Runs the example once. Returns whether it reached the goal, and its attempts."""
    record = run.folder / f"closed-loop-{seed}.json"
    record.unlink(missing_ok=True)
    command = [sys.executable, VOCABULARY.parent, "--seed", str(seed), "--record", record]
    command += ["--domain-id", str(50 + seed), *flags]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    if not record.exists():
        raise RuntimeError(ended.stderr)
    attempts = json.loads(record.read_text())
    outcome = "missed" if ended.returncode else "reached"
    show_progress(" ".join([f"seed {seed}", *flags, f"{outcome} after {len(attempts)} attempts"]))
    return ended.returncode == 0, attempts


def draw_run(attempts: list[Row], path: Path) -> None:
    """Draws the robot's paths while it explores and while it follows plans, and those plans."""
    start = 1 + max(number for number, each in enumerate(attempts) if not each["plan"])
    figure = Figure(figsize=(11.5, 3.4), layout="constrained")
    before, after, steps = figure.subplots(1, 3, width_ratios=(4, 4, 3.2))
    world = MobileRobot().world
    failed = sum(not each["worked"] for each in attempts[:start])
    before.set_title(f"It explores: {start} attempts, of which {failed} fail")
    after.set_title(f"It lays the table: {len(attempts) - start} steps")
    for axes, own, style in (
        (before, attempts[:start], {"color": _EXPLORING, "alpha": 0.5}),
        (after, attempts[start:], {"color": _PLANNED, "linewidth": 2}),
    ):
        _draw_house(axes, world)
        for each in own:
            axes.plot(*zip(*each["path"], strict=True), **style)
    _draw_plans(steps, attempts[start:])
    figure.savefig(path, dpi=100)


def _draw_house(axes: Axes, world: Any) -> None:
    for floor in (*world.hallways, *world.rooms):
        axes.fill(*floor.polygon.exterior.xy, color="#eef1f4")
    for wall in (world.total_sensing_polygon.exterior, *world.total_sensing_polygon.interiors):
        axes.plot(*wall.xy, color="#24292f", linewidth=1.5)
    for location in world.locations:
        axes.fill(*location.polygon.exterior.xy, color="#e9c99b")
        centre = location.polygon.centroid
        axes.text(centre.x, centre.y, location.name, ha="center", va="center", size=8)
    axes.set_aspect("equal", anchor="N")
    axes.axis("off")


def _draw_plans(axes: Axes, attempts: list[Row]) -> None:
    lines = []
    for number, (_, plan) in enumerate(groupby(attempts, lambda each: each["plan"])):
        lines.append(("a new plan" if number else "a plan", _PLANNED))
        lines += [
            (f" {each['command']}", "black")
            if each["worked"]
            else (f" {each['command']} ✗", _FAILED)
            for each in plan
        ]
    rows = (len(lines) + 1) // 2
    for number, (text, colour) in enumerate(lines):
        column, row = divmod(number, rows)
        axes.text(
            column / 2, 1 - (row + 0.7) / rows, text, color=colour, size=9, family="monospace"
        )
    axes.set_title("Planned with the learned domain")
    axes.axis("off")
