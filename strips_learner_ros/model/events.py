"""What a robot reports: states and attempts. Stamps are nanoseconds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # --help must not wait for NumPy
    import numpy as np
    from numpy.typing import NDArray

NANOSECONDS = 1_000_000_000


class Outcome(IntEnum):
    """The robot's own report. It is evidence, not the truth."""

    UNKNOWN = 0
    SUCCEEDED = 1
    FAILED = 2


@dataclass(frozen=True, slots=True)
class State:
    """One observation. Unlisted fluents are false if `closed_world`, else unknown."""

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
    """One attempt at an action, whether or not it worked. `stamp` is when it ended."""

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
    """A state with unsorted codes in place of its lists. Only the learner that scanned it can
    take it."""

    codes: NDArray[np.int64] = field(kw_only=True, compare=False)


Event = State | Attempt
# The codes of a trace's state, if they are plain to see.
Scan = Callable[[str], "NDArray[np.int64] | None"]


def is_overlapping(start: int, end: int, previous_end: int) -> bool:
    """Whether an action began well before the last one ended, and not just back to back."""
    return start != 0 and 10 * (previous_end - start) > end - start
