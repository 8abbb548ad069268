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
    # These are positions in the window. The kept attempts count as coming just before `dropped`.
    first: int = 0  # of `steps[0]`
    dropped: int = 0  # of the first step that is not a kept one
    final: int = 0  # of the first step that is still pending

    @property
    def end(self) -> int:
        """The position that the next step will have."""
        return self.first + len(self.steps)


# Takes a full window's vocabulary and the positions of its middle and its end. Returns the steps to
# keep in place of those before the middle.
Retain = Callable[[Vocabulary, int, int], tuple[Step, ...]]


class Window:
    """Holds the latest steps. A *position* counts steps from the first that there ever was.

    The window slides at fixed counts of attempts, though the sliding may be done later, and on a
    copy in another process.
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

    def list_steps(self) -> list[Step]:
        """Returns the kept attempts, followed by the window's steps."""
        return [*self.kept, *self.steps]

    def get_past(self, vocabulary: Vocabulary, atoms: Mapping[int, Atom], end: int) -> Past:
        """Returns the kept attempts and the steps before the position `end`, to learn from."""
        steps = [*self.kept, *self.steps[: end - self.dropped]]
        return Past(vocabulary, steps, atoms, self.dropped - len(self.kept), self.dropped, end)

    def slide(self, retain: Retain) -> None:
        """Drops the older half of each full window."""
        while self.is_overdue:
            (middle, _), (end, vocabulary) = self._marks[:2]
            self.adopt(middle, retain(vocabulary, middle, end))

    def adopt(self, dropped: int, kept: tuple[Step, ...]) -> None:
        """Replaces the steps before position `dropped` by `kept`, unless they are gone already.

        This takes over the result of sliding, which may have been done on a copy.
        """
        if dropped > self.dropped:
            del self.steps[: dropped - self.dropped]
            self._marks = [(end, vocabulary) for end, vocabulary in self._marks if end > dropped]
            self.dropped, self.kept = dropped, kept
