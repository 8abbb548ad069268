"""What the launch files share. Only they import this module, since it needs `launch`."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ..formats.config import read_parameters

PACKAGE = "strips_learner_ros"
_LEARNER_OVERRIDES = ("vocabulary", "initial_domain", "journal", "method")
_NO_JOURNAL = "none"


def declare_learner_arguments() -> list[Any]:
    """Returns the launch arguments that every launch file has."""
    config = Path(get_package_share_directory(PACKAGE), "config", "learner.yaml")
    journal = f"by default, a file under $ROS_HOME/strips_learner; {_NO_JOURNAL}: keep nothing"
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (
            ("config", str(config), "the learner's parameter file"),
            ("namespace", "", "of the nodes, topics and services"),
            ("vocabulary", "", "a PDDL domain that gives the names"),
            ("initial_domain", "", "your own PDDL domain, to publish at once and to repair"),
            ("journal", "", journal),
            ("method", "", "refined or paper"),
        )
    ]


def declare_settings_arguments(kind: Any, **defaults: object) -> list[Any]:
    """Returns a launch argument for each field of a settings dataclass."""
    return [
        DeclareLaunchArgument(
            each.name,
            default_value=str(defaults.get(each.name, each.default)),
            description=each.metadata["description"],
        )
        for each in fields(kind)
    ]


def read_settings_arguments(context: Any, *kinds: Any) -> dict[str, Any]:
    """Returns the launch arguments for the dataclasses' fields, converted to the fields' types."""

    def convert(text: str, default: Any) -> Any:
        return text.lower() == "true" if isinstance(default, bool) else type(default)(text)

    given = context.launch_configurations
    return {f.name: convert(given[f.name], f.default) for kind in kinds for f in fields(kind)}


def make_learner_node(context: Any, journal_name: str = "", **defaults: object) -> Any:
    """Returns the action that starts the learner, and ends the launch when that exits.

    A launch argument overrides the parameter file, which overrides `defaults`. Unless a journal is
    given, it is `journal_name`, or else the name of the vocabulary or the initial domain, under
    `$ROS_HOME`.
    """
    given = context.launch_configurations
    configured = read_parameters(Path(given["config"]))
    values = defaults | {name: value for name, value in configured.items() if value != ""}
    values |= {name: given[name] for name in _LEARNER_OVERRIDES if given[name]}
    home = Path(context.environment.get("ROS_HOME", "~/.ros")).expanduser()
    names = values.get("vocabulary") or values.get("initial_domain", "discovered")
    name = journal_name or Path(str(names)).stem
    values.setdefault(
        "journal", str(home / "strips_learner" / given["namespace"].strip("/") / f"{name}.db")
    )
    if values["journal"] == _NO_JOURNAL:
        values["journal"] = ""
    return make_node(context, "learner", values, on_exit=Shutdown())


def make_node(context: Any, executable: str, values: dict[str, Any], **options: Any) -> Any:
    """Returns the action that starts one of this package's executables with these parameters."""
    # Unwrapped, a path such as "2024" would be read as a number.
    parameters = {
        k: ParameterValue(v, value_type=str) if isinstance(v, str) else v for k, v in values.items()
    }
    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=context.launch_configurations["namespace"] or None,
        parameters=[parameters],
        output="screen",
        **options,
    )
