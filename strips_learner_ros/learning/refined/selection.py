"""Stage 4: choose the operators that a planner can trust."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping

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
_SEEN_FALSE = 0.4  # by the readings before an attempt
_UNSEEN = 0.5  # the chance that no success showed an effect that lasts one step
_MOST_WRONG = 1.0  # effects, as the fit expects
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
    return _seen_enough(_reliable(choices))


def _with_effects(evidence: Evidence) -> Choice:
    effects = {
        _most_general(evidence, bit): effect == ADD
        for bit, effect in enumerate(evidence.likeliest_effects.tolist())
        if effect != NONE and _has_shown(evidence, bit, effect)
    }
    if not effects or evidence.changed.sum() < _LEAST_SUCCESSES:
        reason = "no attempt clearly changed a fluent over its arguments and the constants"
        return Choice(evidence, {}, {}, reason)
    choice = Choice(evidence, effects, {})
    if _is_fluke(choice):
        return Choice(evidence, {}, {}, "the few changes seen after it could be noise")
    return choice


def _has_shown(evidence: Evidence, bit: int, effect: int) -> bool:
    """What never changed is no effect. A doubtful delete does no harm, so one clear change will do.
    An add must show several times: it may be the work of an action that is not yet understood."""
    usual = 0.3 + _USUAL_CHANGE * evidence.changed.sum()
    if effect == ADD:
        rises = evidence.joint[:, bit, ROSE] @ (evidence.expected[:, bit] < _SEEN_FALSE)
        return bool(rises > min(usual, _FEW))
    falls = evidence.joint[:, bit, FELL]
    only_name = (evidence.fluents == evidence.fluents[:, [bit]]).sum(axis=1) == 1
    clearest = falls.max(where=only_name, initial=0)
    return bool(falls.sum() > usual or clearest > _CLEAR_CHANGE)


def _most_general(evidence: Evidence, bit: int) -> int:
    """A parameter is the better guess than the constant that it happened to be at every success."""
    others = (other for other in range(len(evidence.unread)) if evidence.is_case_of(bit, other))
    return next((_most_general(evidence, other) for other in others), bit)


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


def _seen_enough(choices: dict[str, Choice]) -> dict[str, Choice]:
    """Bar what worked too seldom for a short-lived effect to be sure to show, if its rule is in
    doubt. It also is if another rare action came right before or after it: one may have undone
    what the other did."""
    rare = [each.evidence for each in choices.values() if each.evidence.changed.sum() < 2 * _FEW]
    reason = "it worked too seldom for states that show so little to settle its rule"
    for name, choice in choices.items():
        evidence, unseen = choice.evidence, _unseen(choice.evidence)
        if not choice.effects or unseen <= _UNSEEN / 2:
            continue
        if (
            (len(choice.effects) == 1 and unseen > _UNSEEN)  # it could be another action's work
            or min(choice.conditions.values(), default=0) < 0  # a success seems to break it
            or (1 - choice.effect_chances()).sum() > _MOST_WRONG
            or _share_beside(evidence, (each for each in rare if each is not evidence)) > 0.5
        ):
            choices[name] = Choice(evidence, {}, {}, reason, choice)
    return choices


def _unseen(evidence: Evidence) -> float:
    """With few successes, the chance that none would show an effect that lasts one step."""
    successes = float(evidence.changed.sum())
    return math.pow(max(1 - evidence.seen, 0), successes) if successes < _FEW + 0.5 else 0.0


def _share_beside(evidence: Evidence, others: Iterable[Evidence]) -> float:
    """Of its successes, those within a few readings of another's at one of the same objects."""
    theirs = [success for each in others for success in each.likely_successes()]
    beside = [
        any(abs(time - then) * evidence.seen < _FEW and objects & those for then, those in theirs)
        for time, objects in evidence.likely_successes()
    ]
    return sum(beside) / max(len(beside), 1)


def _background(choices: Collection[Choice]) -> set[Atom]:
    """The facts about constants alone that always held, and that no action could undo."""
    facts, doubted, deletes = set[Atom](), set[Atom](), set[Atom]()
    for choice in choices:
        evidence = choice.evidence
        once_false = evidence.true.min(axis=0, initial=1) < 0.01
        for bit in np.flatnonzero(evidence.schema.about_constants).tolist():
            (doubted if once_false[bit] else facts).add(evidence.atoms[bit])
        deletes |= {evidence.atoms[bit] for bit, value in choice.effects.items() if not value}
    return {fact for fact in facts - doubted if not any(_may_name(d, fact) for d in deletes)}


def _may_name(atom: Atom, fact: Atom) -> bool:
    return all(term == name or term[0] == "?" for term, name in zip(atom, fact, strict=False))
