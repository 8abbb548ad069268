"""Runs the real node for a long time, with ever new objects, questions, and a failing worker."""

from __future__ import annotations

import itertools
import signal
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from std_srvs.srv import Trigger

from strips_learner_ros import msg, srv
from strips_learner_ros.formats.pddl.domain import parse_domain, read_domain
from strips_learner_ros.simulation.scores import find_differences

from .harness import Run, format_table, show_progress
from .processes import list_children, measure_megabytes, send_signal
from .rig import LEARNER, Rig, count_messages, ros, running
from .source import Source
from .workload import Workload

_MARK = "xxxxxxx"  # in each object's name, for the number of its episode
_BLOCKS = [f"{letter}{_MARK}" for letter in "abcde"]
_EPISODE = 50  # attempts. Two questions follow each
_PER_SUGGESTION = 20  # episodes
_PER_EPISODE = 2 * _EPISODE + 1  # messages
_AHEAD = 8000  # messages, at most: the node's queues must not overflow
_STAGES = 10
# By stage. The last ones have none, so that a stopped worker is replaced before the end.
_MISHAPS = {1: signal.SIGKILL, 2: signal.SIGSTOP, 4: signal.SIGKILL, 5: signal.SIGSTOP}
_MISHAPS |= {7: signal.SIGKILL}


@dataclass
class _Stage:
    """The worst that was seen in one tenth of the run."""

    node: float = 0.0  # the most megabytes
    worker: float = 0.0
    wrong: int = 0  # answers


def measure_soak(run: Run) -> str:
    """Returns the tables of memory and mistakes, stage by stage and at the end."""
    episodes = run.size(1_000_000, 50_000) // _EPISODE
    workload = Workload.of_blocks(_BLOCKS, min(episodes * _EPISODE, 20_000), _EPISODE)
    with ros(), tempfile.TemporaryDirectory() as folder:
        parameters = {"journal": Path(folder, "soak.db"), "window": run.size(20_000, 2000)}
        with running(LEARNER, **workload.parameters, **parameters) as rig:
            return _Soak(rig, workload).run_stages(episodes)


class _Soak:
    """Sends episodes to a running node in stages, and checks its answers and its domain."""

    def __init__(self, rig: Rig, workload: Workload) -> None:
        assert workload.vocabulary
        self._rig, self._source = rig, Source(rig, workload.events)
        self._truth = read_domain(workload.vocabulary)
        self._numbers = (f"{number:0{len(_MARK)}}" for number in itertools.count())
        self._hit: set[int] = set()

    def run_stages(self, episodes: int) -> str:
        """Sends so many episodes, and returns the tables."""
        rig, rows, began = self._rig, [], time.monotonic()
        for number in range(_STAGES):
            stage = self._run_stage(episodes // _STAGES, _MISHAPS.get(number), judged=number > 0)
            attempts = f"{(number + 1) * episodes // _STAGES * _EPISODE:,}"
            rows.append(
                [
                    attempts,
                    f"{stage.node:.0f}",
                    f"{stage.worker:.0f}",
                    stage.wrong,
                    self._count_wrong_operators(),
                ]
            )
            show_progress(" | ".join(map(str, rows[-1])))
        missing = rig.count_missing(self._source.sent)
        # A relearn fails if its worker was the one that was stopped.
        relearned = any(rig.call(Trigger, "relearn", Trigger.Request()).success for _ in range(2))
        values = rig.await_values()
        summary = [
            ["Minutes", f"{(time.monotonic() - began) / 60:.0f}"],
            ["Transitions; messages missing", f"{int(values['transitions']):,}; {missing}"],
            ["Questions", f"{2 * episodes:,}"],
            ["Workers killed or stopped", len(self._hit)],
            ["Of those, still there", len(self._hit & set(list_children(rig.process.pid)))],
            [
                "Last relearn succeeded; wrong operators",
                f"{relearned}; {self._count_wrong_operators()}",
            ],
        ]
        headings = ["Attempts", "Node, most MB", "Worker, most MB"]
        headings += ["Wrong answers", "Wrong operators"]
        return format_table("A soak of the node", headings, rows) + format_table(
            "At its end", ["What", "Measured"], summary
        )

    def _run_stage(self, episodes: int, mishap: int | None, judged: bool) -> _Stage:
        """Sends the episodes, and the signal `mishap` to a worker. Wrong answers count if
        `judged`."""
        rig, source, stage = self._rig, self._source, _Stage()
        for episode in range(episodes):
            rig.spin_until(lambda: source.sent - count_messages(rig.reports[-1][1]) < _AHEAD)
            source.send(_PER_EPISODE, renamed=(_MARK, next(self._numbers)))
            stage.wrong += not self._is_answering_rightly() and judged
            if episode % 20:
                continue
            workers = list_children(rig.process.pid)
            stage.node = max(stage.node, measure_megabytes(rig.process.pid))
            stage.worker = max([stage.worker, *map(measure_megabytes, workers)])
            for worker in set(workers) - self._hit:
                if mishap and send_signal(worker, mishap):
                    mishap = None
                    self._hit.add(worker)
        if not judged:
            rig.call(Trigger, "relearn", Trigger.Request())
        return stage

    def _is_answering_rightly(self) -> bool:
        """Asks about objects that nothing else names, and then about the present state."""
        top, below = (f"q{next(self._numbers)}" for _ in range(2))
        state = msg.SymbolicState(
            true_fluents=[f"(holding {top})", f"(clear {below})", f"(on-table {below})"],
            closed_world=True,
        )
        request = srv.PredictEffects.Request(action="stack", arguments=[top, below], state=state)
        answer = self._rig.call(srv.PredictEffects, "predict_effects", request)
        if self._source.sent // _PER_EPISODE % _PER_SUGGESTION:
            request = srv.PredictEffects.Request(action=f"put-down {top}", use_current_state=True)
            present = self._rig.call(srv.PredictEffects, "predict_effects", request)
        else:
            request = srv.SuggestAction.Request(use_current_state=True)
            present = self._rig.call(srv.SuggestAction, "suggest_action", request)
        expected = {f"(on {top} {below})", f"(clear {top})", "(arm-free)"}
        return present.ok and set(answer.added) == expected

    def _count_wrong_operators(self) -> int:
        self._rig.spin_until(lambda: self._rig.domains)
        learned = parse_domain(self._rig.domains[-1].data)
        return sum(map(bool, find_differences(self._truth, learned).values()))
