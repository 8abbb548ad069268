"""States and actions once they are checked, encoded and put in order.

The codebook makes a `Reading` of a state and a `GroundAction` of an attempt. The sequencer groups
those into an `Interval` for each action. Pooling an interval's readings gives a `Step`, which is
what the learner learns from.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arithmetic import Numbers
from .events import is_overlapping

Place = str | int  # a file and line, or else a stamp
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Chances = NDArray[np.float32]
Flags = NDArray[np.bool_]
Octets = NDArray[np.uint8]
Masks = NDArray[np.uint64]

FALSE, TRUE, UNKNOWN = 0, 1, 2  # a fluent's value
VALUE_BITS = 3  # the mask of the value within a code


@dataclass(slots=True, eq=False)
class Reading:
    """A state as sorted codes. A code is a fluent's key, with its value in the low two bits."""

    codes: Integers
    closed_world: bool
    numbers: Numbers | None = None  # only `check` uses them, and comparing readings ignores them

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Reading)
            and self.closed_world == other.closed_world
            and np.array_equal(self.codes, other.codes)
        )

    def __getstate__(self) -> tuple[bytes, bool, Numbers | None]:
        """Returns the codes as bytes, since pickling the array takes several times as long."""
        return self.codes.tobytes(), self.closed_world, self.numbers

    def __setstate__(self, state: tuple[bytes, bool, Numbers | None]) -> None:
        codes, self.closed_world, self.numbers = state
        self.codes = np.frombuffer(codes, np.int64).copy()

    @property
    def unlisted(self) -> int:
        """Gives the value of a fluent that has no code."""
        return FALSE if self.closed_world else UNKNOWN


class GroundAction(NamedTuple):
    """A command with its arguments, all in lower case, and the `Outcome` that was reported."""

    name: str
    arguments: tuple[str, ...]
    outcome: int = 0


class Interval(NamedTuple):
    """The states seen since a source's last action, called frames, and the action that came next.

    A `fresh` interval does not follow from the one before, because an episode began or an action
    was lost. It begins a run of intervals, and one without an action ends the run.
    """

    source: str
    fresh: bool
    frames: tuple[Reading, ...]
    action: GroundAction | None
    place: Place = 0  # where the action was read
    stamps: tuple[int, ...] = ()  # of the frames, some of which may lie during the action
    start: int = 0  # when the action began; zero if it does not say
    stamp: int = 0  # when the action ended; without an action, the last frame's stamp
    resumes: bool = False  # whether an earlier interval was of the same episode
    unplaced: tuple[Reading, ...] = ()  # earlier states, among which an action is missing

    @property
    def begin(self) -> int:
        """Gives the last moment at which the action is known not to have ended."""
        return self.start or self.stamp - 1

    def overlaps(self, previous: Interval) -> bool:
        """Returns whether this action began well before that of the previous interval ended."""
        return not self.fresh and is_overlapping(self.start, self.stamp, previous.stamp)


class Step(NamedTuple):
    """An action, and one reading of the state in which it began.

    `fresh` and a missing action mean what they do in `Interval`. The reading is None if no state
    was seen.
    """

    source: str
    fresh: bool
    reading: Reading | None
    action: GroundAction | None
    # The state at the start and at the end of the pause before the action, if the two differ.
    # The world may then have changed by itself.
    ends: tuple[Reading, ...] = ()
    place: Place = 0
    duration: int = 0  # of the action, in nanoseconds; zero if it gave no start
    resumes: bool = False  # whether an earlier step was of the same episode


def split_into_runs(steps: Iterable[Step]) -> Iterator[list[Step]]:
    """Yields the lists of steps that follow from each other, source by source."""
    source = attrgetter("source")
    for _, own in groupby(sorted(steps, key=source), source):
        run: list[Step] = []
        for step in own:
            if step.fresh and run:
                yield run
                run = []
            run.append(step)
        yield run
