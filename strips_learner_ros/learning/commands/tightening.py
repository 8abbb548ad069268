"""Make the rules safe for a planner: drop those that mishaps explain, and give the others all
that their successes had."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .attempts import Attempts, Scene
from .patterns import Patterns
from .rules import Claim, Reference, Rule

_SURE = 0.95
_USUALLY = 0.75  # of the successes
# Per success: the clear counterexamples that misjudged states give, where perception is only
# noisy, and for each further frame in which something is amiss.
_MISJUDGED, _MISJUDGED_BY_MISHAP = 0.002, 0.15


def tightened(scene: Scene) -> list[Rule]:
    film = scene.film
    pauses = len(np.unique(film.frames_of(scene.changes_in_pauses()))) / len(film.frames)
    misplaced = _MISJUDGED_BY_MISHAP * (pauses + scene.smoother.kinds[1:].sum())
    rules = scene.smoother.rules
    return [
        _tightened(scene, number, rule, _MISJUDGED + misplaced)
        for number, rule in enumerate(rules)
        if rule.successes > _at_most(misplaced * _lookalikes(rule, rules))
    ]


def _lookalikes(rule: Rule, rules: Sequence[Rule]) -> float:
    """The successes of other commands that, placed a frame or two wrongly, would look like its."""

    def kinds(each: Rule) -> set[tuple[str, bool]]:
        return {(pattern.predicate, value) for pattern, value in each.effects}

    return sum(r.successes for r in rules if r.command != rule.command and kinds(r) >= kinds(rule))


def _at_most(expected: float) -> float:
    """Of a count that is left to chance."""
    return expected + 3 * math.sqrt(expected)


def _tightened(scene: Scene, number: int, rule: Rule, misjudged: float) -> Rule:
    attempts, beliefs = Attempts(scene, rule.command), scene.smoother.beliefs
    chances = attempts.chances_of_rule(number) * attempts.changed
    if not (likely := chances[chances > 0.5]).size:
        return rule
    # Where events could have done the same, few successes are sure, and those are no fair sample.
    worked = chances >= min(_SURE, np.median(likely))
    constants = {
        t for claim in rule.needs + rule.effects for t in claim.pattern.known if t.constant
    }
    terms: list[Reference] = [*attempts.arguments, *rule.derived, *sorted(constants, key=str)]
    conditions = list(rule.conditions)
    for pattern in Patterns(attempts).true(terms, 1):
        fluents, _ = attempts.fluents(pattern)
        true = attempts.chances(pattern, fluents, beliefs.now, -1)[worked]
        if Claim(pattern, True) in rule.needs + rule.effects or not scene.cast.fits(pattern, rule):
            continue
        broken = (true < 1 - _SURE).sum()
        if (true > 0.5).mean() > _USUALLY and broken <= _at_most(misjudged * worked.sum()):
            conditions.append(Claim(pattern, True))
    return replace(rule, conditions=tuple(conditions))
