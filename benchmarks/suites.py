"""The benchmark's worlds: AMLGym's domains, with problems to train, test and plan in."""

from __future__ import annotations

import importlib.util
import random
import sys
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from strips_learner_ros import Learner
from strips_learner_ros.formats.pddl.domain import read_domain
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.learning.results import Model
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.events import Event
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.simulation.babbler import babble, choose_mixed
from strips_learner_ros.simulation.planning import find_plan, is_valid_plan
from strips_learner_ros.simulation.robot import Robot
from strips_learner_ros.simulation.scores import Examination, score_text
from strips_learner_ros.simulation.world import World

from .problems import SIZES, generate

PAPER_WORLDS = tuple(SIZES)
EPISODE = 400
_TRAINING, _TESTING, _SOLVING = 13, 5, 3
_WALK, _GOALS = 300, 6


def find_amlgym_data() -> Path:
    """Returns AMLGym's folder of domains, without importing it, which needs its dependencies."""
    package = importlib.util.find_spec("amlgym")
    if package is None or package.origin is None:
        sys.exit("The benchmarks need: pip install --no-deps -r benchmarks/peers.txt")
    return Path(package.origin).parent / "benchmarks"


class Suite:
    """One domain, with generated problems of three kinds."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.path = find_amlgym_data() / "domains" / f"{name}.pddl"
        self.domain = read_domain(self.path)
        self._plans: dict[str, dict[str, float]] = {}

    @cached_property
    def training(self) -> list[World]:
        """Gives the worlds in which the robot makes its attempts."""
        return [self._make_world(self._generate_problem(False, seed)) for seed in range(_TRAINING)]

    @cached_property
    def examination(self) -> Examination:
        """Gives the test attempts, which are made in larger worlds."""
        return Examination(
            [self._make_world(self._generate_problem(True, seed)) for seed in range(_TESTING)]
        )

    @cached_property
    def solving(self) -> list[str]:
        """Gives the problems to plan for. A random walk reached each goal, so it can be solved."""
        texts = []
        for seed in range(100, 100 + _SOLVING):
            rng, robot = (
                random.Random(seed),
                Robot(self._make_world(self._generate_problem(False, seed)), Babbling()),
            )
            for _ in range(_WALK):
                robot.attempt(*choose_mixed(robot, rng))
            new = sorted(robot.state - robot.world.problem.initial)
            goal = " ".join(map(format_atom, rng.sample(new, min(_GOALS, len(new)))))
            texts.append(self._generate_problem(False, seed, goal))
        return texts

    def events(self, **options: Any) -> Iterator[Event]:
        """Returns a simulated log. The options are simulation settings."""
        defaults = {"steps": 5000, "policy": "mixed", "episode_length": EPISODE}
        return babble(self.training, Babbling(**defaults | options))

    def learner(self, events: Iterable[Event], **settings: Any) -> Learner:
        """Returns a learner with these settings that has taken in the events."""
        learner = Learner(self.domain.vocabulary, **settings)
        for event in events:
            learner.add(event)
        learner.end_recording()
        return learner

    def score(self, model: Model, plans: bool = False) -> dict[str, float]:
        """Returns the model's scores against the true domain, with those of its plans if
        `plans`."""
        scores = score_text(self.domain, model.domain) | {
            "f_score": self.examination.score_changes(model.domain)
        }
        return scores | (self.score_plans(model.pddl) if plans else {})

    def score_plans(self, pddl: str) -> dict[str, float]:
        """Returns the shares of the problems that the domain solves, and that get a false plan."""
        if pddl not in self._plans:
            plans = [(text, find_plan(pddl, text)) for text in self.solving]
            verdicts = [
                is_valid_plan(self._make_world(text), plan)
                for text, plan in plans
                if plan is not None
            ]
            shares = (verdicts.count(True) / len(plans), verdicts.count(False) / len(plans))
            self._plans[pddl] = dict(zip(("solved", "false_plans"), shares, strict=True))
        return self._plans[pddl]

    def _make_world(self, problem: str) -> World:
        return World(self.domain, parse_problem(problem, self.domain.vocabulary))

    def _generate_problem(self, testing: bool, seed: int, goal: str = "") -> str:
        objects, facts = generate(
            self.name, testing, random.Random(f"{self.name} {testing} {seed}")
        )
        typed = " ".join(f"{' '.join(names)} - {kind}" for kind, names in objects.items())
        return (
            f"(define (problem p) (:domain {self.domain.vocabulary.name}) (:objects {typed})\n"
            f"(:init {' '.join(f'({fact})' for fact in facts)})\n(:goal (and {goal})))\n"
        )


suite = cache(Suite)
