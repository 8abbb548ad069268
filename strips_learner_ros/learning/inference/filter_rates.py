"""Adapts the rates that the smoother has fitted to the filter, which has no later frames.

The smoother can afford to trust a reading too much, since later readings put that right. The
filter's belief is acted on at once.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.steps import FALSE, TRUE, Floats
from ..readings.table import Table
from .arrays import CALM, SENSED, Parameters
from .rates import LEAST_RATE, RARE, Rates

_REPEATS = 0.995  # the least chance of a repeat in a calm scene, where most readings are repeats
_CAUTIOUS = 75  # the percentile of the predicates' miss rates that each is taken to have at least
_MOST_MADE_UP = 0.1  # the most that a false positive rate is raised to


def lay_out_for_filter(rates: Rates, table: Table) -> Parameters:
    """Returns the rates as the kernels take them, for the filter's table of one frame.

    The newest frame is never set aside, as only later ones could tell a late or garbled frame from
    a real change. Garbled frames count as readings by chance, which raise the error rates instead.
    """
    _, garbled = rates.mishaps
    wrong = rates.wrong + garbled * np.column_stack([rates.by_chance, 1 - rates.by_chance])
    rates = replace(rates, wrong=wrong.clip(max=1 - LEAST_RATE), mishaps=np.zeros(2))
    parameters = rates.lay_out(table, np.zeros(len(table.keys), bool))
    if rates.errors:
        grouped = [any(name in each for each in rates.invariants) for name in table.predicates]
        _allow_for_lasting_mistakes(parameters.wrong[SENSED], grouped)
    return parameters


def _allow_for_lasting_mistakes(errors: Floats, grouped: Sequence[bool]) -> None:
    """Raises the sensor's `errors` in place. `grouped` flags the predicates of invariants."""
    # Else a mistake that is repeated some dozen times would overrule the rules.
    repeats, misses = errors[:, CALM], errors[:, TRUE]
    repeats[repeats > 0.5] = repeats[repeats > 0.5].clip(_REPEATS)
    # The smoother takes some effects that stay unseen for slips, and so finds too few misses.
    is_missed = misses > 2 * RARE
    misses[is_missed] = misses[is_missed].clip(np.percentile(misses, _CAUTIOUS))
    # A thing that is seen in the wrong place is one mistake, but the model sees a miss and a false
    # positive. So the second must be as likely as it is once the first has happened.
    made_up = errors[:, FALSE]
    raised = (made_up / misses.clip(10 * RARE)).clip(max=_MOST_MADE_UP)
    errors[:, FALSE] = np.where(grouped, np.maximum(made_up, raised), made_up)
