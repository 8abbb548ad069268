"""Relearning in a process of its own."""

import io
import logging
import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import closing
from operator import mul
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.live import PATIENCE, opened, poll_until, receive, relearned, relearns_call
from support.worlds import fed, learn, run

from strips_learner_ros.model.steps import Step
from strips_learner_ros.runtime import relearn_runner
from strips_learner_ros.runtime.channel import Channel

EVENTS = run(steps=400, seen=0.5, noise=0.05)


class Link:
    """Both ends of a channel."""

    def __init__(self):
        self._file = io.BytesIO()
        self.node, self.worker = Channel(self._file), Channel(self._file)

    def carry(self, message, sender, receiver):
        self._file.seek(0)
        sender.send(message)
        self.size = self._file.truncate()
        self._file.seek(0)
        return receiver.receive()

    def relearn(self, learner):
        """How many bytes went each way."""
        result = self.carry(learner.snapshot(), self.node, self.worker).run()
        sent, returned = self.size, self.carry(result, self.worker, self.node)
        self.worker.share(result)
        self.node.share(returned)
        learner.adopt(returned)
        return sent, self.size


def test_the_steps_cross_once():
    link, learner = Link(), fed(EVENTS[:-20])
    steps = len(pickle.dumps(learner.experience.window.steps))
    first, _ = link.relearn(learner)
    for event in EVENTS[-20:]:
        learner.add(event)
    second, returned = link.relearn(learner)
    assert second < first - 0.9 * steps
    assert returned < len(pickle.dumps(learner.snapshot().run())) + 0.1 * steps < 0.6 * steps
    assert learner.model.pddl == learn(EVENTS).pddl


def test_a_part_of_the_last_result_does_not_go_back():
    link, result = Link(), SimpleNamespace(cache=list(range(1000)))
    link.node.share(copy := link.carry(result, link.worker, link.node))
    link.worker.share(result)
    assert link.carry({"deep": [copy.cache]}, link.node, link.worker)["deep"][0] is result.cache
    assert link.size < 100


@given(st.lists(st.tuples(st.booleans(), *[st.integers(0, 6)] * 3), max_size=8))
def test_steps_arrive_as_they_are_however_the_list_was_edited(edits):
    link, lists = Link(), [[], []]
    for number, (back, start, length, added) in enumerate(edits):
        steps, ends = lists[back], (link.node, link.worker)
        new = [Step(f"{number} {each}", False, None, None) for each in range(added)]
        steps[start : start + length] = new
        whole, same, part = link.carry([steps, steps, steps[2:]], ends[back], ends[not back])
        assert (whole, part, same is whole) == (steps, steps[2:], True)
        lists[not back] = whole


def test_whatever_ends_the_worker_the_domain_stays_and_another_takes_over(monkeypatch):
    with closing(opened(None)) as live:
        receive(live, EVENTS[:301])
        assert relearned(live) == ""
        good, first = live.pddl, live.runner.worker.pid
        receive(live, EVENTS[301:])

        os.kill(first, signal.SIGTERM)
        poll_until(live, lambda: live.runner.worker.pid not in (None, first))
        assert "the relearning process died (Terminated)" in live.last_relearn.problem
        for call, cause in (
            ((signal.raise_signal, signal.SIGKILL), "was killed"),
            ((mul, b"x", 2**60), "ran out of memory"),
            ((lambda: None,), "pickle"),
        ):
            relearns_call(monkeypatch, *call)
            assert cause in relearned(live)
            assert live.pddl == live.learner.model.pddl == good
        monkeypatch.undo()
        assert relearned(live) == ""
        assert live.pddl == learn(EVENTS).pddl


def test_its_warnings_reach_our_log_and_closing_does_not_wait_for_it(monkeypatch):
    logger, heard = logging.getLogger("strips_learner_ros.runtime.relearn_runner"), []
    monkeypatch.setattr(logger, "warning", lambda text, *values: heard.append(text % values))
    with closing(opened(None)) as live:
        relearns_call(monkeypatch, logging.getLogger("strips_learner_ros.x").warning, "100%")
        relearned(live)
        assert heard == ["100%"]
        relearns_call(monkeypatch, time.sleep, 10 * PATIENCE)
        live.relearn()
        worker = live.runner.worker.pid
    assert has_ended(worker)


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


BUSY_NODE = """
from functools import partial
from types import SimpleNamespace
from strips_learner_ros.runtime.worker import Worker
# It holds the GIL for minutes, so no thread of the worker could end it.
work = "import os; print(os.getpid(), flush=True); sum(range(2 * 10**10))"
Worker().relearn(SimpleNamespace(run=partial(exec, work, {})))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells of a parent's death")
def test_a_busy_worker_dies_with_a_killed_node():
    with subprocess.Popen([sys.executable, "-c", BUSY_NODE], stdout=subprocess.PIPE) as node:
        worker = int(node.stdout.readline())
        node.kill()
    deadline = time.monotonic() + 20
    while not has_ended(worker):
        if time.monotonic() > deadline:
            os.kill(worker, signal.SIGKILL)
            pytest.fail("the worker outlived the node")
        time.sleep(0.01)


def test_a_worker_that_hangs_is_replaced_and_memory_stays_bounded(monkeypatch):
    monkeypatch.setattr(relearn_runner, "_SHORTEST_WAIT", 1.0)
    monkeypatch.setattr(relearn_runner, "_TIMES_THE_USUAL", 0)
    with closing(opened(None, window=100)) as live:
        receive(live, EVENTS[:61])
        assert relearned(live) == ""
        good, hung = live.pddl, live.runner.worker.pid
        os.kill(hung, signal.SIGSTOP)
        receive(live, EVENTS[61:])
        poll_until(live, lambda: live.last_relearn.problem)
        assert "gave no answer in 1 s" in live.last_relearn.problem
        assert has_ended(hung)
        assert live.pddl == good
        monkeypatch.undo()
        poll_until(live, lambda: len(live.learner.experience.window.steps) <= 101)


def test_a_relearn_that_hangs_at_a_restart_leaves_the_stored_domain(tmp_path, monkeypatch):
    with closing(opened(tmp_path / "j.db")) as live:
        receive(live, EVENTS[:201])
        relearned(live)
        good = live.pddl
    (tmp_path / "j.db.cache").unlink()  # with a checkpoint, it would not wait at all
    monkeypatch.setattr(relearn_runner, "_FIRST_WAIT", 0.5)
    relearns_call(monkeypatch, time.sleep, 10 * PATIENCE)
    with closing(opened(tmp_path / "j.db")) as live:
        assert "gave no answer" in live.last_relearn.problem
        assert live.pddl == good


def test_its_traceback_is_logged_and_the_nodes_signals_do_not_reach_it(monkeypatch):
    heard = []
    monkeypatch.setattr(
        relearn_runner._log, "warning", lambda text, *values: heard.append(text % values)
    )
    with closing(opened(None)) as live:
        relearns_call(monkeypatch, int, "one")
        assert "ValueError" in relearned(live)
        assert heard[0].startswith("Traceback")
        assert os.getpgid(live.runner.worker.pid) != os.getpgid(0)
