"""Holds what all strategies need to answer one request for suggestions."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..prediction.deriving import Deriver


class RankingContext(NamedTuple):
    """Holds the circumstances in which attempts are ranked."""

    deriver: Deriver  # has the model, and the belief in the state
    tried: Counter[tuple[str, ...]]  # how often each attempt was made lately, by name and arguments
    rng: np.random.Generator
    limit: int  # the most suggestions that a strategy gives for one operator
