"""Publishes events to a learner, as a robot does."""

from __future__ import annotations

from rclpy.duration import Duration
from rclpy.node import Node

from ..formats.logs.messages import ACTION_TOPIC, STATE_TOPIC
from ..model.events import Event, State
from ..msg import ExecutedAction, SymbolicState
from .conversions import event_to_message
from .process import spin_until
from .qos import make_stream_qos

_DELIVERY_SECONDS = 10


class Sender:
    """A node's publishers of states and of actions."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._states = node.create_publisher(SymbolicState, STATE_TOPIC, make_stream_qos())
        self._actions = node.create_publisher(ExecutedAction, ACTION_TOPIC, make_stream_qos())

    def wait_for_listener(self) -> None:
        """Spins the node until both topics have a subscriber."""
        self._node.get_logger().info(f"waiting for a subscriber to {self._states.topic_name}")
        spin_until(self._node, self.has_listener)

    def has_listener(self) -> bool:
        """Returns whether both topics have a subscriber."""
        return not self.list_unheard_topics()

    def list_unheard_topics(self) -> list[str]:
        """Returns the full names of the topics that have no subscriber."""
        publishers = self._states, self._actions
        return [each.topic_name for each in publishers if not each.get_subscription_count()]

    def send(self, event: Event) -> None:
        """Publishes the event on its topic."""
        publisher = self._states if isinstance(event, State) else self._actions
        publisher.publish(event_to_message(event))

    def wait_for_delivery(self) -> None:
        """Waits some seconds at most, until the subscribers have acknowledged every message."""
        for publisher in (self._states, self._actions):
            publisher.wait_for_all_acked(Duration(seconds=_DELIVERY_SECONDS))
