"""A state that came as a message."""

from __future__ import annotations

from dataclasses import fields

from .events import State


class ReceivedState(State):
    """No one can mend it and try again, so a predicate that the vocabulary lacks costs only its
    own fluents. It equals any state with the same content."""

    __slots__ = ()
    __hash__ = State.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and all(
            getattr(self, each.name) == getattr(other, each.name) for each in fields(State)
        )
