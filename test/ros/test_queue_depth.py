"""Queues deeper than Fast DDS allows by itself, and streams that began without the node."""

import sys

import pytest
from support.worlds import run

from strips_learner_ros.ros.fast_dds import MAX_SAMPLES, describe_sample_limit

OWN_PROFILE = '<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"/>'
SENT = MAX_SAMPLES + 2000
# Fast DDS loads profiles once, so each case needs a process of its own.
FILL_QUEUE = f"""
import sys
from rclpy.node import Node
from strips_learner_ros import State
from strips_learner_ros.ros.event_loop import ReservedGroup
from strips_learner_ros.ros.inbox import Inbox
from strips_learner_ros.ros.process import ros_context
from strips_learner_ros.ros.qos import make_stream_qos
from strips_learner_ros.ros.sender import Sender
with ros_context(sys.argv[2:]):
    node, events = Node("stalled"), []
    inbox = Inbox(node, ReservedGroup(), make_stream_qos(), events.append, print)
    sender = Sender(node)
    sender.wait_for_listener()
    for number in range({SENT}):
        sender.send(State(sequence=number + 1))
    inbox.drain(60)
    print("held", len(events))
"""


def count_held(peer):
    process = peer.start("", program=[sys.executable, "-c", FILL_QUEUE])
    assert process.wait(120) == 0, process.log.read_text()
    assert "WARN" not in process.log.read_text()
    return int(process.log.read_text().partition("held")[2].split()[0])


@pytest.fixture
def own_profile(tmp_path, monkeypatch):
    (path := tmp_path / "own.xml").write_text(OWN_PROFILE)
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", str(path))
    return path


def test_the_default_depth_holds(peer):
    assert count_held(peer) == SENT


def test_a_named_profile_is_not_replaced(peer, own_profile):
    assert count_held(peer) == MAX_SAMPLES


def test_a_profile_in_the_working_folder_is_not_overridden(peer, tmp_path, monkeypatch):
    (tmp_path / "DEFAULT_FASTDDS_PROFILES.xml").write_text(OWN_PROFILE)
    monkeypatch.chdir(tmp_path)
    assert count_held(peer) == MAX_SAMPLES


def test_a_profile_that_sets_the_limit_gets_no_advice(own_profile):
    assert str(own_profile) in describe_sample_limit()
    own_profile.write_text("<max_samples>20000</max_samples>")
    assert not describe_sample_limit()


def test_a_raised_depth_that_cannot_hold_is_named_at_the_start_and_upon_loss(peer, own_profile):
    learner = peer.start_learner(qos_depth=20_000)
    assert "set max_samples" in learner.log.read_text()
    peer.send(e for e in run(steps=20) if e.sequence != 5)
    assert "set max_samples" in peer.await_status("messages are being lost").message


def test_a_robot_that_began_first_loses_nothing_until_it_does(peer):
    learner, events = peer.start_learner(qos_depth=20_000), run(steps=60)
    peer.send(events[40:81])
    peer.await_values(states=21, actions=20, lost=0)
    assert "being lost" not in learner.log.read_text()
    peer.send(events[91:])
    assert "or raise qos_depth" in peer.await_status("being lost: 10 so far").message
    assert "max_samples" not in learner.log.read_text()
