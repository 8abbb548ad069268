"""Measures how well the domain that was learned at each earlier moment explains the whole log."""

from __future__ import annotations

from ..learning.learner import LearnerCore
from ..learning.results import Tally
from ..model.events import Attempt, Event
from ..model.operators import Domain

_FIRST_RELEARN = 10  # the number of attempts at the first point
_GROWTH = 1.8  # each further point has this many times the attempts of the last

CurvePoint = tuple[int, Tally]  # a number of attempts, and what the domain of then explains


class LearningCurve:
    """Passes events on to a learner, and keeps the domains of ever rarer relearns on the way."""

    def __init__(self, learner: LearnerCore) -> None:
        self._learner = learner
        self._domains: list[tuple[int, Domain]] = []
        self._attempts, self._due = 0, _FIRST_RELEARN

    def add(self, event: Event) -> None:
        """Gives the event to the learner. If a point is due, it first relearns on a copy."""
        if isinstance(event, Attempt) and self._attempts == self._due:
            self._domains.append((self._attempts, self._learner.snapshot().run().model.domain))
            self._due = int(self._attempts * _GROWTH)
        self._learner.add(event)
        self._attempts += isinstance(event, Attempt)

    def end_recording(self) -> None:
        """Tells the learner that what comes next does not follow from what came before."""
        self._learner.end_recording()

    def compute_points(self) -> list[CurvePoint]:
        """Replays each kept domain, and last the present one, over the learner's whole window."""
        replay = self._learner.snapshot().refinement().replay
        domains = [*self._domains, (self._attempts, self._learner.model.domain)]
        return [(attempts, replay(domain.distinct_operators).tally) for attempts, domain in domains]
