"""Makes a robot's stamps from its node's clock, even while nothing spins that node."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ..model.events import NANOSECONDS
from .event_loop import ReservedGroup

_LATEST_ONLY = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Stamper:
    """Gives rising stamps, in nanoseconds. Use it from one thread at a time.

    A node's simulated clock moves only when its executor delivers `/clock`, which it cannot do
    during a long callback. So this reads that topic by itself.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._subscription: Any = None
        self._simulated = 0  # the last time that came on the subscription
        self._last_time = self._last_stamp = 0
        self.read_clock()  # subscribes early, since discovery takes a moment

    def read_clock(self) -> int:
        """Returns the node's time, which is zero until a simulated clock has begun."""
        clock = self._node.get_clock()
        if not clock.ros_time_is_active:
            return int(clock.now().nanoseconds)
        if self._subscription is None:
            self._subscription = self._node.create_subscription(
                Clock, "/clock", lambda _: None, _LATEST_ONLY, callback_group=ReservedGroup()
            )
        with self._subscription.handle:
            if taken := self._subscription.handle.take_message(Clock, False):
                self._simulated = Time.from_msg(taken[0].clock).nanoseconds
        return self._simulated or int(clock.now().nanoseconds)

    def make_stamp(self) -> int:
        """Returns the time, or just more than the last stamp, so that a slow clock keeps order."""
        now = self.read_clock()
        if now < self._last_time - NANOSECONDS:  # the simulator was restarted
            self._last_stamp = 0
        self._last_time, self._last_stamp = now, max(now, self._last_stamp + 1)
        return self._last_stamp
