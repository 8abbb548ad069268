"""Changes one skill of a robot in mid-run, and counts the attempts until the domain follows."""

from __future__ import annotations

import random
import statistics
from collections.abc import Iterator
from dataclasses import replace

from strips_learner_ros import Learner
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.operators import Domain
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.robot import Robot
from strips_learner_ros.simulation.scores import find_differences
from strips_learner_ros.simulation.world import World

from .harness import Row, Run, format_table, run_in_parallel, select
from .suites import EPISODE, suite

KINDS = (
    "gains a precondition",
    "loses a precondition",
    "gains an effect",
    "loses an effect",
    "stops working",
)
_WORLDS = ("blocksworld", "depots", "zenotravel", "driverlog")
_PERIOD = 100  # attempts between relearns before the change
_SOON, _NEVER = 50, 200  # attempts that show the change
_PROBE, _LEAST_SHOWN = 1000, 20  # a change is used if so many of so many attempts show it


class ChangingRobot:
    """A robot that goes from one domain to another, and chooses its attempts by the `looser`."""

    def __init__(self, name: str, before: Domain, after: Domain, looser: Domain, seed: int) -> None:
        self._worlds = [
            [World(domain, each.problem) for domain in (before, after, looser)]
            for each in suite(name).training
        ]
        self._rng, self._steps = random.Random(seed), 0
        self.robot = Robot(self._worlds[0][0], Babbling(noise=0.05, seed=seed))

    def attempt(self, has_changed: bool, learner: Learner | None = None) -> bool:
        """Makes an attempt, and tells whether the two domains differ on what it does."""
        robot = self.robot
        before, after, looser = self._worlds[self._steps // EPISODE % len(self._worlds)]
        events = []
        if self._steps % EPISODE == 0:
            robot.reset(before)
            events.append(robot.observe())
        self._steps, robot.world, state = self._steps + 1, looser, robot.state
        choice = choose_mixed(robot, self._rng)
        robot.world = after if has_changed else before
        events += [robot.attempt(*choice), robot.observe()]
        for event in events if learner else ():
            learner.add(event)
        old, new = (each.execute(state, *choice) or state for each in (before, after))
        return old != new


def _list_changes(true: Domain, kind: str, rng: random.Random) -> Iterator[tuple]:
    """Yields, in random order, an action and the domains before, after, and that is the looser."""
    part = "preconditions" if "precondition" in kind else "effects"
    places = [(n, e) for n, operator in true.operators.items() for e in getattr(operator, part)]
    for name, literal in rng.sample(places, len(places)):
        operator = true.operators[name]
        rest = tuple(e for e in getattr(operator, part) if e != literal and "stops" not in kind)
        edited = replace(
            true, operators={**true.operators, name: replace(operator, **{part: rest})}
        )
        before, after = (edited, true) if "gains" in kind else (true, edited)
        if rest or "stops" in kind:
            yield name, before, after, edited if part == "preconditions" else true


def _has_new_rule(learned: Domain, action: str, before: Domain, after: Domain) -> bool:
    """Tells whether the action has just the new effects, and all the new preconditions.

    It must not have one that was dropped. Any other that held at every success may stay.
    """
    if not after.operators[action].effects:
        return not any(learned.operators[each].effects for each in learned.rules[action])
    found = find_differences(after, learned)[action]
    dropped = find_differences(after, before)[action].extra_preconditions
    wrong = found.missing_effects, found.extra_effects, found.missing_preconditions
    return len(learned.rules[action]) == 1 and not any(
        [*wrong, found.extra_preconditions & dropped]
    )


def _is_shown(name: str, domains: list[Domain], seed: int) -> bool:
    """Tells whether enough attempts go differently in the two domains, before and after."""
    probe = ChangingRobot(name, *domains, seed)
    shown = (
        sum(probe.attempt(has_changed) for _ in range(_PROBE)) for has_changed in (False, True)
    )
    return min(shown) >= _LEAST_SHOWN


def run_trial(name: str, kind: str, steps: int, seed: int) -> list[Row]:
    """Returns how many attempts showed the change until the domain had it, to the next ten."""
    own = suite(name)
    changes = _list_changes(own.domain, kind, random.Random(f"{name} {seed}"))
    action, *domains = next(each for each in changes if _is_shown(name, [*each[1:]], seed + 1))
    robot, learner = ChangingRobot(name, *domains, seed), Learner(own.domain.vocabulary)
    for step in range(1, steps + 1):
        robot.attempt(False, learner)
        if step % _PERIOD == 0:
            learner.relearn()
    is_false_alarm, count = bool(learner.model.changed_at), 0
    while count < _NEVER and not _has_new_rule(learner.model.domain, action, *domains[:2]):
        for _ in range(10):
            while not robot.attempt(True, learner):
                pass
        count += 10
        learner.relearn()
    named = {*learner.model.changed_at}
    return [
        {"kind": kind, "world": name, "action": action, "count": count}
        | {"named": action in named, "false": is_false_alarm or bool(named - {action})}
    ]


def measure_changes(run: Run) -> str:
    """Returns the table of delays, by the kind of change."""
    steps, seeds = run.size(5000, 1000), run.seeds[:2]
    cases = ((name, kind, steps, seed) for kind in KINDS for name in _WORLDS for seed in seeds)
    rows = run_in_parallel(run_trial, cases)
    return format_table(
        "A skill that changes",
        ["The skill", f"Followed within {_SOON}", "Median", "With a note", "False reports"],
        (
            [
                kind,
                f"{sum(each['count'] <= _SOON for each in own)} of {len(own)}",
                round(statistics.median(each["count"] for each in own)),
                *(sum(each[column] for each in own) for column in ("named", "false")),
            ]
            for kind in KINDS
            if (own := select(rows, kind=kind))
        ),
    )
