"""Ground fluents as 64-bit keys.

A key is a sum of hashes, one for the predicate and one for each argument in its place. So the
keys of all of an action's bits are one matrix product away from its arguments, and no table of
fluents has to grow for ever. Two fluents share a key with a chance of about 2**-60.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...model.fluents import Atom
from ...model.limits import MAX_ARGUMENTS
from ...model.steps import VALUE_BITS, Integers


def wrapped(number: int) -> int:
    """The number as a signed 64-bit one."""
    return (number + 2**63) % 2**64 - 2**63


@lru_cache(maxsize=65_536)
def name_hash(name: str) -> int:
    digest = hashlib.blake2b(name.encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True) & ~VALUE_BITS


PLACE_FACTORS = tuple(name_hash(f"#{place}") | 1 for place in range(MAX_ARGUMENTS + 1))


def compute_key(atom: Atom) -> int:
    """The key of a ground atom; of a lifted one, the part that its parameters do not give."""
    parts = zip(PLACE_FACTORS, atom, strict=False)
    return wrapped(sum(factor * name_hash(name) for factor, name in parts if name[0] != "?"))


def hash_names(names: Sequence[str]) -> Integers:
    return np.fromiter(map(name_hash, names), np.int64, len(names))
