"""The learner node's own event loop.

A round of rclpy's executor takes longer than a prediction, or than learning from several messages.
So the executor gets one only when something of its own waits: lifecycle, parameters or `/clock`.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.waitable import Waitable

from ..model.events import NANOSECONDS

# In seconds.
_TURN = 0.02  # of work, before the tickers and the executor get theirs
_ROUNDS_PERIOD = 1.0  # for what the executor has and we cannot wait on: QoS events


class Reserved(CallbackGroup):
    """The executor leaves these alone, except for their QoS events."""

    def can_execute(self, entity: Any) -> bool:
        return isinstance(entity, Waitable)

    beginning_execution = can_execute

    def ending_execution(self, entity: Any) -> None:
        pass


class Ticker:
    """On the steady clock, since simulated time may stand still."""

    def __init__(self, period: float, callback: Callable[[], None]) -> None:
        self._callback = callback
        self.set_period(period)

    def set_period(self, seconds: float) -> None:
        """0 stops it."""
        self._period = seconds or math.inf
        self.due = time.monotonic() + self._period

    def run_if_due(self) -> None:
        if (late := time.monotonic() - self.due) >= 0:
            self.due += self._period * (1 + late // self._period)
            self._callback()


class Loop:
    """`work` serves a little of what waits in the group `reserved`, and says if anything did.
    Any thread may call `wake`, to have `woken` called."""

    def __init__(self, node: Node, work: Callable[[], bool], woken: Callable[[], None]) -> None:
        self._node, self._work, self._woken = node, work, woken
        self.reserved = Reserved()
        self._alarm = node.create_guard_condition(woken, self.reserved)
        self.wake = self._alarm.trigger
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._tickers = [Ticker(_ROUNDS_PERIOD, self._give_round)]
        self._sizes: tuple[int, int] | None = None  # of the wait set
        self._set: Any = None
        self._busy = False

    def every(self, seconds: float, callback: Callable[[], None]) -> Ticker:
        self._tickers.append(Ticker(seconds, callback))
        return self._tickers[-1]

    def turn(self) -> None:
        others = self._watch()
        pause = 0.0 if self._busy else min(each.due for each in self._tickers) - time.monotonic()
        self._set.wait(max(math.ceil(pause * NANOSECONDS), 0))
        try:
            self._busy, end = True, time.monotonic() + _TURN
            while self._busy and time.monotonic() < end:
                self._busy = self._work()
        finally:
            if self._set.get_ready_entities("guard_condition"):
                self._woken()
        ready = (self._set.get_ready_entities(kind) for kind in ("subscription", "service"))
        if not all(map(others.isdisjoint, ready)):
            self._give_round()
        for ticker in self._tickers:
            ticker.run_if_due()

    def _give_round(self) -> None:
        self._executor.spin_once(0)

    def _watch(self) -> set[int]:
        """Fill the wait set. Returns the pointers of those in it that are the executor's."""
        subscriptions, services = [*self._node.subscriptions], [*self._node.services]
        if self._sizes != (sizes := (len(subscriptions), len(services))):
            guards, timers, clients, events = 1, 0, 0, 0
            self._sizes, self._set = sizes, rclpy_implementation.WaitSet(
                sizes[0], guards, timers, clients, sizes[1], events, self._node.context.handle
            )  # fmt: skip
        self._set.clear_entities()
        self._set.add_guard_condition(self._alarm.handle)
        for subscription in subscriptions:
            self._set.add_subscription(subscription.handle)
        for service in services:
            self._set.add_service(service.handle)
        entities = subscriptions + services
        return {e.handle.pointer for e in entities if e.callback_group is not self.reserved}
