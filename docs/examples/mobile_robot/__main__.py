"""Start a learner, and watch pyrobosim's robot learn its commands and lay the table."""

import argparse
import json
import os
import random
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import rclpy
from adapter import Adapter
from rclpy.signals import SignalHandlerOptions
from robot import VOCABULARY, MobileRobot

GOAL = {
    "at bread0 table": True,
    "at butter0 table": True,
    "at soda0 table": True,
    "at waste0 dumpster": True,
    "is-open fridge": False,
    "is-open pantry": False,
}

STREAM_PERIOD, STREAMED_SECONDS = 0.1, 0.6  # between two states, and of a command


class Watched(Adapter):
    """Shows progress, and keeps a record."""

    def __init__(self, robot: MobileRobot, learner: subprocess.Popen) -> None:
        super().__init__(robot)
        self.record: list[dict[str, Any]] = []
        self._plans, self._exploring = 0, True
        self.create_timer(1.0, lambda: learner.poll() is None or sys.exit("the learner stopped"))

    def explore(self) -> None:
        self._exploring = True
        super().explore()

    def plan(self, state: set[str], goal: Mapping[str, bool]) -> list[tuple[str, Sequence[str]]]:
        commands = super().plan(state, goal)
        self._exploring, self._plans = False, self._plans + bool(commands)
        found = f"a plan of {len(commands)} steps" if commands else "no plan yet, so it explores"
        print(f"After {self.attempts} attempts: {found}", flush=True)
        return commands

    def attempt(self, command: str, arguments: Sequence[str]) -> bool:
        worked, text = super().attempt(command, arguments), " ".join([command, *arguments])
        if not self._exploring:
            print(f"  {text}{'' if worked else ': failed'}", flush=True)
        drove = worked and command == "navigate"
        poses = self.robot.body.path_planner.get_latest_path().poses if drove else []
        self.record.append(
            {
                "command": text,
                "worked": worked,
                "plan": 0 if self._exploring else self._plans,
                "path": [(pose.x, pose.y) for pose in poses],
            }
        )
        return worked


class Streaming(Watched):
    """Publishes states by the clock, also while a command runs, and gives no action a `start`."""

    def reach(self, goal: Mapping[str, bool], most_attempts: int) -> bool:
        done = threading.Event()

        def stream() -> None:
            while not done.wait(STREAM_PERIOD):
                Adapter.publish_state(self)

        camera = threading.Thread(target=stream)
        camera.start()
        try:
            return super().reach(goal, most_attempts)
        finally:
            done.set()
            camera.join()

    def publish_state(self) -> None:
        """The clock does."""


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
        try:
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            seconds = STREAMED_SECONDS * options.stream
            robot = MobileRobot(options.seed, options.noise, options.slips, seconds)
            adapter = (Streaming if options.stream else Watched)(robot, learner)
            adapter.reach(GOAL, options.attempts)
        finally:
            learner.terminate()
            learner.wait()  # `with` would not, after Ctrl-C
    reached = GOAL.items() <= robot.truth().items()  # the simulator judges, not the sensor
    print(f"\nReceived on /learned_domain:\n\n{adapter.domain}")
    print(f"The goal was {'' if reached else 'not '}reached after {adapter.attempts} attempts.")
    if options.record:
        options.record.write_text(json.dumps(adapter.record))
    return reached


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        sys.exit(0 if run(parse_options()) else 1)
