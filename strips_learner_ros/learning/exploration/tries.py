"""Remembers the situations in which one command was tried, and says how new another one is.

An unknown rule needs a few of the features in `situations.py`, and no failure can have had them
all. So the fewer features it takes to tell a situation from all of the failures, the likelier it is
to meet such a rule. That number is the situation's *width*, and is found greedily.

A *lead* is an attempt that changed something which no rule explains.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection

from .situations import Situation
from .trials import Trial

_PER_FEATURE, _MOST_WIDTH = 0.45, 4  # the factor for each feature of the width beyond the first
_PER_FAILURE = 0.2  # the hope that a failure leaves, as it may have slipped or been misread
_NEEDED = 0.15  # the chance that a success depended on a given one of its features
_MOST_LEADS = 4


class Tries:
    """Holds one command's attempts.

    A set of those at which no known rule applied is an integer with a bit for each. All of them but
    the leads count as failures.
    """

    def __init__(self) -> None:
        self.count = 0  # of the attempts at which no known rule applied
        self._failures = 0
        self._having: defaultdict[int, int] = defaultdict(int)  # by feature
        self._latest: deque[tuple[Trial, Situation, int]] = deque(maxlen=16)  # each with its bit
        self._leads: dict[Trial, Situation] = {}
        self._repeats: dict[Trial, float] = {}  # by lead: the later tries, by their likeness
        self._followed = 0  # the number of leads since a rule last explained one
        self._common: Situation | None = None  # the features that all successes had
        self._lacked: Counter[int] = (
            Counter()
        )  # by those, the tries without it where a rule applied

    def add(self, trial: Trial, situation: Situation) -> None:
        """Takes an attempt, which counts as a failure until `review` knows better."""
        bit = 0
        if trial.applies <= 0.5:
            bit = 1 << self.count
            for lead, features in self._leads.items():
                self._repeats[lead] += (1 - _NEEDED) ** (len(features - situation) / 2)
            self.count, self._failures = self.count + 1, self._failures | bit
            for each in situation:
                self._having[each] |= bit
        elif trial.expected and self._common:
            self._lacked.update(self._common - situation)
        self._latest.append((trial, situation, bit))

    def review(self, judged: Trial) -> None:
        """Takes what the readings have shown of an attempt that was added lately."""
        for trial, situation, bit in self._latest:
            if trial is judged and trial.has_worked:
                self._note_success(situation)
            elif trial is judged and not trial.surprise and trial in self._leads:
                self._failures, self._followed = self._failures | bit, max(self._followed - 1, 0)
                del self._leads[trial]
            elif trial is judged and trial.surprise and self._failures & bit:
                self._failures, self._followed = self._failures ^ bit, self._followed + 1
                self._leads = dict([*self._leads.items(), (trial, situation)][-_MOST_LEADS:])
                self._repeats = {lead: self._repeats.get(lead, 0.0) for lead in self._leads}

    def drop_leads(self, is_explained: Callable[[Trial], bool]) -> None:
        """Turns the leads that a rule now explains into successes."""
        for trial in [*filter(is_explained, self._leads)]:
            self._note_success(self._leads.pop(trial))
            self._followed = 0

    @property
    def best_likeness(self) -> float:
        """The most that `measure_likeness` can return."""
        return max(map(self.measure_likeness, self._leads.values()), default=0.0)

    def measure_novelty(self, features: Collection[int], first: Collection[int]) -> float:
        """Returns 1 for a width of one, and less for more. One feature must be among `first`."""
        sets = [self._having[each] for each in features]
        choices, left, best = [self._having[each] for each in first], self._failures, 0.0
        for further in range(_MOST_WIDTH):
            left = min(sorted({left & each for each in choices}) or [left], key=int.bit_count)
            best = max(best, _PER_FEATURE**further * _PER_FAILURE ** left.bit_count())
            if not left:
                break
            choices = sets
        return best

    def measure_likeness(self, situation: Situation) -> float:
        """Returns about the chance that the situation has all that made some lead work.

        That is lowered as the lead is repeated, and as leads pile up from which no rule comes.
        """
        best = 0.0
        for trial, features in self._leads.items():
            alike = self._failures
            for each in features & situation:
                alike &= self._having[each]
            chance = (1 - _NEEDED) ** len(features - situation) / (1 + self._repeats[trial])
            best = max(best, trial.surprise * chance * _PER_FAILURE ** alike.bit_count())
        return best / (1 + self._followed / _MOST_LEADS)

    def measure_doubt(self, situation: Situation) -> float:
        """Returns about the chance that the situation lacks an unknown need of a known rule."""
        fine = 1.0
        for each in (self._common or situation) - situation:
            fine *= 1 - _NEEDED / (1 + self._lacked[each]) ** 2
        return 1 - fine

    def _note_success(self, situation: Situation) -> None:
        self._common = situation if self._common is None else self._common & situation
