"""Sorts one source's messages into episodes, and decides when their order is certain.

States and actions come on two topics, either of which may run ahead. Each topic fills one
`EpisodeBuffer` at a time. It moves to another when the episode changes, or when its stamps go back
for good, as they do when a bag is played in a loop. An action is released once both topics have had
`DISORDER` later stamps.

A single wrong stamp must not spoil what follows it:
- A message that goes far back in time is a suspect. If the next one goes on from before, it was a
  straggler. Otherwise time has really gone back, and it begins a new buffer.
- A message that is stamped ahead of later ones is an overtaker. If it overtakes `DISORDER` of them,
  its stamp is wrong, and it is withdrawn.
"""

from __future__ import annotations

import math
from bisect import insort
from dataclasses import dataclass, field, replace
from operator import attrgetter

from ..model.steps import Interval
from .episode_buffer import ACTIONS, STATES, EncodedMessage, EpisodeBuffer

DISORDER = 8  # a message may be overtaken by fewer than this many of its own topic
MAX_OPEN_EPISODES = 256
# A numbered message that repeats these is a duplicate, even if it was stamped anew.
_identity = attrgetter("sequence", "episode", "payload")


@dataclass
class _Topic:
    """The progress of one topic."""

    buffer: EpisodeBuffer | None = None  # the one that it is filling
    first: int = 0  # its first stamp in that buffer
    recent: list[int] = field(default_factory=list)  # its highest stamps there, ascending
    last: EncodedMessage | None = None  # the message that came last
    suspect: EncodedMessage | None = None  # went back in time: a straggler, or the start of a loop

    # By stamp, the messages that overtook others: how many, and the stamp of the first of those.
    overtakers: dict[int, tuple[int, int]] = field(default_factory=dict)

    def find_far_ahead(self) -> list[int]:
        """Returns the overtakers' stamps that the topic's pace cannot explain."""
        usual = [stamp for stamp in self.recent if stamp not in self.overtakers]
        if len(usual) < 2:
            return []
        reach = usual[-1] + DISORDER * (usual[-1] - usual[0])
        return [stamp for stamp in self.overtakers if stamp > reach]

    @property
    def settled_until(self) -> float:
        """Gives the stamp below which no further message is expected."""
        return self.recent[0] if len(self.recent) == DISORDER else -math.inf

    def is_resumed_by(self, message: EncodedMessage) -> bool:
        """Returns whether the message goes on from where the topic was before its suspect."""
        assert self.buffer is not None
        return message.episode == self.buffer.episode and message.stamp > self.recent[-1]

    def goes_back_with(self, message: EncodedMessage) -> bool:
        """Returns whether the stamp lies further back than ordinary disorder explains."""
        if self.buffer is None or message.stamp >= self.recent[-1]:
            return False
        restarted = len(self.recent) > 1 and message.stamp <= self.first <= self.recent[0]
        too_late = message.stamp < self.settled_until
        return restarted or too_late or message.episode != self.buffer.episode


class Timeline:
    """The open episodes of one source.

    Each topic may run ahead of the other by `window` messages without changing the result.
    """

    def __init__(self, source: str, window: int) -> None:
        self._source = source
        self._window = window
        self._topics = [_Topic(), _Topic()]
        self._buffers: list[EpisodeBuffer] = []
        self.last_stamp = 0
        self._ignored = 0

    @property
    def ignored(self) -> int:
        """Counts duplicates, and messages that came too late or are stamped too far ahead."""
        overtaken = any(topic.overtakers for topic in self._topics)
        return (self._copy_as_if_ended() if overtaken else self)._ignored

    def add(self, message: EncodedMessage) -> list[Interval]:
        """Takes the message that came next, and returns the intervals that are now certain."""
        topic = self._topics[message.topic]
        last, topic.last = topic.last, message
        self.last_stamp = message.stamp
        if last and message.sequence and _identity(message) == _identity(last):
            self._ignored += 1
            return []
        if suspect := topic.suspect:
            topic.suspect = None
            if topic.is_resumed_by(message):
                self._hold_straggler(topic, suspect, message)
            else:
                self._enter_next_buffer(topic, suspect)
        if topic.goes_back_with(message):
            topic.suspect = message
        elif not self._is_in_current_buffer(topic, message):
            self._enter_next_buffer(topic, message)
        else:
            self._hold(topic, message)
        return self._release()

    def pending(self) -> list[Interval]:
        """Returns the intervals that would follow if the stream ended here. Changes nothing."""
        twin = self._copy_as_if_ended()
        return [interval for _ in twin._buffers[:] for interval in twin._close_oldest_buffer()]

    def _copy_as_if_ended(self) -> Timeline:
        """Returns a copy in which every suspect and overtaker has been decided on."""
        twin = Timeline(self._source, self._window)
        twins = {buffer: buffer.copy() for buffer in self._buffers}
        twin._buffers, twin._ignored = list(twins.values()), self._ignored
        twin._topics = [
            replace(
                topic,
                buffer=topic.buffer and twins.get(topic.buffer),
                recent=topic.recent.copy(),
                overtakers=topic.overtakers.copy(),
            )
            for topic in self._topics
        ]
        for topic in twin._topics:
            if topic.suspect:
                twin._enter_next_buffer(topic, topic.suspect)
            twin._withdraw(topic, topic.find_far_ahead())
        return twin

    def _is_in_current_buffer(self, topic: _Topic, message: EncodedMessage) -> bool:
        """Returns whether the message belongs in the buffer that its topic is filling."""
        buffer, other = topic.buffer, self._topics[1 - message.topic]
        if buffer is None or buffer.episode != message.episode or buffer not in self._buffers:
            return False
        if other.buffer in (None, buffer) or other.buffer.episode != message.episode:
            return True
        # Time jumped back on the other topic. A sparse topic can follow without going back itself.
        left_at = buffer.newest[1 - message.topic]
        if left_at is None or other.buffer.newest[message.topic] is not None:
            return True
        nearest_here = min(abs(left_at - message.stamp), abs(message.stamp - topic.recent[-1]))
        return abs(other.recent[-1] - message.stamp) >= nearest_here

    def _enter_next_buffer(self, topic: _Topic, message: EncodedMessage) -> None:
        """Moves the topic to the next buffer of the message's episode that it has not been in."""
        self._withdraw(topic, topic.find_far_ahead())
        topic.overtakers = {}
        for buffer in self._buffers:
            if buffer.episode == message.episode and buffer.newest[message.topic] is None:
                break
        else:
            buffer = EpisodeBuffer(self._source, message.episode)
            self._buffers.append(buffer)
        if topic.buffer in self._buffers[self._buffers.index(buffer) :]:
            # The other topic skipped that one, which is why it was listed too late.
            self._buffers.remove(topic.buffer)
            self._buffers.insert(self._buffers.index(buffer), topic.buffer)
        topic.buffer, topic.first, topic.recent = buffer, message.stamp, []
        self._hold(topic, message)

    def _hold(self, topic: _Topic, message: EncodedMessage) -> None:
        """Puts the message in its topic's buffer, and updates the topic's recent stamps."""
        assert topic.buffer is not None
        held = topic.buffer.hold(message)
        self._ignored += not held
        stamps = topic.recent
        overtaken = held and stamps and message.stamp < stamps[-1]
        if message.stamp not in stamps:
            insort(stamps, message.stamp)
        if overtaken:
            self._note_overtaking(topic, message.stamp)
        if len(stamps) > DISORDER:
            topic.overtakers.pop(stamps.pop(0), None)

    def _note_overtaking(self, topic: _Topic, overtaken: int) -> None:
        """Counts one more overtaking for each higher stamp, and withdraws any that has too many."""
        ahead = [stamp for stamp in topic.recent if stamp > overtaken]
        for stamp in ahead:
            count, first = topic.overtakers.get(stamp, (0, overtaken))
            topic.overtakers[stamp] = count + 1, first
        self._withdraw(topic, [stamp for stamp in ahead if topic.overtakers[stamp][0] >= DISORDER])

    def _withdraw(self, topic: _Topic, stamps: list[int]) -> None:
        """Removes the overtakers with these stamps. A removed action leaves a gap where it came."""
        if not stamps or topic.buffer is None:
            return
        kind = ACTIONS if topic is self._topics[ACTIONS] else STATES
        for stamp in stamps:
            _, overtaken = topic.overtakers.pop(stamp)
            self._ignored += topic.buffer.withdraw(kind, stamp)
            if kind == ACTIONS:
                topic.buffer.note_gap_before(overtaken)
        topic.recent[:] = [stamp for stamp in topic.recent if stamp not in stamps]
        topic.first = min(topic.first, topic.recent[0])
        topic.buffer.newest[kind] = topic.recent[-1]

    def _hold_straggler(
        self, topic: _Topic, message: EncodedMessage, following: EncodedMessage
    ) -> None:
        """Puts a late message in the last buffer of its episode, or counts it as ignored."""
        homes = [buffer for buffer in self._buffers if buffer.episode == message.episode]
        # A stamp from before all that the topic has had is wrong, and cannot be a duplicate's.
        wrongly_stamped = message.stamp < min(topic.first, topic.settled_until)
        if wrongly_stamped and message.topic == ACTIONS and topic.buffer in homes:
            topic.buffer.note_gap_before(following.stamp)
        self._ignored += not (homes and homes[-1].hold(message))

    def _release(self) -> list[Interval]:
        """Returns the intervals whose order is certain, and more while too much is held."""
        released: list[Interval] = []
        buffers = self._buffers
        while True:
            first = buffers[0]
            states, actions = first.held
            if len(buffers) > 1 and any(None not in later.newest for later in buffers[1:]):
                released += self._close_oldest_buffer()
            elif actions and self._is_settled(first, actions[0].stamp):
                released += first.release()
            elif not self._is_overfull():
                return released
            # If an action after all held states is stamped wrongly, releasing it would make all
            # that follows come too late. So where states are the more, they give way instead.
            elif actions and (len(states) <= len(actions) or actions[0].stamp <= states[-1].stamp):
                released += first.release()
            elif len(buffers) > 1:
                released += self._close_oldest_buffer()
            else:
                del states[0]

    def _is_settled(self, buffer: EpisodeBuffer, stamp: int) -> bool:
        """Returns whether both topics are in this buffer, and safely past the stamp."""
        states, actions = self._topics
        here = states.buffer is buffer is actions.buffer
        return here and stamp < actions.settled_until and stamp < states.settled_until

    def _is_overfull(self) -> bool:
        room = self._window + 4 * DISORDER
        for buffer in self._buffers:
            room -= len(buffer.held[STATES]) + len(buffer.held[ACTIONS])
        return room < 0 or len(self._buffers) > MAX_OPEN_EPISODES

    def _close_oldest_buffer(self) -> list[Interval]:
        first = self._buffers.pop(0)
        return list(first.close(self._buffers[0] if self._buffers else None))
