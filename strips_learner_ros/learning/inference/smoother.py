"""What every fluent was at every frame, under given rules. The rates are fitted on the way."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...model.steps import Flags, Floats, Integers
from ..experience.window import KEPT
from ..jit.threads import in_background
from ..readings.lookup import MISSING
from ..readings.table import Table
from ..rules.object_types import ObjectTypes
from ..rules.program import Program, compile_rules
from ..rules.rule import Rule
from .arrays import EXACT, SENSED, Beliefs, ExpectedCounts, Findings, Inputs, Parameters
from .outages import IN_ORDER, weigh_outages
from .passes import blank_scratch, sweep
from .rates import Rates, prior_of_reports
from .tendency import Tendencies, no_tendencies


class Smoother:
    def __init__(self, table: Table, types: ObjectTypes, rates: Rates) -> None:
        self.table, self.types, self.rates = table, types, rates
        self.rules: Sequence[Rule] = ()
        self.commands = [*table.attempts]
        self.history = _history_of(table)
        self.kept: Flags = self.history.sensors == EXACT  # per frame: from before the window
        self._outcomes = np.array([f.action.outcome if f.action else 0 for f in table.frames])
        attempted = self.history.commands < len(self.commands)
        self._report_prior = prior_of_reports(self._outcomes[attempted])
        cells, frames = len(table.grid.readings), len(table.frames)
        self.beliefs = Beliefs(np.empty(cells, np.float32), np.full(cells, 0.5, np.float32))
        self.findings = Findings.allocate(frames)
        # A kept state lists only what is true, so it says nothing of how common that is.
        self._kept_fluents = self.kept[table.grid.frame_starts[table.fluent_blocks]]
        self._parameters = rates, rates.parameters(table, self._kept_fluents)
        come = np.flatnonzero((table.grid.carried == MISSING) & ~self._kept_fluents)
        self._comings = come, table.grid.rows[table.grid.frame_starts[table.fluent_blocks[come]]]
        self._halves = _halves_of(table)
        self.counts = self._blank_counts()
        self.likelihood = -np.inf  # of the readings and the reported outcomes, as a logarithm

    @property
    def parameters(self) -> Parameters:
        if self._parameters[0] is not self.rates:
            self._parameters = self.rates, self.rates.parameters(self.table, self._kept_fluents)
        return self._parameters[1]

    def restart(self, rates: Rates) -> None:
        """Forget all beliefs."""
        self.rates, self.history = rates, _history_of(self.table)
        self.beliefs.future[:] = 0.5

    def smooth(
        self, rules: Sequence[Rule], sweeps: int, tendencies: Tendencies | None = None
    ) -> None:
        """`rules` are in the order of the commands."""
        self.rules, table = rules, self.table
        program = compile_rules(rules, self.commands, table, self.types)
        tendencies = tendencies or no_tendencies(len(table.frames))
        for _ in range(sweeps):
            self.history.reported[:] = self.rates.report_odds[self._outcomes]
            self.findings.kinds[:] = 0
            self._sweep(program, tendencies)
            self.likelihood = float(self.findings.evidence.sum()) + self._weigh_attempts()
            kinds = self.findings.kinds[:, 1:]
            mishaps = kinds.sum(axis=0) * ((kinds > 0.5).sum(axis=0) > 1)  # unless none is clear
            self.rates = self.rates.refitted(
                self.counts, self._firsts(), mishaps, len(table.frames), self._reports()
            )

    def compute_posterior(self, fluents: Integers, rows: Integers) -> Floats:
        """The chance of true in these rows, by all the readings. A missing fluent is false."""
        cells = (rows + fluents) * (fluents != MISSING)
        past, future = self.beliefs.past[cells], self.beliefs.future[cells]
        true = past * future * (fluents != MISSING)
        return np.asarray(true / (true + (1 - past) * (1 - future)))

    def find_outages(self) -> Flags:
        """Per frame: whether its command was more likely out of order than not."""
        in_order = self.history.in_order
        return np.asarray(in_order * self.findings.working < 1 - in_order)

    def count_misreadings(self) -> float:
        """The expected number of wrong readings."""
        return float(self.counts.readings[:, :2, 0].sum())

    def get_rules(self, command: str) -> list[Rule]:
        return [rule for rule in self.rules if rule.command == command]

    def _sweep(self, program: Program, tendencies: Tendencies) -> None:
        """Runs share nothing but the counts, so each half of them gets a thread."""
        rates, width = self.parameters, int(self.table.widths.max())

        def counted(frames: Integers) -> list[Floats]:
            own = tendencies._replace(counts=np.zeros_like(tendencies.counts))
            counts, scratch = self._blank_counts(), blank_scratch(program, tendencies, width)
            sweep(
                self.table.grid, self.history, program, own, rates, self.beliefs, self.findings,
                counts, scratch, frames, True,
            )  # fmt: skip
            return [own.counts, *counts]

        first, *second = self._halves
        others = [in_background(partial(counted, frames)) for frames in second]
        parts = [counted(first), *(each.result() for each in others)]
        tendencies.counts[:], *totals = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        self.counts = ExpectedCounts(*totals)

    def _weigh_attempts(self) -> float:
        """Find the outages. Returns what they and the reports add to the frames' evidence."""
        total = 0.0
        for frames in self.table.attempts.values():
            working, in_order = self.findings.working[frames], self.history.in_order[frames]
            total -= np.log1p(in_order * (working - 1)).sum()
            total += weigh_outages(working, self.kept[frames], in_order)
            total += np.log(self.rates.reports[0, self._outcomes[frames]]).sum()
            self.history.in_order[frames] = in_order
        return float(total)

    def _firsts(self) -> Floats:
        """As `Rates.first`, in counts: the fluents that were true when they came, and all."""
        fluents, rows = self._comings
        classes, shape = self.table.classes[fluents], self.rates.first.shape
        weights = self.compute_posterior(fluents, rows), None
        return np.reshape([np.bincount(classes, w, np.prod(shape)) for w in weights], (2, *shape))

    def _reports(self) -> Floats:
        """As `Rates.reports`, in counts. A command with no rule yet cannot vouch for them."""
        ruled = [name in {rule.command for rule in self.rules} for name in self.commands]
        frames = np.array([*ruled, False, False])[self.history.commands]
        applied, outcomes = self.findings.applied[frames], self._outcomes[frames]
        counts = np.array([np.bincount(outcomes, each, 3) for each in (1 - applied, applied)])
        return np.asarray(counts + self._report_prior)

    def _blank_counts(self) -> ExpectedCounts:
        return ExpectedCounts.allocate(*self.rates.flips.shape[:2])


def _halves_of(table: Table) -> list[Integers]:
    """The frames, cut where a run starts nearest to the middle. A single run stays whole."""
    starts = np.flatnonzero([frame.starts_run for frame in table.frames])
    cut = starts[abs(starts - len(table.frames) / 2).argmin()]
    return [each for each in np.split(np.arange(len(table.frames)), [cut]) if len(each)]


def _history_of(table: Table) -> Inputs:
    commands = np.array([len(table.attempts) + frame.starts_run for frame in table.frames])
    for number, frames in enumerate(table.attempts.values()):
        commands[frames] = number
    sensors = np.array([EXACT if frame.source == KEPT else SENSED for frame in table.frames])
    in_order, reported = np.full(len(commands), IN_ORDER), np.ones(len(commands))
    return Inputs(commands, table.arguments, table.salts, sensors, in_order, reported)
