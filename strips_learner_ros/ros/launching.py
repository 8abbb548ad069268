"""What the launch files share. Only they import this, since it needs `launch`."""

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
_LEARNER_OVERRIDES = ("vocabulary", "journal", "method")
_NO_JOURNAL = "none"


def learner_arguments() -> list[Any]:
    config = Path(get_package_share_directory(PACKAGE), "config", "learner.yaml")
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (
            ("config", str(config), "the learner's parameter file"),
            ("namespace", "", "of the nodes, topics and services"),
            ("vocabulary", "", "a PDDL domain that gives the names"),
            (
                "journal",
                "",
                f"by default, a file under $ROS_HOME/strips_learner; {_NO_JOURNAL}: keep nothing",
            ),
            ("method", "", "refined or paper"),
        )
    ]


def settings_arguments(kind: Any, **defaults: object) -> list[Any]:
    """A launch argument for each field of a settings dataclass."""
    return [
        DeclareLaunchArgument(
            each.name,
            default_value=str(defaults.get(each.name, each.default)),
            description=each.metadata["description"],
        )
        for each in fields(kind)
    ]


def settings_values(context: Any, *kinds: Any) -> dict[str, Any]:
    def typed(text: str, default: Any) -> Any:
        return text.lower() == "true" if isinstance(default, bool) else type(default)(text)

    given = context.launch_configurations
    return {f.name: typed(given[f.name], f.default) for kind in kinds for f in fields(kind)}


def learner_node(context: Any, journal_name: str = "", **defaults: object) -> Any:
    """Launch arguments come before the parameter file, and that before `defaults`."""
    given = context.launch_configurations
    configured = read_parameters(Path(given["config"]))
    values = defaults | {name: value for name, value in configured.items() if value != ""}
    values |= {name: given[name] for name in _LEARNER_OVERRIDES if given[name]}
    home = Path(context.environment.get("ROS_HOME", "~/.ros")).expanduser()
    name = journal_name or Path(str(values.get("vocabulary", "discovered"))).stem
    values.setdefault(
        "journal", str(home / "strips_learner" / given["namespace"].strip("/") / f"{name}.db")
    )
    if values["journal"] == _NO_JOURNAL:
        values["journal"] = ""
    return node(context, "learner", values, on_exit=Shutdown())


def node(context: Any, executable: str, values: dict[str, Any], **options: Any) -> Any:
    # Unwrapped, a path such as "2024" would be read as a number.
    typed = {
        k: ParameterValue(v, value_type=str) if isinstance(v, str) else v for k, v in values.items()
    }
    namespace = context.launch_configurations["namespace"] or None
    return Node(
        package=PACKAGE,
        executable=executable,
        namespace=namespace,
        parameters=[typed],
        output="screen",
        **options,
    )
