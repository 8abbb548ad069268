"""Learns a PDDL domain from a robot's noisy, partial observations, with or without ROS."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .formats.pddl.commands import command_of
from .formats.pddl.objects import object_types
from .model.errors import InputError
from .model.events import Attempt, Outcome, State

if TYPE_CHECKING:
    from .learner import Learner

__all__ = ["Attempt", "InputError", "Learner", "Outcome", "State", "command_of", "object_types"]


def __getattr__(name: str) -> Any:
    """Imports `Learner` on first use, so that the messages and --help need not wait for numba."""
    if name == "Learner":
        from .learner import Learner

        return Learner
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
