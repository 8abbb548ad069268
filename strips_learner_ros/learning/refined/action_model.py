"""A chosen operator with its support, and what prediction and suggestion need to know of it."""

from __future__ import annotations

import numpy as np

from ...model.operators import Literal, Operator
from ...model.steps import Floats
from ..results import ActionModel, FailedStates
from .blame import UNTESTED, blame_failures, clipped_needs
from .evidence import Evidence
from .hypotheses import ADD, ALWAYS, DELETE
from .selection import Choice, reliability_of

_ESTABLISHED = 3.5  # successes; with fewer, the rule may be a fluke
_FAILURES_KEPT = 400


def action_model_of(choice: Choice) -> ActionModel:
    evidence = choice.evidence
    successes = float(evidence.changed.sum())
    failures = len(evidence.changed) - successes
    if not choice.effects:
        unlearned = Operator(evidence.signature, failures=len(evidence.changed))
        return ActionModel(unlearned, failed_states=_failed_states(evidence))
    joint = evidence.joint.sum(axis=0)
    preconditions = tuple(
        Literal(
            evidence.atoms[column],
            value,
            float(joint[column, 2 * value : 2 * value + 2].sum()),
            confidence,
        )
        for (column, value), confidence in choice.conditions.items()
    )
    effects = tuple(
        Literal(
            evidence.atoms[bit],
            value,
            float(joint[bit, 1 if value else 2]),
            min(float(evidence.posteriors[bit, ADD if value else DELETE].sum()), 1.0),
        )
        for bit, value in choice.effects.items()
    )
    reliability = reliability_of(choice)
    met, visible = choice.met(evidence.true), choice.visible(evidence.true)
    all_met = met.prod(axis=1)
    unnoticed = all_met * (1 - reliability * visible)
    inapplicable = (1 - evidence.changed) * (1 - all_met) / (1 - all_met + unnoticed + 1e-12)
    met_alone = (met - all_met[:, None]) / (1 - all_met[:, None] + 1e-9)
    return ActionModel(
        Operator(evidence.signature, preconditions, effects, successes, failures, reliability),
        float(1 - (inapplicable.sum() + 0.5) / (len(inapplicable) + 1)),
        tuple(((inapplicable @ met_alone + 0.5) / (inapplicable.sum() + 1.5)).tolist()),
        _needs(choice, reliability * visible),
        _failed_states(evidence) if successes < _ESTABLISHED or reliability < 0.5 else None,
    )


def _needs(choice: Choice, would_show: Floats) -> tuple[Literal, ...]:
    evidence, bits = choice.evidence, len(choice.evidence.posteriors)
    needs, wanted = UNTESTED * evidence.posteriors[:, :, ALWAYS].sum(axis=1), np.ones(bits)
    for (column, value), confidence in choice.conditions.items():
        if column < bits:
            needs[column], wanted[column] = UNTESTED if value else confidence, value
    needs = clipped_needs(needs)
    broken = np.ascontiguousarray(abs(wanted - evidence.true[:, :bits]))
    blame_failures(needs, broken, 0.9 * would_show, choice.seems_failed())
    return tuple(
        Literal(evidence.atoms[bit], bool(wanted[bit]), confidence=float(needs[bit]))
        for bit in np.flatnonzero(needs > 0.003).tolist()
    )


def _failed_states(evidence: Evidence) -> FailedStates:
    """An attempt with a repeated argument may have worked and changed nothing."""
    bits = len(evidence.posteriors)
    failed = (evidence.changed < 0.5) & evidence.distinct
    return FailedStates(evidence.atoms[:bits], evidence.true[failed, :bits][-_FAILURES_KEPT:])
