"""The two subscriptions, read in the order in which their messages were sent."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

from .. import msg
from ..formats.messages import ACTION_TOPIC, STATE_TOPIC
from ..model.events import NANOSECONDS, Event
from ..runtime.arrivals import Arrival, Arrivals
from .qos import mismatch_advice
from .waiting import Lookout
from .wire import decode_event

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_TOPICS = ((msg.SymbolicState, STATE_TOPIC), (msg.ExecutedAction, ACTION_TOPIC))
# All in seconds.
_TURN = 0.02  # before the executor's other callbacks get theirs
_SLICE = 0.0005  # of reading, between looks for a question
_SILENCE = 0.004  # which ends a turn early


class _Doorbell(CallbackGroup):
    """Has the executor ring when a message waits, and leave it there. Humble's would hand it over
    without its time of sending."""

    def __init__(self, ring: Callable[[], None]) -> None:
        super().__init__()
        self._ring = ring

    def can_execute(self, entity: Any) -> bool:
        return True

    def beginning_execution(self, entity: Any) -> bool:
        if isinstance(entity, Subscription):
            self._ring()
            return False
        return True  # the handlers of QoS events

    def ending_execution(self, entity: Any) -> None:
        pass


class Inbox:
    """A round of the executor takes longer than learning from several messages, and it takes from
    the topics in turn. So each wake-up reads on while messages come, the earlier one first."""

    def __init__(
        self,
        node: Node,
        qos: QoSProfile,
        deliver: Callable[[Event], None],
        warn: Callable[[str], None],
    ) -> None:
        self._node, self._deliver, self._warn, self._depth = node, deliver, warn, qos.depth
        self.delay = 0.0  # how long the message being read had waited; zero once none waits
        self._services: Sequence[Any] = ()
        self._last_clock = self._last_stamp = 0
        self._more = node.create_guard_condition(self._take_turn)
        self._doorbell = _Doorbell(self._more.trigger)
        self._subscriptions = [self._subscribe(kind, topic, qos) for kind, topic in _TOPICS]
        self._arrivals = Arrivals(
            [partial(each.handle.take_message, each.msg_type, True) for each in self._subscriptions]
        )
        self._lookout = Lookout(node, self._subscriptions, ())

    def answer(self, services: Sequence[Any]) -> None:
        """Between messages, so that no request to these waits out a turn."""
        self._lookout.close()
        self._services, self._lookout = services, Lookout(self._node, self._subscriptions, services)

    def catch_up(self, seconds: float) -> None:
        """Deliver until nothing waits, or the time is up."""
        try:
            self._deliver_for(seconds)
        finally:
            self._come_back_for_the_rest()

    def drain(self, seconds: float) -> None:
        """Deliver all that had arrived when this began, or as much of it as the time allows."""
        deadline = time.monotonic() + seconds
        try:
            for arrival in self._arrivals.backlog(self._depth):
                self._hand_on(arrival)
                if time.monotonic() > deadline:
                    return
            self.delay = 0.0
        finally:
            self._come_back_for_the_rest()

    def close(self) -> None:
        self._lookout.close()
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)
        self._node.destroy_guard_condition(self._more)

    def _subscribe(self, kind: Any, topic: str, qos: QoSProfile) -> Any:
        events = SubscriptionEventCallbacks(incompatible_qos=partial(self._mismatch, topic))
        return self._node.create_subscription(
            kind, topic, lambda _: None, qos,
            raw=True, callback_group=self._doorbell, event_callbacks=events,
        )  # fmt: skip

    def _take_turn(self) -> None:
        began = heard = time.monotonic()
        try:
            while time.monotonic() < min(began + _TURN, heard + _SILENCE):
                answered = sum(map(_answer_waiting, self._services))
                if self._deliver_for(_SLICE) or answered:
                    heard = time.monotonic()
                else:
                    self._lookout.wait(min(began + _TURN, heard + _SILENCE) - time.monotonic())
        finally:
            self._come_back_for_the_rest()

    def _come_back_for_the_rest(self) -> None:
        if self._arrivals.holds_any:  # the executor cannot see these
            self._more.trigger()

    def _deliver_for(self, seconds: float) -> bool:
        """Whether there was anything."""
        deadline, delivered = time.monotonic() + seconds, False
        while arrival := self._arrivals.pop():
            self._hand_on(arrival)
            if time.monotonic() > deadline:
                return True
            delivered = True
        self.delay = 0.0
        return delivered

    def _hand_on(self, arrival: Arrival) -> None:
        self.delay = max(time.time_ns() - arrival.time, 0) / NANOSECONDS
        event = decode_event(arrival.data, _TOPICS[arrival.topic][0])
        self._deliver(event if event.stamp else replace(event, stamp=self._stamp(arrival.time)))

    def _stamp(self, arrival: int) -> int:
        """For a message without one. Stamps keep the order of reading, also on a paused clock."""
        clock = self._node.get_clock()
        now = clock.now().nanoseconds
        if now < self._last_clock - NANOSECONDS:
            self._last_stamp = 0
        self._last_clock = now
        stamp = now if clock.ros_time_is_active else min(arrival, now)
        self._last_stamp = max(stamp, self._last_stamp + 1)
        return self._last_stamp

    def _mismatch(self, topic: str, event: Any) -> None:
        self._warn(mismatch_advice(self._node.resolve_topic_name(topic), event.last_policy_kind))


def _answer_waiting(service: Any) -> bool:
    """As the executor would, had it the turn. Whether there was a request."""
    request, header = service.handle.service_take_request(service.srv_type.Request)
    if header is not None:
        service.send_response(service.callback(request, service.srv_type.Response()), header)
    return header is not None
