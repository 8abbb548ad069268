"""Start a learner, and watch pyrobosim's robot learn its commands and lay the table."""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import rclpy
from rclpy.logging import LoggingSeverity
from rclpy.signals import SignalHandlerOptions
from robot import VOCABULARY, MobileRobot

from strips_learner_ros import Client

GOAL = {
    "at bread0 table": True,
    "at butter0 table": True,
    "at soda0 table": True,
    "at waste0 dumpster": True,
    "is-open fridge": False,
    "is-open pantry": False,
}

STREAM_PERIOD, STREAMED_SECONDS = 0.1, 0.6  # between two states, and of a command
PATIENCE = 600.0  # seconds; the learner's very first start compiles its kernels


class Recorder:
    """Passes commands on to the robot, shows progress, and keeps a record."""

    def __init__(self, robot: MobileRobot) -> None:
        self.record: list[dict[str, Any]] = []
        self._robot, self._plans, self._exploring = robot, 0, True

    def note_plan(self, commands: Sequence[object]) -> None:
        self._exploring, self._plans = not commands, self._plans + bool(commands)
        found = f"a plan of {len(commands)} steps" if commands else "no plan yet, so it explores"
        print(f"After {len(self.record)} attempts: {found}", flush=True)

    def execute(self, command: str, arguments: Sequence[str]) -> bool:
        worked, text = self._robot.execute(command, arguments), " ".join([command, *arguments])
        if not self._exploring:
            print(f"  {text}{'' if worked else ': failed'}", flush=True)
        drove = worked and command == "navigate"
        poses = self._robot.body.path_planner.get_latest_path().poses if drove else []
        self.record.append(
            {
                "command": text,
                "worked": worked,
                "plan": 0 if self._exploring else self._plans,
                "path": [(pose.x, pose.y) for pose in poses],
            }
        )
        return worked


@contextmanager
def stream_states(client: Client, robot: MobileRobot) -> Iterator[None]:
    """Publishes states by the clock, as a camera would, also while a command runs."""
    done = threading.Event()

    def stream() -> None:
        while not done.wait(STREAM_PERIOD):
            client.observe(robot.sense())

    client.observe(robot.sense())  # the first waits for the learner, where Ctrl-C can end that
    camera = threading.Thread(target=stream)
    camera.start()
    try:
        yield
    finally:
        done.set()
        camera.join()


def lay_the_table(robot: MobileRobot, options: argparse.Namespace) -> bool:
    """Returns whether the goal was reached, as the simulator judges it, and not the sensor."""
    recorder, node = Recorder(robot), rclpy.create_node("robot")
    node.get_logger().set_level(LoggingSeverity.WARN)  # the recorder shows the progress
    sense = None if options.stream else robot.sense
    client = Client(node, sense, recorder.execute, patience=PATIENCE)
    with stream_states(client, robot) if options.stream else nullcontext():
        result = client.reach(
            [fluent if value else f"not {fluent}" for fluent, value in GOAL.items()],
            objects=[f"{name} - {kind}" for name, kind in robot.objects.items()],
            max_attempts=options.attempts,
            on_plan=recorder.note_plan,
        )
    reached = GOAL.items() <= robot.truth().items()
    print(f"\nThe learned domain:\n\n{result.domain}\nThe client says: {result.message}.")
    print(f"The goal was {'' if reached else 'not '}reached after {result.attempts} attempts.")
    if options.record:
        options.record.write_text(json.dumps(recorder.record))
    return reached


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="mobile_robot", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--noise", type=float, default=0.05, help="the share of wrong readings")
    parser.add_argument("--slips", type=float, default=0.1, help="how often a good command fails")
    parser.add_argument("--attempts", type=int, default=600, help="after which it gives up")
    parser.add_argument(
        "--stream", action="store_true", help="commands take time, and states come at 10 Hz"
    )
    parser.add_argument("--journal", default="", help="a file for the learner's journal")
    parser.add_argument("--record", type=Path, help="a JSON file for the attempts")
    parser.add_argument(
        "--domain-id",
        type=int,
        choices=range(102),
        default=random.randint(50, 99),
        metavar="N",
        help="ROS's, from 0 to 101; default: a high one at random, apart from any robot here",
    )
    options = parser.parse_args()
    if not (0 <= options.noise <= 1 and 0 <= options.slips <= 1 and 0 <= options.seed < 2**32):
        parser.error("--noise and --slips must be from 0 to 1, and --seed from 0 to 4294967295")
    if options.attempts < 0:
        parser.error("--attempts must be 0 or more")
    return options


def run(options: argparse.Namespace) -> bool:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ["ROS_DOMAIN_ID"] = str(options.domain_id)
    command = [sys.executable, "-m", "strips_learner_ros", "node", "--ros-args"]
    values = {"vocabulary": str(VOCABULARY), "journal": options.journal, "relearn_period": 0.0}
    for name, value in values.items():
        command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    with subprocess.Popen(command) as learner:

        def exit_if_it_stopped(*_: object) -> None:
            if learner.poll() is not None:
                sys.exit("the learner stopped")

        try:
            signal.signal(signal.SIGCHLD, exit_if_it_stopped)  # spares waiting out the patience
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            seconds = STREAMED_SECONDS * options.stream
            robot = MobileRobot(options.seed, options.noise, options.slips, seconds)
            return lay_the_table(robot, options)
        finally:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            learner.terminate()
            learner.wait()  # `with` would not, after Ctrl-C


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        sys.exit(0 if run(parse_options()) else 1)
