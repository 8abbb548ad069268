"""A chosen operator with its support, and what prediction and suggestion need to know of it."""

from __future__ import annotations

import math
from itertools import compress

import numpy as np

from ...model.operators import Literal, Operator
from ...model.steps import Floats
from ..results import ActionModel, FailedStates
from .blame import UNTESTED, blame_failures, clipped_needs
from .choice import Choice, reliability_of
from .conditions import BENEFIT
from .evidence import Evidence
from .hypotheses import ALWAYS

_ESTABLISHED = 3.5  # successes; with fewer, the rule may be a fluke
_FAILURES_KEPT = 400
_SURE = 0.9  # of a success
# Prior odds, against being needed: that a fluent comes with the preconditions, and that it varies.
_IMPLIED, _BY_CHANCE = 0.6, 3.0
_IF_DELETED = 0.05  # what an action deletes, it nearly always needs
_STAND_IN = 0.3  # that a condition chosen for what it explains stands in for the real one


def action_model_of(choice: Choice) -> ActionModel:
    evidence = choice.evidence
    successes = float(evidence.changed.sum())
    failures = len(evidence.changed) - successes
    if not choice.effects:
        unlearned = Operator(evidence.schema.signature, failures=len(evidence.changed))
        return ActionModel(
            unlearned,
            failed_states=_failed_states(evidence),
            barred_because=choice.barred_because,
            tentative=action_model_of(choice.tentative).operator if choice.tentative else None,
        )
    joint = evidence.joint.sum(axis=0)
    met, visible = choice.met(evidence.true), choice.visible(evidence.true)
    reliability = reliability_of(choice)
    confidences = _confidences(choice, met, reliability * visible)
    preconditions = tuple(
        Literal(
            evidence.atoms[column],
            value,
            float(joint[column, 2 * value : 2 * value + 2].sum()),
            confidence,
        )
        for (column, value), confidence in zip(choice.conditions, confidences, strict=True)
    )
    effect_chances = choice.effect_chances()
    effects = tuple(
        Literal(
            evidence.atoms[bit],
            value,
            float(joint[bit, 1 if value else 2]),
            float(effect_chances[bit]),
        )
        for bit, value in choice.effects.items()
    )
    all_met = met.prod(axis=1)
    unnoticed = all_met * (1 - reliability * visible)
    inapplicable = (1 - evidence.changed) * (1 - all_met) / (1 - all_met + unnoticed + 1e-12)
    met_alone = (met - all_met[:, None]) / (1 - all_met[:, None] + 1e-9)
    return ActionModel(
        Operator(
            evidence.schema.signature, preconditions, effects, successes, failures, reliability
        ),
        float(1 - (inapplicable.sum() + 0.5) / (len(inapplicable) + 1)),
        tuple(((inapplicable @ met_alone + 0.5) / (inapplicable.sum() + 1.5)).tolist()),
        _needs(choice, reliability * visible),
        _failed_states(evidence) if successes < _ESTABLISHED or reliability < 0.5 else None,
        worked_with=tuple(compress(evidence.arguments, evidence.changed > _SURE)),
    )


def _confidences(choice: Choice, met: Floats, would_show: Floats) -> list[float]:
    """The chance that each condition is needed, rather than implied or true by chance."""
    priors = []
    for (column, value), odds in choice.conditions.items():
        if value and odds <= BENEFIT:
            by_chance = _BY_CHANCE * math.exp(min(-choice.evidence.unbroken[1, column], 20))
            against = (_IMPLIED + by_chance) * (_IF_DELETED if column in choice.effects else 1)
        else:
            against = math.exp(-odds) + _STAND_IN
        priors.append(1 / (1 + against))
    needs = clipped_needs(np.array(priors))
    blame_failures(needs, np.ascontiguousarray(1 - met), 0.9 * would_show, choice.seems_failed())
    return list(needs.tolist())


def _needs(choice: Choice, would_show: Floats) -> tuple[Literal, ...]:
    evidence, bits = choice.evidence, len(choice.evidence.posteriors)
    needs, wanted = UNTESTED * evidence.posteriors[:, :, ALWAYS].sum(axis=1), np.ones(bits)
    for column, value in choice.conditions:
        if column < bits:
            needs[column], wanted[column] = UNTESTED, value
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
    distinct = np.array([len(set(each)) == len(each) for each in evidence.arguments], bool)
    failed = (evidence.changed < 0.5) & distinct
    return FailedStates(evidence.atoms[:bits], evidence.true[failed, :bits][-_FAILURES_KEPT:])
