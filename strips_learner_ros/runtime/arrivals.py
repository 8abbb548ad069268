"""Merges the queues of several topics into the order in which their messages were sent.

Every middleware gives the time of sending. The time of reception is of no use: Fast DDS notes it on
arrival, but Cyclone DDS when a message is taken, or never.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

# Gives a topic's next message with its rmw_message_info, if there is one.
Take = Callable[[], tuple[bytes, Mapping[str, int]] | None]


class Arrival(NamedTuple):
    """A serialised message that was taken from the middleware. Times are in nanoseconds."""

    sent: int  # by the sender's clock
    topic: int  # its index among the topics
    time: int  # when it arrived, by this computer's clock
    data: bytes


class _Queue:
    """The messages of one topic that were taken from the middleware, and not yet handed on."""

    def __init__(self, topic: int, take: Take) -> None:
        self.taken: deque[Arrival] = deque()
        self._topic, self._take = topic, take
        self._seen_empty = time.time_ns()

    def take(self) -> bool:
        """Moves the middleware's next message to `taken`. Returns whether there was one."""
        now = time.time_ns()
        if (found := self._take()) is None:
            self._seen_empty = now
            return False
        sent = found[1]["source_timestamp"] or now
        # However wrong the sender's clock is, the message came since the queue was last empty.
        came = min(max(sent, self._seen_empty), now)
        self.taken.append(Arrival(sent, self._topic, came, found[0]))
        return True


class Arrivals:
    """The waiting messages of all topics, as one queue."""

    def __init__(self, topics: Sequence[Take]) -> None:
        self._queues = [_Queue(topic, take) for topic, take in enumerate(topics)]

    def pop(self) -> Arrival | None:
        """Returns the waiting message that was sent first, or None if none waits."""
        # After each find, look at the others again: an earlier one may have come meanwhile.
        while any(queue.take() for queue in self._queues if not queue.taken):
            pass
        heads = [queue.taken[0] for queue in self._queues if queue.taken]
        return self._queues[min(heads).topic].taken.popleft() if heads else None

    def pop_backlog(self, depth: int) -> Iterator[Arrival]:
        """Yields all that waits now, in order, and then ends, though more may keep coming.

        `depth` is the most that the middleware holds of one topic.
        """
        filled = self._queues
        for _ in range(depth):
            if not (filled := [queue for queue in filled if queue.take()]):
                break
        due = [len(queue.taken) for queue in self._queues]
        while max(due) > 0 and (arrival := self.pop()):
            due[arrival.topic] -= 1
            yield arrival
