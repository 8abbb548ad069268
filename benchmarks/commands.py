"""Scores the plans of domains that are learned from short commands, through imperfect sensors."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from docs.examples.mobile_robot.robot import COMMANDS, VOCABULARY, MobileRobot
from strips_learner_ros import Attempt, Learner, State, command_of
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.formats.pddl.vocabulary import read_vocabulary
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.events import Event
from strips_learner_ros.simulation.babbler import babble
from strips_learner_ros.simulation.planning import find_plan, is_valid_plan, run_planner
from strips_learner_ros.simulation.world import World

from .harness import Row, Run, format_table, mean, run_in_parallel
from .suites import EPISODE, suite

# The parameters that each command keeps.
KEPT = {
    "blocksworld": {"put_down": "", "stack": "?y", "unstack": "?x"},
    "depots": {"drive": "?x ?z", "lift": "?x ?y", "drop": "?x ?z", "load": "?x ?z"},
    "zenotravel": {"board": "?p ?a", "debark": "?p", "fly": "?a ?c2", "refuel": "?a"},
}
_GOALS, _WALK, _FACTS = 10, 150, 3


@dataclass(frozen=True)
class Corruption:
    """The mistakes that a sensor and a logger add to a perfect log."""

    missed: float = 0.0  # the chance that a true fluent is read as false
    made_up: float = 0.0  # the chance that a false one is read as true
    only_true: bool = False  # whether states list no false fluents
    mishaps: float = 0.0  # the chance of each: an unlogged action, a late state, a made-up state

    def apply(self, events: Iterable[Event], rng: random.Random) -> Iterator[Event]:
        """Yields the events with these mistakes made."""
        previous = None
        for event in events:
            if isinstance(event, Attempt):
                yield from [replace(event, sequence=0)] * (rng.random() >= self.mishaps)
                continue
            late = previous and previous.episode == event.episode and rng.random() < self.mishaps
            true, false = self._read(previous if late else event, rng)
            yield replace(event, true_fluents=true, false_fluents=false, sequence=0)
            previous = event

    def _read(self, state: State, rng: random.Random) -> tuple[list[str], list[str]]:
        fluents, facts = [*state.true_fluents, *state.false_fluents], set(state.true_fluents)
        if rng.random() < self.mishaps:
            facts = set(rng.sample(fluents, len(facts)))
        chances = self.made_up, 1 - self.missed
        true = [each for each in fluents if rng.random() < chances[each in facts]]
        return true, [] if self.only_true else sorted(set(fluents) - set(true))


CORRUPTIONS = {
    "Clean": Corruption(),
    "5% noise": Corruption(0.05, 0.05),
    "A detector": Corruption(0.2, 0.005, only_true=True),
    "Mishaps": Corruption(0.05, 0.05, mishaps=0.1),
}


class Pyrobosim:
    """The example's mobile robot, which tries commands at random."""

    vocabulary = read_vocabulary(VOCABULARY)

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def events(self, steps: int, seed: int) -> Iterator[Event]:
        """Yields a perfect log of so many attempts."""
        rng = random.Random(seed)
        for episode, done in enumerate(range(0, steps, EPISODE)):
            robot = MobileRobot(1000 * seed + episode, slips=0.0)
            yield _observe(robot, episode)
            for _ in range(min(EPISODE, steps - done)):
                yield Attempt(*_try_anything(robot, rng), episode=episode)
                yield _observe(robot, episode)

    def try_plans(self, pddl: str) -> Iterator[bool | None]:
        """Yields for each goal whether the domain's plan reached it, or None if it had no plan."""
        for seed in range(_GOALS):
            goal, robot = _make_goal(seed), MobileRobot(seed, slips=0.0)
            np.random.seed([self._seed, seed])  # where on a surface pyrobosim puts things
            steps = run_planner(pddl, _format_true_problem(robot, goal), short=True).steps
            for step in steps:
                robot.execute(*command_of(pddl, step))
            yield goal.items() <= robot.truth().items() if steps else None


def _format_true_problem(robot: MobileRobot, goal: Iterable[str]) -> str:
    """Returns the problem of making these fluents true, from the simulator's true state."""
    return f"""(define (problem task) (:domain {Pyrobosim.vocabulary.name})
        (:objects {" ".join(f"{name} - {kind}" for name, kind in robot.objects.items())})
        (:init {" ".join(f"({fluent})" for fluent in sorted(_observe(robot).true_fluents))})
        (:goal (and {" ".join(f"({fluent})" for fluent in goal)})))"""


def _observe(robot: MobileRobot, episode: int = 0) -> State:
    truth = robot.truth()
    true, false = ([f for f in truth if truth[f] == value] for value in (True, False))
    return State(true, false, episode=episode)


def _try_anything(robot: MobileRobot, rng: random.Random) -> tuple[str, Sequence[str]]:
    command = rng.choice([*COMMANDS])
    pools = ([n for n, own in robot.objects.items() if own == kind] for kind in COMMANDS[command])
    arguments = [*map(rng.choice, pools)]
    robot.execute(command, arguments)
    return command, arguments


@cache
def _make_goal(seed: int) -> dict[str, bool]:
    """Returns some facts that a random walk made true, so that they can be reached."""
    robot, rng = MobileRobot(seed, slips=0.0), random.Random(seed)
    start = set(_observe(robot).true_fluents)
    while True:
        for _ in range(_WALK):
            _try_anything(robot, rng)
        new = sorted(set(_observe(robot).true_fluents) - start)
        if len(new) >= _FACTS:
            return dict.fromkeys(rng.sample(new, _FACTS), True)


class Competition:
    """A competition domain, in which the robot logs only the parameters in `KEPT`."""

    def __init__(self, name: str) -> None:
        self._suite, actions = suite(name), suite(name).domain.vocabulary.actions
        self._commands = {}
        for key, kept in KEPT[name].items():
            terms = tuple(each for each in actions[key].parameters if each.name in kept.split())
            self._commands[key] = replace(actions[key], parameters=terms)
        self._worlds = [World(w.domain, w.problem, self._commands) for w in self._suite.training]
        self.vocabulary = self._worlds[0].vocabulary

    def events(self, steps: int, seed: int) -> Iterator[Event]:
        """Yields a perfect log of so many attempts."""
        babbling = Babbling(steps=steps, policy="mixed", episode_length=EPISODE, seed=seed)
        return babble(self._worlds, babbling)

    def try_plans(self, pddl: str) -> Iterator[bool | None]:
        """Yields for each problem whether the domain's plan worked, or None if it had no plan."""
        domain = self._suite.domain
        for text in self._suite.solving:
            world = World(domain, parse_problem(text, domain.vocabulary), self._commands)
            plan = find_plan(pddl, text)
            yield None if plan is None else is_valid_plan(world, plan)


def run_trial(name: str, steps: int, seed: int) -> list[Row]:
    """Returns a row of planning scores for each corruption of one robot's log."""
    robot = Competition(name) if name in KEPT else Pyrobosim(seed)
    events, rows = list(robot.events(steps, seed)), []
    try_plans_once = cache(lambda pddl: list(robot.try_plans(pddl)))
    cases = [(kind, each, True) for kind, each in CORRUPTIONS.items()]
    for kind, corruption, derive in [*cases, ("Clean, none derived", Corruption(), False)]:
        learner = Learner(robot.vocabulary, derive_parameters=derive)
        for event in corruption.apply(events, random.Random(seed)):
            learner.add(event)
        model = learner.relearn()
        verdicts = try_plans_once(model.pddl)
        shares = {"solved": verdicts.count(True), "false": verdicts.count(False)}
        rows.append(
            {"robot": name, "kind": kind, "fits": model.verdict.fits}
            | {key: count / len(verdicts) for key, count in shares.items()}
        )
    return rows


def measure_commands(run: Run) -> str:
    """Returns the table of solved problems and false plans, by robot and kind of log."""
    robots = ["pyrobosim", *KEPT][: run.size(4, 1)]
    rows = run_in_parallel(run_trial, itertools.product(robots, [run.size(2000, 500)], run.seeds))

    def format_cell(robot: str, kind: str) -> str:
        return " / ".join(
            f"{mean(rows, n, robot=robot, kind=kind):.2f}" for n in ("solved", "false")
        )

    return format_table(
        "Short commands, as solved / false plans",
        ["Log", *robots, "Verdict: fits"],
        (
            [kind, *(format_cell(r, kind) for r in robots), f"{mean(rows, 'fits', kind=kind):.0%}"]
            for kind in dict.fromkeys(row["kind"] for row in rows)
        ),
    )
