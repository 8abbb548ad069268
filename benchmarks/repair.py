"""Measures `repair` against learning from nothing, and the time of `check` against a relearn."""

from __future__ import annotations

import random
import statistics
import time
from collections.abc import Callable
from dataclasses import replace

from strips_learner_ros import Learner
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.formats.pddl.written import WrittenDomain
from strips_learner_ros.model.operators import Domain

from .harness import Row, Run, format_table, mean, run_in_parallel
from .suites import PAPER_WORLDS, suite

_SENSING = {"seen": 0.5, "noise": 0.05}
_MISTAKES, _ROUNDS = 3, 3


def spoil_domain(domain: Domain, rng: random.Random) -> Domain:
    """Returns the domain with one precondition or effect left out of each of a few actions."""
    operators = {**domain.operators}
    for name in rng.sample(sorted(operators), _MISTAKES):
        part = rng.choice(["preconditions", "effects"])
        literals = [*getattr(operators[name], part)]
        if len(literals) > 1:
            literals.pop(rng.randrange(len(literals)))
        operators[name] = replace(operators[name], **{part: tuple(literals)})
    return replace(domain, operators=operators)


def feed_learner(world: str, steps: int, seed: int) -> Learner:
    """Returns a learner that has taken in one run, and has not yet relearned."""
    learner = Learner(suite(world).domain.vocabulary)
    for event in suite(world).events(steps=steps, seed=seed, **_SENSING):
        learner.add(event)
    return learner


def run_trial(world: str, seed: int) -> list[Row]:
    """Returns the plans' scores with a draft, with its repair, and with a domain learned anew."""
    own, learner = suite(world), feed_learner(world, 300, seed)
    draft = format_domain(spoil_domain(own.domain, random.Random(seed)))
    domains = {
        "The draft": draft,
        "Repaired": learner.review(WrittenDomain(draft, "draft")).repair().pddl,
        "Learned from nothing": learner.relearn().pddl,
    }
    return [{"domain": name} | own.score_plans(pddl) for name, pddl in domains.items()]


def compare_times(world: str, steps: int) -> float:
    """Returns the CPU time of checking the true domain over that of a relearn, as a median."""
    learner = feed_learner(world, steps, 1)
    written = WrittenDomain(format_domain(suite(world).domain), "true")

    def measure(job: Callable[[], object]) -> float:
        start = time.process_time()
        job()
        return time.process_time() - start

    def check() -> object:
        return learner.review(written).judge()

    return statistics.median(
        measure(check) / measure(learner.snapshot().run) for _ in range(_ROUNDS)
    )


def measure_repair(run: Run) -> str:
    """Returns the table of plans by domain, and the table of times by world."""
    worlds = PAPER_WORLDS[: run.size(len(PAPER_WORLDS), 1)]
    rows = run_in_parallel(run_trial, ((world, seed) for world in worlds for seed in run.seeds))
    names = dict.fromkeys(row["domain"] for row in rows)
    scores = (
        [n, mean(rows, "solved", domain=n), mean(rows, "false_plans", domain=n)] for n in names
    )
    times = ([world, compare_times(world, run.size(5000, 500))] for world in worlds)
    return format_table(
        "Plans after 300 attempts", ["Domain", "Solved", "False plans"], scores
    ) + format_table("The time of `check` over that of a relearn", ["World", "Ratio"], times)
