"""Measures the node's intake and latency while it relearns, against a node that does nothing."""

from __future__ import annotations

import random
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from std_srvs.srv import Trigger

from strips_learner_ros import srv

from .harness import show_progress
from .rig import IDLE, LEARNER, Rig, count_messages, running
from .source import Pace, remote_source
from .workload import Workload

_ROBOT_RATE, _FIRST_RATE = 100.0, 1500.0  # messages a second
_RISE, _STEP_SECONDS = 1.25, 4
_KEEPING_UP = 0.95
_LOAD = 0.6  # of the idle node's intake
_RELEARN_PERIOD = 0.05  # seconds: one relearn follows another


@dataclass(frozen=True)
class Throughput:
    """The most messages a second that a node kept up with, and what set that limit."""

    rate: float
    limit: str  # "node", or "sender": then the node could take more


@dataclass(frozen=True)
class Latencies:
    """The answer times of `predict_effects` under one steady load."""

    delays: list[float]  # in milliseconds
    sent: float  # messages a second, as really reached
    missing: int
    backlog: int  # at the end
    relearns: list[float]  # the seconds of those that the diagnostics showed

    @property
    def p99(self) -> float:
        """Gives the 99th percentile of the delays."""
        return float(np.percentile(self.delays, 99))


@dataclass(frozen=True)
class LoadTrial:
    """All that was measured of one node in one run."""

    intake: Throughput
    timings: Sequence[Latencies]  # at a robot's pace, and under load
    beside: Sequence[Latencies] = ()  # of an empty service that shares the computer with all that


def measure_load(workload: Workload, folder: Path, runs: int, seconds: float) -> list[list[str]]:
    """Measures both nodes in turn, `runs` times, and returns the rows that compare them."""
    idle: list[LoadTrial] = []
    ours: list[LoadTrial] = []
    for run in range(runs):
        show_progress(f"run {run + 1}/{runs}: the idle node")
        with _open_bench(workload, IDLE) as bench:
            quiet, intake = (
                bench.measure_latencies(_ROBOT_RATE, seconds),
                bench.measure_intake(idle),
            )
        load = _LOAD * intake.rate
        with _open_bench(workload, IDLE) as bench:  # one that has not been overloaded
            idle.append(LoadTrial(intake, (quiet, bench.measure_latencies(load, seconds))))
        show_progress(f"run {run + 1}/{runs}: the learner")
        parameters = {"journal": folder / f"load-{run}.db", "relearn_period": _RELEARN_PERIOD}
        with _open_bench(workload, LEARNER, **parameters, **workload.parameters) as bench:
            bench.learn_the_log()
            timings, beside = [], []
            for rate in (_ROBOT_RATE, load):
                timings.append(bench.measure_latencies(rate, seconds))
                with running(IDLE) as empty:
                    beside.append(bench.measure_latencies(rate, seconds, empty))
            ours.append(LoadTrial(bench.measure_intake(ours), timings, beside))
    loaded = [trial.timings[-1] for trial in ours]
    return [
        _format_intake_row([t.intake for t in ours], [t.intake for t in idle]),
        [
            f"{seconds:g} s at {_LOAD:.0%} of the idle node's intake, the worst run",
            f"{max(t.missing for t in loaded)} missing, backlog {max(t.backlog for t in loaded)}",
        ],
        _format_latency_row("a robot's pace", 0, ours, idle),
        _format_latency_row("that load", 1, ours, idle),
    ]


class _LoadBench:
    """Measures one running node, while `pace` sends it the workload."""

    def __init__(self, workload: Workload, rig: Rig, pace: Pace) -> None:
        self._workload, self._rig, self._pace = workload, rig, pace

    def learn_the_log(self) -> None:
        """Sends the whole workload and relearns, so that questions get real answers."""
        paced = self._pace(_FIRST_RATE, len(self._workload.events) / _FIRST_RATE).result()
        self._rig.count_missing(paced.total)
        relearned = self._rig.call(Trigger, "relearn", Trigger.Request())
        answer = self._rig.call(srv.PredictEffects, "predict_effects", self._workload.question())
        for done, response in ((relearned.success, relearned), (answer.ok, answer)):
            if not done:
                raise RuntimeError(response.message)

    def measure_intake(self, earlier: Sequence[LoadTrial]) -> Throughput:
        """Raises a steady load until the node or the sender falls behind, and returns the most.

        One burst would instead measure how DDS recovers from it.
        """
        offered, sustained = earlier[-1].intake.rate / 2 if earlier else _FIRST_RATE, 0.0
        while True:
            paced = self._pace(offered, _STEP_SECONDS).result()
            reports = self._rig.reports_between(paced.began, paced.ended)
            taken = 0.0  # if it is too far behind even to report
            if len(reports) > 1:
                (first, before), (last, after) = reports[0], reports[-1]
                taken = (count_messages(after) - count_messages(before)) / (last - first)
            show_progress(
                f"offered {offered:.0f}, sent {paced.rate:.0f}, taken {taken:.0f} a second"
            )
            sustained = max(sustained, min(taken, paced.rate))
            if taken < _KEEPING_UP * paced.rate:
                return Throughput(sustained, "node")
            if paced.rate < _KEEPING_UP * offered:
                return Throughput(sustained, "sender")
            offered *= _RISE

    def measure_latencies(self, rate: float, seconds: float, other: Rig | None = None) -> Latencies:
        """Times this node's service, or the `other`'s, while this node gets the messages."""
        rig, question, rng, delays = self._rig, self._workload.question(), random.Random(0), []
        asked = other or rig
        asked.call(srv.PredictEffects, "predict_effects", question)
        sending = self._pace(rate, seconds)
        while not sending.done():
            time.sleep(rng.uniform(0.001, 0.005))  # so as not to fall into step with the sender
            began = time.perf_counter()
            asked.call(srv.PredictEffects, "predict_effects", question)
            delays.append(1000 * (time.perf_counter() - began))
        paced = sending.result()
        reports = [values for _, values in rig.reports_between(paced.began, paced.ended)]
        shown = {(v.get("last_relearn"), v.get("last_relearn_duration", 0)) for v in reports}
        timing = Latencies(
            delays, paced.rate, rig.count_missing(paced.total), int(reports[-1].get("backlog", 0)),
            [float(duration) for _, duration in shown],
        )  # fmt: skip
        show_progress(
            f"sent {paced.rate:.0f} of {rate:.0f} a second: {len(delays)} answers, "
            f"median {np.median(delays):.2f} ms, p99 {timing.p99:.2f} ms"
        )
        return timing


@contextmanager
def _open_bench(
    workload: Workload, command: Sequence[object], **parameters: object
) -> Iterator[_LoadBench]:
    with (
        running(command, **parameters) as rig,
        remote_source(rig.get_namespace(), workload.events) as pace,
    ):
        yield _LoadBench(workload, rig, pace)


def _format_intake_row(ours: Sequence[Throughput], idle: Sequence[Throughput]) -> list[str]:
    def rate(intakes: Sequence[Throughput]) -> str:
        bound = sum(each.limit == "sender" for each in intakes)
        note = f" or more (the sender's limit in {bound} of {len(intakes)} runs)" if bound else ""
        return f"{statistics.median(each.rate for each in intakes):.0f}{note}"

    shares = [own.rate / other.rate for own, other in zip(ours, idle, strict=True)]
    return [
        "Messages a second, against the idle node",
        f"{rate(ours)} against {rate(idle)}: {_format_spread(shares, '.0%')}",
    ]


def _format_latency_row(
    load: str, level: int, trials: Sequence[LoadTrial], idle: Sequence[LoadTrial]
) -> list[str]:
    ours = [each.timings[level] for each in trials]

    def format_figures(timings: Sequence[Latencies]) -> str:
        p99, sent = np.median([(each.p99, each.sent) for each in timings], axis=0)
        return f"{p99:.2f} ms at {sent:.0f} messages a second"

    def compare_with(others: Sequence[Latencies]) -> str:
        ratios = [own.p99 / other.p99 for own, other in zip(ours, others, strict=True)]
        return f"{format_figures(others)}: {_format_spread(ratios, '.2f')} times"

    longest = statistics.median(max(each.delays) for each in ours)
    relearn = statistics.median(seconds for each in ours for seconds in each.relearns)
    return [
        f"99th percentile of `predict_effects` at {load}, against an empty service",
        f"{format_figures(ours)}. Alone, {compare_with([each.timings[level] for each in idle])}. "
        f"Beside the node, {compare_with([each.beside[level] for each in trials])}. "
        f"The longest took {longest:.0f} ms, and a relearn {relearn:.1f} s",
    ]


def _format_spread(values: Sequence[float], style: str) -> str:
    """Returns the median of the runs, and their range."""
    return f"{statistics.median(values):{style}} ({min(values):{style}} to {max(values):{style}})"
