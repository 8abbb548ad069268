"""Find the effects that are undone so soon that the smoothing takes them for noise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...model.steps import UNKNOWN
from ..perception.film import Flags
from ..perception.lookup import MISSING
from .attempts import Attempts, Scene
from .passing import SENSED
from .patterns import Patterns
from .rules import Claim, Reference, Rule

_BEYOND_NOISE = 10.0  # in log likelihood
_NEARLY_ALL = 0.9


def with_fleeting_effects(scene: Scene) -> list[Rule]:
    """Noise would not make the readings right before and right after most successes differ."""
    rules, completed = scene.smoother.rules, []
    common = [term for rule in rules for term in rule.derived if _needs_no_arguments(term)]
    for number, rule in enumerate(rules):
        attempts = Attempts(scene, rule.command)
        worked = attempts.chances_of_rule(number) > 0.5
        terms = [*dict.fromkeys([*attempts.arguments, *rule.derived, *common])]
        effects = tuple(e for e in _shown(attempts, terms, worked) if e not in rule.effects)
        conditions = tuple(each for each in rule.conditions if each not in effects)
        completed.append(replace(rule, conditions=conditions, effects=rule.effects + effects))
    return completed


def _needs_no_arguments(term: Reference) -> bool:
    known = (each for t in term.lineage for pattern in t.definition for each in pattern.known)
    return all(each.argument < 0 for each in known)


def _shown(attempts: Attempts, terms: Sequence[Reference], worked: Flags) -> Iterator[Claim]:
    """The changes that the readings show, and the smoothed states do not."""
    film, smoother = attempts.scene.film, attempts.scene.smoother
    sensor = smoother.sensor()[SENSED, :, UNKNOWN]
    for_true = dict(zip(film.predicates, np.log(sensor[..., 1] / sensor[..., 0]), strict=True))
    rows = film.grid.rows[attempts.frames + np.array([[-1], [0]])]
    for pattern in Patterns(attempts).possible(terms):
        fluents, bound = attempts.fluents(pattern)
        if bound[worked].sum() < _NEARLY_ALL * worked.sum():
            continue  # then it is wrong readings that give its terms their objects
        cells = (rows + fluents)[:, worked & (fluents != MISSING)]
        true = smoother.beliefs.now[cells] > 0.5
        steady = true[0] == true[1]
        before, after = for_true[pattern.predicate][film.grid.readings[cells]] * steady
        # How much likelier the readings are if it always rose, or always fell, than as smoothed.
        for value, gain in (
            (True, after @ ~true[0] - before @ true[0]),
            (False, before @ ~true[0] - after @ true[0]),
        ):
            if gain > _BEYOND_NOISE:
                yield Claim(pattern, value)
