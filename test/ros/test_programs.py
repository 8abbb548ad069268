"""The demo and the planner example, as their users start them."""

import os
import signal
import subprocess
import sys

import pytest
from support.files import ROOT

from strips_learner_ros.simulation.world import example_folder

DEMO = [sys.executable, "-m", "strips_learner_ros", "demo"]


def group_is_gone(process):
    try:
        os.killpg(process.pid, 0)
    except ProcessLookupError:
        return True
    return False


def start_demo(*arguments):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*DEMO, *arguments], text=True, start_new_session=True, **pipes)


def test_the_demo_prints_a_domain_and_a_prediction():
    demo = start_demo("--steps", "600")
    output, progress = demo.communicate(timeout=180)
    assert demo.returncode == 0, progress
    assert "of 600 transitions" in progress
    assert "(define (domain blocks)" in output
    assert "added:   (clear a) (holding b)" in output
    assert group_is_gone(demo)


@pytest.mark.parametrize("moment", ["loading the kernels", "waiting for a subscriber"])
def test_the_demo_ends_cleanly_on_ctrl_c(moment):
    demo = start_demo("--steps", "100000")
    assert any(moment in line for line in demo.stderr)
    os.killpg(demo.pid, signal.SIGINT)
    _, rest = demo.communicate(timeout=60)
    assert (demo.returncode, "Traceback" in rest) == (0, False), rest
    assert group_is_gone(demo)


@pytest.mark.parametrize("world", ["blocks", "household"])
def test_the_planner_example_reaches_its_goal(peer, world):
    folder = example_folder(world)
    peer.start_learner(vocabulary=folder / "domain.pddl", relearn_period=1)
    peer.start("babble", world=world, steps=4000, policy="mixed", seen=0.5, noise=0.05, rate=800)
    program = [
        sys.executable,
        ROOT / "docs" / "examples" / "planner_node.py",
        folder / "domain.pddl",
    ]
    planner = peer.start(folder / "solve-2.pddl", program=program)
    assert planner.wait(120) == 0, planner.log.read_text()
    assert "goal reached" in planner.log.read_text()


def test_two_signals_at_once_end_a_node_cleanly(peer):
    babbler = peer.start("babble")
    peer.until(lambda: "waiting for a subscriber" in babbler.log.read_text())
    for number in (signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT):
        babbler.send_signal(number)
    assert babbler.wait(60) == 0
    assert "Traceback" not in babbler.log.read_text()
