"""Counts the messages of one topic that never came, from the gaps in their sequence numbers."""

from __future__ import annotations

from .timeline import DISORDER

_REMEMBERED = 4096  # numbers of rejected messages


class LossCounter:
    """Keeps in `lost` the count of skipped numbers.

    A message that comes late is taken off the count again. A publisher that starts to count anew
    loses nothing, and neither does a duplicate. What was sent before listening began is not lost.
    """

    def __init__(self) -> None:
        self.lost = 0
        self.highest = 0  # the highest number since the last restart; zero if no message had one
        self._behind = 0  # the previous message's number, if it was not above `highest`
        self._abandoned = 0  # the highest number before a restart that did not begin at 1
        self._missing: set[int] = set()  # the recently skipped numbers, which may yet come
        self._rejected: dict[int, None] = {}  # a set that keeps its order
        self._is_first = True  # whether no number has come since listening began
        self._unheard: set[int] = set()  # the numbers just before that first one; they may yet come

    def begin_listening(self) -> None:
        """Notes that no one has listened lately, so a gap before the next number is no loss."""
        self._is_first = True

    def note_rejected(self, sequence: int) -> None:
        """Notes a rejected message. It was not lost, but its number cannot show a gap."""
        self._rejected[sequence] = None
        if len(self._rejected) > _REMEMBERED:
            del self._rejected[next(iter(self._rejected))]

    def note(self, sequence: int) -> None:
        """Notes an accepted message's number. Zero means that it has none."""
        if not sequence:
            return
        behind, self._behind = self._behind, 0
        is_first, self._is_first = self._is_first, False
        if is_first and sequence > self.highest:
            self._unheard = set(range(self.highest + 1, sequence)[-DISORDER:])
            self.highest = sequence
        elif sequence > self.highest:
            self._advance(sequence)
        elif sequence in self._missing and not behind:
            self._missing.remove(sequence)
            self.lost -= 1
        elif sequence in self._unheard and not behind:
            return
        elif 0 < behind < sequence and (behind == 1 or self.highest - sequence > DISORDER):
            # One old number is a duplicate; two that count on are a restart.
            self._abandoned, self.highest = 0 if behind == 1 else self.highest, behind
            self._missing, self._unheard = set(), set()
            self._advance(sequence)
        else:
            self._behind = sequence

    def _advance(self, sequence: int) -> None:
        """Moves on to a higher number, and counts those that were skipped."""
        if sequence not in (self.highest + 1, self._abandoned + 1):
            gap = range(self.highest + 1, sequence)
            rejected = {number for number in self._rejected if number in gap}
            self.lost += sequence - gap.start - len(rejected)
            recent = {n for n in self._missing if n >= sequence - 2 * DISORDER}
            self._missing = recent | set(gap[-DISORDER:]) - rejected
            for number in rejected:
                del self._rejected[number]
        self.highest = sequence
