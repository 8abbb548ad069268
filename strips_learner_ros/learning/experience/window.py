"""The latest steps, and the few older attempts that outlive them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ...model.fluents import Atom
from ...model.steps import Floats, GroundAction, Step
from ...model.vocabulary import Vocabulary
from ..encoding.schema import Schema

CLIPS = "\0"  # their source: no robot's, so that no step of the window follows from a clip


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
    atoms: Mapping[int, Atom] = field(default_factory=dict)  # by key


@dataclass(frozen=True)
class Kept:
    """Attempts by themselves, or clips: pairs of steps with the whole states around an attempt."""

    attempts: tuple[KeptAttempt, ...] = ()
    clips: tuple[Step, ...] = ()


Retain = Callable[[Past, int], Kept]  # given how many of the steps go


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
        self.kept = Kept()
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

    def past(
        self, vocabulary: Vocabulary, schemas: Mapping[str, Schema], steps: int | None = None
    ) -> Past:
        return Past(
            vocabulary, schemas, self.kept.attempts, [*self.kept.clips, *self.steps[:steps]]
        )

    def slide(self, retain: Retain) -> None:
        """Drop the older half of each full window. This costs a fit."""
        while self.overdue:
            half, full = self._marks[:2]
            past = self.past(full.vocabulary, full.schemas, full.steps - self.dropped)
            kept = retain(past, len(self.kept.clips) + half.steps - self.dropped)
            self.adopt(half.steps, kept)

    def adopt(self, dropped: int, kept: Kept) -> None:
        """Take over the result of sliding, which a copy may have done."""
        if dropped > self.dropped:
            del self.steps[: dropped - self.dropped]
            self._marks = [mark for mark in self._marks if mark.steps > dropped]
            self.dropped, self.kept = dropped, kept
