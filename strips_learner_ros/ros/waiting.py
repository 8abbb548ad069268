"""Wait for a few entities alone. The executor builds a new wait set of all the node's each time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from ..model.events import NANOSECONDS


class Lookout:
    def __init__(self, node: Node, subscriptions: Sequence[Any], services: Sequence[Any]) -> None:
        self._subscriptions, self._services = subscriptions, services
        guards = timers = clients = events = 0
        self._set = rclpy_implementation.WaitSet(
            len(subscriptions), guards, timers, clients, len(services), events, node.context.handle
        )

    def wait(self, seconds: float) -> None:
        """Until a message or a request waits, or the time is up."""
        self._set.clear_entities()
        for subscription in self._subscriptions:
            self._set.add_subscription(subscription.handle)
        for service in self._services:
            self._set.add_service(service.handle)
        self._set.wait(max(int(seconds * NANOSECONDS), 0))

    def close(self) -> None:
        self._set.destroy_when_not_in_use()
