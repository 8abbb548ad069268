"""Whole processes, and the kernels against NumPy."""

from __future__ import annotations

import statistics
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from strips_learner_ros import Learner
from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.learning.paper.coverage import Coverage
from strips_learner_ros.learning.paper.extraction import extract_rules
from strips_learner_ros.learning.paper.perceptrons import Perceptrons
from strips_learner_ros.learning.paper.vectors import SEEN, VALUE, unpack_bits
from strips_learner_ros.model.settings import Settings

from .curiosity import suggestion_milliseconds
from .growth import growth
from .harness import Run, progress, table
from .numpy_perceptrons import NumpyPerceptron
from .processes import COMMAND, Finished, timed, write_traces
from .suites import PAPER_WORLDS, suite

_REPEATS = 3


def speed(run: Run) -> str:
    with tempfile.TemporaryDirectory() as name:
        rows = [against_splitting(run, Path(name)), *_processes(run, Path(name))]
    rows += [_relearning(run), *growth(run), *_kernels(run), *suggestion_milliseconds(run)]
    return table("Speed", ["What", "Measured"], rows)


def against_splitting(run: Run, folder: Path) -> list[object]:
    """The paper's longest run, against the least that Python could do with its files."""
    own, steps = suite("rovers"), run.size(20_000, 2000)
    paths = write_traces(folder / "rovers", own.events(steps=steps, noise=0.05))
    measured = []
    for _ in range(run.size(_REPEATS, 1)):
        progress(f"learn rovers, {steps} attempts")
        began = time.perf_counter()
        for path in paths:
            path.read_text().split()
        splitting = time.perf_counter() - began
        finished = timed([*COMMAND, "learn", "--vocabulary", own.path, *paths], folder)
        assert not finished.failure, finished.failure
        measured.append((finished.seconds, finished.megabytes, splitting))
    seconds, megabytes, splitting = map(statistics.median, zip(*measured, strict=True))
    return [
        f"`learn`: rovers, {steps:,} attempts, all seen, 5% noise, against reading the files and "
        "`split()`",
        f"{seconds:.1f} s and {megabytes:.0f} MB, against {splitting:.2f} s: "
        f"{seconds / splitting:.1f} times",
    ]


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

    rows: list[list[object]] = []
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


def _relearning(run: Run) -> list[object]:
    steps, ratios = run.size(5000, 500), []
    for own in map(suite, PAPER_WORLDS):
        progress(f"relearn {own.name}")
        events = list(own.events(steps=steps + 100, seen=0.25, noise=0.05))
        learner, seconds = Learner(own.domain.vocabulary), []
        for part in (events[:-200], events[-200:]):
            for event in part:
                learner.add(event)
            seconds.append(timeit.timeit(learner.relearn, number=1))
        ratios.append(seconds[1] / seconds[0])
    return [
        f"A relearn after 100 more attempts, against the first one after {steps:,}",
        f"{statistics.median(ratios):.2f} times, the median of the five domains",
    ]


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
    return 2 * unpack_bits(vectors[:, VALUE], bits).astype(np.int8) - unpack_bits(
        vectors[:, SEEN], bits
    )
