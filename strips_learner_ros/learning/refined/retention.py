"""Which attempts outlive the window, so that rare actions are not forgotten."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..experience.window import KeptAttempt
from .choice import Choice
from .fit import Fit

KEPT_PER_KIND = 50


def retain(fit: Fit, choices: Iterable[Choice], dropped_steps: int) -> tuple[KeptAttempt, ...]:
    """Top each action up to a few successes, near misses and other failures, the latest first.

    An attempt that should have worked counts as a success, so that an action whose effects have
    changed pushes its old successes out.
    """
    chains, kept = fit.chains, []
    for choice in choices:
        evidence = choice.evidence
        misses = (1 - choice.met(evidence.true)).sum(axis=1)
        visible = choice.visible(evidence.true) > 0.5
        worked = (evidence.changed > 0.5) | (visible & (misses < 0.5))
        kinds = np.select([worked, visible & (misses < 1.5)], [0, 1], 2)
        positions = chains.positions[evidence.attempts]
        for kind in range(3):
            members = np.flatnonzero(kinds == kind)
            latest = members[np.argsort(positions[members], kind="stable")][-KEPT_PER_KIND:]
            for row in latest[positions[latest] < dropped_steps]:
                fluents = evidence.fluents[row]
                action = chains.attempts[evidence.attempts[row]]
                kept.append(
                    KeptAttempt(action, fit.beliefs.before[fluents], fit.beliefs.after[fluents])
                )
    return tuple(kept)
