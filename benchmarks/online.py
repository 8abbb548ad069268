"""Relearns after every 100 attempts, as a node does, and measures the cost and the steadiness.

`python -m benchmarks.online VOCABULARY LOG...` does the same for a log of your own.
"""

from __future__ import annotations

import random
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from strips_learner_ros import Attempt, Learner
from strips_learner_ros.formats.logs.recordings import find_recordings
from strips_learner_ros.formats.pddl.vocabulary import read_vocabulary
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.events import Event
from strips_learner_ros.model.vocabulary import Vocabulary
from strips_learner_ros.runtime.warm_up import warm_up
from strips_learner_ros.simulation.babbler import babble
from strips_learner_ros.simulation.world import World
from strips_learner_ros.stream.feeding import feed

from .commands import CORRUPTIONS, Pyrobosim
from .harness import Row, Run, format_table, run_in_parallel
from .headline import make_example_scorer, summarise_plans
from .suites import suite

PERIOD = 100  # attempts between relearns
_STEADY_FROM, _NEAR = 2000, 500  # attempts
_WORLDS = ("depots", "rovers", "pyrobosim", "cafe")
_COLUMNS = {
    "quick": "Relearn near 5,000, against one from nothing",
    "mean": "The same as a mean",
    "growth": "Near the end, against near 2,000",
    "texts": "New texts from 2,000 on",
    "changes": "Skill changes reported",
    "solved": "Solved",
    "offline": "Solved by `learn`",
}


class OnlineRun:
    """Passes events to a learner that relearns periodically, and records each relearn."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.live, self.offline = Learner(vocabulary), Learner(vocabulary)
        self._attempts, self._afresh = 0, 0.0
        self._seconds: dict[int, float] = {}  # of CPU time, by the number of attempts
        self._texts: list[bool] = []  # whether each late relearn gave a new text
        self._changed: set[str] = set()

    def add(self, event: Event) -> None:
        """Gives the event to the learners, after a relearn if one is due."""
        if isinstance(event, Attempt):
            if self._attempts and self._attempts % PERIOD == 0:
                self._relearn()
            self._attempts += 1
        self.live.add(event)
        self.offline.add(event)

    def end_recording(self) -> None:
        """Tells the learners that a recording has ended."""
        self.live.end_recording()
        self.offline.end_recording()

    def finish(self) -> Row:
        """Has both learners take in the last attempts, and returns the figures of the run."""
        self._relearn()
        self.offline.relearn()

        def list_near(attempts: int) -> list[float]:
            return [each for n, each in self._seconds.items() if abs(n - attempts) <= _NEAR]

        late, early = (statistics.median(list_near(n)) for n in (self._attempts, _STEADY_FROM))
        return {
            "quick": statistics.median(list_near(5000)) / self._afresh,
            "mean": statistics.mean(list_near(5000)) / self._afresh,
            "growth": late / early,
            "texts": f"{sum(self._texts)} of {len(self._texts)}",
            "changes": len(self._changed),
        }

    def _relearn(self) -> None:
        before = self.live.model.pddl
        self._seconds[self._attempts] = _time(self.live.relearn)
        self._changed |= self.live.model.changed_at.keys()
        if self._attempts > _STEADY_FROM:
            self._texts.append(self.live.model.pddl != before)
        if self._attempts == 5000:
            self._afresh = _time(lambda: self.offline.snapshot().run())


def _time(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def run_trial(name: str, steps: int, seed: int) -> list[Row]:
    """Returns the row of one world, at 5% noise."""
    events: Iterable[Event]
    if name == "pyrobosim":
        robot = Pyrobosim(seed)
        vocabulary, score = robot.vocabulary, lambda pddl: summarise_plans(robot.try_plans(pddl))
        events = CORRUPTIONS["5% noise"].apply(robot.events(steps, seed), random.Random(seed))
    elif name == "cafe":
        world = World.example(name)
        vocabulary, score = world.vocabulary, make_example_scorer(name)
        babbling = Babbling(steps=steps, policy="mixed", noise=0.05, episode_length=100, seed=seed)
        events = babble([world], babbling)
    else:
        vocabulary, score = suite(name).domain.vocabulary, suite(name).score_plans
        events = suite(name).events(steps=steps, noise=0.05, seed=seed)
    run = OnlineRun(vocabulary)
    for event in events:
        run.add(event)
    row = run.finish()
    solved, offline = (score(each.model.pddl)["solved"] for each in (run.live, run.offline))
    return [row | {"world": name, "solved": solved, "offline": offline}]


def measure_online(run: Run) -> str:
    """Returns the table of relearns, with one seed."""
    rows = run_in_parallel(run_trial, ((name, run.size(20_000, 5500), 1) for name in _WORLDS))
    lines = ([row["world"], *map(row.get, _COLUMNS)] for row in rows)
    return format_table("Online", ["World", *_COLUMNS.values()], lines)


def follow_log(vocabulary: Path, logs: Iterable[Path]) -> tuple[OnlineRun, Row]:
    """Returns the finished run over recorded logs of over 5,000 attempts, and its figures."""
    warm_up()
    run = OnlineRun(read_vocabulary(vocabulary))
    for recording in find_recordings(logs):
        feed(run, recording, recording.records("", "", None))
    return run, run.finish()


if __name__ == "__main__":
    _, figures = follow_log(Path(sys.argv[1]), map(Path, sys.argv[2:]))
    print(format_table("Online", [_COLUMNS[name] for name in figures], [[*figures.values()]]))
