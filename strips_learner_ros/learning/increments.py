"""Looks at the attempts since the last relearn, and tells whether they could change the domain.

Most do not. Only they and a short margin before them are smoothed, from the state that the last
relearn believed in and under its rules and rates. What they show is added to a `Ledger`. The whole
window is learned again once the ledger has a surprise, or has clearly more evidence on some rule.
That takes ever more attempts, so the work for each attempt does not grow with the window.

A *frame* is one time step of the log: a state, and the attempt that led to it. A *flip* is a change
of a fluent that no rule makes.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..model.operators import Operator
from ..model.settings import Settings
from ..model.steps import FALSE, TRUE, UNKNOWN, Flags, Reading
from .checking.doubts import describe_fit
from .checking.replay import ReplayedAttempt, replay_attempts
from .checking.tally import tally_attempts
from .experience.window import Past
from .inference.certainty import SURELY
from .inference.estimate import Estimate
from .inference.smoother import Smoother
from .readings.frames import steps_to_frames
from .readings.interpretation import Conventions, Interpretation
from .results import Model, Tally
from .rules.object_types import ObjectTypes
from .search.score import SWEEPS, guess_rates

MARGIN = 32  # the steps before the new ones that are smoothed again
_GROWTH = 0.25  # of a command's attempts or a rule's successes, that earns a whole relearn
_SURPRISE = 3.0  # the log likelihood ratio from which a command's troubles have become more common
_LEAST_TROUBLES = 0.1  # that are allowed for in a window that had none
_ATTEMPTS, _TROUBLES = "attempts", ("flips", "failures", "mispredictions")

Evidence = Mapping[tuple[str, str | int], float]
"""Counts by command: its attempts, each kind of trouble, and the successes by rule number."""


@dataclass(frozen=True)
class Ledger:
    """What the last whole relearn had seen, and what has been added since."""

    circumstances: object  # all else that the model depends on, and that must stay the same
    conventions: Conventions
    weighed: Evidence  # by the last whole relearn
    anchors: Mapping[int, Reading]  # each source's believed state, by its position in the window
    added: Evidence = field(default_factory=dict)

    @property
    def has_news(self) -> bool:
        """Tells whether what was added could change the domain or its verdict."""
        for (command, kind), count in self.added.items():
            before = self.weighed.get((command, kind), 0.0)
            if kind not in _TROUBLES:
                if count > max(_GROWTH * before, 0.5):
                    return True
            elif count > 0.5:
                share = self.added[command, _ATTEMPTS] / self.weighed.get((command, _ATTEMPTS), 1)
                usual = (before + _LEAST_TROUBLES) * share
                # The likelihood ratio of two Poisson rates.
                if count > usual and count * math.log(count / usual) - count + usual > _SURPRISE:
                    return True
        return False


@dataclass(frozen=True)
class Increment:
    """What the new attempts showed, and the ledger with that added."""

    evidence: Evidence
    tally: Tally
    ledger: Ledger

    def add_to(self, model: Model) -> Model:
        """Returns the model with the new attempts in its counts. Its text stays as it is."""
        actions = {}
        for name, action in model.actions.items():
            operator, command = action.operator, action.operator.command_key
            numbers = {model.actions[each].rule_number for each in model.domain.rules[command]}
            worked = {n: self.evidence.get((command, n), 0.0) for n in numbers}
            failed = self.evidence.get((command, _ATTEMPTS), 0.0) - sum(worked.values())
            successes = operator.successes + worked[action.rule_number]
            operator = replace(operator, successes=successes, failures=operator.failures + failed)
            actions[name] = replace(action, operator=operator)
        assert model.verdict
        tally = model.verdict.tally + self.tally
        summary = describe_fit(tally) if model.verdict.fits else model.verdict.summary
        return replace(
            model,
            domain=replace(model.domain, operators={n: e.operator for n, e in actions.items()}),
            actions=actions,
            verdict=replace(model.verdict, summary=summary, tally=tally),
        )


def weigh_increment(
    past: Past,
    seen: int,
    ledger: Ledger,
    estimate: Estimate,
    operators: Sequence[Operator],
    settings: Settings,
) -> Increment | None:
    """Smooths and replays the steps from the position `seen` on.

    It returns None if there is no believed state to go on from, or nothing is read after it.
    """
    positions = sorted(ledger.anchors)
    if not (positions and past.dropped <= positions[0] and positions[-1] < past.end):
        return None
    first = positions[0]
    steps = [*past.steps[first - past.first :]]
    for position, reading in ledger.anchors.items():
        steps[position - first] = steps[position - first]._replace(reading=reading, ends=())
    past = replace(past, steps=steps, first=first)
    readings = Interpretation(steps_to_frames(steps), past.atoms, settings, ledger.conventions)
    if not readings.table.predicates:
        return None
    table = readings.build_dense_table() if estimate.rates.errors else readings.table
    smoother = Smoother(table, ObjectTypes(table, past.vocabulary), guess_rates(table))
    rates, rules = estimate.transfer_rates(smoother), estimate.transfer_rules(smoother)
    for _ in range(SWEEPS):
        smoother.rates = rates  # so few attempts must not refit them
        smoother.smooth([*rules.values()], 1)
    is_new = np.array([first + frame.step >= seen for frame in table.frames])
    replayed = [each for _, each in replay_attempts(smoother, operators) if is_new[each.frame]]
    evidence = count_evidence(smoother, replayed, is_new, [*rules])
    added = {**ledger.added, **{k: ledger.added.get(k, 0.0) + n for k, n in evidence.items()}}
    unlogged = smoother.findings.flips[is_new & (smoother.inputs.commands == len(table.attempts))]
    tally = tally_attempts(smoother, [each for each in replayed if each.is_judged])
    return Increment(
        evidence,
        replace(tally, unlogged=round(unlogged.sum())),
        replace(ledger, added=added, anchors=find_anchors(smoother, past)),
    )


def count_evidence(
    smoother: Smoother, replayed: Iterable[ReplayedAttempt], counted: Flags, numbers: Sequence[int]
) -> Evidence:
    """Counts what happened at the `counted` frames. `numbers` has one for each present rule."""
    findings, is_wrong = smoother.findings, np.zeros(len(counted))
    is_wrong[[each.frame for each in replayed if each.is_wrong and not each.failed]] = 1
    troubles = findings.flips.clip(0, 1), findings.failed, is_wrong
    evidence: dict[tuple[str, str | int], float] = {}
    for command, frames in smoother.table.attempts.items():
        own = frames[counted[frames]]
        evidence[command, _ATTEMPTS] = len(own)
        for kind, values in zip(_TROUBLES, troubles, strict=True):
            evidence[command, kind] = float(values[own].sum())
        for rule, number in enumerate(numbers):
            if smoother.rules[rule].command == command:
                worked = findings.changed[own] @ (findings.rules[own] == rule)
                evidence[command, number] = float(worked)
    return evidence


def find_anchors(smoother: Smoother, past: Past) -> dict[int, Reading]:
    """Returns the state that is believed at each source's first step in the margin.

    It stands in for the older steps, which may have been the last to show some facts. The steps
    that are still pending may change, so the margin lies before them.
    """
    table, grid, anchors = smoother.table, smoother.table.grid, {}
    start, firsts = max(past.final - MARGIN, past.dropped), dict[str, int]()
    for number, frame in enumerate(table.frames):
        position = past.first + frame.step
        if start <= position < past.final and firsts.setdefault(frame.source, position) == position:
            fluents = np.arange(*grid.segments[grid.blocks[number], [0, -1]])
            true = smoother.compute_posterior(fluents, grid.rows[number])
            values = np.select([true > SURELY, true < 1 - SURELY], [TRUE, FALSE], UNKNOWN)
            is_closed = bool(frame.reading and frame.reading.closed_world)
            anchors[position] = Reading(np.sort(table.keys[fluents] + values), is_closed)
    return anchors
