"""Stage 4: choose the operators that a planner can trust."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from ...model.fluents import Atom
from .choice import Choice, reliability_of
from .conditions import Negation, negations_in, with_conditions
from .evidence import Evidence
from .hypotheses import ADD, NONE
from .posteriors import FELL, ROSE
from .visited import VisitedStates

_LEAST_SUCCESSES, _FEW = 0.6, 4
_MANY_FAILURES = 4  # attempts per success
_LEAST_RELIABILITY = 0.1  # below it, the changes were more likely not this action's doing
_CLEAR_CHANGE, _USUAL_CHANGE = 0.8, 0.1  # a chance at one success, and a share of them all


def choose(evidence: Mapping[str, Evidence], visited: VisitedStates) -> dict[str, Choice]:
    bare = {name: _with_effects(each) for name, each in evidence.items()}
    background = _background(bare.values())

    def completed(familiar: set[Negation]) -> dict[str, Choice]:
        return {
            name: with_conditions(each, visited, background, familiar) if each.effects else each
            for name, each in bare.items()
        }

    choices = completed(set())
    if familiar := negations_in(choices.values()):
        choices = completed(familiar)
    return _reliable(choices)


def _with_effects(evidence: Evidence) -> Choice:
    likeliest = evidence.posteriors.sum(axis=2).argmax(axis=1)
    effects = {
        bit: effect == ADD
        for bit, effect in enumerate(likeliest.tolist())
        if effect != NONE and _has_shown(evidence, bit, ROSE if effect == ADD else FELL)
    }
    if not effects or evidence.changed.sum() < _LEAST_SUCCESSES:
        reason = "no attempt clearly changed a fluent over its arguments and the constants"
        return Choice(evidence, {}, {}, reason)
    choice = Choice(evidence, effects, {})
    if _is_fluke(choice):
        return Choice(evidence, {}, {}, "the few changes seen after it could be noise")
    return choice


def _has_shown(evidence: Evidence, bit: int, change: int) -> bool:
    """What never changed is no effect. A rare change must be clear: many faint ones are noise."""
    changes = evidence.joint[:, bit, change]
    usual = changes.sum() > 0.3 + _USUAL_CHANGE * evidence.changed.sum()
    return bool(usual or changes.max() > _CLEAR_CHANGE)


def _is_fluke(choice: Choice) -> bool:
    """Among many failures, noise makes a few look like successes, at something or other."""
    evidence = choice.evidence
    successes, attempts = evidence.changed.sum(), choice.visible(evidence.true).sum()
    if attempts <= _MANY_FAILURES * successes:
        return False
    shown = evidence.changed @ np.log(choice.odds_of_effects() + 1e-300)
    which_attempts = min(successes, _FEW) * math.log(attempts)
    return bool(shown < which_attempts + len(choice.effects) * math.log(len(evidence.atoms)))


def _reliable(choices: dict[str, Choice]) -> dict[str, Choice]:
    """Bar what often failed where it should have worked. With few successes, and in a robot whose
    other actions do not slip, that more likely means a missing precondition."""
    rates = {name: reliability_of(each) for name, each in choices.items() if each.effects}
    reason = "no precondition that the data shows tells its successes from its failures"
    for name, rate in rates.items():
        evidence = choices[name].evidence
        expected = np.median([*rates.values()]) * _FEW / (_FEW + evidence.changed.sum())
        if rate < max(expected, _LEAST_RELIABILITY):
            choices[name] = Choice(evidence, {}, {}, reason)
    return choices


def _background(choices: Collection[Choice]) -> set[Atom]:
    """The facts about constants alone that always held, and that no action could undo."""
    facts, doubted, deletes = set[Atom](), set[Atom](), set[Atom]()
    for choice in choices:
        evidence = choice.evidence
        once_false = evidence.true.min(axis=0, initial=1) < 0.01
        for bit, atom in enumerate(evidence.schema.atoms):
            if atom[1:] and not any(term.startswith("?") for term in atom):
                (doubted if once_false[bit] else facts).add(atom)
        deletes |= {evidence.atoms[bit] for bit, value in choice.effects.items() if not value}
    return {fact for fact in facts - doubted if not any(_may_name(d, fact) for d in deletes)}


def _may_name(atom: Atom, fact: Atom) -> bool:
    return all(term == name or term[0] == "?" for term, name in zip(atom, fact, strict=False))
