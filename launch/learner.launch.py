"""The learner alone, to run beside your own robot."""

from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import LaunchDescription
from strips_learner_ros.ros.launching import learner_arguments, learner_node


def nodes(context: Any) -> list[Any]:
    simulated = context.launch_configurations["use_sim_time"].lower() == "true"
    return [learner_node(context, use_sim_time=simulated)]


def generate_launch_description() -> LaunchDescription:
    clock = DeclareLaunchArgument("use_sim_time", default_value="false")
    return LaunchDescription([*learner_arguments(), clock, OpaqueFunction(function=nodes)])
