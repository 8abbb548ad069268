"""Holds what all strategies need to answer one request for suggestions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..prediction.deriving import Deriver
from .guard import CautiousState, Guard
from .objects import AvailableObjects


class RankingContext(NamedTuple):
    """Holds the circumstances in which attempts are ranked."""

    deriver: Deriver  # has the model, and the belief in the state
    objects: AvailableObjects
    tried: Counter[tuple[str, ...]]  # how often each attempt was made lately, by name and arguments
    tested: Counter[tuple[str, ...]]  # the same, where it broke a doubtful precondition
    in_order: Mapping[str, float]  # by command, the chance that it still works as its rules say
    guard: Guard
    cautious: CautiousState  # the belief, as the guard takes it
    rng: np.random.Generator
