"""Searches for the edits that a log calls for in a written domain.

    smooth under the person's rules -> find the best edit -> try it -> repeat

An edit comes from the likelihood, which also sees what no single attempt proves, or else from the
replay, which also sees the parts that no rule can hold. It stays unless clear attempts refute it.

A wrong rule bends the beliefs, which then blame the sensor or call for further wrong literals. So
at any sign of trouble, the first edits and the sensor's rates come from the learner's own beliefs.

A *flip* is a change of a fluent that no rule makes.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ...formats.pddl.written import WrittenDomain
from ...model.edits import ACTION, TYPE, Edit, join_replacements
from ...model.fluents import EQUALS
from ...model.operators import Domain
from ...model.settings import Settings
from ..checking.tolerance import LEAST
from ..checking.verdict import DomainCheck
from ..checking.written_states import WrittenState
from ..experience.window import Past
from ..fitted_log import FittedLog
from ..inference.smoother import Smoother
from ..publishing import publish
from ..refinement import Refinement
from ..rules.prices import EDIT_PRICE
from ..search.proposal import Language, Proposal, SearchState
from ..search.residuals import count_inexcusable, has_many_flips
from ..search.score import START_NOISE
from .candidates import GUARD, list_removals, list_unbarrings
from .commands import match_commands
from .edited_domain import EditedDomain
from .likely_edits import EditScorer, Option
from .parameter_types import find_type_edit, is_well_typed
from .vocabularies import merge_vocabularies

_MOST_TRIALS = 200  # of edits, which bounds the work on a domain that has little to do with the log
# A predicate is suspect if it is misread so many times as often as the usual one, plus this.
_UNEVEN, _LEAST_ERROR = 1.5, 0.005
_SETTLING = 2  # the fits that the rates get before any edit is weighed


class EditSearch(FittedLog):
    """Edits a written domain step by step. The smoother holds the beliefs under `edited`.

    `declared` gives the types that traces declare for objects.
    """

    def __init__(
        self,
        past: Past,
        settings: Settings,
        written: WrittenDomain,
        declared: Mapping[str, Set[str]],
    ) -> None:
        self._past = replace(past, vocabulary=merge_vocabularies(written, past.vocabulary))
        super().__init__(self._past, settings, declared)
        commands, attempted = self.vocabulary.actions, self.smoother.table.attempts
        self.written, self.original = written, match_commands(written.domain, commands, attempted)
        self.edited = EditedDomain(self.original)
        self.make_state = partial(WrittenState, axioms=self.original.axioms)
        self._visited, self._trials_left = {self.edited.key}, _MOST_TRIALS
        self._check: DomainCheck | None = None

    @property
    def check(self) -> DomainCheck:
        """The replay of the domain as it has been edited."""
        self._check = self._check or self.replay_written(self.edited.domain)
        return self._check

    @cached_property
    def learned(self) -> Refinement:
        """What the learner makes of the same log by itself. It is asked only where it must be."""
        return Refinement(self._past, self.settings)

    def replay_written(self, domain: Domain) -> DomainCheck:
        """Replays a version of the written domain over the present beliefs."""
        return self.replay(domain.distinct_operators, self.make_state)

    def fit_rates(self) -> None:
        """Fits the rates of the plain sensor, and the reliabilities, under the person's rules."""
        smoother = self.smoother
        smoother.rates = replace(smoother.rates, mishaps=smoother.rates.mishaps.clip(START_NOISE))
        self.search.ask(partial(self._propose_own_rules, are_fitted=False))
        for _ in range(_SETTLING):
            self._adopt(self.edited)

    def run(self) -> None:
        """Makes all the edits that pay, once the rates have been fitted."""
        if self._shows_trouble():
            self._start_from_learned_beliefs()
        elif not (self.check.find_clear_edits() or self._list_other_edits()):
            return
        self._make_edits()
        for command in self.smoother.commands:
            self._start_over(command)

    def allows(self, edit: Edit) -> bool:
        """Tells whether the text allows the edit, and would be valid PDDL after it."""
        vocabulary, operator = self.original.vocabulary, edit.operator
        new = operator.literals if edit.part == ACTION else filter(None, [edit.added])
        is_declared = all(each.predicates <= {*vocabulary.predicates, EQUALS} for each in new)
        is_typed = edit.part != TYPE or is_well_typed(edit.apply(operator), vocabulary)
        return is_declared and is_typed and self.written.allows(edit, self.settings.plain_strips)

    def find_type_edits(self) -> Iterator[Edit]:
        """Yields an edit for each command's only operator whose types leave out some successes."""
        for operators in map(self.edited.list_operators, self.smoother.commands):
            if len(operators) == 1:
                yield from filter(
                    None, [find_type_edit(self.smoother, operators[0], self.vocabulary)]
                )

    def _shows_trouble(self) -> bool:
        """Tells whether the domain leaves anything unexplained, or puts it down to the sensor."""
        smoother = self.smoother
        wrong = smoother.rates.wrong
        is_uneven = (wrong > _UNEVEN * np.median(wrong, axis=0) + _LEAST_ERROR).any()
        is_unexplained = any(
            count_inexcusable(smoother, name) > LEAST for name in smoother.commands
        )
        return bool(
            is_uneven or is_unexplained or has_many_flips(smoother) or self._list_options(smoother)
        )

    def _start_from_learned_beliefs(self) -> None:
        """Takes the learner's account of the sensor, and the edits that its beliefs call for."""
        learned = self.learned.smoother
        for _ in range(_MOST_TRIALS):
            steps = (self.edited.extend(each.edits) for each in self._list_options(learned))
            if not (edited := next((e for e in steps if e.key not in self._visited), None)):
                break
            self._visited.add(edited.key)
            self.edited = edited
        self._visited = {self.edited.key}
        self.smoother.restart(learned.rates)
        if learned.rates.errors:
            self.restart_on_dense_table()
        self.search.ask(partial(self._propose_own_rules, are_fitted=False))
        self._adopt(self.edited)
        for edit in join_replacements(self.edited.edits):
            if self._is_refuted(edit, (without := self.edited.take_back(edit)).domain):
                self._adopt(without)

    def _make_edits(self) -> None:
        """Tries the best edit that leads somewhere new, until there is none."""
        while self._trials_left:
            before, likelihood = self.edited, self.smoother.likelihood
            steps = ((edits[0], before.extend(edits)) for edits in self._propose())
            if not (step := next((e for e in steps if e[1].key not in self._visited), None)):
                return
            edit, edited = step
            self._trials_left -= 1
            self._visited.add(edited.key)
            self._adopt(edited)
            is_undoing = len(edited.edits) < len(before.edits)
            has_lost = self.smoother.likelihood < likelihood - EDIT_PRICE
            if has_lost or (not is_undoing and self._is_refuted(edit, before.domain)):
                self._adopt(before)

    def _propose(self) -> Iterator[tuple[Edit, ...]]:
        """Yields the allowed edits, the best first. The later kinds are sought only if needed."""
        yield from ((each,) for each in self._list_other_edits())
        yield from (each.edits for each in self._list_options(self.smoother))
        yield from ((each,) for each in self.check.find_clear_edits() if self.allows(each))
        missing = [name for name in self.smoother.commands if name not in self.edited.domain.rules]
        if missing:
            learned = publish(self.learned.smoother, missing, ppddl=False).values()
            edits = (Edit(each.operator, ACTION) for each in learned if each.operator.effects)
            yield from filter(None, [tuple(filter(self.allows, edits))])

    def _list_other_edits(self) -> list[Edit]:
        """Returns the allowed edits that no likelihood can weigh: of types, and of guards."""
        return [
            *filter(self.allows, (*self.find_type_edits(), *list_unbarrings(self.edited.domain)))
        ]

    def _list_options(self, smoother: Smoother) -> list[Option]:
        """Returns the allowed edits that pay under a smoother's beliefs, the best first."""
        scorers, made = self._build_scorers(smoother), self.edited.edits
        options = (each for own in scorers for each in own.list_options(self.allows, made))
        return sorted(options, key=lambda each: -each.gain)

    def _is_refuted(self, edit: Edit, without: Domain) -> bool:
        """Tells whether clear attempts speak against an edit that has been made."""
        weighed = self.check.weigh_edit(edit, self.replay_written(without))
        # The likelihood takes the likeliest objects for further parameters, and may miss the right.
        is_literal = edit.part not in (ACTION, TYPE) and edit.removed != GUARD
        needs_proof = bool(edit.operator.definitions) and is_literal
        return self.check.refutes(weighed) or (needs_proof and weighed.mended < LEAST)

    def _start_over(self, command: str) -> None:
        """Empties a command's only operator and edits it anew, if it explains few of its changes.

        Several mistakes can hide each other, so that no one edit gains. Whatever was right comes
        back, since that saves the price of its removal.
        """
        before, smoother = self.edited, self.smoother
        frames, operators = smoother.table.attempts[command], before.list_operators(command)
        made = smoother.counts.changes[smoother.commands.index(command)].sum()
        if len(operators) != 1 or smoother.findings.flips[frames].sum() < made + 2 * LEAST:
            return
        removals = [*filter(self.allows, list_removals(*operators))]
        if not removals:
            return
        likelihood = smoother.likelihood
        self._adopt(before.extend(removals))
        self._visited = {self.edited.key}
        self._make_edits()
        price = 2 * EDIT_PRICE * (len(self.edited.edits) - len(before.edits))
        if smoother.likelihood < likelihood + max(price, EDIT_PRICE):
            self._adopt(before)

    def _adopt(self, edited: EditedDomain) -> None:
        """Makes this the edited domain, and smooths again under it."""
        self.edited, self._check = edited, None
        self.search.ask(self._propose_own_rules)

    def _propose_own_rules(self, state: SearchState, are_fitted: bool = True) -> Proposal:
        """Proposes the domain's rules, with their reliabilities fitted if there are beliefs yet."""
        scorers = self._build_scorers(self.smoother)
        rules = [
            e for own in scorers for e in (own.fit_rules() if are_fitted else own.list_rules())
        ]
        return Proposal(state.fitter.fit(rules), [], Language(), is_settled=True)

    def _build_scorers(self, smoother: Smoother) -> Iterator[EditScorer]:
        """Yields a scorer for each command that has both attempts and operators."""
        for command in smoother.commands:
            if operators := self.edited.list_operators(command):
                yield EditScorer(smoother, self.edited.domain, operators)
