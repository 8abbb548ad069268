"""Measures how right and how well calibrated the belief is, and what it costs."""

from __future__ import annotations

import random
import statistics
import time
from dataclasses import replace
from typing import Any

import numpy as np

from strips_learner_ros import Learner, State
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import babble, choose_mixed
from strips_learner_ros.simulation.robot import Robot
from strips_learner_ros.simulation.world import World

from .harness import Row, Run, format_table, mean, run_in_parallel, select
from .suites import PAPER_WORLDS, suite

_SENSORS: dict[str, dict[str, Any]] = {
    "5% noise": {"noise": 0.05},
    "5% noise, 25% seen": {"noise": 0.05, "seen": 0.25},
}
_BINS = (0.5, 0.9), (0.9, 0.99)
_EPISODE, _SETTLED = 100, 50  # attempts; the belief is judged whole from the second on
_BLOCKS = 21  # which give 505 fluents


def run_trial(name: str, sensor: str, steps: int, seed: int) -> list[Row]:
    """Learns, and then follows new episodes. Returns the doubtful chances with their truths."""
    own, sensing = suite(name), _SENSORS[sensor]
    learner = own.learner(own.events(steps=steps, seed=seed, **sensing))
    learner.relearn()
    robot, rng = Robot(own.training[0], Babbling(seed=seed + 100, **sensing)), random.Random(seed)
    pairs, wrong = [], []
    for world in own.training[:5]:
        robot.reset(world)
        for step in range(_EPISODE):
            attempts = [robot.attempt(*choose_mixed(robot, rng))] if step else []
            for event in (*attempts, robot.observe()):
                learner.add(event)
            belief = learner.belief()
            pairs += [(p, e in robot.state) for e, p in belief.chances.items() if 0.5 < p <= 0.99]
            wrong += [len(belief.true_fluents ^ robot.state)] * (step >= _SETTLED)
    return [{"sensor": sensor, "pairs": pairs, "wrong": statistics.fmean(wrong)}]


def time_belief(steps: int) -> list[float]:
    """Returns the CPU time of `add` and `belief` over that of `add`, early and late in a run."""
    domain, names = World.example("blocks").domain, [f"b{n}" for n in range(_BLOCKS)]
    facts = " ".join(f"(on-table {each}) (clear {each})" for each in names)
    text = f"(define (problem p) (:objects {' '.join(names)} - block) (:init (arm-free) {facts}))"
    world = World(domain, parse_problem(text, domain.vocabulary))
    log = babble([world], Babbling(steps=4 * steps, policy="mixed", noise=0.05))
    events = [replace(each, stamp=0, sequence=0) for each in log]
    learners, seconds = [Learner(world.vocabulary) for _ in range(2)], np.zeros((4, 2))
    for part in range(4):
        for asks, learner in enumerate(learners):
            began = time.process_time()
            for event in events[2 * steps * part : 2 * steps * (part + 1)]:
                learner.add(event)
                if asks and part and isinstance(event, State):
                    learner.belief()
            seconds[part, asks] = time.process_time() - began
            if not part:
                learner.relearn()
                learner.belief()
    return (seconds[[1, 3], 1] / seconds[[1, 3], 0]).tolist()


def measure_acting(run: Run) -> str:
    """Returns the tables of the belief's calibration and of its cost."""
    steps = run.size(2000, 500)
    cases = ((name, sensor, steps, 1) for sensor in _SENSORS for name in PAPER_WORLDS)
    rows = run_in_parallel(run_trial, cases)

    def describe_bin(sensor: str, low: float, high: float) -> str:
        pairs = np.array([e for row in select(rows, sensor=sensor) for e in row["pairs"]])
        chance, truth = pairs[(low < pairs[:, 0]) & (pairs[:, 0] <= high)].mean(axis=0)
        return f"{chance:.2f}, {truth:.2f}"

    headings = [f"From {low} to {high}: mean chance, share true" for low, high in _BINS]
    lines = (
        [name, mean(rows, "wrong", sensor=name), *(describe_bin(name, *each) for each in _BINS)]
        for name in _SENSORS
    )
    ratios = np.median([time_belief(steps) for _ in run.seeds], axis=0).tolist()
    return format_table("The belief", ["Sensor", "Wrong facts", *headings], lines) + format_table(
        "`add` and `belief` against `add`", ["Early in the episode", "Late"], [ratios]
    )
