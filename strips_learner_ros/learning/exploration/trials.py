"""Follows up the latest attempts, to learn before the next relearn how they went.

Two things come of it. An attempt after which the readings show a change that no rule foresaw is a
*lead*, which is worth repeating. So is one that the robot reports as a success though no rule
applied. And a command that keeps failing where its rules say that it works is no longer trusted.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...model.evaluation import Changes
from ...model.events import Outcome
from ...model.fluents import Atom
from ...model.steps import GroundAction, Reading, Step, split_into_runs
from ..encoding.keys import compute_key
from ..inference.outages import BREAKS, RECOVERS
from ..prediction.deriving import Completion, Deriver
from ..results import Model
from .changes import SPAN, estimate_changes, find_true_fluents, weigh_readings
from .gaps import Change
from .situations import Scene

_BLUR = 3  # where readings are missing or wrong, a change may seem so many steps early or late
_NOTABLE = 0.3  # the chance from which a change counts
_LEAST_READINGS = 3  # after an attempt, to tell its changes from noise
_MOST_EVIDENCE = 30.0  # the likelihood ratio of one reading or report, which may be late or wrong
_REPORTS = {Outcome.SUCCEEDED.value: _MOST_EVIDENCE, Outcome.FAILED.value: 1 / _MOST_EVIDENCE}
_REPORTED: Change = ("", True)  # stands for whatever an attempt that is said to have worked changed


@dataclass(eq=False)
class Trial:
    """Holds an attempt, with what was believed and expected when it was made."""

    attempt: GroundAction
    scene: Scene
    applies: float = 0.0  # the chance that some rule applied
    expected: list[tuple[float, Changes]] = field(default_factory=list)  # by outcome, its chance
    foreseen: set[tuple[Atom, bool]] = field(default_factory=set)  # what any rule might have set
    claim: float = 0.0  # the chance, by the robot's report alone, that an unknown rule applied
    has_worked: bool = False  # whether the next reading clearly showed what was expected
    surprise: float = 0.0  # the chance that it changed any other fluent
    unexplained: frozenset[Change] = frozenset()  # the kinds of those changes

    @classmethod
    def foresee(cls, attempt: GroundAction, steps: Sequence[Completion], deriver: Deriver) -> Trial:
        """Returns the trial of an attempt that its rules complete to these steps."""
        trial = cls(attempt, Scene.from_belief(deriver))
        for step in (each for each in steps if each.is_whole and each.operator.effects):
            applies, facts = deriver.estimate_applicability(step), trial.scene.facts
            trial.applies += applies
            for chance, effects in deriver.ground_outcomes(step):
                trial.foreseen.update(effects.items())
                changes = {atom: new for atom, new in effects.items() if new != (atom in facts)}
                if changes and applies > 0.5:
                    trial.expected.append((applies * step.operator.reliability * chance, changes))
        return trial


class TrialLog:
    """Holds the latest trials, and how far each command is trusted."""

    def __init__(self) -> None:
        self._trials: deque[Trial] = deque(maxlen=4 * SPAN)
        self.in_order: dict[str, float] = {}  # by command; one that is lacking is fully trusted
        # By command: its attempts at which no rule applied, and those that were said to work.
        self._ruleless, self._claimed = Counter[str](), Counter[str]()

    def add(self, trial: Trial) -> None:
        """Takes the trial of a new attempt, and weighs its report.

        Some robots call every attempt a success. So such a report counts as far as it is unusual.
        """
        self._trials.append(trial)
        name, _, outcome = trial.attempt
        if trial.applies <= 0.5:
            self._ruleless[name] += 1
            if outcome == Outcome.SUCCEEDED:
                self._claimed[name] += 1
                trial.claim = 1 - self._claimed[name] / (self._ruleless[name] + 1)

    def review(
        self, steps: Sequence[Step], model: Model, atoms: Mapping[int, Atom]
    ) -> Iterator[Trial]:
        """Judges the trials by one source's latest steps, and yields those with news."""
        *_, run = [[], *split_into_runs(steps[-2 * SPAN :])]
        # Each event is encoded to one object, which tells equal attempts apart.
        by_attempt = {id(trial.attempt): trial for trial in self._trials}
        trials = [by_attempt.get(id(step.action)) for step in run[:-1]]
        if not any(trials):
            return
        readings = [step.reading for step in run]
        fluents = find_true_fluents(readings, atoms)
        # Only a report of failure is used here. One of success makes a `claim` instead.
        outcomes = (step.action.outcome if step.action else Outcome.UNKNOWN for step in run[:-1])
        reports = np.array([min(_REPORTS.get(each, 1.0), 1.0) for each in outcomes])
        rises, falls = estimate_changes(weigh_readings(readings, fluents, model), reports=reports)
        chances = np.hstack([rises, falls])
        changes = [(atom, value) for value in (True, False) for atom in fluents.values()]
        for place, trial in enumerate(trials):
            if trial and trial.expected and (after := readings[place + 1]):
                self._update_trust(trial, after, model)
                if trial.has_worked:
                    yield trial
            if trial and len(run) - place <= SPAN:
                is_ripe = len(run) - place > _LEAST_READINGS
                near = filter(None, trials[max(place - _BLUR, 0) : place + _BLUR + 1])
                foreseen = trial.foreseen.union(*(each.foreseen for each in near))
                likely = np.flatnonzero(chances[place] > _NOTABLE).tolist() if is_ripe else []
                own = [number for number in likely if changes[number] not in foreseen]
                surprise = float(1 - (1 - trial.claim) * np.prod(1 - chances[place, own]))
                if surprise != trial.surprise:
                    trial.surprise = surprise
                    kinds = [(changes[n][0][0], changes[n][1]) for n in own]
                    trial.unexplained = frozenset([*kinds, _REPORTED] if trial.claim else kinds)
                    yield trial

    def _update_trust(self, trial: Trial, after: Reading, model: Model) -> None:
        """Weighs, once, whether the state after an attempt shows the changes that were expected.

        It is one step of the two-state chain in `inference/outages.py`.
        """
        name, _, outcome = trial.attempt
        total = sum(chance for chance, _ in trial.expected)
        scale = min(1.0, (1 - 1 / _MOST_EVIDENCE) / total)
        if_in_order = 1 - scale * total  # the likelihood, where that of a failure is 1
        for chance, changes in trial.expected:
            (ratios,) = weigh_readings([after], {compute_key(e): e for e in changes}, model)
            ratio = np.where([*changes.values()], ratios, 1 / ratios).clip(1e-3, 1e3).prod()
            ratio = min(max(ratio, 1 / _MOST_EVIDENCE), _MOST_EVIDENCE) * _REPORTS.get(outcome, 1)
            if_in_order += scale * chance * float(ratio)
        trial.has_worked = if_in_order > 2
        before = self.in_order.get(name, 1 - BREAKS)
        now = before * if_in_order / (before * if_in_order + 1 - before)
        self.in_order[name], trial.expected = RECOVERS + now * (1 - BREAKS - RECOVERS), []
