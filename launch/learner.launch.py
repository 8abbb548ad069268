"""The learner alone, to run beside your own robot."""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchDescription
from strips_learner_ros.ros.launching import declare_learner_arguments, make_learner_node


def make_nodes(context: Any) -> list[Any]:
    """Returns the learner, on the clock that `use_sim_time` chooses."""
    simulated = context.launch_configurations["use_sim_time"].lower() == "true"
    return [make_learner_node(context, use_sim_time=simulated)]


def generate_launch_description() -> LaunchDescription:
    """Declares the learner's arguments, and starts it."""
    clock = DeclareLaunchArgument("use_sim_time", default_value="false")
    return LaunchDescription(
        [*declare_learner_arguments(), clock, OpaqueFunction(function=make_nodes)]
    )
