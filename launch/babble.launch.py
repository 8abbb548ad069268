"""The learner beside a simulated robot."""

from pathlib import Path
from typing import Any

from launch.actions import OpaqueFunction

from launch import LaunchDescription
from strips_learner_ros.formats.pddl.vocabulary import read_vocabulary
from strips_learner_ros.model.babbling import BabblerSettings, Babbling
from strips_learner_ros.ros import launching
from strips_learner_ros.simulation.world import example_folder


def make_nodes(context: Any) -> list[Any]:
    """Returns the learner and the babbler, which share one vocabulary."""
    robot = launching.read_settings_arguments(context, BabblerSettings, Babbling)
    domain = Path(robot["domain"] or example_folder(robot["world"]) / "domain.pddl")
    journal_name = f"babble-{read_vocabulary(domain).name}"
    if robot["commands"]:  # the journal of the full signatures would be at odds with them
        journal_name += f"-{Path(robot['commands']).stem}"
    vocabulary = robot["commands"] or str(domain)
    return [
        launching.make_learner_node(context, journal_name, vocabulary=vocabulary),
        launching.make_node(context, "babbler", robot),
    ]


def generate_launch_description() -> LaunchDescription:
    """Declares the arguments of the learner and of the babbler, and starts both."""
    return LaunchDescription(
        [
            *launching.declare_learner_arguments(),
            *launching.declare_settings_arguments(BabblerSettings),
            *launching.declare_settings_arguments(
                Babbling, steps=2000, policy="mixed", seen=0.5, noise=0.05
            ),
            OpaqueFunction(function=make_nodes),
        ]
    )
