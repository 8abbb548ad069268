"""What a robot reports: states and attempts. Stamps are nanoseconds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from enum import IntEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # --help must not wait for NumPy
    import numpy as np
    from numpy.typing import NDArray

NANOSECONDS = 1_000_000_000  # in one second


class Outcome(IntEnum):
    """The robot's own report of an attempt. The learner takes it as evidence, not as the truth."""

    UNKNOWN = 0
    SUCCEEDED = 1
    FAILED = 2


@dataclass(frozen=True, slots=True)
class State:
    """One observation. Unlisted fluents are false if `closed_world`, and else unknown.

    `source` names the robot. `episode` changes whenever the world is reset. `sequence` counts the
    source's states from 1, so that lost ones show; zero means that they are not counted.
    """

    true_fluents: Sequence[str] = ()
    false_fluents: Sequence[str] = ()
    closed_world: bool = False
    _: KW_ONLY
    stamp: int = 0  # zero: just after the source's previous event
    source: str = ""
    episode: int = 0
    sequence: int = 0


@dataclass(frozen=True, slots=True)
class Attempt:
    """One attempt at an action, whether or not it worked. `stamp` is when it ended.

    `source`, `episode` and `sequence` are as in `State`, but attempts are counted by themselves.
    """

    name: str
    arguments: Sequence[str] = ()
    outcome: int = Outcome.UNKNOWN
    _: KW_ONLY
    stamp: int = 0
    start: int = 0  # zero: it took no time
    source: str = ""
    episode: int = 0
    sequence: int = 0
    place: str = field(default="", compare=False, repr=False)  # the file and line that it is from


@dataclass(frozen=True, slots=True)
class ScannedState(State):
    """A state that was read from a trace file by the fast path, a `Scan`, without being parsed.

    Its lists of fluents are empty. Instead `codes` has one integer for each literal, in no order:
    the fluent's 64-bit hash key plus its value. Only the learner that scanned it can take it.
    """

    codes: NDArray[np.int64] = field(kw_only=True, compare=False)


@dataclass(frozen=True, slots=True)
class TypedState(State):
    """The first state of a trace that declares its objects, with each one's name and type."""

    types: tuple[tuple[str, str], ...] = field(kw_only=True, compare=False)


class ReceivedState(State):
    """A state that came as a message. It equals any `State` with the same content.

    No one can mend it and try again. So if it has a predicate that the vocabulary lacks, only those
    fluents are dropped, where any other state would be rejected.
    """

    __slots__ = ()
    __hash__ = State.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, State) and all(
            getattr(self, each.name) == getattr(other, each.name) for each in fields(State)
        )


Event = State | Attempt
# Converts the text of a trace's state to its codes, or gives None if the text must be parsed.
Scan = Callable[[str], "NDArray[np.int64] | None"]


def is_overlapping(start: int, end: int, previous_end: int) -> bool:
    """Returns whether an action began before the last one ended, by over a tenth of its length."""
    return start != 0 and 10 * (previous_end - start) > end - start
