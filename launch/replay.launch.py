"""A bag played into the learner, on simulated time."""

from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from strips_learner_ros.model.babbling import ReplaySettings
from strips_learner_ros.ros import launching


def nodes(context: Any) -> list[Any]:
    replay = launching.settings_values(context, ReplaySettings)
    journal_name = f"replay-{Path(ReplaySettings(**replay).bag).stem}"
    return [
        launching.learner_node(context, journal_name, use_sim_time=True),
        launching.node(context, "replay", replay),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            *launching.learner_arguments(),
            *launching.settings_arguments(ReplaySettings),
            OpaqueFunction(function=nodes),
        ]
    )
