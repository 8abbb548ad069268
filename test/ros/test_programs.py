"""The demo and the examples, as their users start them."""

import json
import os
import signal
import subprocess
import sys
from itertools import pairwise

import pytest
from support.commanded import HOUSEHOLD_COMMANDS, SHORT_HOUSEHOLD
from support.files import ROOT
from support.worlds import run

from strips_learner_ros import Learner
from strips_learner_ros.simulation.world import example_folder

DEMO = [sys.executable, "-m", "strips_learner_ros", "demo"]
EXAMPLES = ROOT / "docs" / "examples"


def group_is_gone(process):
    try:
        os.killpg(process.pid, 0)
    except ProcessLookupError:
        return True
    return False


def start(*command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes)


def test_the_demo_prints_a_domain_and_a_prediction():
    demo = start(*DEMO, "--steps", "600")
    output, progress = demo.communicate(timeout=180)
    assert demo.returncode == 0, progress
    assert "of 600 transitions" in progress
    assert "(define (domain blocks)" in output
    assert "added:   (clear a) (holding b)" in output
    assert group_is_gone(demo)


@pytest.mark.parametrize("moment", ["loading the kernels", "waiting for a subscriber"])
def test_the_demo_ends_cleanly_on_ctrl_c(moment):
    demo = start(*DEMO, "--steps", "100000")
    assert any(moment in line for line in demo.stderr)
    os.killpg(demo.pid, signal.SIGINT)
    _, rest = demo.communicate(timeout=60)
    assert (demo.returncode, "Traceback" in rest) == (0, False), rest
    assert group_is_gone(demo)


def plan_with_the_example(peer, folder, *commands):
    program = [sys.executable, EXAMPLES / "planner_node.py", folder / "domain.pddl"]
    *files, last = folder / "solve-2.pddl", *commands
    planner = peer.start(last, program=[*program, *files])
    assert planner.wait(120) == 0, planner.log.read_text()
    return planner.log.read_text()


def test_the_planner_example_reaches_its_goal(peer):
    folder = example_folder("blocks")
    peer.start_learner(vocabulary=folder / "domain.pddl", relearn_period=1)
    peer.start("babble", steps=1000, policy="mixed", seen=0.5, noise=0.05, rate=800)
    assert "goal reached" in plan_with_the_example(peer, folder)


def test_commands_are_learned_as_offline_outlast_a_restart_and_are_planned_with(peer, tmp_path):
    options = {"vocabulary": HOUSEHOLD_COMMANDS, "journal": tmp_path / "j.db", "relearn_period": 0}
    learner, babbling = peer.start_learner(**options), {"steps": 600}
    robot = {"world": "household", "commands": HOUSEHOLD_COMMANDS, "policy": "mixed", "rate": 800}
    babbler = peer.start("babble", **robot, **babbling)
    library = Learner(HOUSEHOLD_COMMANDS)
    for event in run(SHORT_HOUSEHOLD, **babbling):
        library.add(event)
    offline = library.relearn().pddl
    assert babbler.wait(120) == 0
    assert peer.trigger("relearn").success
    assert peer.until(lambda: peer.domains) == [offline]
    assert peer.stop(learner) == 0
    peer.start_learner(**options)
    peer.await_values(transitions=600, rejected=0, domain_version=1)
    assert "goal reached" in plan_with_the_example(
        peer, example_folder("household"), HOUSEHOLD_COMMANDS
    )
    assert set(peer.domains) == {offline}


def test_the_robot_in_pyrobosim_explores_plans_and_plans_again(tmp_path):
    pytest.importorskip("pyrobosim", reason="needs the pyrobosim extra")
    record, journal = tmp_path / "record.json", tmp_path / "j.db"
    options = ["--noise", "0.01", "--record", record, "--journal", journal]
    loop = start(sys.executable, EXAMPLES / "mobile_robot", *options)
    output, log = loop.communicate(timeout=300)
    assert loop.returncode == 0, output + log
    assert group_is_gone(loop)
    attempts, reader = json.loads(record.read_text()), Learner()
    assert attempts[-1]["plan"]
    for attempt, following in pairwise(attempts):
        assert attempt["worked"] or not attempt["plan"] or following["plan"] != attempt["plan"]
    reader.read(journal)
    assert reader.counts().transitions == len(attempts) <= 600


def test_two_signals_at_once_end_a_node_cleanly(peer):
    babbler = peer.start("babble")
    peer.until(lambda: "waiting for a subscriber" in babbler.log.read_text())
    for number in (signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT):
        babbler.send_signal(number)
    assert babbler.wait(60) == 0
    assert "Traceback" not in babbler.log.read_text()
