"""Remembers the situations in which one command was tried, and says how new another one is.

An unknown rule needs a few of the features in `situations.py`, and no failure can have had them
all. So the fewer features it takes to tell a situation from all of the failures, the likelier it is
to meet such a rule. That number is the situation's *width*, and is found greedily.

A *lead* is an attempt that changed something which no rule explains. A single one may be noise,
and soon fades if repeats fail. Leads with the same kind of change confirm each other, and what they
have in common is likely to be what the rule needs.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection
from dataclasses import dataclass

from .situations import Situation
from .trials import Trial

_PER_FEATURE, _MOST_WIDTH = 0.55, 4  # the factor for each feature of the width beyond the first
_PER_FAILURE = 0.2  # the hope that a failure leaves, as it may have slipped or been misread
_NEEDED = 0.15  # the chance that a success depended on a given one of its features
_NEEDED_IF_SHARED, _NEEDED_IF_NOT = 0.25, 0.03  # the same, by whether confirming leads had it too
_MOST_LEADS = 8


@dataclass
class _Lead:
    """Holds a lead's situation, and what later attempts have shown of it."""

    features: Situation
    shared: Situation = frozenset()  # those that all confirming leads have too, if there are any
    weight: float = 0.0  # about the chance that it shows a rule which can still be learned
    repeats: float = 0.0  # the tries since it was last confirmed, as far as they were like it

    def compare(self, situation: Situation) -> float:
        """Returns the chance that the situation lacks nothing on which the lead depended."""
        lacking = self.features - situation
        if not self.shared:
            return (1 - _NEEDED) ** len(lacking)
        shared = len(lacking & self.shared)
        return (1 - _NEEDED_IF_SHARED) ** shared * (1 - _NEEDED_IF_NOT) ** (len(lacking) - shared)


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
        self._leads: dict[Trial, _Lead] = {}
        self._common: Situation | None = None  # the features that all successes had
        self._lacked: Counter[int] = (
            Counter()
        )  # by those, the tries without it where a rule applied

    def add(self, trial: Trial, situation: Situation) -> None:
        """Takes an attempt, which counts as a failure until `review` knows better."""
        bit = 0
        if trial.applies <= 0.5:
            bit = 1 << self.count
            for lead in self._leads.values():
                lead.repeats += lead.compare(situation) ** 0.5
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
            elif trial is judged and bit:
                self._failures = self._failures & ~bit if trial.surprise else self._failures | bit
                self._leads.pop(trial, None)
                if trial.surprise:
                    self._leads[trial] = _Lead(situation)
                self._weigh_leads(trial)

    def drop_leads(self, is_explained: Callable[[Trial], bool]) -> None:
        """Turns the leads that a rule now explains into successes."""
        for trial in [*filter(is_explained, self._leads)]:
            self._note_success(self._leads.pop(trial).features)

    @property
    def best_likeness(self) -> float:
        """The most that `measure_likeness` can return."""
        return max((e.weight / (1 + e.repeats) for e in self._leads.values()), default=0.0)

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
        """Returns about the chance that the situation has all that made some lead work."""
        best = 0.0
        for lead in self._leads.values():
            alike = self._failures
            for each in lead.features & situation:
                alike &= self._having[each]
            chance = lead.weight * lead.compare(situation) * _PER_FAILURE ** alike.bit_count()
            best = max(best, chance / (1 + lead.repeats))
        return best

    def measure_doubt(self, situation: Situation) -> float:
        """Returns about the chance that the situation lacks an unknown need of a known rule."""
        fine = 1.0
        for each in (self._common or situation) - situation:
            fine *= 1 - _NEEDED / (1 + self._lacked[each]) ** 2
        return 1 - fine

    def _weigh_leads(self, newest: Trial) -> None:
        """Works out which leads confirm each other, and forgets the weakest of too many."""
        for trial, lead in self._leads.items():
            kin = [each for each in self._leads if each.unexplained & trial.unexplained]
            # Each further lead adds to the belief, but a single one is mostly noise.
            lead.weight = trial.surprise * min(sum(each.surprise for each in kin) / 2, 1.0)
            features = (self._leads[each].features for each in kin)
            lead.shared = lead.features.intersection(*features) if kin[1:] else frozenset()
            if len(kin) >= _MOST_LEADS:  # if so many gave no rule, more will hardly help
                lead.weight /= _MOST_LEADS
            elif newest in kin:
                lead.repeats = 0.0
        if len(self._leads) > _MOST_LEADS:
            del self._leads[min(self._leads, key=lambda each: self._leads[each].weight)]

    def _note_success(self, situation: Situation) -> None:
        self._common = situation if self._common is None else self._common & situation
