"""Recognises several rules of one command that a planner could not use side by side.

The score may reward such rules, so the search refuses them whatever they gain.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom. *Luck*
is whatever the world decides at random: an outcome, or one object among several.
"""

from __future__ import annotations

import itertools

from ..inference.certainty import SURELY
from ..inference.likelihood import EXPECTED
from ..scoring.scorer import Trial
from .outcome_edits import SOME_SHARE


def has_conflicting_rules(trial: Trial) -> bool:
    """Tells whether a trial has several rules that a planner could not tell apart by the state."""
    return len(trial.drafts) > 1 and (_rests_on_doubt(trial) or _has_overlapping_rules(trial))


def _rests_on_doubt(trial: Trial) -> bool:
    """Tells whether some rule mostly works where it is not believed to apply.

    Independent beliefs allow for impossible states, such as a door that is both open and shut, and
    would reward a rule for those.
    """
    applied = trial.outcomes[:, 0]
    believed = (applied * (trial.weights[:, EXPECTED] > 0.5)).sum(axis=1)
    return bool((believed < SOME_SHARE * applied.sum(axis=1)).any())


def _has_overlapping_rules(trial: Trial) -> bool:
    """Tells whether two rules apply in the same states, or are the same but for idle effects.

    Rules with different effects in the same states would stand for luck, which a planner cannot
    choose.
    """
    effects = [draft.effects for draft in trial.drafts]
    met = trial.weights[:, EXPECTED] > 0.5
    both = met.astype(float) @ met.T
    for one, other in itertools.permutations(range(len(effects)), 2):
        same, own = effects[one] == effects[other], both[one, one]
        if both[one, other] > (SURELY * own if same else (1 - SURELY) * own + 1):
            return True
        held = {(c, needs) for c, needs, _ in trial.drafts[one]}
        if effects[one] < effects[other] <= effects[one] | held:
            return True
    return False
