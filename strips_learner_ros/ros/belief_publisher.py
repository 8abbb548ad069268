"""Publishes what the learner believes about the present, on `believed_state`."""

from __future__ import annotations

import time
from contextlib import suppress

from rclpy.node import Node

from .. import msg
from ..learning.learner import LearnerCore
from ..model.errors import InputError
from ..model.fluents import format_atom

PERIOD = 0.1  # the least seconds between two beliefs of one source
_MOST_SHARE = 0.04  # of the node's time
_DEPTH = 10  # messages, since several sources share the topic


class BeliefPublisher:
    """Publishes the belief of each source that has news, but only while someone subscribes."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(msg.BelievedState, "believed_state", _DEPTH)
        self._sources: dict[str, None] = {}  # those that have news, the longest waiting first
        self._subscribers = 0
        self._resting_until = 0.0

    def note_news(self, source: str) -> None:
        """Notes that a message has come from this source."""
        if self._subscribers:
            self._sources[source] = None

    def publish_news(self, learner: LearnerCore) -> None:
        """Publishes the beliefs that have changed, or all of them for a new subscriber."""
        earlier, self._subscribers = self._subscribers, self._publisher.get_subscription_count()
        if self._subscribers > earlier:
            self._sources = dict.fromkeys(learner.list_sources())
        if not self._subscribers:
            self._sources.clear()
        began = time.monotonic()
        if began < self._resting_until:
            return
        while self._sources and time.monotonic() - began < PERIOD:
            del self._sources[source := next(iter(self._sources))]
            with suppress(InputError):  # it has sent no state yet
                self._publish(learner, source)
        self._resting_until = began + (time.monotonic() - began) / _MOST_SHARE

    def _publish(self, learner: LearnerCore, source: str) -> None:
        belief = learner.belief(source=source)
        message = msg.BelievedState(
            source=source,
            true_fluents=sorted(map(format_atom, belief.true_fluents)),
            fluents=[*map(format_atom, belief.chances)],
            chances=[*belief.chances.values()],
            objects=[*belief.objects],
            object_types=[*belief.objects.values()],
        )
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
