"""Proposes derived terms and further rules for the commands that leave something unexplained.

A *flip* is a change of a fluent that no rule makes. *Residuals* are the changes that no rule makes,
and the failures of applicable rules.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...inference.rates import RARE
from ..proposal import Language, Proposal, SearchState
from ..residuals import find_unexplained_commands, has_many_flips
from ..score import START_NOISE, SWEEPS, Fit, guess_rates


def propose_derived_terms(state: SearchState) -> Proposal | None:
    """Proposes to search the unexplained commands' rules, with derived terms if allowed."""
    commands = find_unexplained_commands(state.smoother)
    if not commands:
        return None
    return Proposal(reopen_changes(state, commands), commands, Language(state.may_derive))


def reopen_changes(state: SearchState, commands: Sequence[str]) -> Fit:
    """Returns the best rules, fitted from rates under which these commands may change anything.

    What they really do may have been put down to the sensor, and would then not show in the
    beliefs.
    """
    smoother, rates = state.smoother, state.best.rates
    start = guess_rates(smoother.table)
    # The last two rows of the flips are for frames with no attempt.
    is_reopened = np.isin([*smoother.commands, "", ""], commands)
    flips = np.where(is_reopened[:, None, None], start.flips, rates.flips)
    if has_many_flips(smoother) or is_reopened[:-2].all():
        most_wrong = rates.wrong.max(axis=1).min().clip(RARE, START_NOISE)  # the cleanest predicate
    else:
        most_wrong = rates.median_error
    wrong = rates.wrong if rates.errors else rates.wrong.clip(0, most_wrong)
    smoother.restart(replace(rates, flips=flips, wrong=wrong, mishaps=start.mishaps))
    return state.fitter.fit(state.best.rules, SWEEPS + 1)
