"""The paper's kernels (section 4), as tables indexed by `same(x, y)`."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...model.steps import Floats

_LARGEST_EXPONENT = 960  # sums of larger powers of two would overflow


@lru_cache(maxsize=256)
def kernel_table(kind: str, k: int, bits: int) -> Floats:
    """One entry more than `bits` can reach, since extraction looks one step ahead."""
    sames = range(bits + 2)
    if kind == "k-dnf":
        return np.array([float(sum(math.comb(n, size) for size in range(k + 1))) for n in sames])
    if kind == "dnf":
        return np.array([2.0 ** min(n, _LARGEST_EXPONENT) for n in sames])
    return np.array(sames, dtype=np.float64)  # no kernel: the dot product of the literals
