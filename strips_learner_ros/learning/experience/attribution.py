"""Prices each way to assign the changes in a stream to its actions, so as to compare timings.

The price is a description length in nats. A *kind* of change is a command (with its reported
outcome), a predicate, a new value, and which of the command's arguments fill the predicate's
places. The description says:

- for each attempt, whether it changed anything;
- if so, which kinds of change it made, and how many of each;
- for each change, the objects that are not among the attempt's arguments.

Each yes or no is coded at its observed rate, and each kind that occurs has a fixed price. Changes
that are assigned to the wrong action look irregular, and so cost more.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ...model.fluents import Atom
from ...model.steps import Floats, Integers, Interval
from ...model.timing import Anchor
from .change_points import ChangePoints

_KIND_PRICE = 4.0  # nats, for each kind of change that a command makes
_NO_OBJECT, _NO_ARGUMENT = -1, -2  # padding; they differ so that they never match each other
_MIX = 1_000_003  # a prime with which the parts of a kind are hashed into one number


class Attribution:
    """Assigns one source's changes to owners, and prices such assignments.

    An assignment is an array with an *owner* for each change. With n intervals, owner i is the
    action of interval i, and owner n + i is the pause before that action.
    """

    def __init__(
        self, intervals: Sequence[Interval], changes: ChangePoints, atoms: Mapping[int, Atom]
    ) -> None:
        count = self._count = len(intervals)
        self._has_action = np.array([each.action is not None for each in intervals])
        self._starts, self._ends, self._begins = np.array(
            [(each.start, each.stamp, each.begin) for each in intervals], np.int64
        ).T
        by_state = np.repeat(np.arange(count), [len(each.frames) for each in intervals])
        stamps = np.array([stamp for each in intervals for stamp in each.stamps], np.int64)
        # For each change: the stamp and the interval of the state that first shows it, and the
        # interval of the state before that one.
        self.times, self._intervals = stamps[changes.frames], by_state[changes.frames]
        self._earlier_intervals = by_state[changes.frames - 1]
        fresh = [0, *(n for n, each in enumerate(intervals) if n and each.fresh), count]
        runs = np.searchsorted(fresh, self._intervals, "right")
        # For each run: its first interval, the one after its last, and the changes in it.
        self._runs = [
            (first, stop, np.flatnonzero(runs == number))
            for number, (first, stop) in enumerate(pairwise(fresh), 1)
        ]
        self._encode_changes(intervals, changes, atoms)
        self._prices: dict[bytes, float] = {}

    def _encode_changes(
        self, intervals: Sequence[Interval], changes: ChangePoints, atoms: Mapping[int, Atom]
    ) -> None:
        """Numbers each owner's command and arguments, and each change's predicate and objects."""
        numbers: dict[object, int] = {}
        actions = [each.action for each in intervals] + [None] * self._count
        commands = [action and (action.name, action.outcome) for action in actions]
        self._commands = _number_names([[each] for each in commands], {}, 0)[:, 0]
        self._arguments = _number_names(
            [action.arguments if action else () for action in actions], numbers, _NO_ARGUMENT
        )
        keys, places = np.unique(changes.keys, return_inverse=True)
        fluents = _number_names(
            [atoms.get(key, ("",)) for key in keys.tolist()], numbers, _NO_OBJECT
        )
        self._kinds, self._objects = 2 * fluents[places, 0] + changes.values, fluents[places, 1:]
        # Naming an object costs the log of the number of objects seen in that place.
        choices = np.ones(fluents.shape)
        for predicate in np.unique(fluents[:, 0]):
            own = fluents[:, 0] == predicate
            choices[own] = [len(set(column)) for column in fluents[own].T.tolist()]
        self._naming_prices = np.log(choices)[places, 1:]

    def _assign_as_stamped(self, earliest: bool) -> Integers:
        """Returns the assignment that takes the stamps at their word.

        Of several actions with no state between them, the last gets the changes, or with `earliest`
        the first.
        """
        own, starts = self._intervals, self._starts[self._intervals]
        during, follows = (starts > 0) & (self.times > starts), own > self._earlier_intervals
        owners = np.where(during, own, np.where(follows, own - 1, own + self._count))
        return np.where(follows, self._earlier_intervals, owners) if earliest else owners

    def count_contested(self) -> int:
        """Returns the number of changes that showed only after several actions."""
        return int(
            np.count_nonzero(self._assign_as_stamped(True) != self._assign_as_stamped(False))
        )

    def price_as_stamped(self, earliest: bool = False) -> float:
        """Returns the price of the assignment as stamped, made comparable with shifted ones.

        It alone tells the changes of an action from those in the pause after it. The others do not
        pay for telling that, so that much is taken off.
        """
        owners = self._assign_as_stamped(earliest)
        counts = np.bincount(owners, minlength=2 * self._count)
        acted, paused = counts[: self._count - 1], counts[self._count + 1 :]
        return self.price(owners) - float(_price_hits(paused, (acted + paused).clip(1)).sum())

    def assign_shifted(self, anchor: Anchor, offset: int) -> Integers:
        """Returns the assignment that divides time at each action's anchor plus `offset` ns.

        A change goes to the next action to end, or, with `DISPATCH`, to the last one that began. A
        change that has no such action in its run goes to a pause.
        """
        owners = np.empty(len(self.times), np.int64)
        for first, stop, own in self._runs:
            last = stop - (not self._has_action[stop - 1])
            cuts = (self._ends if anchor is Anchor.END else self._begins)[first:last]
            places = first + np.searchsorted(cuts, self.times[own] - offset)
            places -= anchor is Anchor.DISPATCH
            inside = (first <= places) & (places < last)
            owners[own] = np.where(inside, places, self._count + places.clip(first, stop - 1))
        return owners

    def measure_distances(self, anchor: Anchor, owners: Integers) -> Integers:
        """Returns the time between each change that an action owns and that action's anchor."""
        acted = owners < self._count
        anchors = self._ends if anchor is Anchor.END else self._begins
        return np.asarray(np.abs(self.times[acted] - anchors[owners[acted]]))

    def price(self, owners: Integers) -> float:
        """Returns the description length of an assignment. Many offsets give the same one."""
        if (key := owners.tobytes()) not in self._prices:
            self._prices[key] = self._compute_price(owners)
        return self._prices[key]

    def _compute_price(self, owners: Integers) -> float:
        arguments, commands = self._arguments[owners], self._commands[owners]
        kinds, naming = commands * _MIX + self._kinds, 0.0
        for objects, price in zip(self._objects.T, self._naming_prices.T, strict=True):
            named = arguments == objects[:, None]
            is_named = named.any(axis=1)
            kinds = kinds * _MIX + (named.argmax(axis=1) + 1) * is_named
            naming += price[~is_named].sum()
        # By command: its attempts, and those that changed something.
        tried = np.bincount(self._commands)
        changed = np.bincount(self._commands[np.unique(owners)], minlength=len(tried))
        # By kind: its first change, the number of its changes, and the attempts that made any.
        _, firsts, kinds, totals = np.unique(kinds, True, True, True)
        makers = np.bincount(np.unique(kinds * 2 * self._count + owners) // (2 * self._count))
        return float(
            naming
            + _price_hits(changed, tried).sum()
            + _price_hits(makers, changed[commands[firsts]]).sum()
            + _price_hits(makers, totals).sum()  # how many of a kind an attempt makes
            + _KIND_PRICE * len(totals)
        )


def _price_hits(hits: Integers, trials: Integers) -> Floats:
    """Returns the nats that it takes to say which trials were hits, at their observed rate."""
    misses = trials - hits
    return np.asarray(sum(n * np.log(trials / n.clip(1)) for n in (hits, misses)))


def _number_names(
    lists: Sequence[Sequence[object]], numbers: dict[object, int], filler: int
) -> Integers:
    """Returns a row of numbers for each list, padded with `filler`. It extends `numbers`."""
    table = np.full((len(lists), max(map(len, lists), default=0) + 1), filler)
    for row, names in zip(table, lists, strict=True):
        row[: len(names)] = [numbers.setdefault(name, len(numbers)) for name in names]
    return table
