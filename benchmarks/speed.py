"""Whole processes, and the kernels against NumPy."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np

from strips_learner_ros.formats.bags import write_bag
from strips_learner_ros.learning.paper.coverage import Coverage
from strips_learner_ros.learning.paper.extraction import extract_rules
from strips_learner_ros.learning.paper.perceptrons import Perceptrons
from strips_learner_ros.learning.paper.vectors import SEEN, VALUE, spread
from strips_learner_ros.model.settings import Settings

from .curiosity import suggestion_milliseconds
from .harness import Run, progress, table
from .numpy_perceptrons import NumpyPerceptron
from .processes import COMMAND, Finished, timed, write_traces
from .suites import suite


def speed(run: Run) -> str:
    with tempfile.TemporaryDirectory() as name:
        rows = _processes(run, Path(name))
    return table(
        "Speed", ["What", "Measured"], [*rows, *_kernels(run), *suggestion_milliseconds(run)]
    )


def _processes(run: Run, folder: Path) -> list[list[object]]:
    def learn(
        world: str, steps: int, bag: bool = False, cache: str = "", **sensing: float
    ) -> Finished:
        progress(f"learn {world}, {steps} attempts")
        own, place = suite(world), Path(tempfile.mkdtemp(dir=folder)) / "input"
        events = own.events(steps=steps, noise=0.05, **sensing)
        write_bag(place, events, "mcap") if bag else write_traces(place, events)
        environment = {"NUMBA_CACHE_DIR": cache} if cache else {}
        finished = timed(
            [*COMMAND, "learn", "--vocabulary", own.path, place], folder, **environment
        )
        assert not finished.failure, finished.failure
        return finished

    steps = run.size(20_000, 2000)
    rovers = learn("rovers", steps)
    rows: list[list[object]] = [
        [
            f"`learn`: rovers, {steps:,} attempts, all seen, 5% noise",
            f"{rovers.seconds:.1f} s, {rovers.megabytes:.0f} MB",
        ]
    ]
    few = run.size(5000, 500)
    for kind in ("traces", "a bag"):
        small, large = (
            learn("depots", n, kind == "a bag", seen=0.25).seconds for n in (few, 10 * few)
        )
        label = f"`learn` from {kind}: depots, 25% seen, {few:,} and {10 * few:,} attempts"
        rows.append([label, f"{small:.1f} s and {large:.1f} s: {large / small:.1f} times"])
    cold, warm = (learn("blocksworld", 100, cache=str(folder / "cache")).seconds for _ in range(2))
    rows.append(
        [
            "`learn` on 100 attempts: the first run, which compiles; the next",
            f"{cold:.1f} s; {warm:.1f} s",
        ]
    )
    return [*rows, ["`--help`", f"{timed([*COMMAND, '--help'], folder).seconds:.2f} s"]]


def _kernels(run: Run) -> list[list[object]]:
    own, clock = suite("rovers"), time.perf_counter
    learner = own.learner(own.events(steps=run.size(5000, 1000), noise=0.05), method="paper")
    learner.relearn()  # loads the kernels
    seconds = np.zeros((2, 2))
    for name, source in learner.experience.classifiers.perceptrons.items():
        progress(f"NumPy perceptrons for {name}")
        priors, changes = (_signed(each, source.bits) for each in (source.priors, source.changes))
        examples = list(zip(source.priors, source.changes, strict=True))
        packed, began = Perceptrons(Settings(), source.bits), clock()
        for example in examples:
            packed.learn_packed(*example, source.bits)
        times = [began, clock()]
        rules = extract_rules(packed, Coverage(packed))
        times.append(clock())
        plain = [
            NumpyPerceptron(packed.table, priors[labels != 0], labels[labels != 0])
            for labels in changes.T
        ]
        times.append(clock())
        count = sum(len(each.rules()) for each in plain)
        seconds += np.diff([*times, clock()]).reshape(2, 2)
        assert count == len(rules), "the two versions must do the same work"
    return [
        [
            f"{stage}, bit-packed against NumPy (rovers, all seen, 5% noise)",
            f"{ours:.2f} s against {theirs:.1f} s: {theirs / ours:.0f} times",
        ]
        for stage, ours, theirs in zip(
            ("Perceptron updates", "Rule extraction"), *seconds, strict=True
        )
    ]


def _signed(vectors: np.ndarray, bits: int) -> np.ndarray:
    return 2 * spread(vectors[:, VALUE], bits).astype(np.int8) - spread(vectors[:, SEEN], bits)
