"""Publishes the learner's health on /diagnostics, and logs its warnings without flooding."""

from __future__ import annotations

import json
import math
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..learning.command_status import MISFIT, CommandStatus
from ..runtime.health import Health, HealthMonitor
from .qos import advise_on_loss

_LOG_PERIOD = 5.0  # seconds between warnings of one kind
_REMINDER_PERIOD = 60.0


class Diagnostics:
    """The node's publisher of diagnostics. `monitor` judges the health that it publishes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.monitor = HealthMonitor(advise_on_loss())
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[str, float] = {}  # by kind, when a warning was last logged

    def warn(self, kind: str, text: str, lasting: bool = False) -> None:
        """Logs a mishap and shows it in the diagnostics: briefly, or for good if `lasting`."""
        self.monitor.note_mishap(kind, text, lasting)
        self._log_throttled(text if lasting else kind, text, _LOG_PERIOD)

    def publish(self, health: Health) -> None:
        """Publishes the status, and now and then logs the problems that persist."""
        problems = health.errors + health.warnings + health.mishaps
        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR if health.errors else level,
            name=self._node.get_fully_qualified_name().lstrip("/"),
            message="; ".join(problems) or "learning",
            values=[KeyValue(key=key, value=str(value)) for key, value in health.values.items()],
        )
        array = DiagnosticArray(status=[status, *map(self._describe_command, health.commands)])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)
        for problem in health.errors + health.warnings:
            self._log_throttled(problem.partition(":")[0], problem, _REMINDER_PERIOD)

    def _describe_command(self, command: CommandStatus) -> DiagnosticStatus:
        """Returns a command's status. Its name is one that no filter for the node's own matches."""
        values = {
            "command": command.name,
            "status": command.status,
            "successes": str(command.successes),
            "failures": str(command.failures),
            "untested": json.dumps(command.untested),
        }
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if command.status == MISFIT else DiagnosticStatus.OK,
            name=f"commands{self._node.get_namespace().rstrip('/')}/{command.name}",
            hardware_id=self._node.get_fully_qualified_name(),
            message=command.status,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )

    def _log_throttled(self, kind: str, text: str, period: float) -> None:
        if time.monotonic() - self._logged.get(kind, -math.inf) >= period:
            self._logged[kind] = time.monotonic()
            self._node.get_logger().warning(text)
