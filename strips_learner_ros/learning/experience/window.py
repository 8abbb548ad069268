"""The latest steps, and the few older attempts that outlive them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ...model.steps import Floats, GroundAction, Step
from ...model.vocabulary import Vocabulary
from ..encoding.schema import Schema


@dataclass(frozen=True)
class KeptAttempt:
    """An attempt older than the window, with what its neighbours said of each bit."""

    action: GroundAction
    before: Floats
    after: Floats


@dataclass(frozen=True)
class Past:
    """What a fit learns from."""

    vocabulary: Vocabulary
    schemas: Mapping[str, Schema]
    kept: Sequence[KeptAttempt]
    steps: Sequence[Step]


Retain = Callable[[Past, int], tuple[KeptAttempt, ...]]  # given how many of the steps go


@dataclass(frozen=True)
class _Mark:
    """Where half a window ended, and what was known then."""

    steps: int
    vocabulary: Vocabulary
    schemas: Mapping[str, Schema]


class History:
    """The window slides at fixed counts of attempts, by what was known at that count. So what is
    kept does not depend on when, or on which thread, the sliding is done."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.kept: tuple[KeptAttempt, ...] = ()
        self.dropped = 0
        self._marks: list[_Mark] = []

    @property
    def overdue(self) -> bool:
        return len(self._marks) > 1

    def copy(self) -> History:
        twin = copy.copy(self)
        twin.steps, twin._marks = self.steps.copy(), self._marks.copy()
        return twin

    def mark(self, vocabulary: Vocabulary, schemas: Mapping[str, Schema]) -> None:
        self._marks.append(_Mark(self.dropped + len(self.steps), vocabulary, dict(schemas)))

    def slide(self, retain: Retain) -> None:
        """Drop the older half of each full window. This costs a fit."""
        while self.overdue:
            half, full = self._marks[:2]
            steps = self.steps[: full.steps - self.dropped]
            past = Past(full.vocabulary, full.schemas, self.kept, steps)
            self.adopt(half.steps, retain(past, half.steps - self.dropped))

    def adopt(self, dropped: int, kept: tuple[KeptAttempt, ...]) -> None:
        """Take over the result of sliding, which a copy may have done."""
        if dropped > self.dropped:
            del self.steps[: dropped - self.dropped]
            self._marks = [mark for mark in self._marks if mark.steps > dropped]
            self.dropped, self.kept = dropped, kept
