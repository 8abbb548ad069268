"""Detects several nodes that each publish their own predicates, and each claim a closed world.

Each such state denies all that the other nodes say. The sign is that the states take turns: one
state and the next have no true predicate in common, and no state has the predicates of both. A
wrong reading or an action can also make a whole predicate vanish, but then other states have it
beside the rest.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ...model.fluents import Atom
from ...model.steps import TRUE, VALUE_BITS, Integers, Reading
from ..jit.kernels import brief_kernel

Predicates = frozenset[str]

_BATCH = 1000  # states that are judged together
_LEAST_TURNS = 6  # fewer turns between two sets of predicates are not reported
_JOINED = 0.1  # states with both sets of predicates, for each turn between them, at most
# Turns for each attempt. A world of a fact or two may change wholly as an action begins and ends.
_OFTEN, _OFTEN_IF_TINY, _TINY = 0.25, 2.5, 2


class _Finding(NamedTuple):
    """The turns that were found in one batch of states."""

    turns: float  # per state
    tiny: bool  # whether no state at a turn had more than `_TINY` true fluents
    example: tuple[Predicates, Predicates]  # the two sides of the commonest turn
    attempts: int  # how many had been made by then


class RivalStates:
    """Counts the turns among the states. The caller counts the attempts in `attempts`.

    It needs no order between states and attempts, as one topic may run far ahead.
    """

    def __init__(self) -> None:
        self.attempts = self._states = 0
        self._earlier: _Finding | None = None
        self._begin_batch()

    def _begin_batch(self) -> None:
        self._count = self._largest = 0
        self._latest: dict[str, Reading] = {}  # by source
        self._listed = Counter[Predicates]()  # states, by the predicates that they have
        self._turns = Counter[tuple[Predicates, Predicates]]()

    def note(self, source: str, reading: Reading, atoms: Mapping[int, Atom]) -> None:
        """Compares a state with its source's previous one. `atoms` gives each key's fluent."""
        self._states += 1
        self._count += 1
        previous = self._latest.get(source)
        if self._turns:  # only then is it worth the time
            self._listed[_collect_true_predicates(reading, atoms)] += 1
        if (
            previous is None
            or _has_common_true_fluent(previous.codes, reading.codes)
            or not (previous.closed_world or reading.closed_world)
        ):
            self._latest[source] = reading
        # A state with nothing true tells nothing of its node, and is passed over.
        elif own := _collect_true_predicates(reading, atoms):
            self._latest[source] = reading
            if (other := _collect_true_predicates(previous, atoms)) and own.isdisjoint(other):
                self._turns[own, other] += 1
                self._largest = max(self._largest, len(_list_true_keys(reading)))
        if self._count == _BATCH:
            self._earlier = self._judge_batch() or self._earlier
            self._begin_batch()

    def find_example(self, window: int) -> tuple[Predicates, Predicates] | None:
        """Returns the predicates of two such nodes, if they were heard within `window` attempts."""
        for each in filter(None, (self._earlier, self._judge_batch())):
            often = _OFTEN_IF_TINY if each.tiny else _OFTEN
            recent = self.attempts - each.attempts < window
            if recent and each.turns * self._states > often * self.attempts > 0:
                return each.example
        return None

    def _judge_batch(self) -> _Finding | None:
        """Returns the batch's turns between predicates that seldom come together, if enough."""
        apart = Counter[tuple[Predicates, Predicates]]()
        for (one, other), turns in self._turns.most_common(_BATCH // 10):
            joined = sum(n for each, n in self._listed.items() if each & one and each & other)
            if joined <= _JOINED * turns:
                apart[one, other] = turns
        if apart.total() < _LEAST_TURNS:
            return None
        [(example, _)] = apart.most_common(1)
        return _Finding(apart.total() / self._count, self._largest <= _TINY, example, self.attempts)


def _list_true_keys(reading: Reading) -> list[int]:
    return [*(reading.codes[reading.codes & VALUE_BITS == TRUE] - TRUE).tolist()]


def _collect_true_predicates(reading: Reading, atoms: Mapping[int, Atom]) -> Predicates:
    return frozenset(atoms[key][0] for key in _list_true_keys(reading) if key in atoms)


@brief_kernel
def _has_common_true_fluent(first: Integers, second: Integers) -> bool:
    """Returns whether two sorted arrays of codes both have some fluent as true."""
    one = other = 0
    while one < len(first) and other < len(second):
        if first[one] == second[other] and first[one] & VALUE_BITS == TRUE:
            return True
        if first[one] < second[other]:
            one += 1
        else:
            other += 1
    return False
