"""A hash table from 64-bit keys to their places, that kernels can read."""

from __future__ import annotations

import numpy as np

from ...model.steps import Integers
from ..jit.kernels import inlined, kernel

MISSING = -1


def build_lookup(keys: Integers) -> Integers:
    """As [slot, key and place]. Of equal keys, the first is found."""
    table = np.full((1 << (3 * len(keys)).bit_length(), 2), MISSING, np.int64)
    _fill(table, keys)
    return table


def find_all(table: Integers, keys: Integers) -> Integers:
    places = keys.flatten()
    _replace_by_places(table, places)
    return places.reshape(keys.shape)


@inlined
def _slot(table: Integers, key: int) -> int:
    slot = (key >> 24) & (len(table) - 1)  # the keys are hashes already
    while table[slot, 1] != MISSING and table[slot, 0] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inlined
def find(table: Integers, key: int) -> int:
    place: int = table[_slot(table, key), 1]
    return place


@kernel
def _fill(table: Integers, keys: Integers) -> None:
    for place in range(len(keys) - 1, -1, -1):
        slot = _slot(table, keys[place])
        table[slot, 0], table[slot, 1] = keys[place], place


@kernel
def _replace_by_places(table: Integers, keys: Integers) -> None:
    for index in range(len(keys)):
        keys[index] = find(table, keys[index])
