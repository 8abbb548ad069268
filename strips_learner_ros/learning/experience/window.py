"""The latest steps, and the few older attempts that outlive them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ...model.fluents import Atom
from ...model.steps import Step
from ...model.vocabulary import Vocabulary

# The source of the steps that outlive the window: no robot's, so that no other follows from them.
KEPT = "\0"


@dataclass(frozen=True)
class Past:
    """What a relearn learns from."""

    vocabulary: Vocabulary
    steps: Sequence[Step]
    atoms: Mapping[int, Atom] = field(default_factory=dict)  # by key


Retain = Callable[[Past, int], tuple[Step, ...]]  # given how many of the steps go


@dataclass(frozen=True)
class _Mark:
    """Where half a window ended, and what was known then."""

    steps: int
    vocabulary: Vocabulary


class Window:
    """The window slides at fixed counts of attempts, by what was known at that count. So what is
    kept does not depend on when, or on which thread, the sliding is done."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.kept: tuple[Step, ...] = ()
        self.dropped = 0
        self._marks: list[_Mark] = []

    @property
    def is_overdue(self) -> bool:
        return len(self._marks) > 1

    @property
    def end(self) -> int:
        """How many steps there have ever been."""
        return self.dropped + len(self.steps)

    def get_steps_since(self, position: int) -> list[Step]:
        return self.steps[position - self.dropped :]

    def copy(self) -> Window:
        twin = copy.copy(self)
        twin.steps, twin._marks = self.steps.copy(), self._marks.copy()
        return twin

    def mark(self, vocabulary: Vocabulary) -> None:
        self._marks.append(_Mark(self.end, vocabulary))

    def collect_past(self, vocabulary: Vocabulary, steps: int | None = None) -> Past:
        return Past(vocabulary, [*self.kept, *self.steps[:steps]])

    def slide(self, retain: Retain) -> None:
        """Drop the older half of each full window. This costs a fit."""
        while self.is_overdue:
            half, full = self._marks[:2]
            past = self.collect_past(full.vocabulary, full.steps - self.dropped)
            kept = retain(past, len(self.kept) + half.steps - self.dropped)
            self.adopt(half.steps, kept)

    def adopt(self, dropped: int, kept: tuple[Step, ...]) -> None:
        """Take over the result of sliding, which a copy may have done."""
        if dropped > self.dropped:
            del self.steps[: dropped - self.dropped]
            self._marks = [mark for mark in self._marks if mark.steps > dropped]
            self.dropped, self.kept = dropped, kept
