"""The node's own loop serves timers and clients at once, and not only at its periodic spin."""

import time

from std_srvs.srv import Trigger

from strips_learner_ros.ros import event_loop


def turn_until(peer, monkeypatch, condition):
    """Returns the seconds that it took, with the periodic spin ten seconds away."""
    monkeypatch.setattr(event_loop, "_SPIN_PERIOD", 10.0)
    loop, began = event_loop.EventLoop(peer, lambda: False, lambda: None), time.monotonic()
    while not condition() and time.monotonic() - began < 10:
        loop.turn()
    return time.monotonic() - began


def test_a_timer_is_served_on_time(peer, monkeypatch):
    ticks = []
    peer.create_timer(0.01, lambda: ticks.append(1))
    assert turn_until(peer, monkeypatch, lambda: len(ticks) >= 10) < 5


def test_a_response_and_its_callback_are_served_at_once(peer, monkeypatch):
    peer.create_service(Trigger, "ask", lambda _, response: response)
    client, answers = peer.create_client(Trigger, "ask"), []
    peer.until(client.service_is_ready)
    peer.executor.remove_node(peer)
    client.call_async(Trigger.Request()).add_done_callback(answers.append)
    assert turn_until(peer, monkeypatch, lambda: answers) < 5
