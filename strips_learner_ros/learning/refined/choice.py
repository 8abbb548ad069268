"""Stage 4: choose the operator that a planner can trust."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...model.fluents import EQUALS
from ...model.operators import Literal, Operator
from ...model.steps import Floats
from ..doubts import UNTESTED, blame_failures, clipped_needs, prior_need
from ..results import ActionModel
from .courses import FELL, ROSE
from .evidence import Evidence
from .hypotheses import ADD, ALWAYS, DELETE, NONE

Condition = tuple[int, bool]  # an atom's column, and the value that it needs

_LEAST_SUCCESSES = 0.6
_LEAST_RELIABILITY = 0.1  # below it, the changes were more likely not this action's doing
_KEEP_ODDS = 0.3  # a missing precondition gives failing plans; an extra one seldom does
_NEEDED = 4.5  # the log likelihood that failures must add for a condition
_COUNTEREXAMPLE = 5.0  # and what each success that clearly broke it takes away
_MOST_BROKEN = 0.4  # of the successes, counting those that no reading shows and that echo the fit
_THRESHOLDS = (0.8, 0.95, 0.99, 0.999)


@dataclass(frozen=True)
class Choice:
    evidence: Evidence
    effects: dict[int, bool]
    conditions: dict[Condition, float]  # with their confidence

    def met(self, beliefs: Floats) -> Floats:
        """As [attempt, condition]."""
        columns = [column for column, _ in self.conditions]
        wanted = np.array([value for _, value in self.conditions], bool)
        return np.where(wanted, beliefs[:, columns], 1 - beliefs[:, columns])

    def visible(self, beliefs: Floats) -> Floats:
        """Per attempt, the chance that the effects would change something if it applied."""
        idle = np.ones(len(beliefs))
        for _, _, changes in self._changes(beliefs):
            idle *= 1 - changes
        return 1 - idle

    def seems_failed(self) -> Floats:
        """Per attempt, how clearly later readings miss its effects. Nothing else has a say."""
        odds = np.ones(len(self.evidence.changed))
        for bit, value, changes in self._changes(self.evidence.expected):
            new = abs(self.evidence.after[:, bit] - (not value))
            odds = np.minimum(odds * new / (changes * (1 - new) + (1 - changes) * new), 1e100)
        return np.maximum((1 - odds) / (1 + odds), 0)

    def _changes(self, beliefs: Floats) -> Iterator[tuple[int, bool, Floats]]:
        """Each effect, with the chance per attempt that it would change its fluent."""
        fluents = self.evidence.fluents
        adds = fluents[:, [bit for bit, value in self.effects.items() if value]]
        for bit, value in self.effects.items():
            true = beliefs[:, bit]
            for column, wanted in self.conditions:
                if column < fluents.shape[1]:
                    true = np.where(fluents[:, column] == fluents[:, bit], wanted, true)
            added_back = (adds == fluents[:, [bit]]).any(axis=1)
            yield bit, value, 1 - true if value else true * ~added_back


def choose(evidence: Evidence) -> Choice:
    likeliest = evidence.posteriors.sum(axis=2).argmax(axis=1)
    effects = {
        bit: effect == ADD
        for bit, effect in enumerate(likeliest.tolist())
        if effect != NONE and _has_shown(evidence, bit, ROSE if effect == ADD else FELL)
    }
    if not effects or evidence.changed.sum() < _LEAST_SUCCESSES:
        return Choice(evidence, {}, {})
    choice = Choice(evidence, effects, _common_to_successes(evidence, effects))
    while needed := _most_needed(choice):
        choice.conditions[needed[0]] = needed[1]
    choice = Choice(evidence, effects, dict(sorted(choice.conditions.items())))
    return choice if _reliability(choice) >= _LEAST_RELIABILITY else Choice(evidence, {}, {})


def _has_shown(evidence: Evidence, bit: int, course: int) -> bool:
    """What never changed is no effect. A rare change must be clear: many faint ones are noise."""
    changes = evidence.courses[:, bit, course]
    return bool(changes.max() > 0.8 or changes.sum() > 0.3 + 0.1 * evidence.changed.sum())


def _common_to_successes(evidence: Evidence, effects: dict[int, bool]) -> dict[Condition, float]:
    """The positive preconditions: what every success seems to have had."""
    conditions = {}
    shares = evidence.true_in_success.sum(axis=0) / evidence.changed.sum()
    for bit, posterior in enumerate(evidence.posteriors):
        effect = NONE if bit not in effects else ADD if effects[bit] else DELETE
        confidence = posterior[effect, ALWAYS] / max(posterior[effect].sum(), 1e-300)
        if (
            effect != ADD
            and shares[bit] > 0.6
            and confidence / (1 - confidence + 1e-12) > _KEEP_ODDS
        ):
            conditions[bit, True] = float(confidence)
    return conditions


def _most_needed(choice: Choice) -> tuple[Condition, float] | None:
    """The condition that best explains the failures of attempts that seemed applicable."""
    evidence = choice.evidence
    should_show = choice.met(evidence.true).prod(axis=1) * choice.visible(evidence.true)
    failed = choice.seems_failed()
    best: tuple[Condition, float] | None = None
    best_gain = _NEEDED
    for value in (True, False):
        breaks = 1 - evidence.true if value else evidence.true
        gains = np.max(
            [_gains(evidence, should_show, failed, breaks, t) for t in _THRESHOLDS], axis=0
        )
        broke = (
            evidence.changed[:, None] - evidence.true_in_success
            if value
            else evidence.true_in_success
        )
        gains -= _COUNTEREXAMPLE * (broke > 0.8).sum(axis=0)
        for column in np.flatnonzero(
            broke.sum(axis=0) < _MOST_BROKEN * evidence.changed.sum()
        ).tolist():
            # Between equals, a positive fluent is the plainest, and an equality the least so.
            gain = gains[column] - 0.5 * (evidence.atoms[column][0] == EQUALS) + 0.5 * value
            if gain > best_gain and (column, value) not in choice.conditions:
                best, best_gain = ((column, value), 1 / (1 + math.exp(_NEEDED - 1 - gain))), gain
    return best


def _gains(
    evidence: Evidence, should_show: Floats, failed: Floats, breaks: Floats, threshold: float
) -> Floats:
    """Per atom, the log likelihood gained by blaming it for failures, rather than slips.

    Only attempts that surely should have worked count, less those that may be misjudged.
    """
    sure = should_show > threshold
    failed = failed[sure]
    misjudged = 0.5 * (1 - should_show[sure]).sum()
    blamed = failed @ ((breaks[sure] > threshold) * breaks[sure])
    slips, blamed = failed.sum() - failed @ breaks[sure], np.maximum(blamed - misjudged, 0)
    successes = evidence.changed[sure].sum()
    slips = slips + 0.3
    return _log_binomial(successes, slips) - _log_binomial(successes, slips + blamed)


def _log_binomial(successes: float, failures: Floats) -> Floats:
    total = successes + failures + 1e-9
    value: Floats = successes * np.log((successes + 1e-9) / total) + failures * np.log(
        (np.maximum(failures, 0) + 1e-9) / total
    )
    return value


def describe(choice: Choice) -> ActionModel:
    """The operator with its support, and what prediction and suggestion need to know."""
    evidence = choice.evidence
    successes = float(evidence.changed.sum())
    failures = len(evidence.changed) - successes
    if not choice.effects:
        unlearned = Operator(evidence.signature, failures=len(evidence.changed))
        return ActionModel(unlearned, needs=_needs(choice, np.ones(len(evidence.changed))))
    courses = evidence.courses.sum(axis=0)
    preconditions = tuple(
        Literal(
            evidence.atoms[column],
            value,
            float(courses[column, 2 * value : 2 * value + 2].sum()),
            confidence,
        )
        for (column, value), confidence in choice.conditions.items()
    )
    effects = tuple(
        Literal(
            evidence.atoms[bit],
            value,
            float(courses[bit, 1 if value else 2]),
            min(float(evidence.posteriors[bit, ADD if value else DELETE].sum()), 1.0),
        )
        for bit, value in choice.effects.items()
    )
    reliability = _reliability(choice)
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
    )


def _needs(choice: Choice, would_show: Floats) -> tuple[Literal, ...]:
    evidence, bits = choice.evidence, len(choice.evidence.posteriors)
    needs, wanted = np.full(bits, prior_need(bits)), np.ones(bits)
    if choice.effects:
        needs = UNTESTED * evidence.posteriors[:, :, ALWAYS].sum(axis=1)
        for (column, value), confidence in choice.conditions.items():
            if column < bits:
                needs[column], wanted[column] = UNTESTED if value else confidence, value
    needs = clipped_needs(needs)
    broken = np.ascontiguousarray(abs(wanted - evidence.true[:, :bits]))
    blame_failures(needs, broken, 0.95 * would_show, 1 - evidence.changed)
    return tuple(
        Literal(evidence.atoms[bit], bool(wanted[bit]), confidence=float(needs[bit]))
        for bit in np.flatnonzero(needs > 0.003).tolist()
    )


def _reliability(choice: Choice) -> float:
    """The share of successes among the attempts that were most surely expected to show one."""
    evidence = choice.evidence
    expected = choice.met(evidence.expected).prod(axis=1) * choice.visible(evidence.expected)
    sure = expected >= min(0.9, float(expected @ evidence.changed / evidence.changed.sum())) - 1e-9
    return min(float((evidence.changed[sure].sum() + 0.9) / (expected[sure].sum() + 1)), 1.0)
