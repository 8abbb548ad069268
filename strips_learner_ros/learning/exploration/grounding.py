"""Find promising arguments for an action by beam search, one parameter at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...model.steps import Floats, Integers
from ..encoding.keys import hash_names
from ..encoding.readings import place_of
from ..encoding.schema import Schema
from ..jit.kernels import brief_kernel

BEAM = 96
_JITTER = 1.0  # in log chance: lets attempts that break a doubtful precondition into the beam


@brief_kernel
def chances_of(keys: Integers, chances: Floats, wanted: Integers, otherwise: Floats) -> Floats:
    """The chance that each of `wanted[row, bit]` is true."""
    result = np.empty(wanted.shape)
    for row in range(wanted.shape[0]):
        for bit in range(wanted.shape[1]):
            place = place_of(keys, wanted[row, bit])
            found = place < len(keys) and keys[place] == wanted[row, bit]
            result[row, bit] = chances[place] if found else otherwise[bit]
    return result


def search_groundings(
    schema: Schema,
    choices: Sequence[Sequence[str]],
    belief: tuple[Integers, Floats],
    otherwise: Floats,
    wanted: Floats,
    needs: Floats,
    rng: np.random.Generator,
) -> tuple[Integers, Integers]:
    """The likeliest to be applicable, as indices into `choices`, and their bits' keys.

    Bit b is needed with the chance `needs[b]`, to have the value `wanted[b]`.
    """
    uses = schema.factors != 0
    rows = np.zeros((1, len(choices)), np.int64)
    keys, cost = schema.offsets[None, :], np.zeros(1)
    unbound = list(range(len(choices)))
    while unbound:
        # Bind next what settles the most, so that the beam is cut where that is informed.
        open_counts = uses[unbound].sum(axis=0)
        settles = uses[unbound] & (open_counts == 1)
        best = int(np.argmax(settles @ needs + 0.1 * (uses[unbound] @ needs)))
        parameter, bits = unbound.pop(best), np.flatnonzero(settles[best] & (needs > 0))
        steps = hash_names(choices[parameter])[:, None] * schema.factors[parameter]
        grown = (keys[:, None, bits] + steps[None, :, bits]).reshape(
            len(keys) * len(steps), len(bits)
        )
        true = chances_of(*belief, np.ascontiguousarray(grown), otherwise[bits])
        cost = np.repeat(cost, len(steps)) - np.log1p(-needs[bits] * abs(wanted[bits] - true)).sum(
            axis=1
        )
        kept = np.arange(len(cost))
        if len(cost) > BEAM:
            kept = np.argpartition(cost + _JITTER * rng.random(len(cost)), BEAM)[:BEAM]
        parents, objects = np.divmod(kept, len(steps))
        rows, keys, cost = rows[parents], keys[parents] + steps[objects], cost[kept]
        rows[:, parameter] = objects
    return rows, keys
