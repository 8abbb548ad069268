"""The refinement's four stages, joined."""

from __future__ import annotations

from collections.abc import Mapping

from ...model.operators import Operator
from ..experience.window import KeptAttempt, Past
from ..results import ActionModel, Sensing
from .action_model import action_model_of
from .budget import Budget
from .chains import build_chains
from .evidence import gather_evidence
from .inference import CHANGED, FAILED
from .retention import retain
from .search import best_fit
from .selection import choose
from .visited import VisitedStates


class Refinement:
    def __init__(self, past: Past, seeds: Mapping[str, Operator]) -> None:
        self._budget = Budget(past)
        past = self._budget.past
        self._fit = best_fit(build_chains(past.schemas, past.kept, past.steps), seeds)
        visited = VisitedStates(self._fit, past.vocabulary)
        evidence = gather_evidence(self._fit, past.vocabulary)
        self._choices = choose(evidence, visited)

    def actions(self) -> dict[str, ActionModel]:
        return {name: action_model_of(choice) for name, choice in self._choices.items()}

    def sensing(self) -> dict[str, Sensing]:
        chains = self._fit.chains
        columns = (*self._fit.sensor, chains.shares_seen, chains.readings.astype(int))
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return {name: Sensing(*row) for name, row in zip(chains.predicates, rows, strict=True)}

    def report_odds(self) -> tuple[float, ...]:
        reports = self._fit.parameters.reports
        return tuple((reports[CHANGED] / reports[FAILED]).tolist())

    def kept_without(self, dropped_steps: int) -> tuple[KeptAttempt, ...]:
        """What to keep when that many of the oldest steps go."""
        dropped_steps = max(dropped_steps - self._budget.skipped_steps, 0)
        kept = retain(self._fit, self._choices.values(), dropped_steps)
        return tuple(map(self._budget.widened, kept))
