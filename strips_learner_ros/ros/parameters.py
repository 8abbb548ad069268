"""Declares the fields of a settings dataclass as ROS parameters, and reads them back."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import Field, fields, replace
from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..model.errors import InputError, unknown_name

AnySettings = TypeVar("AnySettings")


def declare_settings(node: Node, kind: type[AnySettings]) -> AnySettings:
    """Declares a parameter for each field of the dataclass `kind`, and returns their values.

    A bad value raises `InputError`.
    """
    values = {}
    for each in fields(kind):  # type: ignore[arg-type]
        try:
            parameter = node.declare_parameter(each.name, each.default, _make_descriptor(each))
        except ParameterException as error:
            raise InputError(f"parameter {each.name}: {error}") from None
        values[each.name] = parameter.value
    try:
        return kind(**values)
    except InputError as error:
        raise InputError(f"parameter {error}") from None


def warn_of_misspellings(node: Node) -> None:
    """Warns of each given parameter that is not declared, but is close to one that is.

    ROS itself would ignore it. One that is far from all names may be meant for another node.
    """
    declared = list(node.get_parameters_by_prefix(""))
    for name in getattr(node, "_parameter_overrides", {}):  # rclpy has no public way to list them
        if name not in declared and difflib.get_close_matches(name, declared, cutoff=0.75):
            node.get_logger().warning(str(unknown_name("parameter", name, declared)))


def update_settings(settings: Any, parameters: Sequence[Parameter]) -> Any:
    """Returns the settings changed by those parameters that are theirs. Raises `InputError`."""
    names = {each.name for each in fields(settings)}
    return replace(settings, **{p.name: p.value for p in parameters if p.name in names})


def _make_descriptor(field: Field[Any]) -> ParameterDescriptor:
    """Converts a setting's description, choices and bounds to a ROS parameter descriptor."""
    rules, is_float = field.metadata, isinstance(field.default, float)
    descriptor = ParameterDescriptor(
        description=rules["description"],
        read_only=not rules.get("live", False),
        dynamic_typing=is_float,  # people write 5 for 5.0; the settings check the type
    )
    if "choices" in rules:
        descriptor.additional_constraints = f"one of {', '.join(rules['choices'])}"
    if "bounds" in rules:
        low, high = rules["bounds"]
        if is_float:
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        else:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    return descriptor
