"""Provides a hash table, with linear probing, from 64-bit keys to their indices in an array.

It is a plain array, so that compiled code can read it.
"""

from __future__ import annotations

import numpy as np

from ...model.steps import Integers
from ..jit.kernels import inlined, kernel

MISSING = -1  # the index of a key that is not in the table


def build_lookup(keys: Integers) -> Integers:
    """Returns a table whose rows each hold a key and its index. Of equal keys, the first wins."""
    table = np.full((1 << (3 * len(keys)).bit_length(), 2), MISSING, np.int64)
    _fill(table, keys)
    return table


def find_all(table: Integers, keys: Integers) -> Integers:
    """Returns the index of each key, or MISSING, in an array of the same shape as `keys`."""
    indices = keys.flatten()
    _replace_by_indices(table, indices)
    return indices.reshape(keys.shape)


@inlined
def _find_slot(table: Integers, key: int) -> int:
    """Returns the row that holds the key, or else the empty row in which it belongs."""
    slot = (key >> 24) & (len(table) - 1)  # the keys are hashes already
    while table[slot, 1] != MISSING and table[slot, 0] != key:
        slot = (slot + 1) & (len(table) - 1)
    return slot


@inlined
def find(table: Integers, key: int) -> int:
    """Returns the key's index, or MISSING."""
    index: int = table[_find_slot(table, key), 1]
    return index


@kernel
def _fill(table: Integers, keys: Integers) -> None:
    for index in range(len(keys) - 1, -1, -1):
        slot = _find_slot(table, keys[index])
        table[slot, 0], table[slot, 1] = keys[index], index


@kernel
def _replace_by_indices(table: Integers, keys: Integers) -> None:
    for index in range(len(keys)):
        keys[index] = find(table, keys[index])
