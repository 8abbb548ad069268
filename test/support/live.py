"""A learner that is left running, without ROS."""

import threading
import time
from functools import partial
from types import SimpleNamespace

from strips_learner_ros import InputError
from strips_learner_ros.learning.learner import LearnerCore
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.runtime.live import LiveLearner

from .worlds import BLOCKS_DOMAIN

PATIENCE = 120  # seconds; only a failing test waits that long


def opened(path, vocabulary=BLOCKS_DOMAIN, initial_domain=None, **settings):
    woken = threading.Event()
    live = LiveLearner(vocabulary, path, Settings(**settings), woken.set, initial_domain)
    live.woken = woken
    try:
        live.restore()
    except InputError:
        live.close()
        raise
    return live


def poll_until(live, condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, live.last_relearn
        live.woken.wait(0.05)
        live.woken.clear()
        live.poll(lambda: None)


def relearned(live):
    """Runs a relearn, and returns why it failed, or "" if it did not."""
    answers = []
    live.relearn(answers.append)
    poll_until(live, lambda: answers)
    return answers[0]


def receive(live, events):
    for event in events:
        live.receive(event)


def relearns_call(monkeypatch, *call):
    """Make relearns go wrong, wherever they run."""
    monkeypatch.setattr(LearnerCore, "snapshot", lambda _: SimpleNamespace(run=partial(*call)))
