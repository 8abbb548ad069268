"""Holds the latest steps, which bounds the memory and the time that a relearn takes.

When the window is full, its older half is dropped. A few attempts from that half are kept, so that
a seldom used action is not forgotten.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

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
    atoms: Mapping[int, Atom] = field(default_factory=dict)  # the ground atom of each fluent key


# Takes a full window and the number of its oldest steps that are to go. Returns the steps to keep
# in their place.
Retain = Callable[[Past, int], tuple[Step, ...]]


@dataclass(frozen=True)
class _HalfMark:
    """Records the position at which half a window ended, and the vocabulary at that time."""

    position: int
    vocabulary: Vocabulary


class Window:
    """Holds the latest steps. A *position* counts steps from the first that there ever was.

    The window slides at fixed counts of attempts, and uses only what was known at that count. So
    what is kept does not depend on when, or in which process, the sliding is done.
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.kept: tuple[Step, ...] = ()  # the attempts that are kept from before `steps`
        self.dropped = 0  # the position of `steps[0]`
        self._marks: list[_HalfMark] = []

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
        self._marks.append(_HalfMark(self.end, vocabulary))

    def collect_past(self, vocabulary: Vocabulary, steps: int | None = None) -> Past:
        """Returns the kept attempts, followed by the window's first `steps` steps or by all."""
        return Past(vocabulary, [*self.kept, *self.steps[:steps]])

    def slide(self, retain: Retain) -> None:
        """Drops the older half of each full window. `retain` usually costs as much as a relearn."""
        while self.is_overdue:
            half, full = self._marks[:2]
            past = self.collect_past(full.vocabulary, full.position - self.dropped)
            kept = retain(past, len(self.kept) + half.position - self.dropped)
            self.adopt(half.position, kept)

    def adopt(self, dropped: int, kept: tuple[Step, ...]) -> None:
        """Replaces the steps before position `dropped` by `kept`, unless they are gone already.

        This takes over the result of sliding, which may have been done on a copy.
        """
        if dropped > self.dropped:
            del self.steps[: dropped - self.dropped]
            self._marks = [mark for mark in self._marks if mark.position > dropped]
            self.dropped, self.kept = dropped, kept
