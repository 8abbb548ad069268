"""The demo, which starts a learner and a babbler as processes, and shows what is learned."""

from __future__ import annotations

import os
import random
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String
from std_srvs.srv import Trigger

from .. import msg, srv
from ..model.errors import InputError
from ..model.fluents import format_atom
from ..simulation.world import World, example_folder
from .process import call_service, ros_context, spin_until
from .qos import LATCHED

_SEEN, _NOISE = 0.5, 0.05  # the share of fluents that are seen, and of those that are wrong
_STOP_SECONDS = 10


@contextmanager
def _run_verb(verb: str, **parameters: object) -> Iterator[subprocess.Popen[bytes]]:
    """Runs a verb of this program as a node with these parameters, until the block ends."""
    command = [sys.executable, "-m", __name__.partition(".")[0], verb, "--ros-args"]
    for name, value in parameters.items():
        text = "'" + value.replace("'", "''") + "'" if isinstance(value, str) else value
        command += ["-p", f"{name}:={text}"]
    process = subprocess.Popen(command, stdout=sys.stderr)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


class _Watcher(Node):
    """Prints the learner's progress, and has clients for its services."""

    def __init__(self, steps: int) -> None:
        super().__init__("demo")
        self._steps = steps
        self.create_subscription(DiagnosticArray, "/diagnostics", self._print_progress, 10)
        self.relearn = self.create_client(Trigger, "relearn")
        self.predict = self.create_client(srv.PredictEffects, "predict_effects")

    def _print_progress(self, array: Any) -> None:
        values = {each.key: each.value for status in array.status for each in status.values}
        print(
            f"{values['transitions']:>6} of {self._steps} transitions, domain version "
            f"{values['domain_version']}, estimated noise {values['noise']}",
            file=sys.stderr,
        )


def run_demo(world_name: str, steps: int) -> None:
    """Has a robot make attempts in a shipped world, and prints the domain and a prediction."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # later ones warn of this name
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(random.randint(50, 99))  # apart from any robot here
    print(
        f"A robot makes {steps} attempts in the {world_name} world, and half of them fail. "
        f"It sees {_SEEN:.0%} of the fluents, and gets {_NOISE:.0%} of those wrong.",
        file=sys.stderr,
    )
    vocabulary = str(example_folder(world_name) / "domain.pddl")
    with (
        ros_context([]),
        _run_verb("node", vocabulary=vocabulary, relearn_period=1.0) as learner,
    ):
        watcher = _Watcher(steps)

        def wait_for(condition: Any) -> None:
            """Spins until the condition holds. Raises `InputError` if the learner stops first."""
            spin_until(watcher, lambda: condition() or learner.poll() is not None)
            if learner.returncode is not None:
                raise InputError(f"the learner stopped with status {learner.returncode}")

        wait_for(lambda: watcher.relearn.service_is_ready() and watcher.predict.service_is_ready())
        with _run_verb(
            "babble",
            world=world_name,
            steps=steps,
            episode_length=200,
            policy="mixed",
            seen=_SEEN,
            noise=_NOISE,
            rate=400.0,
        ) as babbler:
            wait_for(lambda: babbler.poll() is not None)
            if babbler.returncode:
                raise InputError(f"the babbler stopped with status {babbler.returncode}")
        call_service(watcher, watcher.relearn, Trigger.Request())
        domains: list[Any] = []
        watcher.create_subscription(String, "learned_domain", domains.append, LATCHED)
        wait_for(lambda: domains)
        print(f"\nReceived on /learned_domain:\n\n{domains[0].data}")
        _show_prediction(watcher, World.example(world_name))


def _show_prediction(watcher: _Watcher, world: World) -> None:
    """Prints the learner's prediction for an action that applies in the world's first state."""
    state = world.problem.initial
    action, *arguments = next(
        (name, *arguments)
        for name, operator in world.domain.operators.items()
        for arguments in world.find_groundings(operator, state)
    )
    given = msg.SymbolicState(true_fluents=sorted(map(format_atom, state)), closed_world=True)
    request = srv.PredictEffects.Request(action=action, arguments=arguments, state=given)
    answer = call_service(watcher, watcher.predict, request)
    print(f"/predict_effects for {format_atom((action, *arguments))} in the first state:")
    print(f"  applicable: {answer.applicable}, probability {answer.probability:.2f}")
    print(f"  added:   {' '.join(answer.added)}\n  deleted: {' '.join(answer.deleted)}")
