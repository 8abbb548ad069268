"""Infers what every fluent was at every frame of a log, under given rules.

One *sweep* is a step of expectation-maximisation: the forward and backward passes (passes.py) give
the beliefs and the expected counts, and the rates are then refitted to those (rates.py).

A *frame* is one time step of the log: a state, and the attempt that led to it. A *flip* is a change
of a fluent that no rule makes.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...model.steps import TRUE, Flags, Floats, Integers
from ..experience.window import KEPT
from ..jit.threads import in_background
from ..readings.lookup import MISSING
from ..readings.table import Table
from ..rules.object_types import ObjectTypes
from ..rules.program import Program, compile_rules
from ..rules.rule import Rule
from .arrays import EXACT, LATE, SENSED, Beliefs, ExpectedCounts, Findings, Inputs, Parameters
from .outages import IN_ORDER, weigh_outages
from .passes import allocate_scratch, sweep
from .rates import Rates, compute_report_prior
from .tendency import Tendencies, make_empty_tendencies


class Smoother:
    """Holds the beliefs, findings and rates of the latest sweep over one table of readings."""

    def __init__(self, table: Table, types: ObjectTypes, rates: Rates) -> None:
        self.table, self.types, self.rates = table, types, rates
        self.rules: Sequence[Rule] = ()
        self.commands = [*table.attempts]
        self.inputs = _build_inputs(table)
        self.kept: Flags = self.inputs.sensors == EXACT  # per frame: from before the window
        self._outcomes = np.array([f.action.outcome if f.action else 0 for f in table.frames])
        attempted = self.inputs.commands < len(self.commands)
        self._report_prior = compute_report_prior(self._outcomes[attempted])
        cells, frames = len(table.grid.readings), len(table.frames)
        self.beliefs = Beliefs(np.empty(cells, np.float32), np.full(cells, 0.5, np.float32))
        self.findings = Findings.allocate(frames)
        # A kept state lists only what is true, so it says nothing of how common that is.
        self._kept_fluents = self.kept[table.grid.frame_starts[table.fluent_blocks]]
        self._parameters = rates, rates.lay_out(table, self._kept_fluents)
        new = np.flatnonzero((table.grid.carried == MISSING) & ~self._kept_fluents)
        self._appearances = new, table.grid.rows[table.grid.frame_starts[table.fluent_blocks[new]]]
        self._halves = _halve_frames(table)
        self.counts = self._allocate_counts()
        self.likelihood = -np.inf  # of the readings and the reported outcomes, as a logarithm

    @property
    def parameters(self) -> Parameters:
        """The present rates, as the kernels take them."""
        if self._parameters[0] is not self.rates:
            self._parameters = self.rates, self.rates.lay_out(self.table, self._kept_fluents)
        return self._parameters[1]

    def restart(self, rates: Rates) -> None:
        """Forgets all beliefs, and takes these rates."""
        self.rates, self.inputs = rates, _build_inputs(self.table)
        self.beliefs.future[:] = 0.5

    def smooth(
        self, rules: Sequence[Rule], sweeps: int, tendencies: Tendencies | None = None
    ) -> None:
        """Runs so many sweeps, from the present beliefs and rates.

        The rules must be in the order of `commands`. Before there are any, `tendencies` stand in.
        """
        self.rules, table = rules, self.table
        program = compile_rules(rules, self.commands, table, self.types)
        tendencies = tendencies or make_empty_tendencies(len(table.frames))
        for _ in range(sweeps):
            self.inputs.reported[:] = self.rates.report_odds[self._outcomes]
            self.findings.kinds[:] = 0
            self._sweep(program, tendencies)
            self.likelihood = float(self.findings.evidence.sum()) + self._weigh_attempts()
            # A kind of mishap counts only if at least two frames are clearly of that kind.
            kinds = self.findings.kinds[:, LATE:]
            mishaps = kinds.sum(axis=0) * ((kinds > 0.5).sum(axis=0) > 1)
            self.rates = self.rates.refit(
                self.counts,
                self._count_first_values(),
                mishaps,
                len(table.frames),
                self._count_reports(),
            )

    def compute_posterior(self, fluents: Integers, rows: Integers) -> Floats:
        """Returns each fluent's chance in its row, given all readings. A MISSING one is false."""
        cells = (rows + fluents) * (fluents != MISSING)
        past, future = self.beliefs.past[cells], self.beliefs.future[cells]
        true = past * future * (fluents != MISSING)
        return np.asarray(true / (true + (1 - past) * (1 - future)))

    def find_outages(self) -> Flags:
        """Returns for each frame whether its command was more likely in an outage than not."""
        in_order = self.inputs.in_order
        return np.asarray(in_order * self.findings.working < 1 - in_order)

    def count_misreadings(self) -> float:
        """Returns the expected number of wrong readings."""
        return float(self.counts.readings[:, :2, 0].sum())

    def estimate_lasting_misses(self) -> float:
        """Returns about the share of changes that bring a lasting mistake, which looks like a flip.

        It is that of the usual predicate. One that is read badly excuses no flips of the others.
        """
        misses = self.rates.wrong[self.counts.changes.sum(axis=0) > 1, TRUE]
        return self.rates.lasting * float(np.median(misses)) if len(misses) else 0.0

    def get_rules(self, command: str) -> list[Rule]:
        """Returns the present rules of one command."""
        return [rule for rule in self.rules if rule.command == command]

    def _sweep(self, program: Program, tendencies: Tendencies) -> None:
        """Runs both passes. Runs share only the counts, so each half of them gets a thread."""
        rates, width = self.parameters, int(self.table.widths.max())

        def sweep_half(frames: Integers) -> list[Floats]:
            own = tendencies._replace(counts=np.zeros_like(tendencies.counts))
            counts, scratch = self._allocate_counts(), allocate_scratch(program, tendencies, width)
            sweep(
                self.table.grid, self.inputs, program, own, rates, self.beliefs, self.findings,
                counts, scratch, frames, True,
            )  # fmt: skip
            return [own.counts, *counts]

        first, *second = self._halves
        others = [in_background(partial(sweep_half, frames)) for frames in second]
        parts = [sweep_half(first), *(each.result() for each in others)]
        tendencies.counts[:], *totals = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        self.counts = ExpectedCounts(*totals)

    def _weigh_attempts(self) -> float:
        """Finds the outages, and returns what they and the reports add to the log likelihood."""
        total = 0.0
        for frames in self.table.attempts.values():
            working, in_order = self.findings.working[frames], self.inputs.in_order[frames]
            total -= np.log1p(in_order * (working - 1)).sum()
            total += weigh_outages(working, self.kept[frames], in_order)
            total += np.log(self.rates.reports[0, self._outcomes[frames]]).sum()
            self.inputs.in_order[frames] = in_order
        return float(total)

    def _count_first_values(self) -> Floats:
        """Returns the expected counts of the fluents that were true on appearing, and of all."""
        fluents, rows = self._appearances
        classes, shape = self.table.classes[fluents], self.rates.first.shape
        weights = self.compute_posterior(fluents, rows), None
        return np.reshape([np.bincount(classes, w, np.prod(shape)) for w in weights], (2, *shape))

    def _count_reports(self) -> Floats:
        """Returns the expected counts for `Rates.reports`, from the commands that have a rule."""
        ruled = [name in {rule.command for rule in self.rules} for name in self.commands]
        frames = np.array([*ruled, False, False])[self.inputs.commands]
        applied, outcomes = self.findings.applied[frames], self._outcomes[frames]
        counts = np.array([np.bincount(outcomes, each, 3) for each in (1 - applied, applied)])
        return np.asarray(counts + self._report_prior)

    def _allocate_counts(self) -> ExpectedCounts:
        return ExpectedCounts.allocate(*self.rates.flips.shape[:2])


def _halve_frames(table: Table) -> list[Integers]:
    """Returns the frames in two parts, cut between runs. A single run stays whole."""
    starts = np.flatnonzero([frame.starts_run for frame in table.frames])
    cut = starts[abs(starts - len(table.frames) / 2).argmin()]
    return [each for each in np.split(np.arange(len(table.frames)), [cut]) if len(each)]


def _build_inputs(table: Table) -> Inputs:
    """Returns what led to each frame, with no frame set aside and no report weighed yet."""
    commands = np.array([len(table.attempts) + frame.starts_run for frame in table.frames])
    for number, frames in enumerate(table.attempts.values()):
        commands[frames] = number
    sensors = np.array([EXACT if frame.source == KEPT else SENSED for frame in table.frames])
    in_order, reported = np.full(len(commands), IN_ORDER), np.ones(len(commands))
    return Inputs(commands, table.arguments, table.salts, sensors, in_order, reported)
