"""The paper's kernels (section 4), as tables indexed by the agreement of two vectors."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...model.steps import Floats

_LARGEST_EXPONENT = 960  # sums of larger powers of two would overflow


def kernel_penalty(kind: str) -> int:
    """What a bit that differs takes off the agreement. At 0, that is the paper's `same(x, y)`; at
    1, the dot product over +1, -1 and 0."""
    return int(kind == "dot")


@lru_cache(maxsize=256)
def kernel_table(kind: str, k: int, bits: int) -> Floats:
    """It reaches beyond `bits`, since extraction looks one negation ahead."""
    sames = range(bits + 3)
    if kind == "k-dnf":
        return np.array([float(sum(math.comb(n, size) for size in range(k + 1))) for n in sames])
    if kind == "dnf":
        return np.array([2.0 ** min(n, _LARGEST_EXPONENT) for n in sames])
    negative = range(-bits - 2, 0) if kind == "dot" else ()  # such indices count from the end
    return np.array([*sames, *negative], dtype=np.float64)
