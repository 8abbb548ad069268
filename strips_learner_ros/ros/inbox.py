"""The two subscriptions, read in the order of arrival."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile

from .. import msg
from ..formats.messages import ACTION_TOPIC, STATE_TOPIC, event_of
from ..model.events import NANOSECONDS, Event
from .qos import mismatch_advice

# Seconds of reading before services and timers get their turn: short, unless messages pile up.
_TURN, _TURN_WHEN_BEHIND, _BEHIND = 0.0002, 0.003, 0.1


class Inbox:
    """The executor spends longer finding one message than the learner does on it, and it takes
    from the topics in turn. So each wake-up reads on, the earlier arrival first."""

    def __init__(
        self,
        node: Node,
        qos: QoSProfile,
        deliver: Callable[[Event], None],
        warn: Callable[[str], None],
    ) -> None:
        self._node, self._deliver, self._warn = node, deliver, warn
        self.delay = 0.0  # how long the message being read had waited; zero once none waits
        self._last_clock = self._last_stamp = 0
        self._taken: tuple[deque[tuple[int, Any]], ...] = (deque(), deque())
        self._more = node.create_guard_condition(self._take_turn)
        self._subscriptions = [
            node.create_subscription(
                kind,
                topic,
                self._callback(taken),
                qos,
                event_callbacks=SubscriptionEventCallbacks(
                    incompatible_qos=partial(self._mismatch, topic)
                ),
            )
            for kind, topic, taken in zip(
                (msg.SymbolicState, msg.ExecutedAction),
                (STATE_TOPIC, ACTION_TOPIC),
                self._taken,
                strict=True,
            )
        ]

    def read(self, seconds: float) -> None:
        """Deliver what had arrived when this began, or as much of it as the time allows."""
        deadline, began, delivered = time.monotonic() + seconds, time.time_ns(), False
        while waiting := self._waiting():
            taken = min(waiting, key=lambda each: each[0][0])
            if delivered and (time.monotonic() > deadline or taken[0][0] > began):
                self._more.trigger()
                return
            arrival, message = taken.popleft()
            self.delay, delivered = max(began - arrival, 0) / NANOSECONDS, True
            stamp = message.header.stamp
            self._deliver(
                event_of(message, 0 if stamp.sec or stamp.nanosec else self._stamp(arrival))
            )
        self.delay = 0.0

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._node.destroy_guard_condition(self._more)

    def _take_turn(self) -> None:
        self.read(_TURN_WHEN_BEHIND if self.delay > _BEHIND else _TURN)

    def _callback(self, taken: deque[tuple[int, Any]]) -> Callable[[Any, Any], None]:
        def received(message: Any, info: Any) -> None:
            taken.append((_arrival(info), message))
            self._more.trigger()  # so that there is one turn per round of the executor

        return received

    def _waiting(self) -> list[deque[tuple[int, Any]]]:
        for subscription, taken in zip(self._subscriptions, self._taken, strict=True):
            if not taken and (
                found := subscription.handle.take_message(subscription.msg_type, False)
            ):
                taken.append((_arrival(found[1]), found[0]))
        return [taken for taken in self._taken if taken]

    def _stamp(self, arrival: int) -> int:
        """For a message without one. Stamps keep the order of arrival, also on a paused clock."""
        clock = self._node.get_clock()
        now = clock.now().nanoseconds if clock.ros_time_is_active else arrival
        went_back = now < self._last_clock - NANOSECONDS
        self._last_stamp = max(now, 1) if went_back else max(now, self._last_stamp + 1)
        self._last_clock = now
        return self._last_stamp

    def _mismatch(self, topic: str, event: Any) -> None:
        self._warn(mismatch_advice(self._node.resolve_topic_name(topic), event.last_policy_kind))


def _arrival(info: Any) -> int:
    return info["received_timestamp"] or time.time_ns()
