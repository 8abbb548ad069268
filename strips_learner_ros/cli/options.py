"""Provides what all verbs share: flags that are made from settings dataclasses, and the output."""

from __future__ import annotations

import argparse
import sys
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..formats.text import write_text
from ..model.errors import InputError

if TYPE_CHECKING:
    Verbs = argparse._SubParsersAction[argparse.ArgumentParser]


def add_verb(verbs: Verbs, name: str, run: Any, description: str) -> argparse.ArgumentParser:
    """Adds a verb that calls `run` with the parsed options, and returns the verb's parser."""
    parser = verbs.add_parser(name, help=description, description=description)
    parser.set_defaults(run=run)
    return parser


def add_settings(parser: argparse.ArgumentParser, kind: Any) -> None:
    """Adds a flag for each field of the settings dataclass `kind`.

    A flag that is not given stays None, so that it does not override a parameter file.
    """
    for each in fields(kind):
        flag, choices = f"--{each.name.replace('_', '-')}", each.metadata.get("choices")
        text = f"{each.metadata['description']} (default: {each.default})"
        if isinstance(each.default, bool):
            parser.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        else:
            metavar = None if choices else {int: "N", float: "X"}.get(type(each.default), "NAME")
            parser.add_argument(
                flag, type=type(each.default), choices=choices, metavar=metavar, help=text
            )


def collect_given_settings(options: argparse.Namespace, kind: Any) -> dict[str, Any]:
    """Returns the values of those fields of the dataclass `kind` whose flags were given."""
    values = {each.name: getattr(options, each.name) for each in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def check_output(output: Path | None, inputs: list[Path | None]) -> None:
    """Raises `InputError` if `output` is a folder, is in none, or is one of the inputs.

    Verbs call this first, so that they fail before the work and not after it.
    """
    if output is None:
        return
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(
            f"{output}: {'is a folder' if output.is_dir() else 'its folder does not exist'}"
        )
    if output.is_file() and any(
        path and path.exists() and output.samefile(path) for path in inputs
    ):
        raise InputError(f"{output}: is also an input, which would be lost")


def write_output(output: Path | None, text: str) -> None:
    """Writes the text to the file, or to standard output if there is none."""
    if output is None:
        sys.stdout.write(text)
    else:
        write_text(output, text)
