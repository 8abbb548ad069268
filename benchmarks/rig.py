"""A load generator for a node in another process."""

from __future__ import annotations

import struct
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import serialize_message
from std_msgs.msg import String

from strips_learner_ros import State, msg
from strips_learner_ros.model.events import Event
from strips_learner_ros.ros.conversions import event_message
from strips_learner_ros.ros.qos import LATCHED, stream_qos
from strips_learner_ros.ros.running import call

_rigs = count()
_PATIENCE = 120
_LONGEST_BURST = 0.015  # seconds' worth


def message_count(values: dict[str, str]) -> int:
    return int(values["states"]) + int(values["actions"])


class Rig(Node):
    """Sends a loop of serialised events, numbered and stamped as they go, so sending is cheap."""

    def __init__(self, events: Sequence[Event]) -> None:
        super().__init__("rig", namespace=f"/rig{next(_rigs)}")
        self._loop = [
            (
                isinstance(e, State),
                bytearray(serialize_message(event_message(replace(e, sequence=2**64 - 1)))),
            )
            for e in events
        ]
        self.topics = {
            True: self.create_publisher(msg.SymbolicState, "symbolic_state", stream_qos()),
            False: self.create_publisher(msg.ExecutedAction, "executed_action", stream_qos()),
        }
        self.sent, self._numbers = 0, {True: 0, False: 0}
        self.reports: list[tuple[float, dict[str, str]]] = []
        self.domains: list[Any] = []
        self._callers: dict[str, Any] = {}
        self.create_subscription(DiagnosticArray, "/diagnostics", self._note, 10)
        self.create_subscription(String, "learned_domain", self.domains.append, LATCHED)

    @contextmanager
    def running(
        self, command: Sequence[object], **parameters: object
    ) -> Iterator[subprocess.Popen[bytes]]:
        words = [*map(str, command), "--ros-args", "-r", f"__ns:={self.get_namespace()}"]
        words += [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
        process = subprocess.Popen(words, stderr=subprocess.DEVNULL)
        try:
            self.fresh_values()
            self.until(lambda: all(each.get_subscription_count() for each in self.topics.values()))
            yield process
        finally:
            process.terminate()
            process.wait()

    def send(self, messages: int = 1) -> None:
        for _ in range(messages):
            is_state, data = self._loop[self.sent % len(self._loop)]
            self.sent += 1
            self._numbers[is_state] += 1
            struct.pack_into("<iI", data, 4, self.sent, 0)  # the stamp comes first
            place = data.rindex(b"\xff" * 8)
            self.topics[is_state].publish(
                bytes(data[:place] + struct.pack("<Q", self._numbers[is_state]) + data[place + 8 :])
            )

    def pace(
        self, rate: float, seconds: float, between: Callable[[], None] = lambda: time.sleep(0.002)
    ) -> None:
        began, first = time.monotonic(), self.sent
        while (elapsed := time.monotonic() - began) < seconds:
            # Making up for a pause in one burst would overflow the transport.
            self.send(min(first + int(rate * elapsed) - self.sent, 1 + int(rate * _LONGEST_BURST)))
            between()

    def call(self, kind: Any, name: str, request: Any) -> Any:
        if name not in self._callers:
            self._callers[name] = self.create_client(kind, name)
            self._callers[name].wait_for_service(_PATIENCE)
        return call(self, self._callers[name], request)

    def until(self, condition: Callable[[], Any]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > deadline:
                raise TimeoutError(f"the node last said {self.reports[-1:]}")
            rclpy.spin_once(self, timeout_sec=0.05)

    def fresh_values(self) -> dict[str, str]:
        for _ in range(30):
            rclpy.spin_once(self, timeout_sec=0)
        known = len(self.reports)
        self.until(lambda: len(self.reports) > known)
        return self.reports[-1][1]

    def received(self) -> int:
        return message_count(self.fresh_values())

    def received_in_the_end(self) -> int:
        counts = [-2, -1, self.received()]
        while counts[-1] != counts[-3]:
            counts.append(self.received())
        return counts[-1]

    def _note(self, array: Any) -> None:
        when = array.header.stamp.sec + array.header.stamp.nanosec / 1e9
        self.reports.append((when, {v.key: v.value for v in array.status[0].values}))
