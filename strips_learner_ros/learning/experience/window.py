"""Holds the latest steps, which bounds the memory and the time that a relearn takes.

When the window is full, its older half is dropped. A few attempts from that half are kept, so that
a seldom used action is not forgotten.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ...model.fluents import Atom
from ...model.steps import Step
from ...model.vocabulary import Vocabulary

# The source of the steps that are kept from before the window. No robot has this name, so no
# step of a robot is taken to follow from them.
KEPT = "\0"


@dataclass(frozen=True)
class Past:
    """Holds what a relearn learns from: the steps, and the names of what is in them."""

    vocabulary: Vocabulary
    steps: Sequence[Step]
    atoms: Mapping[int, Atom]  # the ground atom of each fluent key


# Takes a full window's vocabulary and steps, and the number of its oldest steps that are to go.
# Returns the steps to keep in their place.
Retain = Callable[[Vocabulary, Sequence[Step], int], tuple[Step, ...]]


class Window:
    """Holds the latest steps. A *position* counts steps from the first that there ever was.

    The window slides at fixed counts of attempts, and uses only what was known at that count. So
    what is kept does not depend on when, or in which process, the sliding is done.
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.kept: tuple[Step, ...] = ()  # the attempts that are kept from before `steps`
        self.dropped = 0  # the position of `steps[0]`
        # For each complete half window: the position of its end, and the vocabulary at that time.
        self._marks: list[tuple[int, Vocabulary]] = []

    @property
    def is_overdue(self) -> bool:
        """Tells whether two halves are complete, so that the older one should be dropped."""
        return len(self._marks) > 1

    @property
    def end(self) -> int:
        """Returns the position that the next step will have."""
        return self.dropped + len(self.steps)

    def get_steps_since(self, position: int) -> list[Step]:
        """Returns the steps from this position on. The position must lie within the window."""
        return self.steps[position - self.dropped :]

    def copy(self) -> Window:
        """Returns a copy that can grow and slide without affecting this window."""
        twin = copy.copy(self)
        twin.steps, twin._marks = self.steps.copy(), self._marks.copy()
        return twin

    def mark_half(self, vocabulary: Vocabulary) -> None:
        """Records that half a window ends after the latest step."""
        self._marks.append((self.end, vocabulary))

    def list_steps(self, count: int | None = None) -> list[Step]:
        """Returns the kept attempts, followed by the window's first `count` steps or by all."""
        return [*self.kept, *self.steps[:count]]

    def slide(self, retain: Retain) -> None:
        """Drops the older half of each full window. `retain` usually costs as much as a relearn."""
        while self.is_overdue:
            (middle, _), (end, vocabulary) = self._marks[:2]
            steps = self.list_steps(end - self.dropped)
            self.adopt(middle, retain(vocabulary, steps, len(self.kept) + middle - self.dropped))

    def adopt(self, dropped: int, kept: tuple[Step, ...]) -> None:
        """Replaces the steps before position `dropped` by `kept`, unless they are gone already.

        This takes over the result of sliding, which may have been done on a copy.
        """
        if dropped > self.dropped:
            del self.steps[: dropped - self.dropped]
            self._marks = [(end, vocabulary) for end, vocabulary in self._marks if end > dropped]
            self.dropped, self.kept = dropped, kept
