"""Scores how well a domain predicts transitions that it was not learned from."""

from __future__ import annotations

import numpy as np

from ..learning.encoding.keys import compute_key
from ..learning.encoding.readings import look_up_values
from ..learning.encoding.schema import Schema
from ..learning.learner import LearnerCore
from ..learning.prediction.beliefs import GivenState
from ..learning.prediction.deriving import Deriver
from ..learning.prediction.uncertain_state import UncertainState
from ..learning.results import ActionModel, Model
from ..model.evaluation import Changes
from ..model.f_score import FScore
from ..model.operators import Domain
from ..model.steps import TRUE, UNKNOWN, VALUE_BITS, GroundAction, Reading


class HeldOutScore:
    """Compares the predicted changes with the read ones, in each transition that `listener` pairs.

    Only fluents that were seen both before and after count. A wrong reading looks like a change
    that no domain predicts, so noise lowers recall. A precondition that was not seen counts as met,
    which lowers precision. Derived predicates are no effects, and are left out.
    """

    def __init__(self, domain: Domain, listener: LearnerCore) -> None:
        self.transitions, self.changes = 0, FScore()
        actions = {name: ActionModel(each) for name, each in domain.operators.items()}
        self._model, self._listener = Model(domain, "", actions), listener
        self._derived = domain.derived.union(domain.vocabulary.derived)
        # Whether an effect can touch other objects than the command's arguments.
        self._reaches_further = not all(
            each.is_plain and all(literal.is_simple for literal in each.literals)
            for each in domain.operators.values()
        )
        listener.experience.on_transition = self._count

    def _count(self, schema: Schema, before: Reading, action: GroundAction, after: Reading) -> None:
        """Adds one transition's predicted and actual changes to the score."""
        effects = self._predict(before, action)
        keys = schema.keys(action.arguments)
        if self._reaches_further:
            listed = np.concatenate([before.codes, after.codes]) & ~VALUE_BITS
            keys = np.union1d(listed, np.array([*map(compute_key, effects)], np.int64))
        old, new = look_up_values(before, keys), look_up_values(after, keys)
        seen = (old != UNKNOWN) & (new != UNKNOWN)
        if derived := self._derived:
            atoms = self._listener.atoms
            seen &= np.array([atoms.get(k, ("",))[0] not in derived for k in keys.tolist()], bool)
        was_true = dict(zip(keys[seen].tolist(), (old[seen] == TRUE).tolist(), strict=True))
        predicted = {
            key
            for atom, value in effects.items()
            if was_true.get(key := compute_key(atom), value) != value
        }
        self.changes.count(set(keys[seen & (old != new)].tolist()), predicted)
        self.transitions += 1

    def compute_scores(self) -> dict[str, float]:
        """Returns the number of transitions, and the F-score, precision and recall so far."""
        changes = self.changes
        return {
            "transitions": self.transitions,
            "f_score": changes.value,
            "precision": changes.hits / changes.predicted if changes.predicted else 1.0,
            "recall": changes.hits / changes.actual if changes.actual else 1.0,
        }

    def _predict(self, before: Reading, action: GroundAction) -> Changes:
        """Returns the effects of the first rule whose preconditions the reading does not refute."""
        belief = GivenState(before, self._model, self._listener.atoms)
        deriver = Deriver(self._model, belief)
        seen = UncertainState(self._model, belief, guessing=False)
        for way in (each for each in deriver.complete(action) if each.is_whole):
            operator = way.action.operator
            binding = operator.signature.bind(way.arguments)
            if operator.effects and seen.holds(operator.preconditions, binding, lenient=True):
                return deriver.ground_effects(operator, way.arguments)
        return {}
