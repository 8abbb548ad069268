"""The two subscriptions, read in the order in which their messages were sent."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile

from .. import msg
from ..formats.logs.messages import ACTION_TOPIC, STATE_TOPIC
from ..model.events import NANOSECONDS, Event
from ..runtime.arrivals import Arrival, Arrivals
from .conversions import deserialise_event
from .qos import advise_on_depth, advise_on_mismatch

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_TOPICS = ((msg.SymbolicState, STATE_TOPIC), (msg.ExecutedAction, ACTION_TOPIC))


class Inbox:
    """Takes the messages from the middleware, converts them to events, and calls `deliver`.

    rclpy's executor would take from the topics in turn, and Humble's would hand a message over
    without its time of sending. So `group` must keep the executor away, and the node calls
    `deliver_for` instead. `warn` is told of a publisher whose QoS cannot match.
    """

    def __init__(
        self,
        node: Node,
        group: CallbackGroup,
        qos: QoSProfile,
        deliver: Callable[[Event], None],
        warn: Callable[[str], None],
    ) -> None:
        self._node, self._deliver, self._warn, self._depth = node, deliver, warn, qos.depth
        self.delay = 0.0  # how long the message being read had waited; zero once none waits
        self._last_clock = self._last_stamp = 0
        if advice := advise_on_depth(qos.depth):
            node.get_logger().warning(advice)
        self._subscriptions = [self._subscribe(kind, topic, qos, group) for kind, topic in _TOPICS]
        self._arrivals = Arrivals(
            [partial(each.handle.take_message, each.msg_type, True) for each in self._subscriptions]
        )

    def deliver_for(self, seconds: float) -> bool:
        """Delivers messages for so long, or until none waits. Returns whether there was any."""
        return self._deliver_until(time.monotonic() + seconds, iter(self._arrivals.pop, None))

    def drain(self, seconds: float) -> None:
        """Delivers all that had arrived when this began, or as much of it as the time allows."""
        self._deliver_until(time.monotonic() + seconds, self._arrivals.pop_backlog(self._depth))

    def close(self) -> None:
        """Ends the subscriptions. Messages that still wait are lost."""
        for subscription in self._subscriptions:
            self._node.destroy_subscription(subscription)

    def _subscribe(self, kind: Any, topic: str, qos: QoSProfile, group: CallbackGroup) -> Any:
        events = SubscriptionEventCallbacks(incompatible_qos=partial(self._warn_of_mismatch, topic))
        return self._node.create_subscription(
            kind, topic, lambda _: None, qos, raw=True, callback_group=group, event_callbacks=events
        )

    def _deliver_until(self, deadline: float, arrivals: Iterable[Arrival]) -> bool:
        """Delivers the arrivals as events until the deadline, and returns whether there was any."""
        delivered = False
        for arrival in arrivals:
            self.delay = max(time.time_ns() - arrival.time, 0) / NANOSECONDS
            event = deserialise_event(arrival.data, _TOPICS[arrival.topic][0])
            if not event.stamp:
                event = replace(event, stamp=self._make_stamp(arrival.time))
            self._deliver(event)
            if time.monotonic() > deadline:
                return True
            delivered = True
        self.delay = 0.0
        return delivered

    def _make_stamp(self, arrival: int) -> int:
        """Returns a stamp for a message that has none, and arrived at this time.

        These stamps keep the order of reading, even while a simulated clock is paused.
        """
        clock = self._node.get_clock()
        now = clock.now().nanoseconds
        if now < self._last_clock - NANOSECONDS:
            self._last_stamp = 0
        self._last_clock = now
        stamp = now if clock.ros_time_is_active else min(arrival, now)
        self._last_stamp = max(stamp, self._last_stamp + 1)
        return self._last_stamp

    def _warn_of_mismatch(self, topic: str, event: Any) -> None:
        self._warn(advise_on_mismatch(self._node.resolve_topic_name(topic), event.last_policy_kind))
