"""Conditions that no success broke, though the rule would often have allowed it."""

from __future__ import annotations

import math
from collections.abc import Set

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.certainty import SURELY
from ..inference.likelihood import EXPECTED
from ..rules.rule import ANY
from ..scoring.attempts import SAMPLE
from ..scoring.columns import UNBOUND, Columns
from ..scoring.weights import weights_of
from ..search.clause_edits import SHORTLIST
from .allowed_attempts import imagined
from .fitted_rule import Choice

BENEFIT = 3.0  # of the doubt, in nats
_PRICE = 4.5  # of a condition that has no such benefit
_DELIBERATE = 0.05  # what a success says of the states that it avoided, if it was planned


class Gaps:
    def __init__(self, choice: Choice) -> None:
        attempts = choice.columns.attempts
        allowed = imagined(attempts, choice.rule, attempts.frames[choice.worked > 0.5])
        self._smoother = attempts.smoother
        self._states = np.unique(allowed.frames, return_inverse=True)[1]
        cells = self._cells = Columns(allowed, choice.columns.patterns).cells
        # As [value, imagined attempt, column].
        self._breaks = np.stack([cells.before > SURELY, cells.before < 1 - SURELY])
        self._breaks |= cells.first == UNBOUND

    def closed(self, choice: Choice, negated: Set[str]) -> Choice:
        """`negated` are the predicates that some rule is known to need false."""
        while True:
            worth = self._missed_chances(choice) - self._prices(choice, negated)
            options = []
            for place in np.argsort(-worth, None, "stable")[:SHORTLIST].tolist():
                value, column = divmod(place, worth.shape[1])
                if worth[value, column] > -_PRICE:
                    option = choice.with_clause(column, value, choice.makes(column))
                    gain = option.trial.likelihood - choice.trial.likelihood
                    options.append((worth[value, column] + min(gain, BENEFIT), option))
            odds, best = max(options, key=lambda each: each[0], default=(0.0, choice))
            if odds <= 0:
                return choice
            choice = best

    def _prices(self, choice: Choice, negated: Set[str]) -> Floats:
        """As [value, column]."""
        patterns, own = choice.columns.patterns, own_columns(choice)
        familiar = np.array([each.predicate in negated for each in patterns], bool)
        fluent = np.array([each.is_fluent for each in patterns], bool)
        adds = np.array([choice.makes(column) == 1 for column in range(len(patterns))], bool)
        prices = np.full((2, len(patterns)), np.inf)
        # What one action must find free to take, others must too. An inequality wins a tie.
        prices[0, own] = (_PRICE - BENEFIT * familiar * (1 + adds) - 0.5 * ~fluent)[own]
        prices[0, [bool(each.kind) for each in patterns]] = np.inf
        if any(rule.definitions for rule in self._smoother.rules):
            prices[1, ~own & fluent] = choice.scorer.prices_after(choice.draft)[0, ~own & fluent]
        prices[:, [c for c, needs, makes in choice.clauses if needs != ANY or makes == 0]] = np.inf
        prices[:, choice.columns.quantified] = np.inf
        return prices

    def _missed_chances(self, choice: Choice) -> Floats:
        """As [value, column]: how unlikely it is, in nats, that no success broke it by chance.
        Each state in which the rule could do something is one draw of what it might meet."""
        everywhere, rates = np.ones(len(self._states), bool), self._smoother.rates
        met = [
            weights_of(self._cells, choice.scorer.whole(draft), everywhere)[EXPECTED] > 0.5
            for draft in choice.trial.drafts
        ]
        visible = choice.scorer.changes(choice.draft, choice.chances, self._cells).visible
        allowed = met[choice.number] & (visible > 0.5)
        per_state = np.bincount(self._states, allowed)
        draws = int(np.count_nonzero(per_state))
        broken = (allowed / per_state[self._states].clip(1)) @ self._breaks
        broken = (broken - rates.lasting * rates.wrong.mean() * draws).clip(0)
        bound, successes = choice.columns.cells.first != UNBOUND, choice.worked.sum()
        kept = choice.worked @ (np.stack([choice.true < 0.5, choice.true > 0.5]) & bound)
        # A robot that never fails knows what it is doing, and also avoids what is merely useless.
        failures = len(choice.worked) - choice.trial.outcomes[:, 0].sum()
        blind = min(successes, failures + _DELIBERATE * successes)
        trials = kept * np.array([[blind], [_occasions(choice)]]) / max(successes, 1e-9)
        missed = _log_rising(draws + 1, trials) - _log_rising(draws + 1 - broken, trials)
        missed += 2 * _PRICE * self._separating(choice, met)
        possible = (kept > SURELY * successes - 0.5) & (
            (missed > _DELIBERATE) | (draws < SAMPLE / 4)
        )
        return np.asarray(np.where(possible, missed, -np.inf))

    def _separating(self, choice: Choice, met: list[Flags]) -> Flags:
        """Where a rule with other effects would apply too, something must tell the two apart."""
        effects = [draft.effects for draft in choice.trial.drafts]
        shared = np.zeros(len(self._states), bool)
        for own, theirs in zip(met, effects, strict=True):
            shared |= own & met[choice.number] & (theirs != effects[choice.number])
        return np.asarray(shared.astype(float) @ self._breaks > shared.sum() / 2)


def own_columns(choice: Choice) -> Flags:
    """Those that bring no further term along, and fit the types of the rule's."""
    given, types = set(choice.rule.definitions), choice.columns.attempts.types
    own = (
        all(given.issuperset(term.lineage) for term in each.known) and types.fits(each, choice.rule)
        for each in choice.columns.patterns
    )
    return np.fromiter(own, bool)


def _occasions(choice: Choice) -> float:
    """A robot that repeats itself on the spot shows little more than it did the first time."""
    attempts, worked = choice.columns.attempts, choice.worked > 0.5
    terms = [*attempts.arguments, *choice.rule.derived]
    if not (terms and worked.any()):
        return float(worked.sum())
    objects = np.array([attempts.objects(term)[worked] for term in terms])
    return float(1 + np.diff(objects).any(axis=0).sum())


def _log_rising(start: float | Floats, steps: Floats) -> Floats:
    log_gamma = np.vectorize(math.lgamma, otypes=[float])
    return np.asarray(log_gamma(start + steps) - log_gamma(start))
