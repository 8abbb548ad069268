"""Find the sets of effects that a command has, and the attempts for and against each."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.steps import Floats, Integers
from ..perception.film import Flags
from ..perception.lookup import MISSING
from .attempts import Attempts
from .rules import Claim, Pattern

_OTHERWISE = 1e-3  # the chance of a flip that no effect makes; it bounds what one fluent can say
_EFFECT_COST, _SET_COST = 3.0, 4.0  # in log likelihood
_CONTRADICTED, _SHOWS = -2.0, 2.0
_OTHER_EFFECTS = 1.0
_MOST_SEEDS = 10


@dataclass(frozen=True)
class Outcome:
    effects: tuple[Claim, ...]
    shown: Floats  # [attempt]: how clearly these effects took place, and no others
    denied: Floats  # how clearly they did not
    changes: Flags  # [attempt, effect]


class EffectTable:
    """Tables are [attempt, effect], over each effect that was seen to change its fluent."""

    def __init__(self, attempts: Attempts, patterns: Iterable[Pattern]) -> None:
        self._attempts = attempts
        self.claims: list[Claim] = []
        columns: list[tuple[np.ndarray, ...]] = []
        for pattern in patterns:
            fluents, bound = attempts.fluents(pattern)
            for value, changes, log_odds in _effects_on(attempts, pattern, fluents, bound):
                own = np.where(fluents == MISSING, -1 - len(columns), fluents)
                columns.append((own, bound, changes, log_odds))
                self.claims.append(Claim(pattern, value))
        tables = [np.column_stack(each) for each in zip(*columns, strict=True)]
        self._fluents, self._bound, self._changes, self._log_odds = (
            tables or [np.zeros((0, 0), bool)] * 4
        )
        self._adds = np.array([claim.positive for claim in self.claims])
        self._costs = _EFFECT_COST + 0.1 * np.array(
            [sum(len(term.lineage) for term in claim.pattern.known) for claim in self.claims]
        )

    @cached_property
    def _sets(self) -> dict[tuple[Claim, ...], tuple[list[int], Floats]]:
        """Those that are worth their cost, each with its columns and its odds."""
        sets = self._proposals()
        odds = [self._odds(each) for each in sets]
        while sets:
            whole = _mixture(odds)[0]
            worths = [whole - _mixture(odds[:k] + odds[k + 1 :])[0] for k in range(len(sets))]
            if min(worths) > _SET_COST:
                break
            del sets[(least := int(np.argmin(worths)))], odds[least]
        return {tuple(self.claims[n] for n in s): (s, o) for s, o in zip(sets, odds, strict=True)}

    def outcomes(self, without: Collection[tuple[Claim, ...]] = ()) -> list[Outcome]:
        sets = {effects: each for effects, each in self._sets.items() if effects not in without}
        odds = [own for _, own in sets.values()]
        outcomes, chances = [], _mixture(odds)[1]
        for k, (effects, (chosen, _)) in enumerate(sets.items()):
            rival = np.max([np.ones(len(odds[k])), *odds[:k], *odds[k + 1 :]], axis=0)
            lead = (odds[k] - rival) / (odds[k] + rival)
            lead *= self._attempts.would_change(effects) | (odds[k] == 0)
            shown = chances[k] * lead.clip(0)
            # A failure may be a slip, but a slip does not have other effects.
            denied = (-lead).clip(0) * (
                1 + _OTHER_EFFECTS * np.delete(chances, [k, -1], 0).sum(axis=0)
            )
            outcomes.append(Outcome(effects, shown, denied, self._changes[:, chosen]))
        return outcomes

    def _proposals(self) -> list[list[int]]:
        """Start each set from the commonest change that no earlier set explains."""
        sets: list[list[int]] = []
        unexplained = self._changes.copy()
        for _ in range(_MOST_SEEDS):
            if not unexplained.any():
                break
            seed = int(np.argmax(unexplained.sum(axis=0) - 0.01 * self._costs))
            chosen = self._grown(seed, unexplained[:, seed])
            if chosen not in sets:
                sets.append(chosen)
            fits = self._parts(chosen).min(axis=1) > _CONTRADICTED
            if not (fits & unexplained[:, seed]).any():
                unexplained[:, seed] = False
            for effect in chosen:
                same = (self._fluents == self._fluents[:, [effect]]) & (
                    self._adds == self._adds[effect]
                )
                unexplained &= ~(fits[:, None] & same)
        return sets

    def _grown(self, seed: int, members: Flags) -> list[int]:
        """Add whatever else the attempts in which the seed changed its fluent bear out."""
        chosen, fluents, log_odds = [seed], self._fluents[members], self._log_odds[members]
        while True:
            gains = log_odds.copy()
            for effect in sorted(chosen, key=lambda each: self._adds[each]):
                same = (fluents == fluents[:, [effect]]) & self._bound[members]
                overrules = self._adds & ~self._adds[effect]
                gains = np.where(same, overrules * (log_odds - log_odds[:, [effect]]), gains)
            totals = (gains.sum(axis=0) - self._costs) * self._changes[members].any(axis=0)
            totals[chosen] = 0
            if totals.max() <= 0:
                return sorted(chosen)
            chosen.append(int(np.argmax(totals)))

    def _parts(self, chosen: Sequence[int]) -> Floats:
        """The log odds as [attempt, effect]. Each fluent counts once, and an add wins."""
        order = sorted(chosen, key=lambda each: not self._adds[each])
        fluents = self._fluents[:, order]
        repeats = np.tril(fluents[:, :, None] == fluents[:, None, :], -1).any(axis=2)
        parts: Floats = self._log_odds[:, order] * ~repeats
        return parts

    def _odds(self, chosen: Sequence[int]) -> Floats:
        """Per attempt, how much likelier the readings are with these effects than with none."""
        odds = np.exp(self._parts(chosen).sum(axis=1).clip(-200, 200))
        return np.where(self._bound[:, chosen].all(axis=1), odds, 0.0)


def _effects_on(
    attempts: Attempts, pattern: Pattern, fluents: Integers, bound: Flags
) -> Iterator[tuple[bool, Flags, Floats]]:
    """Adding and deleting it, if either is seen: where, and the log odds against no change."""
    smoother = attempts.scene.smoother
    old, new = (attempts.chances(pattern, fluents, smoother.beliefs.now, s) for s in (-1, 0))
    if not (abs(new - old) > 0.5).any():
        return
    before, afterwards = attempts.testimony(pattern, fluents)
    # Terms may give the state away: if this atom is nearly always true, it was so here too, and
    # a change that seems to come with the attempt really came earlier.
    usual = smoother.initial[attempts.scene.film.predicates.index(pattern.predicate)]
    own = (old[bound].sum() + usual) / (bound.sum() + 1)
    usual = min(max(usual, 0.05), own) if own > 0.5 else max(min(usual, 0.95), own)
    true = before * own * (1 - usual)
    before = true / (true + (1 - before) * (1 - own) * usual)
    pairs = afterwards * np.column_stack([1 - before, 1 - before, before, before])
    otherwise = pairs @ [1, _OTHERWISE, _OTHERWISE, 1]
    for value in (True, False):
        odds = (pairs[:, int(value)] + pairs[:, 2 + value]) / otherwise
        changes = ((new - old if value else old - new) > 0.5) & (odds > _SHOWS)
        if changes.any():
            yield value, changes, np.log(np.maximum(odds * bound, _OTHERWISE))


def _mixture(odds: Sequence[Floats]) -> tuple[float, Floats]:
    """The log likelihood, where each attempt has one of the sets or none; and which it has."""
    if not odds:
        return 0.0, np.zeros((0, 0))
    table = np.vstack([*odds, np.ones(len(odds[0]))])
    weights = np.full(len(table), 1 / len(table))
    for _ in range(12):
        joint = weights[:, None] * table
        totals = joint.sum(axis=0)
        weights = (joint / totals).mean(axis=1) + 1e-9
    return float(np.log(totals).sum()), joint / totals
