"""The `replay` node, which plays a bag's states and actions to a learner, and drives /clock."""

from __future__ import annotations

import logging
import time
from collections.abc import Sequence
from pathlib import Path

from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from ..formats.logs import bag_format
from ..formats.logs.recordings import find_recordings
from ..model.babbling import ReplaySettings
from ..model.errors import InputError
from ..model.events import NANOSECONDS
from .parameters import declare_settings, warn_of_misspellings
from .process import ros_context
from .sender import Sender

_LONGEST_PAUSE = 1.0  # seconds; nothing is learned from waiting
_SHORTEST_PAUSE = 0.001  # so that the learner keeps up
_log = logging.getLogger(__name__)


def run_node(arguments: Sequence[str]) -> None:
    """Plays the bag that the parameters name, once a learner listens, and returns at its end."""
    with ros_context(arguments):
        node = Node("replay")
        options = declare_settings(node, ReplaySettings)
        warn_of_misspellings(node)
        recordings = find_recordings([Path(options.bag)])
        if any(recording.format is not bag_format.FORMAT for recording in recordings):
            raise InputError(f"{options.bag}: not a bag")
        sender, clock = Sender(node), node.create_publisher(Clock, "/clock", 1)
        sender.wait_for_listener()
        previous = 0
        for recording in recordings:
            records = recording.records(options.state_topic, options.action_topic)
            for record in filter(None, records):
                if isinstance(event := record.event, InputError):
                    _log.warning("%s: %s; skipped", record.locate(), event)
                    continue
                pause = (event.stamp - (previous or event.stamp)) / NANOSECONDS / options.rate
                time.sleep(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))
                previous = event.stamp
                clock.publish(Clock(clock=Time(nanoseconds=max(event.stamp, 0)).to_msg()))
                sender.send(event)
        sender.wait_for_delivery()
        node.get_logger().info("the bag is played")
