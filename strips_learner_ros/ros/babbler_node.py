"""The `babbler` node: a simulated robot that tries actions and publishes what it sees."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rclpy.node import Node

from .. import srv
from ..model.answers import Suggestion
from ..model.babbling import BabblerSettings, Babbling
from ..model.events import NANOSECONDS, Attempt, Event
from ..simulation.babbler import babble
from ..simulation.streaming import FRAME
from ..simulation.world import World, read_commands
from .parameters import declare_settings, warn_of_misspellings
from .process import call_service, ros_context, spin_until
from .sender import Sender


class BabblerNode(Node):
    """Simulates the world that its parameters name. If `curious`, it asks what to try."""

    def __init__(self) -> None:
        super().__init__("babbler")
        self._options = options = declare_settings(self, BabblerSettings)
        self._babbling = declare_settings(self, Babbling)
        warn_of_misspellings(self)
        world = (
            World.read(Path(options.domain), Path(options.problem))
            if options.domain
            else World.example(options.world)
        )
        commands = read_commands(self._babbling.commands, world.domain)
        self._world = World(world.domain, world.problem, commands)
        self._sender = Sender(self)
        self._suggest = self.create_client(srv.SuggestAction, "suggest_action")

    def run(self) -> None:
        """Waits for a learner, makes all the attempts, and waits until they are delivered."""
        self._sender.wait_for_listener()
        if self._babbling.policy == "curious":
            spin_until(self, self._suggest.service_is_ready)
        events = babble([self._world], self._babbling, self._ask_for_suggestions)
        pace = self._pace_frames if self._babbling.frames else self._pace_attempts
        for event in pace(events):
            self._sender.send(replace(event, source=self._options.source))
        self._sender.wait_for_delivery()
        self.get_logger().info(f"made {self._babbling.steps} attempts")

    def _pace_attempts(self, events: Iterable[Event]) -> Iterator[Event]:
        """Yields the events at `rate` attempts a second, stamped by the node's clock."""
        due, stamp = time.monotonic(), 0
        for event in events:
            if isinstance(event, Attempt):
                due = max(due + 1 / self._options.rate, time.monotonic() - 0.1)
                time.sleep(max(due - time.monotonic(), 0))
            stamp = max(self.get_clock().now().nanoseconds, stamp + 1)
            yield replace(event, stamp=stamp)

    def _pace_frames(self, events: Iterable[Event]) -> Iterator[Event]:
        """Yields events that have stamps of their own, with their time scaled to match `rate`."""
        attempt = (self._babbling.frames + self._babbling.pause) * FRAME
        scale = NANOSECONDS / self._options.rate / attempt
        began, zero = time.monotonic(), self.get_clock().now().nanoseconds
        for event in events:
            time.sleep(max(began + event.stamp * scale / NANOSECONDS - time.monotonic(), 0))
            if isinstance(event, Attempt) and event.start:
                event = replace(event, start=zero + round(event.start * scale))
            yield replace(event, stamp=zero + round(event.stamp * scale))

    def _ask_for_suggestions(self, objects: Sequence[str]) -> list[Suggestion]:
        """Returns the learner's best suggestion for these objects, or none if it is silent."""
        request = srv.SuggestAction.Request(use_current_state=True, objects=list(objects), count=1)
        request.state.source = self._options.source
        response = call_service(self, self._suggest, request, seconds=5)
        found = response.suggestions if response else []
        return [Suggestion(s.action, tuple(s.arguments), s.score, s.reason) for s in found]


def run_node(arguments: Sequence[str]) -> None:
    """Runs the node with these ROS arguments until it has made its attempts."""
    with ros_context(arguments):
        BabblerNode().run()
