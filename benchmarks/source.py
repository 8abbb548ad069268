"""A load generator, which may run in a process of its own."""

from __future__ import annotations

import multiprocessing
import struct
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import rclpy
from rclpy.node import Node
from rclpy.serialization import serialize_message

from strips_learner_ros import State, msg
from strips_learner_ros.model.events import Event
from strips_learner_ros.ros.conversions import event_to_message
from strips_learner_ros.ros.qos import make_stream_qos

PATIENCE = 120  # seconds
_LONGEST_BURST = 0.015  # seconds' worth
_UNNUMBERED = 2**64 - 1


@dataclass(frozen=True)
class Paced:
    """When and how much a source really sent in one call of `pace`."""

    began: float  # seconds since 1970
    ended: float
    sent: int
    total: int  # since it started

    @property
    def rate(self) -> float:
        """Gives the messages a second."""
        return self.sent / (self.ended - self.began)


class Source:
    """Sends a loop of serialised events, numbered and stamped as they go, so sending is cheap."""

    def __init__(self, node: Node, events: Sequence[Event]) -> None:
        self._loop = list(map(_serialise, events))
        self.topics = {
            True: node.create_publisher(msg.SymbolicState, "symbolic_state", make_stream_qos()),
            False: node.create_publisher(msg.ExecutedAction, "executed_action", make_stream_qos()),
        }
        self.sent, self._numbers = 0, {True: 0, False: 0}
        deadline = time.monotonic() + PATIENCE
        while not all(each.get_subscription_count() for each in self.topics.values()):
            if time.monotonic() > deadline:
                raise TimeoutError("no node listens")
            time.sleep(0.02)

    def send(self, messages: int = 1, renamed: tuple[str, str] | None = None) -> None:
        """Publishes the next messages. `renamed` is a text in them, and one as long to replace
        it."""
        for _ in range(messages):
            is_state, data, place = self._loop[self.sent % len(self._loop)]
            if renamed:
                data = data.replace(*map(str.encode, renamed))
            self.sent += 1
            self._numbers[is_state] += 1
            struct.pack_into("<iI", data, 4, self.sent, 0)  # the stamp comes first
            struct.pack_into("<Q", data, place, self._numbers[is_state])
            self.topics[is_state].publish(bytes(data))

    def pace(self, rate: float, seconds: float) -> Paced:
        """Publishes at `rate` messages a second for so long, and returns what it achieved."""
        began, first = time.time(), self.sent
        while (elapsed := time.time() - began) < seconds:
            # Making up for a pause in one burst would overflow the transport.
            self.send(min(first + int(rate * elapsed) - self.sent, 1 + int(rate * _LONGEST_BURST)))
            time.sleep(0.001)
        return Paced(began, time.time(), self.sent - first, self.sent)


def _serialise(event: Event) -> tuple[bool, bytearray, int]:
    """Returns whether the event is a state, its bytes, and the offset of its sequence number."""
    is_state = isinstance(event, State)
    event = replace(event, source="", sequence=_UNNUMBERED, **({} if is_state else {"start": 0}))
    data = bytearray(serialize_message(event_to_message(event)))
    return is_state, data, data.rindex(struct.pack("<Q", _UNNUMBERED))


Pace = Callable[[float, float], "Future[Paced]"]
_remote: list[Source] = []


@contextmanager
def remote_source(namespace: str, events: Sequence[Event]) -> Iterator[Pace]:
    """Gives `Source.pace` in another process, which goes on while this one awaits an answer."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(_start, namespace, events).result()
        yield partial(pool.submit, _pace)


def _start(namespace: str, events: Sequence[Event]) -> None:
    rclpy.init(args=[])
    _remote.append(Source(Node("source", namespace=namespace), events))


def _pace(rate: float, seconds: float) -> Paced:
    return _remote[0].pace(rate, seconds)
