"""Start a node in another process, call it, and follow its diagnostics."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import String

from strips_learner_ros.ros.qos import LATCHED

from .processes import COMMAND
from .source import PATIENCE

LEARNER, IDLE = (*COMMAND, "node"), (sys.executable, Path(__file__).with_name("idle_node.py"))
Values = dict[str, str]
_rigs = count()


def message_count(values: Values) -> int:
    return int(values["states"]) + int(values["actions"])


class Rig(Node):
    def __init__(self, command: Sequence[object], parameters: dict[str, object]) -> None:
        super().__init__("rig", namespace=f"/rig{next(_rigs)}")
        self.reports: list[tuple[float, Values]] = []
        self.domains: list[Any] = []
        self._callers: dict[str, Any] = {}
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._note, 100)
        self.create_subscription(String, "learned_domain", self.domains.append, LATCHED)
        words = [*map(str, command), "--ros-args", "-r", f"__ns:={self.get_namespace()}"]
        words += [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
        self.process = subprocess.Popen(words, stderr=subprocess.DEVNULL)

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()
        self._spinner.shutdown()
        self.destroy_node()

    def call(self, kind: Any, name: str, request: Any) -> Any:
        if name not in self._callers:
            self._callers[name] = self.create_client(kind, name)
            self._callers[name].wait_for_service(PATIENCE)
        future = self._callers[name].call_async(request)
        self.until(future.done)
        return future.result()

    def until(self, condition: Callable[[], Any]) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline or self.process.poll() is not None:
                raise RuntimeError(
                    f"the node has status {self.process.returncode}, "
                    f"and last said {self.reports[-1:]}"
                )
            self._spinner.spin_once(0.05)

    def fresh_values(self) -> Values:
        now = time.time()
        self.until(lambda: self.reports and self.reports[-1][0] > now)
        return self.reports[-1][1]

    def reports_between(self, began: float, ended: float) -> list[tuple[float, Values]]:
        self.until(lambda: self.reports[-1][0] > ended)
        return [report for report in self.reports if began < report[0] < ended]

    def missing(self, sent: int) -> int:
        """How many messages never came. DDS may take three seconds to notice the last ones."""
        counts = [message_count(self.fresh_values())]
        while counts[-1] < sent and counts[-5:] != [counts[-1]] * 5:
            counts.append(message_count(self.fresh_values()))
        return sent - counts[-1]

    def _note(self, array: Any) -> None:
        when = array.header.stamp.sec + array.header.stamp.nanosec / 1e9
        if f"/{array.status[0].name}".startswith(f"{self.get_namespace()}/"):
            self.reports.append((when, {v.key: v.value for v in array.status[0].values}))


@contextmanager
def ros() -> Iterator[None]:
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "17"}
    rclpy.init(args=[])
    try:
        yield
    finally:
        rclpy.shutdown()


@contextmanager
def running(command: Sequence[object], **parameters: object) -> Iterator[Rig]:
    rig = Rig(command, parameters)
    try:
        rig.fresh_values()
        yield rig
    finally:
        rig.close()
