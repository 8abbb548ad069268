"""A bag played into the learner, on simulated time."""

from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from strips_learner_ros.model.babbling import ReplaySettings
from strips_learner_ros.ros import launching


def make_nodes(context: Any) -> list[Any]:
    """Returns the learner, with a journal named after the bag, and the node that plays it."""
    replay = launching.read_settings_arguments(context, ReplaySettings)
    journal_name = f"replay-{Path(ReplaySettings(**replay).bag).stem}"
    return [
        launching.make_learner_node(context, journal_name, use_sim_time=True),
        launching.make_node(context, "replay", replay),
    ]


def generate_launch_description() -> LaunchDescription:
    """Declares the arguments of the learner and of `replay`, and starts both."""
    return LaunchDescription(
        [
            *launching.declare_learner_arguments(),
            *launching.declare_settings_arguments(ReplaySettings),
            OpaqueFunction(function=make_nodes),
        ]
    )
