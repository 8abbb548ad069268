"""Starts a node in another process, calls it, and follows its diagnostics."""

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


def count_messages(values: Values) -> int:
    """Returns how many messages a node's diagnostics say that it has accepted."""
    return int(values["states"]) + int(values["actions"])


class Rig(Node):
    """Starts the node under test, and keeps its `domains`, and its diagnostics in `reports`."""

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
        """Ends the node under test, and this one."""
        self.process.terminate()
        self.process.wait()
        self._spinner.shutdown()
        self.destroy_node()

    def call(self, kind: Any, name: str, request: Any) -> Any:
        """Calls one of the node's services, and returns the response."""
        if name not in self._callers:
            self._callers[name] = self.create_client(kind, name)
            self._callers[name].wait_for_service(PATIENCE)
        future = self._callers[name].call_async(request)
        self.spin_until(future.done)
        return future.result()

    def spin_until(self, condition: Callable[[], Any]) -> None:
        """Spins until the condition is true. Raises if that takes too long, or the node ends."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            if time.monotonic() > deadline or self.process.poll() is not None:
                raise RuntimeError(
                    f"the node has status {self.process.returncode}, "
                    f"and last said {self.reports[-1:]}"
                )
            self._spinner.spin_once(0.05)

    def await_values(self) -> Values:
        """Waits for the next diagnostics, and returns their values."""
        now = time.time()
        self.spin_until(lambda: self.reports and self.reports[-1][0] > now)
        return self.reports[-1][1]

    def reports_between(self, began: float, ended: float) -> list[tuple[float, Values]]:
        """Returns the diagnostics that were published between these two times."""
        self.spin_until(lambda: self.reports[-1][0] > ended)
        return [report for report in self.reports if began < report[0] < ended]

    def count_missing(self, sent: int) -> int:
        """Returns how many messages never came. DDS may take three seconds to resend the last."""
        counts = [count_messages(self.await_values())]
        while counts[-1] < sent and counts[-5:] != [counts[-1]] * 5:
            counts.append(count_messages(self.await_values()))
        return sent - counts[-1]

    def _note(self, array: Any) -> None:
        when = array.header.stamp.sec + array.header.stamp.nanosec / 1e9
        if f"/{array.status[0].name}".startswith(f"{self.get_namespace()}/"):
            self.reports.append((when, {v.key: v.value for v in array.status[0].values}))


@contextmanager
def ros() -> Iterator[None]:
    """Initialises rclpy for the block, on localhost and a domain of its own."""
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": "17"}
    rclpy.init(args=[])
    try:
        yield
    finally:
        rclpy.shutdown()


@contextmanager
def running(command: Sequence[object], **parameters: object) -> Iterator[Rig]:
    """Starts the command as a node, waits for its first diagnostics, and ends it after the
    block."""
    rig = Rig(command, parameters)
    try:
        rig.await_values()
        yield rig
    finally:
        rig.close()
