"""Computes the 64-bit key that stands for a ground fluent.

    key(p a1 ... an) = f0 * hash(p) + f1 * hash(a1) + ... + fn * hash(an)   (mod 2**64)

The factors f are `PLACE_FACTORS`. Since the key is a sum, the keys of all the fluents over an
action's arguments are one matrix product (see schema.py), and no table of fluents has to grow for
ever. The low two bits are zero, to leave room for a value. Two fluents share a key with a chance of
about 2**-60.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...model.fluents import Atom
from ...model.limits import MAX_ARGUMENTS
from ...model.steps import VALUE_BITS, Integers


def wrap_to_int64(number: int) -> int:
    """Returns the number as a signed 64-bit integer, as NumPy's arithmetic would leave it."""
    return (number + 2**63) % 2**64 - 2**63


@lru_cache(maxsize=65_536)
def hash_name(name: str) -> int:
    """Returns a name's hash, which is the same in every process, with the value bits clear."""
    digest = hashlib.blake2b(name.encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True) & ~VALUE_BITS


PLACE_FACTORS = tuple(hash_name(f"#{place}") | 1 for place in range(MAX_ARGUMENTS + 1))


@lru_cache(maxsize=4096)
def compute_key(atom: Atom) -> int:
    """Returns a ground atom's key. For a lifted atom, the parameters are left out of the sum."""
    parts = zip(PLACE_FACTORS, atom, strict=False)
    return wrap_to_int64(sum(factor * hash_name(name) for factor, name in parts if name[0] != "?"))


def hash_names(names: Sequence[str]) -> Integers:
    """Returns an array with the hash of each name."""
    return np.fromiter(map(hash_name, names), np.int64, len(names))
