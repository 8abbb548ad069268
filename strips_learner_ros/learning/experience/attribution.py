"""Score the ways to share a stream's changes out among its actions.

The score is a description length in nats: for each command whether an attempt changes anything,
which changes over its arguments it makes, and the objects that it does not name. Changes that are
given to the wrong action are dear to describe.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...model.fluents import Atom
from ...model.steps import Floats, Integers, Interval
from ...model.timing import Anchor
from .changes import ChangePoints

_KIND_PRICE = 4.0  # of each kind of change that a command makes
_NO_OBJECT, _NO_ARGUMENT = -1, -2
_MIX = 1_000_003


class Attribution:
    """An *owner* is the number of an interval, for its action; or that plus the number of the
    intervals, for the pause before it."""

    def __init__(
        self, intervals: Sequence[Interval], changes: ChangePoints, atoms: Mapping[int, Atom]
    ) -> None:
        count = self._count = len(intervals)
        self._acts = np.array([each.action is not None for each in intervals])
        self._starts, self._ends, self._begins = np.array(
            [(each.start, each.stamp, each.begin) for each in intervals], np.int64
        ).T
        homes = np.repeat(np.arange(count), [len(each.frames) for each in intervals])
        stamps = np.array([stamp for each in intervals for stamp in each.stamps], np.int64)
        self.times, self._homes = stamps[changes.frames], homes[changes.frames]
        self._earlier_homes = homes[changes.frames - 1]
        fresh = [0, *(n for n, each in enumerate(intervals) if n and each.fresh), count]
        runs = np.searchsorted(fresh, self._homes, "right")
        self._runs = [
            (first, stop, np.flatnonzero(runs == number))
            for number, (first, stop) in enumerate(pairwise(fresh), 1)
        ]
        self._describe(intervals, changes, atoms)
        self._costs: dict[bytes, float] = {}

    def _describe(
        self, intervals: Sequence[Interval], changes: ChangePoints, atoms: Mapping[int, Atom]
    ) -> None:
        numbers: dict[object, int] = {}
        actions = [each.action for each in intervals] + [None] * self._count
        commands = [action and (action.name, action.outcome) for action in actions]
        self._commands = _numbered([[each] for each in commands], {}, 0)[:, 0]
        self._arguments = _numbered(
            [action.arguments if action else () for action in actions], numbers, _NO_ARGUMENT
        )
        keys, places = np.unique(changes.keys, return_inverse=True)
        fluents = _numbered([atoms.get(key, ("",)) for key in keys.tolist()], numbers, _NO_OBJECT)
        self._kinds, self._objects = 2 * fluents[places, 0] + changes.values, fluents[places, 1:]
        choices = np.ones(fluents.shape)
        for predicate in np.unique(fluents[:, 0]):
            own = fluents[:, 0] == predicate
            choices[own] = [len(set(column)) for column in fluents[own].T.tolist()]
        self._naming = np.log(choices)[places, 1:]

    def _as_stamped(self, earliest: bool) -> Integers:
        """Of several actions with no state between them, the last gets the changes, unless
        `earliest`."""
        homes, starts = self._homes, self._starts[self._homes]
        during, follows = (starts > 0) & (self.times > starts), homes > self._earlier_homes
        owners = np.where(during, homes, np.where(follows, homes - 1, homes + self._count))
        return np.where(follows, self._earlier_homes, owners) if earliest else owners

    def contested(self) -> int:
        """The changes that showed only after several actions."""
        return int(np.count_nonzero(self._as_stamped(True) != self._as_stamped(False)))

    def cost_as_stamped(self, earliest: bool = False) -> float:
        """It also tells which changes came in the pause after an action. The other ways do not, so
        that much is taken off."""
        owners = self._as_stamped(earliest)
        counts = np.bincount(owners, minlength=2 * self._count)
        acted, paused = counts[: self._count - 1], counts[self._count + 1 :]
        return self.cost(owners) - float(_bernoulli(paused, (acted + paused).clip(1)).sum())

    def shifted(self, anchor: Anchor, offset: int) -> Integers:
        owners = np.empty(len(self.times), np.int64)
        for first, stop, own in self._runs:
            last = stop - (not self._acts[stop - 1])
            cuts = (self._ends if anchor is Anchor.END else self._begins)[first:last]
            places = first + np.searchsorted(cuts, self.times[own] - offset)
            places -= anchor is Anchor.DISPATCH
            inside = (first <= places) & (places < last)
            owners[own] = np.where(inside, places, self._count + places.clip(first, stop - 1))
        return owners

    def distances(self, anchor: Anchor, owners: Integers) -> Integers:
        """In time, between each change and the anchor of its action."""
        acted = owners < self._count
        anchors = self._ends if anchor is Anchor.END else self._begins
        return np.asarray(np.abs(self.times[acted] - anchors[owners[acted]]))

    def cost(self, owners: Integers) -> float:
        if (key := owners.tobytes()) not in self._costs:
            self._costs[key] = self._cost(owners)
        return self._costs[key]

    def _cost(self, owners: Integers) -> float:
        arguments, commands = self._arguments[owners], self._commands[owners]
        kinds, naming = commands * _MIX + self._kinds, 0.0
        for objects, price in zip(self._objects.T, self._naming.T, strict=True):
            named = arguments == objects[:, None]
            is_named = named.any(axis=1)
            kinds = kinds * _MIX + (named.argmax(axis=1) + 1) * is_named
            naming += price[~is_named].sum()
        tried = np.bincount(self._commands)
        changed = np.bincount(self._commands[np.unique(owners)], minlength=len(tried))
        _, firsts, kinds, totals = np.unique(kinds, True, True, True)
        makers = np.bincount(np.unique(kinds * 2 * self._count + owners) // (2 * self._count))
        return float(
            naming
            + _bernoulli(changed, tried).sum()
            + _bernoulli(makers, changed[commands[firsts]]).sum()
            + _bernoulli(makers, totals).sum()  # how many of a kind at once
            + _KIND_PRICE * len(totals)
        )


def _bernoulli(hits: Integers, trials: Integers) -> Floats:
    misses = trials - hits
    return np.asarray(sum(n * np.log(trials / n.clip(1)) for n in (hits, misses)))


def _numbered(
    lists: Sequence[Sequence[object]], numbers: dict[object, int], filler: int
) -> Integers:
    table = np.full((len(lists), max(map(len, lists), default=0) + 1), filler)
    for row, names in zip(table, lists, strict=True):
        row[: len(names)] = [numbers.setdefault(name, len(numbers)) for name in names]
    return table
