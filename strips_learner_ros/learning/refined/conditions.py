"""Which preconditions to publish. Every literal is judged by one sum of log odds:

the successes that seem to break it, the failures that it explains, the chances to break it that
never led to a success, and the price of a literal of its kind.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Set
from dataclasses import replace

import numpy as np

from ...model.fluents import EQUALS, Atom
from ...model.steps import Floats
from .choice import Choice
from .evidence import Evidence
from .hypotheses import ADD
from .visited import Allowed, VisitedStates

Negation = tuple[str, bool]  # a predicate that an action needs false, and whether it then adds it

# A positive precondition has the benefit of the doubt: a missing one gives failing plans.
BENEFIT = 2.5
_PRICE, _FAMILIAR_PRICE = 4.5, 1.5  # of any other; the latter where some action has one like it
_TAKEN_PRICE = -1.0
_DISPROOF = (0.5, 5.0)  # the most that a success can count against, from unseen to clear
_DELIBERATE = 0.05  # what a success says of the states that it avoided, if it was planned
_SURE_ENOUGH = (0.8, 0.95, 0.99, 0.999)  # that an attempt should have worked


def negations_in(choices: Iterable[Choice]) -> set[Negation]:
    return {
        (choice.evidence.atoms[column][0], choice.effects.get(column, False))
        for choice in choices
        for column, value in choice.conditions
        if not value
    }


def with_conditions(
    choice: Choice, visited: VisitedStates, background: Set[Atom], familiar: Set[Negation]
) -> Choice:
    """`background` is what needs no saying, and `familiar` what the domain is known to negate."""
    evidence = choice.evidence
    for bit in _common_to_successes(choice):
        if evidence.atoms[bit] not in background:
            choice = _with(choice, bit, True, min(evidence.unbroken[1, bit], 0) + BENEFIT)
    allowed = visited.allowed(evidence, [bit for bit, _ in choice.conditions])
    against = _counterexamples(choice) + _prices(choice, familiar)
    while True:
        odds = _explained_failures(choice) - against
        odds[0] += _missed_chances(choice, allowed) * (evidence.unbroken[0] > 0)
        odds[:, [column for column, _ in choice.conditions]] = -np.inf
        value, column = np.unravel_index(odds.argmax(), odds.shape)
        if odds[value, column] <= 0:
            return replace(choice, conditions=dict(sorted(choice.conditions.items())))
        choice = _with(choice, int(column), bool(value), odds[value, column])


def _with(choice: Choice, column: int, value: bool, odds: float) -> Choice:
    return replace(choice, conditions={**choice.conditions, (column, value): float(odds)})


def _common_to_successes(choice: Choice) -> list[int]:
    evidence = choice.evidence
    prevalence = evidence.true_in_success.sum(axis=0) / evidence.changed.sum()
    benefit = np.full(len(prevalence), BENEFIT)
    benefit[[*choice.effects]] *= 2  # what an action deletes, it nearly always needs
    # What the fit took for an add, but hardly ever rose, was more likely true already.
    benefit[np.flatnonzero(evidence.likeliest_effects == ADD)] = np.inf
    common = (evidence.unbroken[1] > -benefit) & (prevalence > 0.5)
    bits = np.flatnonzero(common[: len(evidence.unread)] & ~evidence.unread).tolist()
    bits = [bit for bit in bits if not choice.effects.get(bit)]
    return [
        b
        for b in bits
        if b in choice.effects or not any(evidence.is_case_of(b, other) for other in bits)
    ]


def _counterexamples(choice: Choice) -> Floats:
    """As [value, atom], the log odds that the successes give against it.

    Where either of two attempts may have been the one that worked, neither disproves much.
    """
    evidence = choice.evidence
    disproof = np.clip(np.log(choice.odds_of_effects() + 1e-300), *_DISPROOF)
    against = np.maximum(-evidence.unbroken, 0)
    lacked = evidence.changed[:, None] - evidence.true_in_success
    against[1] = np.minimum(against[1], disproof @ lacked)
    return against


def _prices(choice: Choice, familiar: Set[Negation]) -> Floats:
    """As [value, atom]."""
    atoms = choice.evidence.atoms
    prices = np.full((2, len(atoms)), _PRICE)
    for column, atom in enumerate(atoms):
        if choice.effects.get(column) and (atom[0], True) in familiar:
            prices[0, column] = (
                _TAKEN_PRICE  # what one action must find free to take, others must too
            )
        elif not familiar.isdisjoint({(atom[0], True), (atom[0], False)}):
            prices[0, column] = _FAMILIAR_PRICE
        if choice.effects.get(column) is False:
            prices[0, column] = np.inf  # its delete could never have shown
        # Between equals, a positive fluent is the plainest, and an inequality bars the least.
        prices[int(atom[0] != EQUALS), column] -= 0.5
    return prices


def _explained_failures(choice: Choice) -> Floats:
    """As [value, atom], the log likelihood gained by blaming failures on it, rather than slips.

    Only attempts that surely should have worked count, less those that may be misjudged.
    """
    evidence = choice.evidence
    should_show = choice.met(evidence.true).prod(axis=1) * choice.visible(evidence.true)
    failed, gains = choice.seems_failed(), np.zeros((2, len(evidence.atoms)))
    misread = evidence.lasting_mistakes * (1 - evidence.changed).sum()
    for threshold in _SURE_ENOUGH:
        sure = should_show > threshold
        breaks = np.stack([evidence.true[sure], 1 - evidence.true[sure]])
        misjudged = misread + 0.5 * (1 - should_show[sure]).sum()
        blamed = np.maximum(failed[sure] @ (breaks * (breaks > threshold)) - misjudged, 0)
        slips = failed[sure] @ (1 - breaks) + 0.3
        successes = evidence.changed[sure].sum()
        gained = _log_binomial(successes, slips) - _log_binomial(successes, slips + blamed)
        gains = np.maximum(gains, gained)
    return gains


def _log_binomial(successes: float, failures: Floats) -> Floats:
    total = successes + failures
    value: Floats = successes * np.log((successes + 1e-9) / total)
    return value + failures * np.log(failures / total)


def _missed_chances(choice: Choice, allowed: Allowed) -> Floats:
    """Per atom, how unlikely it is, in nats, that no success had it by chance alone.

    Each visited state in which the action could do something is one draw of what it might meet.
    """
    weights = choice.met(allowed.true).prod(axis=1) * choice.visible(allowed.true, allowed.fluents)
    per_state = np.bincount(allowed.states, weights)
    draws = int(np.count_nonzero(per_state))
    had = (weights / per_state[allowed.states].clip(1)) @ allowed.true
    had = np.maximum(had - choice.evidence.lasting_mistakes * draws, 0)
    successes = _blind_successes(choice.evidence)

    def log_none(free_draws: float) -> float:
        return math.lgamma(free_draws + 1 + successes) - math.lgamma(free_draws + 1)

    return np.array([log_none(draws) - log_none(draws - each) for each in had.tolist()])


def _blind_successes(evidence: Evidence) -> float:
    """A robot that never fails knows what it is doing, and also avoids what is merely useless."""
    successes, failures = evidence.changed.sum(), (1 - evidence.changed).sum()
    return float(min(successes, failures + _DELIBERATE * successes))
