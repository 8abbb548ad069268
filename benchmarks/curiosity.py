"""Measures how many attempts `curious` and `random` need in order to learn when actions apply."""

from __future__ import annotations

import itertools
import statistics
import time

from strips_learner_ros import Attempt, State
from strips_learner_ros.model.fluents import format_atom

from .harness import Row, Run, format_table, run_in_parallel, select
from .suites import PAPER_WORLDS, suite

_TARGET, _FIRST_LOOK, _GROWTH = 0.95, 25, 1.3
_POLICIES = ("curious", "random")


def count_attempts_needed(world: str, policy: str, seed: int, cap: int) -> list[Row]:
    """Returns a row with the attempts after which the target was reached, or else `cap`."""
    own = suite(world)
    learner, attempts, due, score = own.learner([]), 0, _FIRST_LOOK, 0.0
    for event in own.events(steps=cap, policy=policy, seen=0.5, noise=0.05, seed=seed):
        learner.add(event)
        if isinstance(event, Attempt):
            attempts += 1
        elif attempts >= min(due, cap):
            due, model = int(attempts * _GROWTH), learner.relearn()
            # With an action missing, the target is out of reach and scoring is wasted.
            if attempts == cap or all(operator.effects for operator in model.operators.values()):
                score = own.examination.score_applicability(model.domain)
            if score >= _TARGET:
                break
    return [{"world": world, "policy": policy, "attempts": attempts, "applies": score}]


def measure_curiosity(run: Run) -> str:
    """Returns the table of attempts needed, by world and policy."""
    cap = run.size(20_000, 300)
    rows = run_in_parallel(
        count_attempts_needed, itertools.product(PAPER_WORLDS[::-1], _POLICIES, run.seeds, [cap])
    )
    curious, aimless = (select(rows, policy=policy) for policy in _POLICIES)
    ratio = statistics.median(
        a["attempts"] / b["attempts"] for a, b in zip(curious, aimless, strict=True)
    )

    def format_cell(own: list[Row]) -> str:
        return ", ".join(
            f"{row['attempts']}" if row["applies"] >= _TARGET else f"never ({row['applies']:.2f})"
            for row in own
        )

    return format_table(
        f"Attempts to reach `applies` {_TARGET}, by seed (median ratio {ratio:.3f})",
        ["World", *(f"`{policy}`" for policy in _POLICIES)],
        (
            [w, *(format_cell(select(rows, world=w, policy=p)) for p in _POLICIES)]
            for w in PAPER_WORLDS
        ),
    )


def time_suggestions(run: Run) -> list[list[object]]:
    """Returns rows of the speed table for `suggest`, before and after learning."""
    own, rows = suite("rovers"), []
    states = [
        State([*map(format_atom, state)], closed_world=True)
        for _, state, *_ in own.examination.attempts[::20]
    ]
    for steps in (0, run.size(5000, 500)):
        learner = own.learner(own.events(steps=steps, seen=0.5, noise=0.05))
        learner.relearn()
        learner.suggest(states[0])
        times = []
        for state in states:
            began = time.perf_counter()
            learner.suggest(state)
            times.append(1000 * (time.perf_counter() - began))
        figure = f"median {statistics.median(times):.0f} ms, most {max(times):.0f} ms"
        rows.append([f"`suggest` in rovers' test problems, after {steps:,} attempts", figure])
    return rows
