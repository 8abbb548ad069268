"""Measures how time and memory grow with the objects and the attempts, on short commands."""

from __future__ import annotations

import random
import tempfile
from pathlib import Path

from strips_learner_ros.formats.logs.traces import format_trace
from strips_learner_ros.formats.pddl.domain import read_domain
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import babble
from strips_learner_ros.simulation.scores import Examination
from strips_learner_ros.simulation.world import World, example_folder, read_commands

from .harness import Run, show_progress
from .processes import COMMAND, Finished, run_timed

_ROOMS, _ITEMS = 4, 3  # as in the shipped problem
_COMMANDS = example_folder("household") / "commands.pddl"


def make_flat(scale: int) -> World:
    """Returns the household world with `scale` times the rooms and items.

    The rooms make a ring, and every other one also has a door to the hall.
    """
    rng, domain = random.Random(scale), read_domain(_COMMANDS.with_name("domain.pddl"))
    others = [f"room{number}" for number in range(_ROOMS * scale - 2)]
    rooms, items = ["hall", "kitchen", *others], [f"item{n}" for n in range(_ITEMS * scale)]
    doors = [*zip(rooms, [*rooms[1:], "hall"], strict=True), *(("hall", r) for r in others[::2])]
    facts = [f"(leads-to {a} {b}) (leads-to {b} {a})" for a, b in doors]
    facts += [f"(lies-in {item} {rng.choice(rooms)})" for item in items]
    facts += [f"(dirty {item})" for item in items[::2]]
    problem = (
        f"(define (problem p) (:domain household) (:objects {' '.join(others)} - room "
        f"{' '.join(items)} - item) (:init (robot-in hall) {' '.join(facts)}))"
    )
    commands = read_commands(_COMMANDS, domain)
    return World(domain, parse_problem(problem, domain.vocabulary), commands)


def learn(scale: int, steps: int, noise: float) -> tuple[Finished, float]:
    """Times `learn` on one log. Also returns the F-score, since giving up would be quick."""
    show_progress(f"learn short commands, {scale} times the objects, {steps} attempts")
    world = make_flat(scale)
    babbling = Babbling(steps=steps, policy="mixed", noise=noise, seed=1)
    with tempfile.TemporaryDirectory() as name:
        log, output = Path(name, "log.trace"), Path(name, "learned.pddl")
        log.write_text(format_trace(babble([world], babbling), closed_world=True))
        command = [*COMMAND, "learn", "--vocabulary", _COMMANDS, "--output", output, log]
        finished = run_timed(command, Path(name))
        score = 0.0 if finished.failure else Examination([world]).score_changes(read_domain(output))
    return finished, score


def measure_growth(run: Run) -> list[list[object]]:
    """Returns rows of the speed table, for ten times the objects and ten times the attempts."""
    steps, noise = run.size(5000, 200), 0.05
    label = f"`learn` on short commands: household, {steps:,} attempts, {noise:.0%} noise"
    base, score = learn(1, steps, noise)
    rows: list[list[object]] = [
        [label, f"{base.seconds:.1f} s, {base.megabytes:.0f} MB; F-score {score:.2f}"]
    ]
    for what, size in {"objects": (10, steps), "attempts": (1, 10 * steps)}.items():
        large, score = learn(*size, noise)
        ratios = (
            f"{large.seconds / base.seconds:.1f} times the time, "
            f"{large.megabytes / base.megabytes:.1f} times the memory; F-score {score:.2f}"
        )
        rows.append([f"The same with ten times the {what}", large.failure or ratios])
    return rows
