"""The demo and the examples, as their users start them."""

import json
import os
import re
import signal
import subprocess
import sys
from itertools import pairwise

import pytest
from support.commanded import HOUSEHOLD_COMMANDS, SHORT_HOUSEHOLD
from support.files import ROOT
from support.simulated import SimulatedRobot
from support.worlds import BLOCKS_DOMAIN, run

from strips_learner_ros import Client, Learner
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.simulation.world import World, example_folder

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


MY_ROBOT = """
import atexit
from support.simulated import SimulatedRobot

robot = SimulatedRobot()
sense, execute = robot.sense, robot.execute
atexit.register(lambda: print("true:", *robot.sense()))
"""


def test_the_readmes_example_reaches_its_goal(peer, tmp_path):
    text = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    assert len(text.splitlines()) < 20
    (tmp_path / "example.py").write_text(text)
    (tmp_path / "my_robot.py").write_text(MY_ROBOT)
    (tmp_path / "support").symlink_to(ROOT / "test" / "support")
    peer.start("node", vocabulary=BLOCKS_DOMAIN)
    example = peer.start(tmp_path / "example.py", program=[sys.executable])
    assert example.wait(180) == 0, example.log.read_text()
    *_, said, truth = example.log.read_text().splitlines()
    assert said.startswith("the goal was reached after")
    assert "(on a b) (on b c)" in truth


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
    assert set(peer.domains) == {offline}
    folder = example_folder("household")
    world = World.read(folder / "domain.pddl", folder / "solve-2.pddl", SHORT_HOUSEHOLD.commands)
    home = SimulatedRobot(world)
    goal = [format_atom(each.atom) for each in world.problem.goal]
    result = Client(peer, home.sense, home.execute, source="home").reach(goal, explore=False)
    assert result, result.message
    assert world.is_goal(home.state)


def test_the_robot_in_pyrobosim_explores_plans_and_plans_again(tmp_path):
    pytest.importorskip("pyrobosim", reason="needs the pyrobosim extra")
    record, journal = tmp_path / "record.json", tmp_path / "j.db"
    options = ["--noise", "0.01", "--record", record, "--journal", journal]
    loop = start(sys.executable, EXAMPLES / "mobile_robot", *options)
    output, log = loop.communicate(timeout=300)
    assert loop.returncode == 0, output + log
    assert group_is_gone(loop)
    attempts, reader = json.loads(record.read_text()), Learner()
    assert f"The client says: the goal was reached after {len(attempts)} attempts" in output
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
