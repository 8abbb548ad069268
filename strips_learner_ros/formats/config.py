"""Reads a ROS 2 parameter file, however an editor saved it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..model.errors import InputError
from .text import read_text

PARAMETERS_KEY = "ros__parameters"


def read_clean_yaml(path: Path) -> str:
    """Returns the file's text in a form that any YAML parser reads, or raises `InputError`."""
    text = read_text(path).expandtabs(4)  # YAML forbids tabs as indentation; editors do not know
    _parse(text, path)
    return text


def _parse(text: str, path: Path) -> Any:
    try:
        return yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{path}:{line}: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{path}: not YAML: {str(error).partition(chr(10))[0]}") from None


def read_parameters(path: Path, node: str = "strips_learner") -> dict[str, Any]:
    """Returns the parameters that the file gives to this node or to all, in any namespace."""
    sections = list(_find_sections(_parse(read_clean_yaml(path), path), "", depth=10))
    ours = [values for name, values in sections if name in (node, "*", "**")]
    if not ours:
        raise InputError(
            f"{path}:1: expected '{node}:' or '/**:', and '{PARAMETERS_KEY}:' under it"
        )
    return {str(name): value for values in ours for name, value in values.items()}


def locate_parameter(path: Path, parameter: str) -> str:
    """Returns `file:line` for the line that sets the parameter, or else for the first line."""
    lines = (line.strip() for line in read_text(path).split("\n"))
    found = (n for n, line in enumerate(lines, 1) if line.partition(":")[0].strip() == parameter)
    return f"{path}:{next(found, 1)}"


def _find_sections(tree: Any, name: str, depth: int) -> Iterator[tuple[str, dict[Any, Any]]]:
    """Yields each node's name with its parameters, down to `depth` levels below `tree`."""
    if depth and isinstance(tree, dict):
        for key, value in tree.items():
            if key == PARAMETERS_KEY and isinstance(value, dict):
                yield name, value
            else:
                yield from _find_sections(value, str(key).rpartition("/")[2], depth - 1)
