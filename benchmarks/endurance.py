"""Measures memory and the cost of an update over a long run, through the library."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import time
from dataclasses import replace

from strips_learner_ros import Attempt, Learner

from .harness import Run, format_table, show_progress
from .processes import measure_megabytes
from .suites import suite

_LOOP = 20_000  # attempts, which then repeat: simulating all would take longer than learning them


def measure_endurance(run: Run) -> str:
    """Returns the table of memory and times, after a fifth of the run and at its end."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # for a memory figure of its own
        marks = pool.apply(_run_long, (run.size(1_000_000, 50_000), run.size(20_000, 1000)))
    rows = (
        [f"{n:,}", f"{mb:.0f}", f"{micro:.0f}", f"{relearn:.2f}"] for n, mb, micro, relearn in marks
    )
    return format_table(
        "A long run", ["Transitions", "Memory, MB", "µs per transition", "Relearn, s"], rows
    )


def _run_long(total: int, window: int) -> list[tuple[int, float, float, float]]:
    """Returns at both points: the attempts, megabytes, µs per attempt, and a relearn's seconds."""
    own = suite("blocksworld")
    learner, marks = Learner(own.path, window=window), []
    loop = [
        replace(e, stamp=0, sequence=0)
        for e in own.events(steps=min(_LOOP, total // 10), seen=0.5, noise=0.05)
    ]
    attempts, began = 0, time.process_time()
    for event in itertools.cycle(loop):
        learner.add(event)
        attempts += isinstance(event, Attempt)
        if isinstance(event, Attempt) and attempts % (total // 10) == 0:
            show_progress(f"{attempts} transitions")
            ended = time.process_time()
            learner.relearn()
            if attempts in (total // 5, total):
                marks.append(
                    (
                        attempts,
                        measure_megabytes(os.getpid()),
                        (ended - began) * 1e7 / total,
                        time.process_time() - ended,
                    )
                )
            if attempts == total:
                return marks
            began = time.process_time()
    return marks
