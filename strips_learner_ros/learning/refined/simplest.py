"""The fewest effects that explain what the readings around an action's attempts show.

A fit changes one bit at a time. Where several bits often name one fluent, it can settle on those
that each do part of the work of the right one. This search starts afresh, and takes the bit that
explains the most first.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Integers
from ..compiled import inlined, kernel

Effects = Mapping[int, bool]  # a bit, and the value that it gets

_DOUBT = 1e-3  # no belief counts as surer than this
_KNOWN = 0.6
_PER_SUCCESS = 0.25  # the log odds that an effect must earn at an average success
_RATES = np.geomspace(1e-3, 0.99, 12)  # the shares of the attempts that may have worked


class Guess(NamedTuple):
    effects: Effects
    worked: Floats  # [attempt]: the chance that they changed something
    idle: Floats  # [attempt]: the chance that it applied, but that they held already
    rate: float  # the likeliest share of the attempts that applied
    likelihood: float  # its log, at that rate


class EffectSearch:
    """Takes beliefs as [attempt, bit], of which an attempt's own verdict is no part."""

    def __init__(self, before: Floats, after: Floats, fluents: Integers) -> None:
        before, after = before.clip(_DOUBT, 1 - _DOUBT), after.clip(_DOUBT, 1 - _DOUBT)
        unchanged = before * after + (1 - before) * (1 - after)
        self._odds = np.stack([1 - after, after]) / unchanged  # [value, attempt, bit]
        # Where the past is silent, the future shows a value and no change.
        unshown = np.stack([before, 1 - before]) < _KNOWN
        self._odds[unshown] = self._odds[unshown].clip(max=1)
        self._fluents = fluents
        self._guesses: dict[frozenset[tuple[int, bool]], Guess] = {}
        self._true = before * after / unchanged
        self._cost = math.log(2 * fluents.shape[1] + 1)  # of naming one effect

    def worth(self, effects: Effects) -> float:
        """The log odds of these effects against none."""
        guess = self.guess(effects)
        price = self._cost + _PER_SUCCESS * float(guess.worked.sum())
        return guess.likelihood - len(effects) * price

    def simplest(self, known: Effects) -> Effects:
        """The best of: these effects, new ones, and either with its deletes or adds found anew."""
        best = max(self._grown(known), self._grown({}), key=self.worth)
        for kept in (True, False):
            half = {bit: value for bit, value in best.items() if value == kept}
            best = max(best, self._grown(half), key=self.worth)
        for bit in list(best):
            best = max(best, {b: value for b, value in best.items() if b != bit}, key=self.worth)
        return best

    def _grown(self, effects: Effects) -> Effects:
        while True:
            rates = [self.guess(effects).rate] if effects else _RATES[3::4]
            bits, values = _arrays(effects)
            gains = np.max(
                [effect_gains(self._odds, self._fluents, bits, values, r) for r in rates], axis=0
            )
            gains[:, bits] = 0
            value, bit = np.unravel_index(gains.argmax(), gains.shape)
            grown = {**effects, int(bit): bool(value)}
            if self.worth(grown) <= self.worth(effects):
                return effects
            effects = grown

    def guess(self, effects: Effects) -> Guess:
        key = frozenset(effects.items())
        if key not in self._guesses:
            odds = odds_of(self._odds, self._fluents, *_arrays(effects))
            logs = np.log1p(np.outer(_RATES, odds - 1)).sum(axis=1)
            rate = float(_RATES[logs.argmax()])
            held = [abs(1 - value - self._true[:, bit]) for bit, value in effects.items()]
            idle = np.minimum(np.prod(held, axis=0), odds)
            scale = rate / (1 - rate + rate * odds)
            self._guesses[key] = Guess(
                effects, (odds - idle) * scale, idle * scale, rate, logs.max()
            )
        return self._guesses[key]


def _arrays(effects: Effects) -> tuple[Integers, Integers]:
    return np.array([*effects], np.int64), np.array([*effects.values()], np.int64)


def with_overlooked(known: Effects, before: Floats, after: Floats, fluents: Integers) -> Effects:
    """With the further effects that the readings right beside the successes show.

    Where one action makes a fluent true and the next one false, a fit that lacks both effects
    takes the readings between for noise, and neither effect alone would do better.
    """
    before, after = before.clip(_DOUBT, 1 - _DOUBT), after.clip(_DOUBT, 1 - _DOUBT)
    unexplained = ~(fluents[:, :, None] == fluents[:, None, [*known]]).any(axis=2)
    false, true = (1 - before) * (1 - after), before * after
    steady = [np.log(false + share * (true - false)) for share in (0, 0.2, 0.5, 0.8, 1)]
    changing = np.log([before * (1 - after), (1 - before) * after])
    gains = changing.sum(axis=1, where=unexplained) - np.sum(steady, 1, where=unexplained).max(0)
    if gains.max() < math.log(gains.size):
        return known
    value, bit = np.unravel_index(gains.argmax(), gains.shape)
    return with_overlooked({**known, int(bit): bool(value)}, before, after, fluents)


@inlined
def _odds_at(
    odds: Floats, fluents: Integers, bits: Integers, values: Integers, attempt: int, given: Integers
) -> float:
    """Also fills in the value `given` to each fluent, or -1. An add wins over a delete."""
    for fluent in range(len(given)):
        given[fluent] = -1
    product = 1.0
    for value in (1, 0):
        for index in range(len(bits)):
            fluent = fluents[attempt, bits[index]]
            if values[index] == value and given[fluent] < 0:
                given[fluent], product = value, min(product * odds[value, attempt, fluent], 1e99)
    return product


@kernel
def odds_of(odds: Floats, fluents: Integers, bits: Integers, values: Integers) -> Floats:
    """Per attempt, how much likelier the readings are if it had these effects."""
    result, given = np.empty(len(fluents)), np.empty(fluents.shape[1], np.int64)
    for attempt in range(len(fluents)):
        result[attempt] = _odds_at(odds, fluents, bits, values, attempt, given)
    return result


@kernel
def effect_gains(
    odds: Floats, fluents: Integers, bits: Integers, values: Integers, rate: float
) -> Floats:
    """The log likelihood that one more effect would add, as [value, bit].

    `fluents[attempt, bit]` is the first bit that names the same fluent.
    """
    count = fluents.shape[1]
    gains, products = np.zeros((2, count)), np.ones((2, count))
    given = np.empty(count, np.int64)
    for attempt in range(len(fluents)):
        weight = rate * _odds_at(odds, fluents, bits, values, attempt, given)
        worked = weight / (weight + 1 - rate)
        for bit in range(count):
            old = given[fluents[attempt, bit]]
            for value in range(old + 1, 2):
                replaced = odds[old, attempt, bit] if old >= 0 else 1.0
                products[value, bit] *= 1 - worked + worked * odds[value, attempt, bit] / replaced
        if attempt % 32 == 31 or attempt == len(fluents) - 1:
            for value in range(2):
                for bit in range(count):
                    gains[value, bit] += math.log(products[value, bit])
                    products[value, bit] = 1.0
    return gains
