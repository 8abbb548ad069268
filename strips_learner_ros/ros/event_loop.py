"""The learner node's own event loop, which takes the place of spinning an executor.

One spin of rclpy's executor takes longer than a prediction, or than learning from several messages.
So the node reads its topics and services itself, and spins the executor only when something of the
executor's own waits: a lifecycle call, a parameter, `/clock`, a timer or a client's response.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.waitable import Waitable

from ..model.events import NANOSECONDS

# In seconds.
_TURN = 0.02  # of work, before the tickers and the executor get theirs
_SPIN_PERIOD = 1.0  # for what the executor has and we cannot wait on: QoS events


class ReservedGroup(CallbackGroup):
    """A callback group whose entities the executor leaves alone, except for their QoS events."""

    def can_execute(self, entity: Any) -> bool:
        """Returns whether the executor may run the entity, which it may only for a QoS event."""
        return isinstance(entity, Waitable)

    beginning_execution = can_execute

    def ending_execution(self, entity: Any) -> None:
        """Does nothing, since the group keeps no state."""


class Ticker:
    """A periodic callback on the steady clock, since simulated time may stand still."""

    def __init__(self, period: float, callback: Callable[[], None]) -> None:
        self._callback = callback
        self.set_period(period)

    def set_period(self, seconds: float) -> None:
        """Restarts the ticker with this period. Zero stops it."""
        self._period = seconds or math.inf
        self.due = time.monotonic() + self._period

    def run_if_due(self) -> None:
        """Calls back once if the time has come, however many periods were missed."""
        if (late := time.monotonic() - self.due) >= 0:
            self.due += self._period * (1 + late // self._period)
            self._callback()


class EventLoop:
    """Waits until anything arrives for the node, and shares the thread out.

    `work` serves a little of what waits in the group `reserved`, and returns whether anything did.
    Any thread may call `wake`, to have `woken` called on the loop's thread.
    """

    def __init__(self, node: Node, work: Callable[[], bool], woken: Callable[[], None]) -> None:
        self._node, self._work, self._woken = node, work, woken
        self.reserved = ReservedGroup()
        self._alarm = node.create_guard_condition(woken, self.reserved)
        self.wake = self._alarm.trigger
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._tickers = [Ticker(_SPIN_PERIOD, self._spin_executor)]
        # The wait set's room for subscriptions, guards, timers, clients, services and events.
        self._sizes: tuple[int, ...] = ()
        self._wait_set: Any = None
        self._busy = False

    def add_ticker(self, seconds: float, callback: Callable[[], None]) -> Ticker:
        """Has the callback called every so many seconds, and returns its ticker."""
        self._tickers.append(Ticker(seconds, callback))
        return self._tickers[-1]

    def turn(self) -> None:
        """Waits for something to do, and then runs the work, the executor and the due tickers."""
        others = self._fill_wait_set()
        pause = 0.0 if self._busy else min(each.due for each in self._tickers) - time.monotonic()
        self._wait_set.wait(max(math.ceil(pause * NANOSECONDS), 0))
        try:
            self._busy, end = True, time.monotonic() + _TURN
            while self._busy and time.monotonic() < end:
                self._busy = self._work()
        finally:
            if self._wait_set.get_ready_entities("guard_condition"):
                self._woken()
        ready = {kind for kind, own in others.items() if self._is_any_ready(kind, own)}
        if "client" in ready:
            self._spin_until_idle()
        elif ready:
            self._spin_executor()
        for ticker in self._tickers:
            ticker.run_if_due()

    def _spin_executor(self) -> None:
        self._executor.spin_once(0)

    def _spin_until_idle(self) -> None:
        """Also runs the callbacks of a response, which are tasks that no wait set shows."""
        idle, end = 0, time.monotonic() + _TURN
        # The first timeout may only be the end of what the executor had found earlier.
        while idle < 2 and time.monotonic() < end:
            try:
                task, _, _ = self._executor.wait_for_ready_callbacks(0)
            except TimeoutException:
                idle += 1
            else:
                idle = 0
                task()
                task.result()  # raises what the callback raised

    def _is_any_ready(self, kind: str, pointers: set[int]) -> bool:
        return bool(pointers) and not pointers.isdisjoint(self._wait_set.get_ready_entities(kind))

    def _fill_wait_set(self) -> dict[str, set[int]]:
        """Fills the wait set. Returns, by kind, the pointers of what the executor runs."""
        node = self._node
        entities = {
            "subscription": [*node.subscriptions],
            "timer": [*node.timers],
            "client": [*node.clients],
            "service": [*node.services],
        }
        subscriptions, *rest = map(len, entities.values())
        if (sizes := (subscriptions, 1, *rest, 0)) != self._sizes:
            self._sizes = sizes
            self._wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        self._wait_set.clear_entities()
        self._wait_set.add_guard_condition(self._alarm.handle)
        for kind, own in entities.items():
            for entity in own:
                getattr(self._wait_set, f"add_{kind}")(entity.handle)
        return {
            kind: {each.handle.pointer for each in own if each.callback_group is not self.reserved}
            for kind, own in entities.items()
        }
