"""A first estimate of each predicate's noise, which needs no domain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import UNKNOWN, Floats, Integers
from ..compiled import kernel
from .film import Film, Grid

LEAST_NOISE = 1e-5
_WINDOW = 5  # readings; the middle one is judged by the others


class Noise(NamedTuple):
    wrong: Floats  # [predicate, true value]: the chance of reading the other value
    usual: Floats  # [true value]: the same for all predicates together
    true_rate: Floats  # [predicate]: the share of readings that are true
    readings: Floats  # [predicate]
    windows: Integers  # [predicate, five readings in a row as bits]

    def blips(self) -> tuple[Integers, Integers]:
        return _blips(self.windows)

    def exact(self) -> Noise:
        return self._replace(wrong=np.full(self.wrong.shape, LEAST_NOISE))

    def log_odds(self) -> Floats:
        """What a reading says for true, as [predicate, reading]."""
        false_positives, false_negatives = self.wrong.T
        for_false = np.log(false_negatives / (1 - false_positives))
        for_true = np.log((1 - false_negatives) / false_positives)
        return np.column_stack([for_false, for_true, np.zeros(len(for_true))])


def estimate_noise(film: Film) -> Noise:
    """A reading that differs from two on either side is wrong, or else a change soon undone. So
    this errs on the high side."""
    windows = np.zeros((len(film.predicates), 1 << _WINDOW), np.int64)
    values = np.zeros((len(film.predicates), 3), np.int64)
    _count_windows(film.grid, np.ones(len(film.keys), np.int64), windows, values)
    blips, steady = _blips(windows)
    overall = (blips.sum() + 0.05) / (steady.sum() + 5)
    wrong = ((blips + 5 * overall) / (steady + 5)).clip(LEAST_NOISE, 1 - LEAST_NOISE)
    readings = values[:, :UNKNOWN].sum(axis=1)
    usual = (blips.sum(axis=0) + 5 * overall) / (steady.sum(axis=0) + 5)
    return Noise(
        wrong, usual, (values[:, 1] + 0.5) / (readings + 1), readings.astype(float), windows
    )


def _blips(windows: Integers) -> tuple[Integers, Integers]:
    """As [predicate, value of the others]: the odd middle readings, and all middle readings."""
    middle, full = 1 << _WINDOW // 2, (1 << _WINDOW) - 1
    blips = windows[:, [middle, full - middle]]
    return blips, blips + windows[:, [0, full]]


@kernel
def _count_windows(grid: Grid, latest: Integers, windows: Integers, values: Integers) -> None:
    """`latest` has each fluent's last readings as bits, under a leading one."""
    for frame in range(len(grid.rows)):
        run = grid.runs[frame]
        for fluent in range(grid.fluent_starts[run], grid.fluent_starts[run + 1]):
            reading = grid.readings[grid.rows[frame] + fluent]
            if reading != UNKNOWN:
                values[grid.predicates[fluent], reading] += 1
                bits = 2 * latest[fluent] + reading
                if bits >> _WINDOW:
                    bits &= (1 << _WINDOW) - 1
                    windows[grid.predicates[fluent], bits] += 1
                    bits |= 1 << _WINDOW
                latest[fluent] = bits
