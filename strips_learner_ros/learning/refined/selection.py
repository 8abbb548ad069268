"""Stage 4: choose the operator that a planner can trust."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...model.fluents import EQUALS
from ...model.steps import Floats
from .evidence import Evidence
from .hypotheses import ADD, ALWAYS, DELETE, NONE
from .posteriors import FELL, ROSE

Condition = tuple[int, bool]  # an atom's column, and the value that it needs

_LEAST_SUCCESSES, _FEW = 0.6, 4
_LEAST_RELIABILITY = 0.1  # below it, the changes were more likely not this action's doing
_KEEP_ODDS = 0.3  # a missing precondition gives failing plans; an extra one seldom does
_NEEDED = 4.5  # the log likelihood that failures must add for a condition
_COUNTEREXAMPLE = (0.2, 5.0)  # what a success that broke it takes away, from unseen to clear
_MOST_BROKEN = 0.4  # of the successes, counting those that no reading shows and that echo the fit
_CLEAR_ODDS = 15.0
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
        for _, _, changes in self._changes(beliefs, self.conditions):
            idle *= 1 - changes
        return 1 - idle

    def odds_of_effects(self) -> Floats:
        """Per attempt, how much likelier the later readings are if its effects took place.

        Nothing else has a say here, so this checks the fit's own verdicts.
        """
        odds = np.ones(len(self.evidence.changed))
        for bit, value, changes in self._changes(self.evidence.expected, ()):
            new = abs(self.evidence.after[:, bit] - (not value))
            odds = np.minimum(odds * new / (changes * (1 - new) + (1 - changes) * new), 1e100)
        return odds

    def seems_failed(self) -> Floats:
        """Per attempt, how clearly the later readings miss its effects."""
        odds = self.odds_of_effects()
        return np.maximum((1 - odds) / (1 + odds), 0)

    def _changes(
        self, beliefs: Floats, given: Iterable[Condition]
    ) -> Iterator[tuple[int, bool, Floats]]:
        """Each effect, with the chance per attempt that it would change its fluent."""
        fluents = self.evidence.fluents
        adds = fluents[:, [bit for bit, value in self.effects.items() if value]]
        for bit, value in self.effects.items():
            true = beliefs[:, bit]
            for column, wanted in given:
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
    for refuted in _refuted(choice):
        del choice.conditions[refuted]
    while needed := _most_needed(choice):
        choice.conditions[needed[0]] = needed[1]
    choice = Choice(evidence, effects, dict(sorted(choice.conditions.items())))
    return Choice(evidence, {}, {}) if _is_fluke(choice) else choice


def _is_fluke(choice: Choice) -> bool:
    """Among many failures, noise makes a few look like successes, at something or other."""
    evidence = choice.evidence
    successes, attempts = evidence.changed.sum(), len(evidence.changed)
    if successes < _FEW and attempts > 4 * successes:
        shown = evidence.changed @ np.log(choice.odds_of_effects() + 1e-300)
        chances = min(successes, 2) * math.log(attempts) + len(choice.effects) * math.log(
            len(evidence.atoms)
        )
        if shown < chances:
            return True
    return reliability_of(choice) < _LEAST_RELIABILITY


def _has_shown(evidence: Evidence, bit: int, change: int) -> bool:
    """What never changed is no effect. A rare change must be clear: many faint ones are noise."""
    changes = evidence.joint[:, bit, change]
    return bool(changes.max() > 0.8 or changes.sum() > 0.3 + 0.1 * evidence.changed.sum())


def _common_to_successes(evidence: Evidence, effects: dict[int, bool]) -> dict[Condition, float]:
    """The positive preconditions: what every success seems to have had."""
    conditions = {}
    prevalence = evidence.true_in_success.sum(axis=0) / evidence.changed.sum()
    for bit, posterior in enumerate(evidence.posteriors):
        effect = NONE if bit not in effects else ADD if effects[bit] else DELETE
        confidence = posterior[effect, ALWAYS] / max(posterior[effect].sum(), 1e-300)
        if (
            effect != ADD
            and prevalence[bit] > 0.6
            and confidence / (1 - confidence + 1e-12) > _KEEP_ODDS
        ):
            conditions[bit, True] = float(confidence)
    return conditions


def _refuted(choice: Choice) -> list[Condition]:
    """The conditions without which the action clearly worked, twice and more often than not.

    Among hundreds of successes, these few would pass for misjudged ones.
    """
    evidence, odds = choice.evidence, choice.odds_of_effects()
    met = choice.met(evidence.true)
    tests = (met < 0.05) & ((met < 0.8).sum(axis=1) == 1)[:, None]
    worked, failed = (
        tests[odds > _CLEAR_ODDS].sum(axis=0),
        tests[odds < 1 / _CLEAR_ODDS].sum(axis=0),
    )
    refuted = (worked >= 2) & (worked > failed)
    return [condition for condition, drop in zip(choice.conditions, refuted, strict=True) if drop]


def _most_needed(choice: Choice) -> tuple[Condition, float] | None:
    """The condition that best explains the failures of attempts that seemed applicable."""
    evidence = choice.evidence
    should_show = choice.met(evidence.true).prod(axis=1) * choice.visible(evidence.true)
    failed = choice.seems_failed()
    # Where either of two attempts may have been the one that worked, neither disproves anything.
    disproof = np.clip(np.log(choice.odds_of_effects() + 1e-300), *_COUNTEREXAMPLE)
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
        gains -= disproof @ (broke > 0.8)
        for column in np.flatnonzero(
            broke.sum(axis=0) < _MOST_BROKEN * evidence.changed.sum()
        ).tolist():
            # Between equals, a positive fluent is the plainest, and an inequality bars the least.
            gain = gains[column] + 0.5 * (value != (evidence.atoms[column][0] == EQUALS))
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
    misjudged += evidence.lasting_mistakes * (1 - evidence.changed).sum()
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


def reliability_of(choice: Choice) -> float:
    """The share of successes among the attempts that were most surely expected to show one."""
    evidence = choice.evidence
    expected = choice.met(evidence.expected).prod(axis=1) * choice.visible(evidence.expected)
    sure = expected >= min(0.9, float(expected @ evidence.changed / evidence.changed.sum())) - 1e-9
    return min(float((evidence.changed[sure].sum() + 0.9) / (expected[sure].sum() + 1)), 1.0)
