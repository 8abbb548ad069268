"""Times whole `learn` processes, and the perceptron kernels against plain NumPy."""

from __future__ import annotations

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.learning.paper.coverage import Coverage
from strips_learner_ros.learning.paper.extraction import extract_rules
from strips_learner_ros.learning.paper.perceptrons import Perceptrons
from strips_learner_ros.learning.paper.vectors import SEEN, VALUE, unpack_bits
from strips_learner_ros.model.settings import Settings

from .curiosity import time_suggestions
from .growth import measure_growth
from .harness import Run, format_table, show_progress
from .numpy_perceptrons import NumpyPerceptron
from .processes import COMMAND, Finished, run_timed, write_traces
from .suites import suite

_REPEATS = 3


def measure_speed(run: Run) -> str:
    """Returns the table of times and memory."""
    with tempfile.TemporaryDirectory() as name:
        rows = [_time_against_splitting(run, Path(name)), *_time_processes(run, Path(name))]
    rows += [
        *measure_growth(run),
        *_time_kernels(run),
        *time_suggestions(run),
    ]
    return format_table("Speed", ["What", "Measured"], rows)


def _time_against_splitting(run: Run, folder: Path) -> list[object]:
    """Times the paper's longest run against the least that Python could do with its files."""
    own, steps = suite("rovers"), run.size(20_000, 2000)
    paths = write_traces(folder / "rovers", own.events(steps=steps, noise=0.05))
    measured = []
    for _ in range(run.size(_REPEATS, 1)):
        show_progress(f"learn rovers, {steps} attempts")
        began = time.perf_counter()
        for path in paths:
            path.read_text().split()
        splitting = time.perf_counter() - began
        finished = run_timed([*COMMAND, "learn", "--vocabulary", own.path, *paths], folder)
        assert not finished.failure, finished.failure
        measured.append((finished.seconds, finished.megabytes, splitting))
    seconds, megabytes, splitting = map(statistics.median, zip(*measured, strict=True))
    return [
        f"`learn`: rovers, {steps:,} attempts, all seen, 5% noise, against reading the files and "
        "`split()`",
        f"{seconds:.1f} s and {megabytes:.0f} MB, against {splitting:.2f} s: "
        f"{seconds / splitting:.1f} times",
    ]


def _time_processes(run: Run, folder: Path) -> list[list[object]]:
    """Returns rows on growth with the log's length, on the first run, and on `--help`."""

    def learn(
        world: str, steps: int, bag: bool = False, cache: str = "", **sensing: float
    ) -> Finished:
        show_progress(f"learn {world}, {steps} attempts")
        own, place = suite(world), Path(tempfile.mkdtemp(dir=folder)) / "input"
        events = own.events(steps=steps, noise=0.05, **sensing)
        write_bag(place, events, "mcap") if bag else write_traces(place, events)
        environment = {"NUMBA_CACHE_DIR": cache} if cache else {}
        finished = run_timed(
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
    return [*rows, ["`--help`", f"{run_timed([*COMMAND, '--help'], folder).seconds:.2f} s"]]


def _time_kernels(run: Run) -> list[list[object]]:
    own, clock = suite("rovers"), time.perf_counter
    learner = own.learner(own.events(steps=run.size(5000, 1000), noise=0.05), method="paper")
    learner.relearn()  # loads the kernels
    seconds = np.zeros((2, 2))
    for name, source in learner.experience.classifiers.perceptrons.items():
        show_progress(f"NumPy perceptrons for {name}")
        priors, changes = (
            _unpack_to_signs(each, source.bits) for each in (source.priors, source.changes)
        )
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
        count = sum(len(each.extract_rules()) for each in plain)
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


def _unpack_to_signs(vectors: np.ndarray, bits: int) -> np.ndarray:
    """Converts bit-packed vectors to arrays of 1, -1, and 0 for unobserved."""
    return 2 * unpack_bits(vectors[:, VALUE], bits).astype(np.int8) - unpack_bits(
        vectors[:, SEEN], bits
    )
