"""The two subscriptions, read in the order of arrival."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile

from .. import msg
from ..formats.messages import ACTION_TOPIC, STATE_TOPIC
from ..model.events import NANOSECONDS, Event
from .qos import mismatch_advice
from .wire import decode_event

# All in seconds.
_TURN = 0.02  # before the executor's other callbacks get theirs
_SLICE = 0.0005  # of reading, or of waiting for more, between looks for a question
_SILENCE = 0.004  # which ends a turn early


class _Taken(NamedTuple):
    arrival: int
    data: bytes
    kind: Any


class Inbox:
    """A round of the executor takes longer than learning from several messages, and it takes from
    the topics in turn. So each wake-up reads on while messages come, the earlier arrival first."""

    def __init__(
        self,
        node: Node,
        qos: QoSProfile,
        deliver: Callable[[Event], None],
        warn: Callable[[str], None],
    ) -> None:
        self._node, self._deliver, self._warn = node, deliver, warn
        self.delay = 0.0  # how long the message being read had waited; zero once none waits
        self.answer_questions: Callable[[], None] | None = None  # so that none waits out a turn
        self._last_clock = self._last_stamp = 0
        self._taken: tuple[deque[_Taken], ...] = (deque(), deque())
        self._more = node.create_guard_condition(self._take_turn)
        self._subscriptions = [
            node.create_subscription(
                kind,
                topic,
                self._callback(taken, kind),
                qos,
                raw=True,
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
        self._deliver_for(seconds)
        self._come_back_for_the_rest()

    def close(self) -> None:
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._node.destroy_guard_condition(self._more)

    def _take_turn(self) -> None:
        began = heard = time.monotonic()
        try:
            while time.monotonic() < min(began + _TURN, heard + _SILENCE):
                if self.answer_questions:
                    self.answer_questions()
                if self._deliver_for(_SLICE):
                    heard = time.monotonic()
                else:
                    time.sleep(_SLICE)
        finally:
            self._come_back_for_the_rest()

    def _come_back_for_the_rest(self) -> None:
        if any(self._taken):  # the executor cannot see these
            self._more.trigger()

    def _deliver_for(self, seconds: float) -> bool:
        """Whether there was anything."""
        deadline, began, delivered = time.monotonic() + seconds, time.time_ns(), False
        while waiting := self._waiting():
            taken = min(waiting, key=lambda each: each[0].arrival)
            if delivered and (time.monotonic() > deadline or taken[0].arrival > began):
                return True
            arrival, data, kind = taken.popleft()
            self.delay, delivered = max(began - arrival, 0) / NANOSECONDS, True
            event = decode_event(data, kind)
            self._deliver(event if event.stamp else replace(event, stamp=self._stamp(arrival)))
        self.delay = 0.0
        return delivered

    def _callback(self, taken: deque[_Taken], kind: Any) -> Callable[[Any, Any], None]:
        def received(data: bytes, info: Any) -> None:
            taken.append(_Taken(_arrival(info), data, kind))
            self._more.trigger()  # so that there is one turn per round of the executor

        return received

    def _waiting(self) -> list[deque[_Taken]]:
        for subscription, taken in zip(self._subscriptions, self._taken, strict=True):
            kind = subscription.msg_type
            if not taken and (found := subscription.handle.take_message(kind, True)):
                taken.append(_Taken(_arrival(found[1]), found[0], kind))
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
