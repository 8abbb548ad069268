"""Finds promising arguments for an operator by beam search, one parameter at a time.

A *bit* is one lifted fluent over the operator's parameters, and a *grounding* gives an object to
each parameter. Bit b is needed with the chance `needs[b]`, and must then have the value
`wanted[b]`. The search looks for the groundings that are likeliest to be applicable, which are
those with the least

    cost = -sum over b of log(1 - needs[b] * |wanted[b] - P(the ground fluent of b is true)|)
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import getitem

import numpy as np

from ...model.fluents import Atom
from ...model.steps import Floats, Integers
from ...model.vocabulary import Signature
from ..encoding.keys import hash_names
from ..encoding.readings import place_of
from ..encoding.schema import Schema
from ..jit.kernels import brief_kernel
from ..prediction.beliefs import Belief
from ..results import Model
from .context import RankingContext

ArgumentChoices = Sequence[Sequence[str]]  # the objects that each parameter may take

_BEAM = 96  # the most partial groundings that are kept, by default
_JITTER = 1.0  # a random cost, which lets attempts that break a doubtful precondition into the beam
_UNSENSED_RATE = 0.2  # the chance that a fluent is true, if its predicate has no base rate


class Grounder:
    """Grounds some of an operator's bits, and looks them up in a belief."""

    def __init__(self, model: Model, signature: Signature, atoms: Sequence[Atom]) -> None:
        self.schema = Schema.from_atoms(signature, atoms)
        rates = {name: each.base_rate for name, each in model.sensing.items()}
        rates |= dict.fromkeys(model.perception.always_listed, 0.0)
        self._base_rates = np.array([rates.get(atom[0], _UNSENSED_RATE) for atom in atoms])

    def look_up(
        self, keys: Integers, belief: Belief, bits: Integers | slice = slice(None)
    ) -> Floats:
        """Returns the chance that each of `keys[grounding, bit]` is true.

        If the keys are of only some of the bits, `bits` says of which.
        """
        unlisted = self._base_rates[bits] * (not belief.is_closed)
        return look_up_chances(belief.keys, belief.chances, np.ascontiguousarray(keys), unlisted)

    def search(
        self,
        context: RankingContext,
        choices: ArgumentChoices,
        wanted: Floats,
        needs: Floats,
        beam: int = _BEAM,
    ) -> tuple[list[tuple[str, ...]], Integers, Floats]:
        """Returns the cheapest groundings, their bits' keys, and each one's recent tries."""
        schema, uses = self.schema, self.schema.factors != 0  # [parameter, bit]
        rows = np.zeros((1, len(choices)), np.int64)  # [grounding, parameter]: an index in choices
        keys, cost = schema.offsets[None, :], np.zeros(1)
        unbound = list(range(len(choices)))
        while unbound:
            # Bind next what settles the most bits, so that the beam is cut on the most evidence.
            settles = uses[unbound] & (uses[unbound].sum(axis=0) == 1)
            best = int(np.argmax(settles @ needs + 0.1 * (uses[unbound] @ needs)))
            parameter, bits = unbound.pop(best), np.flatnonzero(settles[best] & (needs > 0))
            # A key is a sum over its objects. This is what each object would add to each key.
            terms = hash_names(choices[parameter])[:, None] * schema.factors[parameter]
            shape = len(keys) * len(terms), len(bits)
            settled = (keys[:, None, bits] + terms[None, :, bits]).reshape(shape)
            broken = abs(wanted[bits] - self.look_up(settled, context.deriver.belief, bits))
            cost = np.repeat(cost, len(terms)) - np.log1p(-needs[bits] * broken).sum(axis=1)
            kept = np.arange(len(cost))
            if len(cost) > beam:
                jittered = cost + _JITTER * context.rng.random(len(cost))
                kept = np.argpartition(jittered, beam)[:beam]
            parents, objects = np.divmod(kept, len(terms))
            rows, keys, cost = rows[parents], keys[parents] + terms[objects], cost[kept]
            rows[:, parameter] = objects
        groundings = [tuple(map(getitem, choices, row)) for row in rows.tolist()]
        name = schema.signature.name.lower()
        repeats = np.array([context.tried[(name, *each)] for each in groundings], float)
        return groundings, keys, repeats


@brief_kernel
def look_up_chances(keys: Integers, chances: Floats, wanted: Integers, unlisted: Floats) -> Floats:
    """Returns the chance of each of `wanted[row, bit]`, or `unlisted[bit]` if `keys` lacks it."""
    result = np.empty(wanted.shape)
    for row in range(wanted.shape[0]):
        for bit in range(wanted.shape[1]):
            place = place_of(keys, wanted[row, bit])
            found = place < len(keys) and keys[place] == wanted[row, bit]
            result[row, bit] = chances[place] if found else unlisted[bit]
    return result
