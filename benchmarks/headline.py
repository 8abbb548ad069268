"""Measures the README's table: plans from several kinds of log, beside the true domain's."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from strips_learner_ros import Learner
from strips_learner_ros.formats.pddl.domain import read_domain
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.events import Event
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.model.operators import Domain
from strips_learner_ros.model.vocabulary import Vocabulary
from strips_learner_ros.simulation.babbler import babble, choose_random
from strips_learner_ros.simulation.commanding import apply_commands
from strips_learner_ros.simulation.planning import pursue_goal
from strips_learner_ros.simulation.world import World, example_folder

from .commands import CORRUPTIONS, Pyrobosim
from .harness import Row, Run, format_table, list_distinct, mean, run_in_parallel
from .suites import PAPER_WORLDS, suite

_GOALS, _WALK, _FACTS = 10, 300, 3
Scores = dict[str, float]


def score_beside_truth(
    vocabulary: Vocabulary, events: Iterable[Event], true: Domain, scores: Callable[[str], Scores]
) -> Row:
    """Learns from the events, and returns the scores of that domain and of the true one."""
    learner = Learner(vocabulary)
    for event in events:
        learner.add(event)
    model = learner.relearn()
    best = {f"true_{name}": share for name, share in scores(format_domain(true)).items()}
    return scores(model.pddl) | best | {"fits": model.verdict.fits}


def score_in_competition(world: str, steps: int, seed: int, **sensing: Any) -> Row:
    """Returns the scores in a competition domain. `sensing` holds simulation settings."""
    own = suite(world)
    events = own.events(steps=steps, seed=seed, **sensing)
    return score_beside_truth(own.domain.vocabulary, events, own.domain, own.score_plans)


def score_in_pyrobosim(_: str, steps: int, seed: int) -> Row:
    """Returns the scores for the mobile robot's short commands, at 5% noise."""
    robot = Pyrobosim(seed)
    events = CORRUPTIONS["5% noise"].apply(robot.events(steps, seed), random.Random(seed))
    true = read_domain(Path(__file__).with_name("mobile_robot.pddl"))
    true = apply_commands(true, robot.vocabulary.actions)
    return score_beside_truth(
        robot.vocabulary, events, true, lambda pddl: summarise_plans(robot.try_plans(pddl))
    )


def score_in_example(name: str, steps: int, seed: int, **settings: Any) -> Row:
    """Returns the scores in a shipped world."""
    world = World.example(name)
    events = babble([world], Babbling(steps=steps, episode_length=100, seed=seed, **settings))
    return score_beside_truth(world.vocabulary, events, world.domain, make_example_scorer(name))


def make_example_scorer(name: str) -> Callable[[str], Scores]:
    """Returns what scores a domain in a shipped world. The robot plans again when a step fails."""
    world = World.example(name)
    problems = [_make_problem(name, number) for number in range(_GOALS)]
    worlds = [World(world.domain, parse_problem(text, world.vocabulary)) for text in problems]
    return lambda pddl: summarise_plans(map(pursue_goal, worlds, [pddl] * _GOALS, problems))


def _make_problem(name: str, seed: int) -> str:
    """Returns a problem whose goal a random walk reached, with the likeliest outcomes."""
    world, rng = World.example(name), random.Random(seed)
    state, steps = world.problem.initial, 0
    while (steps := steps + 1) < _WALK or len(state - world.problem.initial) < _FACTS:
        state = world.execute(state, *choose_random(world, rng)) or state
    facts = rng.sample(sorted(state - world.problem.initial), _FACTS)
    text = (example_folder(name) / "babble.pddl").read_text()
    return f"{text[: text.index('(:goal')]}(:goal (and {' '.join(map(format_atom, facts))})))"


def summarise_plans(verdicts: Iterable[bool | None]) -> Scores:
    """Returns the shares of the goals that were reached, and that had a plan which failed."""
    own = [*verdicts]
    return {"solved": own.count(True) / len(own), "false_plans": own.count(False) / len(own)}


_STREAMING = partial(score_in_competition, frames=10, stamps="end", lag=3, noise=0.05)
_PARTLY_SEEN = partial(score_in_competition, seen=0.25, noise=0.05)
_NOISY = partial(score_in_example, noise=0.05)
_CAMERA = partial(score_in_example, policy="mixed")
_DETECTOR = partial(_CAMERA, detections=True)
# The job, its worlds and the attempts.
LOGS: dict[str, tuple[Callable[..., Row], tuple[str, ...], int]] = {
    "Streams": (_STREAMING, PAPER_WORLDS, 1000),
    "Short commands": (score_in_pyrobosim, ("pyrobosim",), 2000),
    "A camera that sees one room": (partial(_CAMERA, sight="robot-in"), ("household",), 2000),
    "The same, only true facts": (partial(_DETECTOR, sight="robot-in"), ("household",), 2000),
    "A camera whose mistakes last": (partial(_DETECTOR, habits=0.1), ("household",), 2000),
    "Side effects and luck": (partial(_NOISY, policy="mixed"), ("cafe",), 2000),
    "The same, at random": (partial(_NOISY, policy="random"), ("cafe",), 2000),
    "Noise, 25% seen": (_PARTLY_SEEN, PAPER_WORLDS, 5000),
    "The same, and short": (_PARTLY_SEEN, PAPER_WORLDS, 100),
    "30% noise": (partial(score_in_competition, noise=0.3), PAPER_WORLDS, 300),
}


def run_trial(log: str, world: str, steps: int, seed: int) -> list[Row]:
    """Returns the row for one kind of log, world and seed."""
    return [{"log": log} | LOGS[log][0](world, steps, seed)]


def measure_headline(run: Run) -> str:
    """Returns the table of plans by the kind of log."""
    cases = (
        (log, world, run.size(steps, min(steps, 300)), seed)
        for log, (_, worlds, steps) in LOGS.items()
        for world in worlds[: run.size(len(worlds), 1)]
        for seed in run.seeds
    )
    rows = run_in_parallel(run_trial, cases)
    measures = ("solved", "false_plans", "true_solved", "true_false_plans", "fits")
    return format_table(
        "Plans by the kind of log",
        ["Log", "Solved", "False plans", "True domain: solved", "False plans", "Verdict: fits"],
        (
            [log, *(mean(rows, name, log=log) for name in measures)]
            for log in list_distinct(rows, "log")
        ),
    )
