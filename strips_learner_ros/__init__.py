"""Learns a PDDL domain from a robot's noisy, partial observations, with or without ROS."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .formats.pddl.commands import command_of
from .formats.pddl.objects import object_types
from .model.errors import InputError
from .model.events import Attempt, Outcome, State

if TYPE_CHECKING:
    from .learner import Learner
    from .ros.client import Client as Client

# `Client` is left out, so that `import *` needs no ROS.
__all__ = ["Attempt", "InputError", "Learner", "Outcome", "State", "command_of", "object_types"]


def __getattr__(name: str) -> Any:
    """Imports `Learner` and `Client` on first use, so that the rest needs no numba and no ROS."""
    if name == "Learner":
        from .learner import Learner

        return Learner
    if name == "Client":
        try:
            from .ros.client import Client
        except ImportError as error:
            raise ImportError(f"Client needs ROS 2 and this package's messages: {error}") from error
        return Client
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
