"""How well a domain predicts transitions that it was not learned from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..learning.encoding.keys import key_of
from ..learning.encoding.readings import values_of
from ..learning.encoding.schema import Schema
from ..learning.learner import Learner
from ..learning.prediction.beliefs import GivenState
from ..learning.prediction.deriving import Deriver
from ..learning.results import ActionModel, Model
from ..model.f_score import FScore
from ..model.fluents import EQUALS, ground
from ..model.operators import Domain, Operator
from ..model.steps import TRUE, UNKNOWN, VALUE_BITS, GroundAction, Reading


class HeldOutScore:
    """Only fluents that were seen both before and after count. A wrong reading looks like a change
    that no domain predicts, so noise lowers recall. A precondition that was not seen counts as
    met, so that lowers precision."""

    def __init__(self, domain: Domain, listener: Learner) -> None:
        """It scores each transition that the listener pairs."""
        self.transitions, self.changes = 0, FScore()
        actions = {name: ActionModel(each) for name, each in domain.operators.items()}
        self._model, self._listener = Model(domain, "", actions), listener
        self._reaches_further = not all(each.is_plain for each in domain.operators.values())
        listener.experience.on_transition = self._count

    def _count(self, schema: Schema, before: Reading, action: GroundAction, after: Reading) -> None:
        deriver = Deriver(self._model, GivenState(before, self._model, self._listener.atoms))
        ways = [(w.action.operator, w.arguments) for w in deriver.completions(action) if w.is_whole]
        fitting = (
            o.ground_effects(each) for o, each in ways if o.effects and _fits(o, each, before)
        )
        effects = next(fitting, {})
        keys = schema.keys(action.arguments)
        if self._reaches_further:
            listed = np.concatenate([before.codes, after.codes]) & ~VALUE_BITS
            keys = np.union1d(listed, np.array([*map(key_of, effects)], np.int64))
        old, new = values_of(before, keys), values_of(after, keys)
        seen = (old != UNKNOWN) & (new != UNKNOWN)
        was_true = dict(zip(keys[seen].tolist(), (old[seen] == TRUE).tolist(), strict=True))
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


def _fits(operator: Operator, arguments: Sequence[str], before: Reading) -> bool:
    """Whether nothing that was seen contradicts a precondition."""
    binding = operator.signature.bind(arguments)
    plain = [each for each in operator.preconditions if each.atom[0] != EQUALS]
    keys = np.array([key_of(ground(each.atom, binding)) for each in plain], np.int64)
    contradicted = values_of(before, keys) == np.array([not each.positive for each in plain])
    equalities = (each for each in operator.preconditions if each.atom[0] == EQUALS)
    return not contradicted.any() and all(each.holds(set(), binding) for each in equalities)
