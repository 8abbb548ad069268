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
from .parameters import declare, warn_of_misspellings
from .running import call, ros_context, spin_until
from .sender import Sender


class BabblerNode(Node):
    def __init__(self) -> None:
        super().__init__("babbler")
        self._options = options = declare(self, BabblerSettings)
        self._babbling = declare(self, Babbling)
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
        self._sender.wait_for_listener()
        if self._babbling.policy == "curious":
            spin_until(self, self._suggest.service_is_ready)
        events = babble([self._world], self._babbling, self._advice)
        for event in self._streamed(events) if self._babbling.frames else self._paced(events):
            self._sender.send(replace(event, source=self._options.source))
        self._sender.wait_for_delivery()
        self.get_logger().info(f"made {self._babbling.steps} attempts")

    def _paced(self, events: Iterable[Event]) -> Iterator[Event]:
        due, stamp = time.monotonic(), 0
        for event in events:
            if isinstance(event, Attempt):
                due = max(due + 1 / self._options.rate, time.monotonic() - 0.1)
                time.sleep(max(due - time.monotonic(), 0))
            stamp = max(self.get_clock().now().nanoseconds, stamp + 1)
            yield replace(event, stamp=stamp)

    def _streamed(self, events: Iterable[Event]) -> Iterator[Event]:
        """The robot's own time, sped up or slowed down to the rate."""
        attempt = (self._babbling.frames + self._babbling.pause) * FRAME
        scale = NANOSECONDS / self._options.rate / attempt
        began, zero = time.monotonic(), self.get_clock().now().nanoseconds
        for event in events:
            time.sleep(max(began + event.stamp * scale / NANOSECONDS - time.monotonic(), 0))
            if isinstance(event, Attempt) and event.start:
                event = replace(event, start=zero + round(event.start * scale))
            yield replace(event, stamp=zero + round(event.stamp * scale))

    def _advice(self, objects: Sequence[str]) -> list[Suggestion]:
        request = srv.SuggestAction.Request(use_current_state=True, objects=list(objects), count=1)
        request.state.source = self._options.source
        response = call(self, self._suggest, request, seconds=5)
        found = response.suggestions if response else []
        return [Suggestion(s.action, tuple(s.arguments), s.score, s.reason) for s in found]


def run_babbler(arguments: Sequence[str]) -> None:
    with ros_context(arguments):
        BabblerNode().run()
