"""The method `refined`, from a window of steps to its operators and their verdict.

readings → propose rules → smooth, fit the rates → score → keep what gains → preconditions → check
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import replace
from functools import cached_property

from ..model.limits import MAX_CELLS
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Step
from .checking.causes import find_vanishing_predicates
from .checking.notes import write_luck_notes
from .checking.sensing import find_chance_predicates, summarize_sensing
from .checking.tally import count_expected_changes
from .checking.verdict import DomainCheck
from .experience.window import Past
from .inference.smoother import Smoother
from .preconditions.selection import select_preconditions
from .publishing import publish
from .readings.absence import (
    find_map_predicates,
    find_only_true_predicates,
    mark_absent_as_false,
    repeat_maps,
)
from .readings.frames import steps_to_frames
from .readings.layout import build_table
from .readings.table import Table
from .results import ActionModel, Explained, Perception, Sensing, Verdict
from .retention import select_kept_attempts
from .rules.naming import operator_to_rule
from .rules.object_types import ObjectTypes
from .rules.rule import Rule
from .search.loop import Search
from .search.score import guess_rates

_DERIVING = "turn derive_parameters on, or name those objects among the actions' arguments"

Proposed = Callable[[], Mapping[str, Operator]]  # by the paper's method, which may still be at it


class Refinement:
    def __init__(self, past: Past, settings: Settings, proposed: Proposed = dict) -> None:
        self._vocabulary, self._derive = past.vocabulary, settings.derive_parameters
        self._proposed, self._ppddl = proposed, settings.ppddl
        self._listed = past.atoms.values()
        frames = steps_to_frames(past.steps)
        table = build_table(frames, past.atoms, MAX_CELLS)
        named = settings.closed_among(table.predicates)
        closed = find_only_true_predicates(table) if named is None else named
        if maps := find_map_predicates(table, closed):
            table = build_table(repeat_maps(table, maps), past.atoms, MAX_CELLS)
        self._perception = Perception(closed, left_out=len(frames) - len(table.frames))
        self.smoother = self._searched(mark_absent_as_false(table, closed))
        if closed and named is None and self._derive:
            self._allow_for_the_view(table)

    def actions(self) -> dict[str, ActionModel]:
        return publish(self.smoother, select_preconditions(self.smoother), self._ppddl)

    @cached_property
    def perception(self) -> Perception:
        late, garbled = self.smoother.rates.mishaps.tolist()
        by_chance = find_chance_predicates(self.smoother)
        return replace(self._perception, by_chance=by_chance, late=late, garbled=garbled)

    @cached_property
    def sensing(self) -> dict[str, Sensing]:
        return summarize_sensing(self.smoother)

    def verdict_on_own(self, domain: Domain) -> Verdict:
        """On the domain as it is published, with what it leaves out."""
        hearing = self.hearing(domain.distinct_operators)
        effects = (each for operator in domain.operators.values() for each in operator.effects)
        hearing.count_unclear_changes({each.atom[0] for each in effects})
        verdict = hearing.judge("" if self._derive else _DERIVING)
        return replace(verdict, notes=(*verdict.notes, *write_luck_notes(domain)))

    def hearing(self, skills: Sequence[Operator], derived: Set[str] = frozenset()) -> DomainCheck:
        return DomainCheck(
            self.smoother, self.perception, self.sensing, skills, derived, self._listed
        )

    def select_kept_attempts(self, dropped_steps: int) -> tuple[Step, ...]:
        return select_kept_attempts(self.smoother, dropped_steps)

    def _searched(self, table: Table) -> Smoother:
        smoother = Smoother(table, ObjectTypes(table, self._vocabulary), guess_rates(table))
        if table.predicates:
            Search(smoother, self._derive, hints=self._papers_rules).run()
        return smoother

    def _papers_rules(self, command: str) -> list[Rule]:
        return [operator_to_rule(each)] if (each := self._proposed().get(command)) else []

    def _allow_for_the_view(self, table: Table) -> None:
        """Fluents that vanish with no cause may only be leaving the view. The two accounts have
        different readings, so they are compared by what they leave unexplained."""
        changes, closed = count_expected_changes(self.smoother), self._perception.closed
        if local := find_vanishing_predicates(changes) & closed:
            rival = self._searched(mark_absent_as_false(table, closed, local))
            ours, theirs = (
                sum(each.values(), Explained()) for each in (changes, count_expected_changes(rival))
            )
            if theirs.unexplained < ours.unexplained:
                self.smoother, self._perception = rival, replace(self._perception, in_view=local)
