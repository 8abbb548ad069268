"""How well a domain predicts transitions that it was not learned from."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..learning.encoding.keys import key_of
from ..learning.encoding.readings import values_of
from ..learning.encoding.schema import Schema
from ..learning.learner import Learner
from ..model.events import Event
from ..model.f_score import FScore
from ..model.fluents import EQUALS, ground
from ..model.operators import Domain, Operator
from ..model.steps import TRUE, UNKNOWN, GroundAction, Reading

_FIRST_RELEARN, _GROWTH = 10, 1.5


@dataclass
class HeldOutScore:
    """Only fluents that were seen both before and after count. A wrong reading looks like a change
    that no domain predicts, so noise lowers recall. A precondition that was not seen counts as
    met, so that lowers precision."""

    transitions: int = 0
    changes: FScore = field(default_factory=FScore)

    def count(
        self, domain: Domain, schema: Schema, before: Reading, action: GroundAction, after: Reading
    ) -> None:
        keys = schema.keys(action.arguments)
        old, new = values_of(before, keys), values_of(after, keys)
        seen = (old != UNKNOWN) & (new != UNKNOWN)
        was_true = dict(zip(keys[seen].tolist(), (old[seen] == TRUE).tolist(), strict=True))
        operator = domain.operators.get(action.name)
        effects = (
            operator.ground_effects(action.arguments)
            if operator and _fits(operator, action, before)
            else {}
        )
        predicted = {
            key
            for atom, value in effects.items()
            if was_true.get(key := key_of(atom), value) != value
        }
        self.changes.count(set(keys[seen & (old != new)].tolist()), predicted)
        self.transitions += 1

    def figures(self) -> dict[str, float]:
        changes = self.changes
        return {
            "transitions": self.transitions,
            "f_score": changes.value,
            "precision": changes.hits / changes.predicted if changes.predicted else 1.0,
            "recall": changes.hits / changes.actual if changes.actual else 1.0,
        }


def _fits(operator: Operator, action: GroundAction, before: Reading) -> bool:
    """Whether nothing that was seen contradicts a precondition."""
    binding = operator.signature.bind(action.arguments)
    plain = [each for each in operator.preconditions if each.atom[0] != EQUALS]
    keys = np.array([key_of(ground(each.atom, binding)) for each in plain], np.int64)
    contradicted = values_of(before, keys) == np.array([not each.positive for each in plain])
    equalities = (each for each in operator.preconditions if each.atom[0] == EQUALS)
    return not contradicted.any() and all(each.holds(set(), binding) for each in equalities)


class LearningCurve:
    """Feeds a learner, relearning ever more rarely. Each transition is scored by the domain from
    before it was learned."""

    def __init__(self, learner: Learner) -> None:
        self._learner = learner
        self._domain = learner.model.domain
        self._scores = [HeldOutScore()]
        self._scored, self._due = 0, _FIRST_RELEARN
        learner.experience.on_transition = self._score

    @property
    def points(self) -> list[tuple[int, HeldOutScore]]:
        """The transitions up to each relearn, and the score of those since the one before."""
        counts = np.cumsum([score.transitions for score in self._scores]).tolist()
        return [
            (n, score) for n, score in zip(counts, self._scores, strict=True) if score.transitions
        ]

    def add(self, event: Event) -> None:
        self._learner.add(event)
        if self._scored >= self._due:
            # Without what is still held back, which has yet to be scored.
            self._domain = self._learner.snapshot().settled().run().model.domain
            self._scores.append(HeldOutScore())
            self._due = int(self._scored * _GROWTH)

    def end_recording(self) -> None:
        self._learner.end_recording()

    def _score(self, schema: Schema, before: Reading, action: GroundAction, after: Reading) -> None:
        self._scores[-1].count(self._domain, schema, before, action, after)
        self._scored += 1
