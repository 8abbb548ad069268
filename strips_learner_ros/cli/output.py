"""Checks where a verb's output is to go, and writes it there."""

from __future__ import annotations

import sys
from pathlib import Path

from ..formats.text import write_text
from ..model.errors import InputError


def check_output(output: Path | None, inputs: list[Path | None]) -> None:
    """Raises `InputError` if `output` is a folder, is in none, or is one of the inputs.

    Verbs call this first, so that they fail before the work and not after it.
    """
    if output is None:
        return
    if output.is_dir():
        raise InputError(f"{output}: is a folder")
    if not output.parent.is_dir():
        raise InputError(f"{output}: its folder does not exist")
    existing = [path for path in inputs if path and path.exists()]
    if output.is_file() and any(map(output.samefile, existing)):
        raise InputError(f"{output}: is also an input, which would be lost")


def write_output(output: Path | None, text: str) -> None:
    """Writes the text to the file, or to standard output if there is none."""
    if output is None:
        sys.stdout.write(text)
    else:
        write_text(output, text)
