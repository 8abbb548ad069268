"""Tabulates the perceptrons' kernel functions (Mourão et al. 2012, section 4).

Each depends only on the *agreement* n of two vectors: the number of bits that are observed and
equal in both, which the paper calls `same(x, y)`.

- `k-dnf`: the sum of C(n, i) for i from 0 to k, the shared conjunctions of up to k bits.
- `dnf`: 2 to the power n, which is all shared conjunctions.
- `linear`: n.
- `dot`: n less the number of observed bits that differ, the dot product over +1, -1 and 0.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...model.steps import Floats

_LARGEST_EXPONENT = 960  # sums of larger powers of two would overflow


def get_mismatch_penalty(kind: str) -> int:
    """Returns what each differing bit takes off the agreement: 1 for `dot`, and otherwise 0."""
    return int(kind == "dot")


@lru_cache(maxsize=256)
def build_kernel_table(kind: str, k: int, bits: int) -> Floats:
    """Returns the kernel's value for each agreement of two vectors with so many bits.

    The table reaches a little further, since rule extraction looks one negation ahead.
    """
    agreements = range(bits + 3)
    if kind == "k-dnf":
        return np.array(
            [float(sum(math.comb(n, size) for size in range(k + 1))) for n in agreements]
        )
    if kind == "dnf":
        return np.array([2.0 ** min(n, _LARGEST_EXPONENT) for n in agreements])
    negative = range(-bits - 2, 0) if kind == "dot" else ()  # such indices count from the end
    return np.array([*agreements, *negative], dtype=np.float64)
