"""Keeps the beliefs to the invariants, such as "each item is in at most one place".

An invariant divides some predicates' fluents into *groups*, of which at most one member is true.
The beliefs q about a group are then one categorical distribution, with the rest of the mass on
"none". If L is a reading's likelihood ratio for true, reading the group gives

    likelihood = (none + sum of q * L) / (none + sum of q)

Each member's posterior is the one that it would have alone, with its odds multiplied by

    factor = (1 - q) / (none + sum of q * L over its rivals)

So the passes treat the fluents as independent, and take that factor as a further reading. Seeing an
item here then makes it false elsewhere, and not finding it here makes elsewhere likelier.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...model.operators import NO_OWNER, Invariant
from ...model.steps import FALSE, TRUE, Chances, Floats, Integers
from ..jit.kernels import inlined
from ..readings.table import Grid, Table, Values
from .arrays import SURE, Inputs, Parameters, normalise
from .sensor import get_error_rates, weigh_reading

NO_GROUP = -1

# The columns of the scratch array. The first two are indexed by group, and the others by fluent.
_PRIOR_SUM, _POSTERIOR_SUM, _PRIOR, _RATIO, _FACTOR = range(5)
_EXCESS_AS_NONE = 0.1  # beliefs that add up to more than 1 are wrong, and perhaps none is true


def number_groups(table: Table, invariants: Sequence[Invariant]) -> Integers:
    """Returns each fluent's group, as the group's first fluent in the block, or NO_GROUP."""
    groups = np.full(len(table.keys), NO_GROUP)
    for invariant in invariants:
        places = np.array([invariant.get(name, -2) for name in table.predicates], np.int64)
        fluents = np.flatnonzero(places[table.fluent_predicates] >= NO_OWNER)
        padded = np.column_stack([table.places[fluents], np.zeros(len(fluents), np.int64)])
        owners = padded[np.arange(len(fluents)), places[table.fluent_predicates[fluents]]]
        codes = table.fluent_blocks[fluents] * len(table.hashes) + owners
        _, firsts, inverse = np.unique(codes, return_index=True, return_inverse=True)
        groups[fluents] = fluents[firsts][inverse]
    return groups


def allocate_group_scratch(width: int) -> Floats:
    """Returns working memory for blocks of at most `width` fluents."""
    return np.zeros((width, _FACTOR + 1))


@inlined
def weigh_rivals(
    grid: Grid, inputs: Inputs, parameters: Parameters, frame: int, past: Chances, earlier: Values,
    scratch: Floats,
) -> float:  # fmt: skip
    """Computes each grouped fluent's factor into `scratch`, for `apply_factors`.

    `past` holds the block's beliefs just after the attempt, and `earlier` the readings before it.
    Returns what the invariants add to the log likelihood of the frame's readings.
    """
    block, flips = grid.blocks[frame], parameters.flips[inputs.commands[frame]]
    first, logs, product = grid.segments[block, 0], 0.0, 1.0
    for predicate in range(len(flips)):
        wrong = get_error_rates(parameters, inputs.sensors[frame], predicate)
        rise, fall = flips[predicate, FALSE], flips[predicate, TRUE]
        for fluent in range(grid.segments[block, predicate], grid.segments[block, predicate + 1]):
            if parameters.groups[fluent] == NO_GROUP:
                break
            own, group = fluent - first, parameters.groups[fluent] - first
            reading = grid.readings[grid.rows[frame] + fluent]
            if_false, if_true = weigh_reading(reading, earlier[own], wrong)
            prior, ratio = rise + past[own] * (1 - rise - fall), if_true / if_false
            if own == group:
                scratch[group, _PRIOR_SUM] = scratch[group, _POSTERIOR_SUM] = 0.0
            scratch[own, _PRIOR], scratch[own, _RATIO] = prior, ratio
            scratch[group, _PRIOR_SUM] += prior
            scratch[group, _POSTERIOR_SUM] += prior * ratio
    for own in range(len(past)):
        group = parameters.groups[first + own] - first
        if group >= 0:
            prior, ratio = scratch[own, _PRIOR], scratch[own, _RATIO]
            total, weighted = scratch[group, _PRIOR_SUM], scratch[group, _POSTERIOR_SUM]
            none = max(1 - total, _EXCESS_AS_NONE * (total - 1), SURE)
            scratch[own, _FACTOR] = (1 - prior) / (none + max(weighted - prior * ratio, 0.0))
            product /= 1 - prior + prior * ratio
            if own == group:
                product *= (none + weighted) / (none + total)
            if not 1e-100 < product < 1e100:
                logs, product = logs + math.log(product), 1.0
    return logs + math.log(product)


@inlined
def apply_factors(groups: Integers, scratch: Floats, beliefs: Chances) -> None:
    """Multiplies the odds of one block's grouped fluents by the factors from `weigh_rivals`."""
    for own in range(len(beliefs)):
        if groups[own] != NO_GROUP:
            beliefs[own] = normalise(beliefs[own] * scratch[own, _FACTOR], 1.0 - beliefs[own])
