"""The situation in which attempts are ranked, and an action's bits as they stand in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.fluents import Atom
from ...model.steps import Floats, Integers
from ..encoding.schema import Schema
from ..prediction.beliefs import Belief
from ..results import ActionModel, Model
from .grounding import chances_of, search_groundings
from .objects import Objects

_UNSENSED_RATE = 0.2


@dataclass(frozen=True)
class Occasion:
    belief: Belief
    objects: Objects
    tried: Counter[tuple[str, ...]]  # lately
    rng: np.random.Generator
    count: int


class BelievedBits:
    """Some of an action's bits, looked up in a belief."""

    def __init__(self, model: Model, action: ActionModel, atoms: Sequence[Atom]) -> None:
        self.schema = Schema.from_atoms(action.operator.signature, atoms)
        rates = {name: each.base_rate for name, each in model.sensing.items()}
        rates |= dict.fromkeys(model.perception.always_listed, 0.0)
        self._usual = np.array([rates.get(atom[0], _UNSENSED_RATE) for atom in atoms])

    def true(self, keys: Integers, belief: Belief) -> Floats:
        known, chances, closed = belief.chances()
        return chances_of(known, chances, np.ascontiguousarray(keys), self._usual * (not closed))

    def search(
        self, occasion: Occasion, wanted: Floats, needs: Floats
    ) -> tuple[list[tuple[str, ...]], Integers, Floats]:
        """Groundings that mostly have what is wanted, their keys, and how often each was tried."""
        signature = self.schema.signature
        choices = occasion.objects.choices(signature)
        known, chances, closed = occasion.belief.chances()
        otherwise = self._usual * (not closed)
        rows, keys = search_groundings(
            self.schema, choices, (known, chances), otherwise, wanted, needs, occasion.rng
        )
        groundings = [tuple(map(list.__getitem__, choices, row)) for row in rows.tolist()]
        name = signature.name.lower()
        return (
            groundings,
            keys,
            np.array([occasion.tried[(name, *each)] for each in groundings], float),
        )
