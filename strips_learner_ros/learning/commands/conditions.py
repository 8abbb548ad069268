"""Find when a command has a set of effects: one conjunction, or several alternatives."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.fluents import EQUALS
from ...model.steps import Floats
from ...model.vocabulary import ROOT_TYPE
from ..perception.film import Flags
from .attempts import Attempts
from .effects import Outcome
from .patterns import Patterns
from .references import References
from .rules import OF_TYPE, Claim, Pattern, Reference, Rule, derived_in

# What each part of a rule must add to the log likelihood.
_LITERAL_COST, _TERM_COST, _UNUSUAL_COST, _RULE_COST = 1.5, 4.0, 4.5, 7.0
_UNTESTED_COST = 2.0
_TRUST, _DOUBT = 10.0, 0.05  # a rule's prior, as attempts that bear it out and that do not
_LEAST_RELIABILITY = 0.25
_MOST_LEAK = 0.05  # outside its rules a command does nothing, so few may seem to work there
_NEARLY_ALL = 0.9
_SELDOM_KEPT = 0.9  # what chance breaks more seldom than this, uncertain states could explain
_MOST_STEPS = 4  # derived terms that one condition may bring along
_MOST_PATTERNS, _MOST_ALTERNATIVES, _MOST_RULES = 500, 100, 5

Conjunction = list[int]


class ConditionTable:
    """Every literal that could be a condition, and `met[literal, attempt]`."""

    def __init__(self, attempts: Attempts, references: References, listed: Patterns) -> None:
        self.attempts = attempts
        terms, loose = references.for_conditions()
        own = Pattern("", tuple(references.changing)).derived

        def steps(pattern: Pattern) -> int:
            return len(pattern.derived - own)

        near = [term for term in terms if steps(Pattern("", (term,))) <= 1]
        negatable = dict.fromkeys(each for each in listed.possible(near) if steps(each) <= 1)
        atoms = sorted(listed.true(terms, references.least), key=steps)[:_MOST_PATTERNS]
        atoms += [term.definition[0].about(term) for term in loose]
        negatable |= dict.fromkeys(_of_terms(attempts, references.changing))
        patterns = [
            each for each in dict.fromkeys([*negatable, *atoms]) if steps(each) <= _MOST_STEPS
        ]
        self.claims: list[Claim] = []
        rows = []
        for pattern in patterns:
            true, bound = attempts.holds(pattern)
            plain = pattern in negatable and not pattern.predicate.startswith(OF_TYPE)
            for value in (True, False) if plain and (true & bound).any() else (True,):
                met = bound & (true == value)
                if met[attempts.changed].any() and (value or not met.all()):
                    self.claims.append(Claim(pattern, value))
                    rows.append(met)
        self.met = np.array(rows, np.float32).reshape(len(rows), attempts.count)
        derived = [derived_in([claim.pattern]) for claim in self.claims]
        self.terms = {term: n for n, term in enumerate(dict.fromkeys(itertools.chain(*derived)))}
        self.uses = np.zeros((len(rows), len(self.terms)))
        for row, each in enumerate(derived):
            self.uses[row, [self.terms[term] for term in each]] = [
                len(term.definition) for term in each
            ]
        unsettled = set(loose) - set(terms)
        self.costs = _LITERAL_COST + _UNUSUAL_COST * np.array(
            [
                (not value)
                + (p.predicate[0] in (OF_TYPE, EQUALS))
                + (not unsettled.isdisjoint(p.known))
                for p, value in self.claims
            ]
        )
        self.plain = self.costs == _LITERAL_COST


def _of_terms(attempts: Attempts, terms: Sequence[Reference]) -> Iterator[Pattern]:
    for term in terms:
        for kind in attempts.cast.narrower((ROOT_TYPE,)):
            yield Pattern(OF_TYPE + kind, (term,))
    yield from (Pattern(EQUALS, pair) for pair in itertools.combinations(terms, 2))


class ConditionSearch:
    """Attempts that meet the conditions should show the effects, and the others should not."""

    def __init__(self, table: ConditionTable, outcome: Outcome) -> None:
        self._table, self._outcome = table, outcome
        self._weights = np.column_stack([outcome.shown, outcome.denied]).astype(np.float32)
        self._totals = self._weights.sum(axis=0)
        self._own = derived_in(effect.pattern for effect in outcome.effects)
        self._bound = np.ones(table.attempts.count, bool)
        for pattern, _ in outcome.effects:
            self._bound &= table.attempts.fluents(pattern)[1]
        self._deleted = deleted = {
            Claim(pattern, True) for pattern, value in outcome.effects if not value
        }
        self._costs = table.costs * [0.3 if claim in deleted else 1.0 for claim in table.claims]

    def rules(self, optional: bool) -> list[Rule]:
        """If `optional`, none unless they are worth their cost."""
        # One far-fetched literal can do the work of two plain ones, so try without those too.
        found = max(map(self._cover, (0, 1, 2, _MOST_STEPS)), key=self._worth)
        if optional and self._worth(found) < self._worth([]):
            return []
        rules = [self._rule(each, found[:n]) for n, each in enumerate(found)]
        return [rule for rule in rules if rule.reliability >= _LEAST_RELIABILITY and rule.effects]

    def _cover(self, reach: int) -> list[Conjunction]:
        """Add alternatives for the successes that are left, and only then see what pays."""
        found = self._completed([], [], reach)
        options = [self._pruned(found)]
        while len(found) < _MOST_RULES and self._outcome.shown[~self._covered(found)].sum() > 1.5:
            found = found + self._completed(found, [], reach)
            options.append(self._pruned(found))
            if self._covered(found)[self._bound].all():
                break
        return max(options, key=self._worth)

    def _completed(
        self, others: list[Conjunction], start: Conjunction, reach: int
    ) -> list[Conjunction]:
        """Narrow a conjunction for as long as that pays. It may fall into alternatives. No literal
        brings along more than `reach` terms."""
        chosen, taken = list(start), self._covered(others)
        elsewhere = self._weights[taken].sum(axis=0)
        while len(self._costs):
            inside = self._covered([chosen]) & ~taken
            met, weights = self._table.met[:, inside], self._weights[inside]
            sums, costs = met @ weights, self._costs_after(chosen, reach)
            present = self._likelihood(weights.sum(axis=0), elsewhere)
            gains = self._likelihood(sums, elsewhere) - present - costs
            gains[met.all(axis=1)] = 0  # it narrows nothing, whatever the rounding says
            if gains.max() > 0:
                chosen.append(int(np.argmax(gains)))
                continue
            if len(others) + 2 > _MOST_RULES or -present < _RULE_COST + 2 * _LITERAL_COST:
                break
            pair, gain = self._best_pair(met, weights, costs, elsewhere)
            if gain - present <= _RULE_COST:
                break
            first, second = ([*chosen, each] for each in pair)
            firsts = self._completed([*others, second], first, reach)
            return firsts + self._completed(others + firsts, second, reach)
        return [chosen]

    def _best_pair(
        self, met: np.ndarray, weights: np.ndarray, costs: Floats, elsewhere: Floats
    ) -> tuple[Conjunction, float]:
        """Two literals of which the successes have one or the other, and the failures neither."""
        sums, (shown, denied) = met @ weights, weights.sum(axis=0) + 1e-9
        promise = (sums[:, 0] / shown - sums[:, 1] / denied) - 0.01 * costs
        best = np.argsort(-promise, kind="stable")[:_MOST_ALTERNATIVES]
        both = np.stack([(met[best] * column) @ met[best].T for column in weights.T], axis=2)
        either = (sums[best, None] + sums[None, best] - both).clip(0)
        gains = self._likelihood(either, elsewhere) - costs[best, None] - costs[None, best]
        first, second = np.unravel_index(np.argmax(gains), gains.shape)
        return [int(best[first]), int(best[second])], float(gains.max())

    def _pruned(self, found: list[Conjunction]) -> list[Conjunction]:
        """Without the literals and the alternatives that no longer pay."""
        while True:
            options = [found] + [
                [*found[:n], [other for other in each if other != literal], *found[n + 1 :]]
                for n, each in enumerate(found)
                for literal in each
            ]
            options += [found[:n] + found[n + 1 :] for n in range(len(found)) if len(found) > 1]
            best = max(options, key=self._worth)
            if best is found:
                return found
            found = best

    def _worth(self, found: Sequence[Conjunction]) -> float:
        """Alternatives share one reliability: the robot slips no more in one than in another."""
        covered, uses = self._covered(found), self._table.uses
        worth = _fit(*self._weights[covered].sum(axis=0))
        for each in found:
            terms = uses[each].max(axis=0, initial=0) @ self._unknown([])
            worth -= _RULE_COST + _TERM_COST * terms + self._costs[each].sum()
        shown, denied = self._weights[~covered].sum(axis=0)
        return float(worth + _fit(denied, shown, _MOST_LEAK))

    def _likelihood(self, inside: np.ndarray, elsewhere: Floats) -> Floats:
        """From the weights for and against, along the last axis."""
        outside = (self._totals - elsewhere - inside).clip(0)
        shown, denied = inside[..., 0], inside[..., 1]
        value = _fit(shown, denied) + _fit(outside[..., 1], outside[..., 0])
        # The opposite of a condition divides the attempts just as well.
        backward = (shown + 1e-6) * outside[..., 1] < denied * outside[..., 0]
        return np.where(backward | (shown < 0.5), -1e9, value)

    def _covered(self, found: Sequence[Conjunction]) -> Flags:
        covered = np.zeros(len(self._bound), bool)
        for each in found:
            covered |= self._bound & self._table.met[each].all(axis=0)
        return covered

    def _unknown(self, chosen: Conjunction) -> Floats:
        """Per term, 1 if the rule does not have it yet."""
        unknown = np.where(self._table.uses[chosen].any(axis=0), 0.0, 1.0)
        unknown[[self._table.terms[term] for term in self._own if term in self._table.terms]] = 0
        return np.asarray(unknown)

    def _costs_after(self, chosen: Conjunction, reach: int) -> Floats:
        steps = self._table.uses @ self._unknown(chosen)
        return np.where(steps > reach, 1e9, self._costs + _TERM_COST * steps)

    def _with_deleted(self, chosen: Conjunction, inside: Flags) -> Conjunction:
        """What is deleted is needed, unless successes say otherwise. Else the rule could move
        things from where they are not, and so explain any change that the smoothing has missed."""
        shown = self._outcome.shown * inside
        usual = np.flatnonzero(self._table.met @ shown > _NEARLY_ALL * shown.sum()).tolist()
        return sorted({*chosen, *(n for n in usual if self._table.claims[n] in self._deleted)})

    def _with_untested(self, chosen: Conjunction, shown: Floats) -> Conjunction:
        """Add what every success had, though chance would often have broken it: the successes'
        commands are imagined at other moments. Only literals with further terms are added here,
        as the fit keeps the others anyway."""
        table, chosen = self._table, list(chosen)
        always = table.met @ shown > 0.99 * shown.sum() - 0.5
        steps = table.uses @ self._unknown(chosen)
        candidates = np.flatnonzero(always & table.plain & (steps > 0) & (steps <= 2))
        if not len(candidates):
            return chosen
        # A robot that repeats itself on the spot shows little more than it did the first time.
        terms = [*table.attempts.arguments, *self._own]
        objects = np.reshape([*map(table.attempts.objects, terms)], (-1, len(shown)))
        moves = np.diff(objects[:, shown > 0.5]).any(axis=0)
        occasions = 1 + moves.sum() if terms else shown.sum()
        imagined = table.attempts.imagined(shown > 0.5)
        applies = imagined.would_change(self._outcome.effects)
        for each in chosen:
            applies &= imagined.meets(table.claims[each])
        met = np.array([imagined.meets(table.claims[each]) for each in candidates])
        while True:
            kept = (met[:, applies].sum(axis=1) + _TRUST) / (applies.sum() + _TRUST)
            evidence = -np.log(kept) * min(occasions, applies.sum()) * (kept < _SELDOM_KEPT)
            gains = evidence - self._costs_after(chosen, 2)[candidates] - _UNTESTED_COST
            if gains.max() <= 0:
                return chosen
            chosen.append(int(candidates[np.argmax(gains)]))
            applies &= met[np.argmax(gains)]

    def _rule(self, chosen: Conjunction, earlier: Sequence[Conjunction]) -> Rule:
        inside = self._covered([chosen]) & ~self._covered(earlier)
        chosen = self._with_untested(
            self._with_deleted(chosen, inside), self._outcome.shown * inside
        )
        shown, denied = self._weights[inside].sum(axis=0).tolist()
        changes = (self._outcome.shown * inside) @ self._outcome.changes
        effects = itertools.compress(self._outcome.effects, changes > max(0.03 * shown, 0.25))
        conditions = tuple(self._table.claims[each] for each in sorted(chosen))
        reliability = (shown + 0.5) / (shown + denied + 1)
        return Rule(self._table.attempts.command, conditions, tuple(effects), shown, reliability)


def _fit(right: np.ndarray, wrong: np.ndarray, most: float = 1.0) -> np.ndarray:
    """The log likelihood of attempts that go as expected, and that do not."""
    rate = np.minimum((wrong + _DOUBT) / (right + wrong + _TRUST + _DOUBT), most)
    return np.asarray(right * np.log1p(-rate) + wrong * np.log(rate))
