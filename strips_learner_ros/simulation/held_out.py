"""How well a domain predicts transitions that it was not learned from."""

from __future__ import annotations

import numpy as np

from ..learning.encoding.keys import compute_key
from ..learning.encoding.readings import look_up_values
from ..learning.encoding.schema import Schema
from ..learning.learner import LearnerCore
from ..learning.prediction.beliefs import GivenState
from ..learning.prediction.deriving import Completion, Deriver
from ..learning.results import ActionModel, Model
from ..model.f_score import FScore
from ..model.fluents import EQUALS, ground
from ..model.operators import Domain
from ..model.steps import TRUE, UNKNOWN, VALUE_BITS, GroundAction, Reading


class HeldOutScore:
    """Only fluents that were seen both before and after count. A wrong reading looks like a change
    that no domain predicts, so noise lowers recall. A precondition that was not seen counts as
    met, so that lowers precision. Derived predicates, being no effects, are left out."""

    def __init__(self, domain: Domain, listener: LearnerCore) -> None:
        """It scores each transition that the listener pairs."""
        self.transitions, self.changes = 0, FScore()
        actions = {name: ActionModel(each) for name, each in domain.operators.items()}
        self._model, self._listener = Model(domain, "", actions), listener
        self._reaches_further = not all(
            each.is_plain and all(literal.is_simple for literal in each.literals)
            for each in domain.operators.values()
        )
        listener.experience.on_transition = self._count

    def _count(self, schema: Schema, before: Reading, action: GroundAction, after: Reading) -> None:
        deriver = Deriver(self._model, GivenState(before, self._model, self._listener.atoms))
        fitting = (
            way.action.operator.ground_effects(way.arguments, deriver.ranging)
            for way in deriver.complete(action)
            if way.is_whole and way.action.operator.effects and _fits(way, deriver, before)
        )
        effects = next(fitting, {})
        keys = schema.keys(action.arguments)
        if self._reaches_further:
            listed = np.concatenate([before.codes, after.codes]) & ~VALUE_BITS
            keys = np.union1d(listed, np.array([*map(compute_key, effects)], np.int64))
        old, new = look_up_values(before, keys), look_up_values(after, keys)
        seen = (old != UNKNOWN) & (new != UNKNOWN)
        if derived := self._model.domain.vocabulary.derived:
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

    def figures(self) -> dict[str, float]:
        changes = self.changes
        return {
            "transitions": self.transitions,
            "f_score": changes.value,
            "precision": changes.hits / changes.predicted if changes.predicted else 1.0,
            "recall": changes.hits / changes.actual if changes.actual else 1.0,
        }


def _fits(way: Completion, deriver: Deriver, before: Reading) -> bool:
    """Whether nothing that was seen contradicts a precondition."""
    operator = way.action.operator
    binding = operator.signature.bind(way.arguments)
    needs = [
        (atom, each.positive)
        for each in operator.preconditions
        for atom in (
            [ground(each.atom, binding)] if each.is_simple else deriver.ranging(each, binding)
        )
    ]
    seen = look_up_values(before, np.array([compute_key(atom) for atom, _ in needs], np.int64))
    return all(
        (atom[1] == atom[2]) == positive if atom[0] == EQUALS else value != (not positive)
        for (atom, positive), value in zip(needs, seen.tolist(), strict=True)
    )
