"""How many attempts `curious` and `random` need to learn when actions apply."""

from __future__ import annotations

import itertools
import statistics
import time

from strips_learner_ros import Attempt, State
from strips_learner_ros.model.fluents import format_atom

from .harness import Row, Run, parallel, select, table
from .suites import PAPER_WORLDS, suite

_TARGET, _FIRST_LOOK, _GROWTH = 0.95, 25, 1.3
_POLICIES = ("curious", "random")


def attempts_needed(world: str, policy: str, seed: int, cap: int) -> list[Row]:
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


def curiosity(run: Run) -> str:
    cap = run.size(20_000, 300)
    rows = parallel(
        attempts_needed, itertools.product(PAPER_WORLDS[::-1], _POLICIES, run.seeds, [cap])
    )
    curious, aimless = (select(rows, policy=policy) for policy in _POLICIES)
    ratio = statistics.median(
        a["attempts"] / b["attempts"] for a, b in zip(curious, aimless, strict=True)
    )

    def cell(own: list[Row]) -> str:
        return ", ".join(
            f"{row['attempts']}" if row["applies"] >= _TARGET else f"never ({row['applies']:.2f})"
            for row in own
        )

    return table(
        f"Attempts to reach `applies` {_TARGET}, by seed (median ratio {ratio:.3f})",
        ["World", *(f"`{policy}`" for policy in _POLICIES)],
        ([w, *(cell(select(rows, world=w, policy=p)) for p in _POLICIES)] for w in PAPER_WORLDS),
    )


def suggestion_milliseconds(run: Run) -> list[list[object]]:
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
