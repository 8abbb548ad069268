"""The method `refined`, from a window of steps to its operators and their verdict.

readings → propose rules → smooth, fit the rates → score → keep what gains → preconditions → check
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from ..model.limits import MAX_CELLS
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Step
from .checking.sensing import read_by_chance
from .checking.tally import tally_of
from .checking.verdict import misread_as_false
from .experience.window import Past
from .inference.smoother import Smoother
from .readings.absence import maps_among, only_true_predicates, repeating, with_absences
from .readings.frames import frames_of
from .readings.layout import table_of_frames
from .readings.table import Table
from .results import ActionModel, Perception, Tally
from .rules.naming import rule_of
from .rules.object_types import ObjectTypes
from .rules.rule import Rule
from .search.loop import Search, start_of
from .search.preconditions import choose
from .search.publishing import publish
from .search.retention import kept_before

Proposed = Callable[[], Mapping[str, Operator]]  # by the paper's method, which may still be at it


class Refinement:
    def __init__(self, past: Past, settings: Settings, proposed: Proposed = dict) -> None:
        self._vocabulary, self._derive = past.vocabulary, settings.derive_parameters
        self._proposed = proposed
        frames = frames_of(past.steps)
        table = table_of_frames(frames, past.atoms, MAX_CELLS)
        named = settings.closed_among(table.predicates)
        closed = only_true_predicates(table) if named is None else named
        if maps := maps_among(table, closed):
            table = table_of_frames(repeating(table, maps), past.atoms, MAX_CELLS)
        self._perception = Perception(closed, left_out=len(frames) - len(table.frames))
        self.smoother = self._searched(with_absences(table, closed))
        if closed and named is None and self._derive:
            self._allow_for_the_view(table)

    def conclude(self) -> tuple[dict[str, ActionModel], Perception, Tally]:
        """The operators; and what the smoother finds, once the barred rules are gone."""
        smoother = self.smoother
        actions, rules = publish(smoother, choose(smoother))
        late, garbled = smoother.rates.mishaps.tolist()
        perception = replace(
            self._perception, by_chance=read_by_chance(smoother), late=late, garbled=garbled
        )
        unchanged = len(rules) == len(smoother.rules)
        return actions, perception, tally_of(smoother) if unchanged else self._tally(rules)

    def check(self, domain: Domain) -> Tally:
        """How well any domain of these commands explains the readings."""
        rules = [rule_of(each) for each in domain.operators.values() if each.effects]
        return self._tally([rule for rule in rules if self._can_run(rule)])

    def kept_before(self, dropped_steps: int) -> tuple[Step, ...]:
        return kept_before(self.smoother, dropped_steps)

    def _searched(self, table: Table) -> Smoother:
        smoother = Smoother(table, ObjectTypes(table, self._vocabulary), start_of(table))
        if table.predicates:
            Search(smoother, self._derive, self._papers_rules).run()
        return smoother

    def _papers_rules(self, command: str) -> list[Rule]:
        return [rule_of(each)] if (each := self._proposed().get(command)) else []

    def _allow_for_the_view(self, table: Table) -> None:
        """Fluents that vanish with no cause may only be leaving the view. The two accounts have
        different readings, so they are compared by what they leave unexplained."""
        tally, closed = tally_of(self.smoother), self._perception.closed
        if local := misread_as_false(tally) & closed:
            rival = self._searched(with_absences(table, closed, local))
            if tally_of(rival).changes.unexplained < tally.changes.unexplained:
                self.smoother, self._perception = rival, replace(self._perception, in_view=local)

    def _can_run(self, rule: Rule) -> bool:
        table = self.smoother.table
        return rule.command in table.attempts and all(
            pattern.predicate in table.predicates
            or pattern.predicate == "="
            or pattern.kind in self.smoother.types.sole
            for pattern, _, _ in rule.whole
        )

    def _tally(self, rules: list[Rule]) -> Tally:
        """With the sensor as it was found. This moves the smoother on to these rules."""
        smoother, fitted = self.smoother, self.smoother.rates
        flips = start_of(smoother.table).flips
        for _ in range(3):
            smoother.rates = replace(fitted, flips=flips)
            smoother.smooth(sorted(rules, key=lambda rule: rule.command), 1)
            flips = smoother.rates.flips
        smoother.rates = fitted
        return tally_of(smoother)
