"""How well the domain of each earlier moment explains the whole run."""

from __future__ import annotations

from ..learning.learner import LearnerCore
from ..learning.results import Tally
from ..model.events import Attempt, Event
from ..model.operators import Domain
from ..model.skills import convert_to_skills

_FIRST_RELEARN, _GROWTH = 10, 1.8

Point = tuple[int, Tally]  # after so many attempts


class LearningCurve:
    """Feeds a learner, and relearns ever more rarely on the way."""

    def __init__(self, learner: LearnerCore) -> None:
        self._learner = learner
        self._domains: list[tuple[int, Domain]] = []
        self._attempts, self._due = 0, _FIRST_RELEARN

    def add(self, event: Event) -> None:
        if isinstance(event, Attempt) and self._attempts == self._due:
            self._domains.append((self._attempts, self._learner.snapshot().run().model.domain))
            self._due = int(self._attempts * _GROWTH)
        self._learner.add(event)
        self._attempts += isinstance(event, Attempt)

    def end_recording(self) -> None:
        self._learner.end_recording()

    def points(self) -> list[Point]:
        """The last is for the learner's present domain. Each is checked on its whole window."""
        hearing = self._learner.snapshot().refinement().hearing
        domains = [*self._domains, (self._attempts, self._learner.model.domain)]
        return [
            (attempts, hearing(convert_to_skills(domain)).tally) for attempts, domain in domains
        ]
