"""A backlog over real DDS, with each middleware's kind of `received_timestamp`."""

import time
from dataclasses import replace
from functools import partial

import pytest
from support.worlds import run

from strips_learner_ros import State
from strips_learner_ros.ros import inbox
from strips_learner_ros.ros.event_loop import ReservedGroup
from strips_learner_ros.ros.qos import make_stream_qos
from strips_learner_ros.runtime.arrivals import Arrivals

# An action first, and uneven runs: taking from the topics in turn would give another order.
EVENTS = [replace(e, stamp=0) for n, e in enumerate(run(steps=250)) if n % 5]
RECEIVED = {
    "on arrival, as Fast DDS": lambda noted: noted,
    "when taken, as Cyclone DDS": lambda _: time.time_ns(),
    "never, as Cyclone DDS on Humble": lambda _: 0,
}


def identity(event):
    return isinstance(event, State), event.sequence


@pytest.mark.parametrize("drained", [True, False], ids=["drained", "in slices"])
@pytest.mark.parametrize("received", RECEIVED)
def test_an_unstamped_backlog_is_read_whole_and_in_order(peer, monkeypatch, received, drained):
    def restamped(take):
        if found := take():
            found[1]["received_timestamp"] = RECEIVED[received](found[1]["received_timestamp"])
        return found

    monkeypatch.setattr(
        inbox, "Arrivals", lambda takes: Arrivals([partial(restamped, each) for each in takes])
    )
    events, reserved = [], ReservedGroup()
    box = inbox.Inbox(peer, reserved, make_stream_qos(), events.append, pytest.fail)
    peer.send(EVENTS)
    sent = time.time_ns()
    if drained:
        box.drain(60)
    else:
        peer.until(lambda: box.deliver_for(0.002) and len(events) == len(EVENTS))
    assert list(map(identity, events)) == list(map(identity, EVENTS))
    stamps = [event.stamp for event in events]
    assert stamps == sorted(set(stamps))
    assert stamps[-1] <= sent  # when they came, not when they were read
