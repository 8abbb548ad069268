"""Adds the conditions that no success broke, although the rule would often have allowed it.

No failure need have tested such a condition. The evidence is a coincidence: if the rule could have
been used without it in many of the states that the robot was in, and never was, it probably needs
it. These are negations, inequalities, atoms with a further term, and the conditions that
`borrowed.py` takes from other rules. `selection.py` adds the rest.

A *draft* is a rule in the form that the search edits, with a *column* number for each atom. A
*price* is a description length in nats, which is taken off the log likelihood.
"""

from __future__ import annotations

import math
from collections.abc import Set

import numpy as np

from ...model.steps import Flags, Floats
from ..inference.certainty import SURELY
from ..inference.likelihood import EXPECTED
from ..rules.prices import BORROWED_PRICE, UNTESTED_PRICE
from ..rules.rule import ANY
from ..scoring.attempts import SAMPLE
from ..scoring.columns import UNBOUND, Columns
from ..scoring.weights import weigh_rule
from ..search.clause_edits import SHORTLIST
from .allowed_attempts import sample_allowed_attempts
from .fitted_rule import FittedRule

BENEFIT = 3.0  # of the doubt, in nats
_TIE = 0.01  # nats
_DELIBERATE = 0.05  # what a success says of the states that it avoided, if it was planned


class UntestedConditions:
    """Compares one rule's successes with a sample of the attempts that it would have allowed."""

    def __init__(self, fitted: FittedRule) -> None:
        attempts = fitted.columns.attempts
        allowed = sample_allowed_attempts(
            attempts, fitted.rule, attempts.frames[fitted.worked > 0.5]
        )
        self._smoother = attempts.smoother
        self._states = np.unique(allowed.frames, return_inverse=True)[1]
        cells = self._cells = Columns(allowed, fitted.columns.patterns).cells
        # As [value, allowed attempt, column]: whether the atom surely lacks that value there.
        self._breaks = np.stack([cells.before > SURELY, cells.before < 1 - SURELY])
        self._breaks |= cells.first == UNBOUND
        places, everywhere = fitted.columns.places, np.ones(allowed.count, bool)
        self._borrowed = [(places[p], value) for p, value in fitted.borrowed.items() if p in places]
        self._quantified = [each for each in self._borrowed if fitted.columns.quantified[each[0]]]
        for column, value in self._quantified:
            met = weigh_rule(cells, np.array([(column, value, ANY)]), everywhere)[EXPECTED]
            self._breaks[value, :, column] = met < 1 - SURELY

    def add_to(self, fitted: FittedRule, negated: Set[str]) -> FittedRule:
        """Returns the rule with each condition whose evidence exceeds its price, the best first.

        `negated` holds the predicates that some rule is known to need false, which makes that
        cheaper.
        """
        while True:
            worth = self._weigh_avoidance(fitted) - self._price_conditions(fitted, negated)
            options = []
            for place in np.argsort(-worth, None, "stable")[:SHORTLIST].tolist():
                value, column = divmod(place, worth.shape[1])
                if worth[value, column] > -UNTESTED_PRICE:
                    option = fitted.with_clause(column, value, fitted.get_value_made(column))
                    gain = option.trial.likelihood - fitted.trial.likelihood
                    options.append((worth[value, column] + min(gain, BENEFIT), option))
            odds, best = max(options, key=lambda each: each[0], default=(0.0, fitted))
            if odds <= 0:
                return fitted
            fitted = best

    def _price_conditions(self, fitted: FittedRule, negated: Set[str]) -> Floats:
        """Returns the price of each further condition, as [value, column]."""
        patterns, own = fitted.columns.patterns, find_own_columns(fitted)
        familiar = np.array([each.predicate in negated for each in patterns], bool)
        fluent = np.array([each.is_fluent for each in patterns], bool)
        adds = np.array(
            [fitted.get_value_made(column) == 1 for column in range(len(patterns))], bool
        )
        prices = np.full((2, len(patterns)), np.inf)
        # What one action must find free to take, others must too. An inequality wins a tie.
        prices[0, own] = (UNTESTED_PRICE - BENEFIT * familiar * (1 + adds) - 0.5 * ~fluent)[own]
        prices[0, [bool(each.kind) for each in patterns]] = np.inf
        if any(rule.definitions for rule in self._smoother.rules):
            prices[1, ~own & fluent] = fitted.scorer.price_additions(fitted.draft)[0, ~own & fluent]
        prices[:, fitted.columns.quantified] = np.inf
        for column, value in self._borrowed:
            prices[value, column] = BORROWED_PRICE
        prices[:, [c for c, needs, makes in fitted.clauses if needs != ANY or makes == 0]] = np.inf
        return prices

    def _weigh_avoidance(self, fitted: FittedRule) -> Floats:
        """Returns, as [value, column], how unlikely it is that no success broke it, in nats.

        Each state in which the rule could change something is one draw of what it might meet, and
        the share of draws that break a condition has a beta prior. A condition that successes broke
        gets minus infinity.
        """
        everywhere, rates = np.ones(len(self._states), bool), self._smoother.rates
        met = [
            weigh_rule(self._cells, fitted.scorer.list_clauses(draft), everywhere)[EXPECTED] > 0.5
            for draft in fitted.trial.drafts
        ]
        visible = fitted.scorer.weigh_effects(fitted.draft, fitted.chances, self._cells).visible
        draws, broken = self._count_breaks(met[fitted.number] & (visible > 0.5))
        # A robot may use a skill as soon as that would show, and so never be elsewhere meanwhile.
        # For a borrowed condition, the states in which nothing would show count as well.
        all_draws, ever_broken = self._count_breaks(met[fitted.number])
        for column, value in self._borrowed:
            share = ever_broken[value, column] / max(all_draws, 1)
            broken[value, column] = max(broken[value, column], share * draws)
        # A further term has no object wherever a misreading has left the beliefs in doubt.
        misled = rates.lasting * rates.wrong.mean() + rates.median_error * ~find_own_columns(fitted)
        broken = (broken - misled * draws).clip(0)
        bound, successes = fitted.columns.cells.first != UNBOUND, fitted.worked.sum()
        kept = fitted.worked @ (np.stack([fitted.true < 0.5, fitted.true > 0.5]) & bound)
        for column, value in self._quantified:
            held = fitted.compute_chances_met([(column, value)])[:, 0]
            kept[value, column] = fitted.worked @ held
        # A robot that never fails knows what it is doing, and also avoids what is merely useless.
        failures = len(fitted.worked) - fitted.trial.outcomes[:, 0].sum()
        blind = min(successes, failures + _DELIBERATE * successes)
        occasions = np.array([[blind], [_count_occasions(fitted)]]).repeat(kept.shape[1], axis=1)
        for column, value in self._borrowed:  # these can break while the objects stay the same
            occasions[value, column] = occasions[:, column].max()
        trials = kept * occasions / max(successes, 1e-9)
        missed = _log_rising(draws + 1, trials) - _log_rising(draws + 1 - broken, trials)
        missed += 2 * UNTESTED_PRICE * self._find_separating(fitted, met)
        possible = (kept > SURELY * successes - 0.5) & (
            (missed > _DELIBERATE) | (draws < SAMPLE / 4)
        )
        # Of two conditions with the same evidence, the one that allows less is the safer.
        return np.asarray(np.where(possible, missed + _TIE * broken / max(draws, 1), -np.inf))

    def _count_breaks(self, allowed: Flags) -> tuple[int, Floats]:
        """Returns how many states have one of these attempts, and how many break each condition.

        The second is indexed by value and column. A state counts by the share of its attempts.
        """
        per_state = np.bincount(self._states, allowed)
        shares = allowed / per_state[self._states].clip(1)
        return int(np.count_nonzero(per_state)), np.asarray(shares @ self._breaks)

    def _find_separating(self, fitted: FittedRule, met: list[Flags]) -> Flags:
        """Returns, as [value, column], the conditions that keep the rule apart from a sibling.

        Where a rule with other effects would apply too, something must tell the two apart. `met`
        says which of the allowed attempts meet each rule's conditions.
        """
        effects = [draft.effects for draft in fitted.trial.drafts]
        shared = np.zeros(len(self._states), bool)
        for own, theirs in zip(met, effects, strict=True):
            shared |= own & met[fitted.number] & (theirs != effects[fitted.number])
        return np.asarray(shared.astype(float) @ self._breaks > shared.sum() / 2)


def find_own_columns(fitted: FittedRule) -> Flags:
    """Returns which columns bring no further term along, and fit the types of the rule's terms."""
    given, types = set(fitted.rule.definitions), fitted.columns.attempts.types
    own = (
        all(given.issuperset(term.lineage) for term in each.known) and types.fits(each, fitted.rule)
        for each in fitted.columns.patterns
    )
    return np.fromiter(own, bool)


def _count_occasions(fitted: FittedRule) -> float:
    """Returns the number of successes, counting a run of them with the same objects as one."""
    attempts, worked = fitted.columns.attempts, fitted.worked > 0.5
    terms = [*attempts.arguments, *fitted.rule.derived]
    if not (terms and worked.any()):
        return float(worked.sum())
    objects = np.array([attempts.find_objects(term)[worked] for term in terms])
    return float(1 + np.diff(objects).any(axis=0).sum())


def _log_rising(start: float | Floats, steps: Floats) -> Floats:
    """Returns the logarithm of start * (start + 1) * ..., a product of `steps` factors."""
    log_gamma = np.vectorize(math.lgamma, otypes=[float])
    return np.asarray(log_gamma(start + steps) - log_gamma(start))
