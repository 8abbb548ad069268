"""An action's effects and conditions, and how its attempts fare under them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...model.steps import Floats, Integers
from .evidence import Evidence
from .hypotheses import ADD, DELETE, NONE

Condition = tuple[int, bool]  # an atom's column, and the value that it needs


@dataclass(frozen=True)
class Choice:
    evidence: Evidence
    effects: dict[int, bool]
    conditions: dict[Condition, float]  # with the log odds by which each was chosen
    barred_because: str = ""
    tentative: Choice | None = None  # what it would be, were it not barred for being rare

    def met(self, beliefs: Floats) -> Floats:
        """As [attempt, condition]."""
        columns = [column for column, _ in self.conditions]
        wanted = np.array([value for _, value in self.conditions], bool)
        return np.where(wanted, beliefs[:, columns], 1 - beliefs[:, columns])

    def visible(self, beliefs: Floats, fluents: Integers | None = None) -> Floats:
        """Per attempt, the chance that the effects would change something if it applied."""
        idle = np.ones(len(beliefs))
        for _, _, changes in self._changes(beliefs, self.conditions, fluents):
            idle *= 1 - changes
        return 1 - idle

    def effect_chances(self) -> Floats:
        """Per bit, the chance that it is rightly an add, a delete or neither. Bits that named one
        fluent at every success stand in for each other."""
        evidence = self.evidence
        posteriors = evidence.posteriors.sum(axis=2)
        chances: Floats = posteriors[:, NONE].copy()
        for bit, value in self.effects.items():
            alike = evidence.changed @ (evidence.fluents != evidence.fluents[:, [bit]]) < 0.5
            chances[alike] = 1
            chances[bit] = min(posteriors[alike, ADD if value else DELETE].sum(), 1)
        return chances

    def odds_of_effects(self) -> Floats:
        """Per attempt, how much likelier the later readings are if its effects took place.

        Nothing else has a say here, so this checks the fit's own verdicts.
        """
        odds = np.ones(len(self.evidence.changed))
        for bit, value, changes in self._changes(self.evidence.expected, ()):
            new = abs(self.evidence.after[:, bit] - (not value))
            odds = np.minimum(odds * new / (changes * (1 - new) + (1 - changes) * new), 1e100)
        return odds

    def seems_failed(self) -> Floats:
        """Per attempt, how clearly the later readings miss its effects."""
        odds = self.odds_of_effects()
        return np.maximum((1 - odds) / (1 + odds), 0)

    def _changes(
        self, beliefs: Floats, given: Iterable[Condition], fluents: Integers | None = None
    ) -> Iterator[tuple[int, bool, Floats]]:
        """Each effect, with the chance per attempt that it would change its fluent."""
        fluents = self.evidence.fluents if fluents is None else fluents
        adds = fluents[:, [bit for bit, value in self.effects.items() if value]]
        for bit, value in self.effects.items():
            true = beliefs[:, bit]
            for column, wanted in given:
                if column < fluents.shape[1]:
                    true = np.where(fluents[:, column] == fluents[:, bit], wanted, true)
            added_back = (adds == fluents[:, [bit]]).any(axis=1)
            yield bit, value, 1 - true if value else true * ~added_back


def reliability_of(choice: Choice) -> float:
    """The share of successes among the attempts that were most surely expected to show one."""
    evidence = choice.evidence
    expected = choice.met(evidence.expected).prod(axis=1) * choice.visible(evidence.expected)
    sure = expected >= min(0.9, float(expected @ evidence.changed / evidence.changed.sum())) - 1e-9
    return min(float((evidence.changed[sure].sum() + 0.9) / (expected[sure].sum() + 1)), 1.0)
