"""The launch files. The same scenarios run without `launch` in the other files here."""

import os
import sys

import pytest

launch_pytest = pytest.importorskip(
    "launch_pytest", reason="launch_pytest comes with a ROS 2 install, and is not on PyPI"
)

from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable  # noqa: E402
from support.commanded import HOUSEHOLD_COMMANDS  # noqa: E402
from support.files import ROOT  # noqa: E402
from support.worlds import BLOCKS_DOMAIN, learn, run  # noqa: E402

from launch import LaunchDescription  # noqa: E402
from strips_learner_ros.formats.logs.bags import write_bag  # noqa: E402

os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)
EVENTS = run(steps=300, seen=0.7, noise=0.05)


def including(name, peer, home, **arguments):
    pairs = [
        (key, str(value)) for key, value in ({"namespace": peer.namespace} | arguments).items()
    ]
    return LaunchDescription(
        [
            SetEnvironmentVariable("ROS_HOME", str(home)),
            IncludeLaunchDescription(str(ROOT / "launch" / name), launch_arguments=pairs),
            launch_pytest.actions.ReadyToTest(),
        ]
    )


@launch_pytest.fixture
def learner_alone(peer, tmp_path):
    return including("learner.launch.py", peer, tmp_path, vocabulary=BLOCKS_DOMAIN)


@launch_pytest.fixture
def beside_the_babbler(peer, tmp_path):
    return including("babble.launch.py", peer, tmp_path, steps=300, seen=0.7)


@launch_pytest.fixture
def with_commands(peer, tmp_path):
    arguments = {"world": "household", "commands": HOUSEHOLD_COMMANDS, "steps": 300}
    return including("babble.launch.py", peer, tmp_path, **arguments)


@launch_pytest.fixture
def replay(peer, tmp_path):
    write_bag(tmp_path / "bag", EVENTS, "sqlite3")
    return including(
        "replay.launch.py", peer, tmp_path, bag=tmp_path / "bag", rate=100, journal="none"
    )


@pytest.mark.launch(fixture=learner_alone)
def test_the_learner_alone(peer, tmp_path):
    peer.send(EVENTS)
    assert peer.trigger("relearn").success
    peer.await_domain(learn(EVENTS).pddl)
    assert list(tmp_path.glob("strips_learner/*/domain.db"))


@pytest.mark.launch(fixture=beside_the_babbler)
def test_the_learner_beside_the_babbler(peer):
    peer.await_values(transitions=300, lost=0)
    peer.await_domain(learn(EVENTS).pddl)
    assert peer.values["journal"].endswith("babble-blocks.db")


@pytest.mark.launch(fixture=with_commands)
def test_the_babblers_commands_are_the_learners_vocabulary(peer):
    peer.await_values(transitions=300, rejected=0)
    assert peer.values["journal"].endswith("babble-household-commands.db")


@pytest.mark.launch(fixture=replay)
def test_a_bag_played_into_the_learner(peer):
    peer.await_values(transitions=300, lost=0, journal="")
    peer.await_domain(learn(EVENTS, None).pddl)
