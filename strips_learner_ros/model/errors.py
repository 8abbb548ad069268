"""The error that bad input raises, and helpers for its message."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, and the place where known."""

    def __init__(self, message: str, culprit: str = "") -> None:
        super().__init__(message)
        self.culprit = culprit  # the offending text, so that a reader can find its line

    def locate(self, place: str) -> InputError:
        """Returns the same kind of error, with the place before its message."""
        return type(self)(f"{place}: {self}", self.culprit)


class NoStateError(InputError):
    """A question about the present, asked before any state has come from the source."""


class UnknownNameError(InputError):
    """A name, the `culprit`, that is not among the known ones."""


def quoted(text: str) -> str:
    """Returns a user's text in quotes, escaped and shortened to fit in a message."""
    return repr(text if len(text) <= 80 else text[:77] + "...")


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Returns the error for a name that is not among the known ones, with the nearest as a hint."""
    spellings = {each.lower(): each for each in known}
    nearest = difflib.get_close_matches(name.lower()[:80], spellings, n=1, cutoff=0)
    hint = f"; the nearest known is {quoted(spellings[nearest[0]])}" if nearest else ""
    return UnknownNameError(f"unknown {kind} {quoted(name)}{hint}", name)
