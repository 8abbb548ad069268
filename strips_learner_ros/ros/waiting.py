"""Waits and calls services without an executor, so that it works on any thread and in a callback.

Spinning the user's node here would clash with an executor that spins it already, and waiting for
that executor would deadlock in one of its callbacks. So the clients are in a group that no executor
touches, and the waiting thread takes their responses itself.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

from .event_loop import ReservedGroup

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.0005, 0.02  # seconds between two polls
_SENDINGS = 10  # of one request within the patience for it


class WaitError(TimeoutError):
    """A wait of ours that ran out, as opposed to a `TimeoutError` from the user's own code."""


def poll(node: Node, seconds: float, complain: Callable[[], str]) -> Iterator[None]:
    """Yields at once, and then after growing pauses, until the caller leaves the loop.

    After so many seconds of wall time it raises `WaitError`, with the text from `complain`.
    """
    began = time.monotonic()
    while node.context.ok():
        yield
        if (waited := time.monotonic() - began) >= seconds:
            raise WaitError(f"after {waited:.1f} s, {complain()}")
        time.sleep(min(max(waited / 10, _SHORTEST_PAUSE), _LONGEST_PAUSE))
    raise ExternalShutdownException


class ServiceCaller:
    """Calls one service of the learner, which must not mind a repeated request.

    `patience` is the most seconds to wait for the service, and again for a response. Use it from
    one thread at a time.
    """

    def __init__(self, node: Node, kind: Any, name: str, patience: float) -> None:
        self._node, self._name, self._patience = node, name, patience
        self._client = node.create_client(kind, name, callback_group=ReservedGroup())

    def wait_for_service(self, deadline: float) -> None:
        """Returns once the service is offered. The deadline is a time of `time.monotonic`."""
        remedy = (
            "is not offered: start the learner (`strips-learner node`), and check that it is "
            "active, with this namespace and ROS_DOMAIN_ID"
        )
        for _ in self._poll(self._patience, deadline, remedy):
            if self._client.service_is_ready():
                return

    def call(self, request: Any, deadline: float, slowness: float = 1.0) -> Any:
        """Returns the response, or raises `WaitError`. `slowness` multiplies the patience."""
        self.wait_for_service(deadline)
        patience, handle = self._patience * slowness, self._client.handle
        sent: set[int] = set()
        due = 0.0
        for _ in self._poll(patience, deadline, "has not answered"):
            with handle:
                # A response is lost if the server has not discovered this client yet.
                if time.monotonic() >= due:
                    sent.add(handle.send_request(request))
                    due = time.monotonic() + max(patience / _SENDINGS, 1.0)
                header, response = handle.take_response(self._client.srv_type.Response)
            if header is not None and header.request_id.sequence_number in sent:
                return response
            if not self._client.service_is_ready():  # the learner has stopped, and may restart
                self.wait_for_service(deadline)
                due = 0.0

    def _poll(self, seconds: float, deadline: float, complaint: str) -> Iterator[None]:
        return poll(
            self._node,
            min(seconds, deadline - time.monotonic()),
            lambda: f"the service {self._node.resolve_service_name(self._name)} {complaint}",
        )
