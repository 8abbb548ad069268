"""Measures what the smoother's present rules leave unexplained.

That is *flips*, which are changes that no rule makes, and failures of rules that were applicable.
Together they are the *residuals*.
"""

from __future__ import annotations

from ...model.steps import Floats
from ..inference.certainty import MISJUDGED, SURELY
from ..inference.smoother import Smoother
from ..rules.prices import price_feature

_TOLERATED = 0.03  # of the changes that rules make: less than this is not worth a wider search


def list_residuals(smoother: Smoother, command: str) -> Floats:
    """Returns the expected flips and unexplained failures at each attempt at the command."""
    findings, frames = smoother.findings, smoother.table.attempts[command]
    return findings.flips[frames] + findings.failed[frames]


def count_residuals(smoother: Smoother) -> float:
    """Returns the expected number of flips and unexplained failures at all attempts."""
    return float(sum(list_residuals(smoother, name).sum() for name in smoother.commands))


def count_inexcusable(smoother: Smoother, command: str) -> float:
    """Returns how many more residuals a command has than outages and mishaps account for."""
    frames = smoother.table.attempts[command]
    in_outages = smoother.findings.failed[frames] @ smoother.find_outages()[frames]
    changes = smoother.counts.changes[smoother.commands.index(command)].sum()
    misled = MISJUDGED * smoother.rates.median_error + smoother.rates.mishaps.mean()
    misled += smoother.estimate_lasting_misses()
    return float(list_residuals(smoother, command).sum() - in_outages - misled * changes)


def find_unexplained_commands(smoother: Smoother) -> list[str]:
    """Returns the commands that have no rule, or enough residuals to pay for an edit."""
    found = []
    for name, changes in zip(smoother.commands, smoother.counts.changes.sum(axis=1), strict=False):
        residuals = list_residuals(smoother, name)
        excused = smoother.estimate_lasting_misses() * changes
        are_clear = (residuals > SURELY).sum() > 1 + excused
        are_many = residuals.sum() > 2 + _TOLERATED * changes + excused
        if are_clear or are_many or not smoother.get_rules(name):
            found.append(name)
    return found


def count_flips(smoother: Smoother) -> float:
    """Returns the expected number of flips at all attempts."""
    return float(smoother.counts.flips[:-2, ..., 0].sum())


def has_many_flips(smoother: Smoother) -> bool:
    """Tells whether the flips at all attempts could pay for a further feature of the model."""
    price = price_feature(len(smoother.table.frames))
    return bool(count_flips(smoother) > price + _TOLERATED * smoother.counts.changes.sum())
