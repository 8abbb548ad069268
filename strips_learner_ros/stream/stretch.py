"""Pair the states and actions of one episode, within which time only goes forward."""

from __future__ import annotations

import copy
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple, cast

from ..model.steps import GroundAction, Interval, Place, Reading

STATES, ACTIONS = 0, 1
_LOOK_BACK = 256  # messages among which a duplicate is sought, and states that outlast a gap
REJECTED = GroundAction("", ())  # stands for an action that was made but cannot be learned from


class Message(NamedTuple):
    stamp: int
    sequence: int
    episode: int
    start: int
    payload: Reading | GroundAction
    place: str = ""

    @property
    def topic(self) -> int:
        return STATES if isinstance(self.payload, Reading) else ACTIONS


_stamp = attrgetter("stamp")
_payload = attrgetter("payload")
_order = attrgetter("stamp", "sequence")


def action_lost(previous: int, sequence: int, new_episode: bool) -> bool:
    """Whether an action may be missing between these two sequence numbers."""
    return sequence not in (0, previous, previous + 1) and not (new_episode and sequence == 1)


class Stretch:
    """Holds both topics' messages in stamp order until they are released as intervals."""

    def __init__(self, source: str, episode: int) -> None:
        self.source = source
        self.episode = episode
        self.held: tuple[list[Message], list[Message]] = ([], [])
        self.newest: list[int | None] = [None, None]  # per topic; None until it gets here
        self.last_sequence = 0
        self._released_until: int | None = None
        self._fresh, self._resumes = True, False
        self._unplaced: tuple[Reading, ...] = ()
        self._after_gaps: frozenset[int] = frozenset()  # stamps of actions

    def copy(self) -> Stretch:
        twin = copy.copy(self)
        twin.held = (self.held[STATES].copy(), self.held[ACTIONS].copy())
        twin.newest = self.newest.copy()
        return twin

    def hold(self, message: Message) -> bool:
        """False if the message is a duplicate, or comes after its time was released."""
        if self._released_until is not None and message.stamp <= self._released_until:
            return False
        topic = message.topic
        held, newest = self.held[topic], self.newest[topic]
        if newest is None or message.stamp > newest:
            self.newest[topic] = message.stamp
            held.append(message)
            return True
        place = bisect_right(held, _order(message), key=_order)
        if message in held[max(place - _LOOK_BACK, 0) : place]:
            return False
        held.insert(place, message)
        return True

    def withdraw(self, topic: int, stamp: int) -> int:
        """Take back the messages with this stamp. Returns how many there were to learn from."""
        held = self.held[topic]
        places = slice(bisect_left(held, stamp, key=_stamp), bisect_right(held, stamp, key=_stamp))
        count = sum(message.payload != REJECTED for message in held[places])
        del held[places]
        return count

    def note_gap_before(self, stamp: int) -> None:
        """An action is missing just before the one with this stamp."""
        self._after_gaps |= {stamp}

    def release(self) -> Iterator[Interval]:
        """The intervals that end in the earliest held action, and in any with its stamp."""
        states, actions = self.held
        stamp = self._released_until = actions[0].stamp
        due = _take(actions, bisect_right(actions, stamp, key=_stamp))
        before = _take(states, bisect_left(states, stamp, key=_stamp))
        tied = bisect_right(states, stamp, key=_stamp)
        if tied == len(due) + 1 and not before:
            before, tied = _take(states, 1), tied - 1
        between = _take(states, tied - 1) if len(due) > 1 and tied else []
        if tied != len(due):  # they cannot have taken turns, so their order is unknown
            between = []
        for action in due:
            if self._follows_gap(action):
                self._set_aside(before)
                before, self._fresh = [], True
            self.last_sequence = action.sequence
            if action.payload != REJECTED:
                yield self._interval(before, action)
            elif self._fresh:
                self._set_aside(before)
            else:
                idle = bisect_right(before, action.start or stamp, key=_stamp)
                yield self._interval(_take(before, idle), None)
                self._set_aside(before)
                self._fresh = True
            before = _take(between, 1)

    def _follows_gap(self, action: Message) -> bool:
        noted = action.stamp in self._after_gaps
        if noted:
            self._after_gaps -= {action.stamp}
        if action.sequence:
            return action_lost(self.last_sequence, action.sequence, self._fresh)
        return noted

    def close(self, successor: Stretch | None) -> Iterator[Interval]:
        """All that is still held. The next episode tells whether this one lost its last action."""
        while self.held[ACTIONS]:
            yield from self.release()
        if successor is not None:
            successor.last_sequence = self.last_sequence
            following = successor.held[ACTIONS][:1]
            if self._fresh or any(
                action_lost(self.last_sequence, action.sequence, True) for action in following
            ):
                return
        yield self._interval(self.held[STATES], None)

    def _set_aside(self, states: list[Message]) -> None:
        self._unplaced = (self._unplaced + _readings(states))[-_LOOK_BACK:]

    def _interval(self, states: list[Message], action: Message | None) -> Interval:
        stamps = tuple(map(_stamp, states))
        if action is None:
            attempt, place, start, stamp = None, cast(Place, 0), 0, stamps[-1] if stamps else 0
        else:
            attempt, place = cast(GroundAction, action.payload), action.place or action.stamp
            start, stamp = action.start, action.stamp
        interval = Interval(
            self.source, self._fresh, _readings(states), attempt, place, stamps, start, stamp,
            self._resumes, self._unplaced,
        )  # fmt: skip
        self._fresh, self._resumes, self._unplaced = False, True, ()
        return interval


def _readings(states: list[Message]) -> tuple[Reading, ...]:
    return cast(tuple[Reading, ...], tuple(map(_payload, states)))


def _take(messages: list[Message], count: int) -> list[Message]:
    taken = messages[:count]
    del messages[:count]
    return taken
