"""The node under load, against an rclpy node that does nothing."""

from __future__ import annotations

import os
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from std_srvs.srv import Trigger

from strips_learner_ros import Attempt, Learner, State, msg, srv
from strips_learner_ros.formats.journal_format import JournalReader
from strips_learner_ros.ros.conversions import event_message

from .harness import Run, progress, table
from .processes import COMMAND
from .rig import Rig, message_count
from .suites import suite

_LEARNER, _IDLE = (*COMMAND, "node"), (sys.executable, Path(__file__).with_name("idle_node.py"))
_FIRST_RATE, _RISE, _STEP_SECONDS = 1000.0, 1.2, 5


def node(run: Run) -> str:
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "17"}
    rclpy.init()
    with tempfile.TemporaryDirectory() as name:
        bench = _Bench(run, Path(name))
        rows = [*bench.load(), *bench.malformed(), *bench.kills()]
    rclpy.shutdown()
    return table("The node", ["What", "Measured"], rows)


class _Bench:
    def __init__(self, run: Run, folder: Path) -> None:
        self._run, self._folder = run, folder
        self._suite = suite("blocksworld")  # 209 fluents a state
        self._events = list(self._suite.events(steps=2000, noise=0.05, seed=1))

    def load(self) -> list[list[str]]:
        seconds = self._run.size(20, 3)
        rig = Rig(self._events)
        with rig.running(_IDLE):
            idle_rate = _capacity(rig)
            load = 0.6 * idle_rate
            idle_delays = _delays(rig, load, seconds)
        rig.destroy_node()
        rig = Rig(self._events)
        with rig.running(_LEARNER, **self._parameters("load"), relearn_period=1) as process:
            rate = _capacity(rig)
            delays = _delays(rig, load, seconds)
            backlog = rig.fresh_values()["backlog"]
            missing = rig.sent - rig.received_in_the_end()
            progress("overload")
            process.send_signal(signal.SIGSTOP)
            rig.send(40_000)
            process.send_signal(signal.SIGCONT)
            rig.pace(100, 2)
            gone, lost = rig.sent - rig.received_in_the_end(), rig.fresh_values()["lost"]
        rig.destroy_node()
        ours, theirs = (np.percentile(each, 99) * 1000 for each in (delays, idle_delays))
        return [
            [
                "Messages a second, against the idle node",
                f"{rate:.0f} against {idle_rate:.0f}: {rate / idle_rate:.0%}",
            ],
            [
                f"{seconds} s at 60% of the idle node's rate",
                f"{missing} missing, backlog {backlog}",
            ],
            [
                "99th percentile of `predict_effects` under that load, against an empty service",
                f"{ours:.1f} ms against {theirs:.1f} ms: {ours / theirs:.1f} times",
            ],
            ["40,000 messages sent while the node is stopped", f"{gone} missing, `lost` {lost}"],
        ]

    def malformed(self) -> list[list[str]]:
        progress("malformed messages")
        rig, rng, total = Rig(self._events), random.Random(0), self._run.size(10_000, 1000)
        with rig.running(_LEARNER, **self._parameters("malformed")) as process:
            for number in range(total):
                rig.send(number % 5 == 0)
                text = rng.choice(
                    ["(on a", "(clear a b)", "(", "fly", "on 1 2", "", "é" * 300]
                ) + "(" * rng.randrange(2)
                if number % 10 == 9:
                    rig.call(
                        srv.PredictEffects,
                        "predict_effects",
                        srv.PredictEffects.Request(action=text),
                    )
                else:
                    event = rng.choice([State([text], sequence=rng.getrandbits(64)), Attempt(text)])
                    rig.topics[isinstance(event, State)].publish(event_message(event))
            rig.received_in_the_end()
            rig.call(Trigger, "relearn", Trigger.Request())
            rejected = rig.fresh_values()["rejected"]
            same = (
                rig.domains[-1].data == self._suite.learner(self._events[: rig.sent]).relearn().pddl
            )
            alive = process.poll() is None
        rig.destroy_node()
        return [
            [
                f"{total:,} malformed messages and requests",
                f"`rejected` {rejected}, still up: {alive}, same domain: {same}",
            ]
        ]

    def kills(self) -> list[list[str]]:
        rng, kills, short = random.Random(0), self._run.size(50, 3), 0
        parameters = self._parameters("kills")
        journal, stored = parameters["journal"], 0
        for kill in range(kills):
            progress(f"kill {kill + 1}/{kills}")
            rig = Rig(self._events[:801])
            with rig.running(_LEARNER, **parameters, window=1000, relearn_period=0.5) as process:
                rig.pace(200, rng.uniform(0.2, 1.2))
                safe = rig.sent
                rig.pace(200, 1.0)
                process.kill()
            rig.destroy_node()
            before, stored = stored, sum(1 for _ in JournalReader(journal).entries())
            short += stored - before < safe
        unbroken = Learner(self._suite.path, window=1000)
        unbroken.read(journal)
        for _ in range(2):  # the second start follows a clean stop
            rig = Rig([])
            with rig.running(_LEARNER, **parameters, window=1000):
                rig.call(Trigger, "relearn", Trigger.Request())
                rig.fresh_values()
            rig.destroy_node()
        same = rig.domains[-1].data == unbroken.relearn().pddl
        return [
            [
                f"{kills} kills with SIGKILL under load",
                f"opened every time; lacked a message over a second old: {short} times; "
                f"same domain as unbroken: {same}",
            ]
        ]

    def _parameters(self, name: str) -> dict[str, Path]:
        return {"vocabulary": self._suite.path, "journal": self._folder / f"{name}.db"}


def _capacity(rig: Rig) -> float:
    """The most messages a second that the node takes in, as a steady load is raised step by step.

    One burst would measure how DDS recovers from it instead.
    """
    offered, rates = _FIRST_RATE, []
    while not rates or rates[-1] > 0.9 * offered / _RISE:
        progress(f"{offered:.0f} messages a second")
        began = time.time()
        rig.pace(offered, _STEP_SECONDS)
        rig.fresh_values()
        counts = [
            (when, message_count(values))
            for when, values in rig.reports
            if began < when < began + _STEP_SECONDS
        ]
        (first, before), (last, after) = counts[0], counts[-1]
        rates.append((after - before) / (last - first))
        offered *= _RISE
    rig.received_in_the_end()
    return max(rates)


def _delays(rig: Rig, rate: float, seconds: float) -> list[float]:
    progress("latency")
    state = msg.SymbolicState(true_fluents=["holding block1", "clear block2"], closed_world=True)
    request = srv.PredictEffects.Request(
        action="stack", arguments=["block1", "block2"], state=state
    )
    delays = []

    def ask() -> None:
        began = time.perf_counter()
        rig.call(srv.PredictEffects, "predict_effects", request)
        delays.append(time.perf_counter() - began)
        time.sleep(0.003)

    ask()
    rig.pace(rate, seconds, ask)
    return delays[1:]
