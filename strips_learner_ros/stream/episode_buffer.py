"""Holds the states and actions of one episode in the order of their stamps, and pairs them.

Each action is released as an `Interval`, with the states since the action before. Where an action
may be missing, the next interval is marked `fresh`, so that nothing is learned across the gap.
`timeline.py` decides which buffer a message belongs to, and when to release.
"""

from __future__ import annotations

import copy
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple, cast

from ..model.steps import GroundAction, Interval, Place, Reading

STATES, ACTIONS = 0, 1  # the topics, as indices
_LOOK_BACK = 256  # messages among which a duplicate is sought, and states that outlast a gap
REJECTED = GroundAction("", ())  # stands for an action that was made but cannot be learned from


class EncodedMessage(NamedTuple):
    """An event whose content the codebook has encoded. The other fields are the event's own."""

    stamp: int
    sequence: int
    episode: int
    start: int
    payload: Reading | GroundAction
    place: str = ""

    @property
    def topic(self) -> int:
        """Gives `STATES` or `ACTIONS`."""
        return STATES if isinstance(self.payload, Reading) else ACTIONS


_stamp = attrgetter("stamp")
_payload = attrgetter("payload")
_order = attrgetter("stamp", "sequence")


def is_action_lost(previous: int, sequence: int, new_episode: bool) -> bool:
    """Returns whether an action may be missing between these two sequence numbers."""
    return sequence not in (0, previous, previous + 1) and not (new_episode and sequence == 1)


class EpisodeBuffer:
    """The messages of one source and episode, within which time only goes forward."""

    def __init__(self, source: str, episode: int) -> None:
        self.source = source
        self.episode = episode
        self.held: tuple[list[EncodedMessage], list[EncodedMessage]] = ([], [])  # by topic, sorted
        # By topic, the highest stamp, or None until the topic has reached this buffer.
        self.newest: list[int | None] = [None, None]
        self.last_sequence = 0  # of the last released action
        self._released_until: int | None = None
        # These three become the next interval's `fresh`, `resumes` and `unplaced`.
        self._fresh, self._resumes = True, False
        self._unplaced: tuple[Reading, ...] = ()
        # Stamps of actions that follow a missing one.
        self._after_gaps: frozenset[int] = frozenset()

    def copy(self) -> EpisodeBuffer:
        """Returns a buffer that can be released without changing this one."""
        twin = copy.copy(self)
        twin.held = (self.held[STATES].copy(), self.held[ACTIONS].copy())
        twin.newest = self.newest.copy()
        return twin

    def hold(self, message: EncodedMessage) -> bool:
        """Inserts the message. Returns False if it is a duplicate, or its time is released."""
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
        """Removes the topic's messages with this stamp, and counts those that were not rejected."""
        held = self.held[topic]
        places = slice(bisect_left(held, stamp, key=_stamp), bisect_right(held, stamp, key=_stamp))
        count = sum(message.payload != REJECTED for message in held[places])
        del held[places]
        return count

    def note_gap_before(self, stamp: int) -> None:
        """Notes that an action is missing just before the one with this stamp."""
        self._after_gaps |= {stamp}

    def release(self) -> Iterator[Interval]:
        """Yields the intervals that end in the earliest held action, and in any with its stamp.

        A state with that same stamp is taken to come after the action. Where the counts show that
        such states and actions took turns, they are interleaved.
        """
        states, actions = self.held
        stamp = self._released_until = actions[0].stamp
        due = _pop_first(actions, bisect_right(actions, stamp, key=_stamp))
        before = _pop_first(states, bisect_left(states, stamp, key=_stamp))
        tied = bisect_right(states, stamp, key=_stamp)  # how many states have the actions' stamp
        if tied == len(due) + 1 and not before:  # one state too many, so the first came before
            before, tied = _pop_first(states, 1), tied - 1
        between = _pop_first(states, tied - 1) if len(due) > 1 and tied else []
        if tied != len(due):  # they cannot have taken turns, so their order is unknown
            between = []
        for action in due:
            if self._take_gap_before(action):
                self._set_aside(before)
                before, self._fresh = [], True
            self.last_sequence = action.sequence
            if action.payload != REJECTED:
                yield self._make_interval(before, action)
            elif self._fresh:
                self._set_aside(before)
            else:  # a rejected action ends the run, with the states from before it began
                idle = bisect_right(before, action.start or stamp, key=_stamp)
                yield self._make_interval(_pop_first(before, idle), None)
                self._set_aside(before)
                self._fresh = True
            before = _pop_first(between, 1)

    def _take_gap_before(self, action: EncodedMessage) -> bool:
        """Returns whether an action is missing before this one, and forgets any note of that."""
        noted = action.stamp in self._after_gaps
        self._after_gaps -= {action.stamp}
        if action.sequence:
            return is_action_lost(self.last_sequence, action.sequence, self._fresh)
        return noted

    def close(self, successor: EpisodeBuffer | None) -> Iterator[Interval]:
        """Yields all that is still held, and ends with an interval that has no action.

        That last one is left out if the numbers in `successor`, the next episode, show that this
        one lost its last action.
        """
        while self.held[ACTIONS]:
            yield from self.release()
        if successor is not None:
            successor.last_sequence = self.last_sequence
            following = successor.held[ACTIONS][:1]
            if self._fresh or any(
                is_action_lost(self.last_sequence, action.sequence, True) for action in following
            ):
                return
        yield self._make_interval(self.held[STATES], None)

    def _set_aside(self, states: list[EncodedMessage]) -> None:
        """Keeps states that cannot be paired, for a log whose states list only what changed."""
        self._unplaced = (self._unplaced + _get_readings(states))[-_LOOK_BACK:]

    def _make_interval(
        self, states: list[EncodedMessage], action: EncodedMessage | None
    ) -> Interval:
        """Returns the next interval, after which the run is no longer fresh."""
        stamps = tuple(map(_stamp, states))
        if action is None:
            attempt, place, start, stamp = None, cast("Place", 0), 0, stamps[-1] if stamps else 0
        else:
            attempt, place = cast(GroundAction, action.payload), action.place or action.stamp
            start, stamp = action.start, action.stamp
        interval = Interval(
            self.source, self._fresh, _get_readings(states), attempt, place, stamps, start, stamp,
            self._resumes, self._unplaced,
        )  # fmt: skip
        self._fresh, self._resumes, self._unplaced = False, True, ()
        return interval


def _get_readings(states: list[EncodedMessage]) -> tuple[Reading, ...]:
    return tuple(map(_payload, states))


def _pop_first(messages: list[EncodedMessage], count: int) -> list[EncodedMessage]:
    taken = messages[:count]
    del messages[:count]
    return taken
