"""Merging two queues, whatever the sender's clock says."""

import time
from collections import deque
from functools import partial
from itertools import count

import pytest

from strips_learner_ros.runtime.arrivals import Arrivals

HOUR = 3600 * 10**9
TOPICS = [0, 0, 1, 0, 1, 1, 0, 0, 0, 1] * 5


def take(queue):
    return queue.popleft() if queue else None


def send(queue, data, sent):
    queue.append((data, {"source_timestamp": sent}))


@pytest.fixture
def queues():
    return deque(), deque()


@pytest.fixture
def arrivals(queues):
    return Arrivals([partial(take, queue) for queue in queues])


@pytest.mark.parametrize("skew", [0, HOUR, -HOUR])
def test_a_backlog_keeps_the_senders_order_on_our_clock(queues, arrivals, skew):
    began = time.time_ns()
    for number, topic in enumerate(TOPICS):
        send(queues[topic], number, began + skew + number)
    found = list(arrivals.pop_backlog(100))
    assert [each.data for each in found] == list(range(len(TOPICS)))
    assert all(abs(each.time - began) < HOUR / 2 for each in found)
    assert skew or [each.time for each in found] == [each.sent for each in found]


def test_clocks_may_differ_while_nothing_piles_up(queues, arrivals):
    times = []
    for number, topic in enumerate(TOPICS):
        send(queues[topic], number, time.time_ns() + (HOUR, -HOUR)[topic])
        times.append(arrivals.pop().time)
        assert arrivals.pop() is None
    assert max(times) - min(times) < HOUR / 2
    assert all(times[place] <= times[place + 2] for place in range(len(times) - 2))


def test_without_times_of_sending_nothing_is_left_behind(queues, arrivals):
    for number, topic in enumerate(TOPICS):
        send(queues[topic], number, 0)
    assert sorted(each.data for each in arrivals.pop_backlog(100)) == list(range(len(TOPICS)))


def test_a_backlog_ends_though_messages_keep_coming():
    clock = count(1)
    flood = Arrivals([lambda: (b"", {"source_timestamp": next(clock)})] * 2)
    assert len(list(flood.pop_backlog(100))) == 200
