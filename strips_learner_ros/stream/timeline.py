"""Sort one source's two topics into stretches, and decide when their order is settled."""

from __future__ import annotations

import math
from bisect import insort
from dataclasses import dataclass, field, replace

from ..model.steps import Interval
from .stretch import ACTIONS, STATES, Message, Stretch

DISORDER = 8  # a message may be overtaken by fewer than this many of its own topic
MAX_OPEN_EPISODES = 256


@dataclass
class _Topic:
    stretch: Stretch | None = None
    first: int = 0  # its first stamp in that stretch
    recent: list[int] = field(default_factory=list)  # its highest stamps there, ascending
    last: Message | None = None
    suspect: Message | None = None  # went back in time: a straggler, or the start of a loop

    # By stamp, the messages that overtook others: how many, and the stamp of the first of those.
    overtakers: dict[int, tuple[int, int]] = field(default_factory=dict)

    def far_ahead(self) -> list[int]:
        """The overtakers' stamps that the topic's pace cannot explain."""
        usual = [stamp for stamp in self.recent if stamp not in self.overtakers]
        if len(usual) < 2:
            return []
        reach = usual[-1] + DISORDER * (usual[-1] - usual[0])
        return [stamp for stamp in self.overtakers if stamp > reach]

    @property
    def settled(self) -> float:
        return self.recent[0] if len(self.recent) == DISORDER else -math.inf


def _all_before(states: list[Message], action: Message) -> bool:
    """Releasing such an action, if its stamp is wrong, would make all that follows too late."""
    return states[-1].stamp < action.stamp


class Timeline:
    """Each topic may run ahead of the other by `window` messages without changing the result."""

    def __init__(self, source: str, window: int) -> None:
        self._source = source
        self._window = window
        self._topics = [_Topic(), _Topic()]
        self._stretches: list[Stretch] = []
        self.last_stamp = 0
        self._ignored = 0

    @property
    def ignored(self) -> int:
        overtaken = any(topic.overtakers for topic in self._topics)
        return (self._ended() if overtaken else self)._ignored

    def add(self, message: Message) -> list[Interval]:
        topic = self._topics[message.topic]
        last, topic.last = topic.last, message
        self.last_stamp = message.stamp
        if last and message.sequence and message[1:3] == last[1:3] and message[4] == last[4]:
            self._ignored += 1
            return []
        if suspect := topic.suspect:
            topic.suspect = None
            if self._resumes(topic, message):
                self._place_straggler(topic, suspect, message)
            else:
                self._enter(topic, suspect)
        if self._went_back(topic, message):
            topic.suspect = message
        elif not self._belongs(topic, message):
            self._enter(topic, message)
        else:
            self._place(topic, message)
        return self._release()

    def pending(self) -> list[Interval]:
        """What would follow if the stream ended here. Changes nothing."""
        twin = self._ended()
        return [interval for _ in twin._stretches[:] for interval in twin._close_first()]

    def _ended(self) -> Timeline:
        """A copy in which every doubt about a stamp is settled."""
        twin = Timeline(self._source, self._window)
        twins = {stretch: stretch.copy() for stretch in self._stretches}
        twin._stretches, twin._ignored = list(twins.values()), self._ignored
        twin._topics = [
            replace(
                topic,
                stretch=topic.stretch and twins.get(topic.stretch),
                recent=topic.recent.copy(),
                overtakers=topic.overtakers.copy(),
            )
            for topic in self._topics
        ]
        for topic in twin._topics:
            if topic.suspect:
                twin._enter(topic, topic.suspect)
            twin._withdraw(topic, topic.far_ahead())
        return twin

    @staticmethod
    def _resumes(topic: _Topic, message: Message) -> bool:
        assert topic.stretch is not None
        return message.episode == topic.stretch.episode and message.stamp > topic.recent[-1]

    @staticmethod
    def _went_back(topic: _Topic, message: Message) -> bool:
        if topic.stretch is None or message.stamp >= topic.recent[-1]:
            return False
        restarted = len(topic.recent) > 1 and message.stamp <= topic.first <= topic.recent[0]
        return (
            restarted or message.stamp < topic.settled or message.episode != topic.stretch.episode
        )

    def _belongs(self, topic: _Topic, message: Message) -> bool:
        stretch, other = topic.stretch, self._topics[1 - message.topic]
        if stretch is None or stretch.episode != message.episode or stretch not in self._stretches:
            return False
        if other.stretch in (None, stretch) or other.stretch.episode != message.episode:
            return True
        # Time jumped back on the other topic. A sparse topic can follow without going back itself.
        left_at = stretch.newest[1 - message.topic]
        if left_at is None or other.stretch.newest[message.topic] is not None:
            return True
        nearest_here = min(abs(left_at - message.stamp), abs(message.stamp - topic.recent[-1]))
        return abs(other.recent[-1] - message.stamp) >= nearest_here

    def _enter(self, topic: _Topic, message: Message) -> None:
        """Move the topic to the next stretch of the message's episode that it has not been in."""
        self._withdraw(topic, topic.far_ahead())
        topic.overtakers = {}
        for stretch in self._stretches:
            if stretch.episode == message.episode and stretch.newest[message.topic] is None:
                break
        else:
            stretch = Stretch(self._source, message.episode)
            self._stretches.append(stretch)
        if topic.stretch in self._stretches[self._stretches.index(stretch) :]:
            # The other topic skipped that one, which is why it was listed too late.
            self._stretches.remove(topic.stretch)
            self._stretches.insert(self._stretches.index(stretch), topic.stretch)
        topic.stretch, topic.first, topic.recent = stretch, message.stamp, []
        self._place(topic, message)

    def _place(self, topic: _Topic, message: Message) -> None:
        assert topic.stretch is not None
        held = topic.stretch.hold(message)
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
        """A stamp that is ahead of too many later messages is wrong."""
        ahead = [stamp for stamp in topic.recent if stamp > overtaken]
        for stamp in ahead:
            count, first = topic.overtakers.get(stamp, (0, overtaken))
            topic.overtakers[stamp] = count + 1, first
        self._withdraw(topic, [stamp for stamp in ahead if topic.overtakers[stamp][0] >= DISORDER])

    def _withdraw(self, topic: _Topic, stamps: list[int]) -> None:
        if not stamps or topic.stretch is None:
            return
        kind = ACTIONS if topic is self._topics[ACTIONS] else STATES
        for stamp in stamps:
            _, overtaken = topic.overtakers.pop(stamp)
            self._ignored += topic.stretch.withdraw(kind, stamp)
            if kind == ACTIONS:
                topic.stretch.note_gap_before(overtaken)
        topic.recent[:] = [stamp for stamp in topic.recent if stamp not in stamps]
        topic.first = min(topic.first, topic.recent[0])
        topic.stretch.newest[kind] = topic.recent[-1]

    def _place_straggler(self, topic: _Topic, message: Message, following: Message) -> None:
        homes = [stretch for stretch in self._stretches if stretch.episode == message.episode]
        wrongly_stamped = message.stamp < min(topic.first, topic.settled)  # and so no duplicate
        if wrongly_stamped and message.topic == ACTIONS and topic.stretch in homes:
            topic.stretch.note_gap_before(following.stamp)
        self._ignored += not (homes and homes[-1].hold(message))

    def _release(self) -> list[Interval]:
        released: list[Interval] = []
        stretches = self._stretches
        while True:
            first = stretches[0]
            states, actions = first.held
            if len(stretches) > 1 and any(None not in later.newest for later in stretches[1:]):
                released += self._close_first()
            elif actions and self._is_settled(first, actions[0].stamp):
                released += first.release()
            elif not self._overfull():
                return released
            elif actions and not (len(states) > len(actions) and _all_before(states, actions[0])):
                released += first.release()
            elif len(stretches) > 1:
                released += self._close_first()
            else:
                del states[0]

    def _is_settled(self, stretch: Stretch, stamp: int) -> bool:
        states, actions = self._topics
        here = states.stretch is stretch is actions.stretch
        return here and stamp < actions.settled and stamp < states.settled

    def _overfull(self) -> bool:
        room = self._window + 4 * DISORDER
        for stretch in self._stretches:
            room -= len(stretch.held[STATES]) + len(stretch.held[ACTIONS])
        return room < 0 or len(self._stretches) > MAX_OPEN_EPISODES

    def _close_first(self) -> list[Interval]:
        first = self._stretches.pop(0)
        return list(first.close(self._stretches[0] if self._stretches else None))
