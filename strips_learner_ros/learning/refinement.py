"""Runs the method `refined`, from a window of steps to its operators and their verdict.

    table of readings -> search for rules -> select preconditions -> publish -> check

An edit that the check finds goes back to the search as a proposal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace

from ..model.operators import Domain, Literal, Operator
from ..model.settings import Settings
from ..model.steps import Step
from .checking.edits import MAKES, NEEDS, NEEDS_NOT, Edit
from .checking.notes import write_luck_notes, write_untested_notes
from .checking.sensing import find_chance_predicates, summarize_sensing
from .checking.verdict import DomainCheck
from .experience.window import Past
from .inference.rates import Rates
from .inference.smoother import Smoother
from .preconditions.selection import select_preconditions
from .publishing import publish
from .readings.frames import steps_to_frames
from .readings.interpretation import Interpretation
from .readings.sight import describe_sight_rule
from .readings.table import Table
from .results import ActionModel, Perception, Sensing, Verdict
from .retention import select_kept_attempts
from .rules.naming import operator_to_rule
from .rules.object_types import ObjectTypes
from .rules.rule import Rule
from .search.loop import Search
from .search.proposers.given_rules import make_rule_proposer
from .search.score import guess_rates

_DERIVING = "turn derive_parameters on, or name those objects among the actions' arguments"
_OUT_OF_WORK = "the search for rules stopped early, at its limit of work for a log of this size"

Proposed = Callable[[], Mapping[str, Operator]]
"""Returns the operators of the paper's method, and waits for them if it is still running."""


class Refinement:
    """The rules and beliefs that best explain one window. Constructing it runs the search."""

    def __init__(self, past: Past, settings: Settings, proposed: Proposed = dict) -> None:
        self._vocabulary, self._settings, self._proposed = past.vocabulary, settings, proposed
        self._listed = past.atoms.values()
        self.readings = Interpretation(steps_to_frames(past.steps), past.atoms, settings)
        self._search = self._start_search(self.readings.table, guess_rates(self.readings.table))
        if self.readings.table.predicates:
            self._run_search()

    @property
    def smoother(self) -> Smoother:
        """The smoother, which holds the best rules and the beliefs under them."""
        return self._search.smoother

    @property
    def perception(self) -> Perception:
        """What was found out about how states are reported."""
        late, garbled = self.smoother.rates.mishaps.tolist()
        sight = self.readings.sight_rules.items()
        return replace(
            self.readings.perception,
            sight=tuple(describe_sight_rule(*each, self._vocabulary) for each in sight),
            by_chance=find_chance_predicates(self.smoother),
            late=late,
            garbled=garbled,
        )

    @property
    def sensing(self) -> dict[str, Sensing]:
        """How often, and how well, each predicate is read."""
        return summarize_sensing(self.smoother)

    def publish_actions(self) -> dict[str, ActionModel]:
        """Returns the rules as a domain's actions, by the lower-case names of their operators."""
        return publish(self.smoother, select_preconditions(self.smoother), self._settings.ppddl)

    def judge_own_domain(self, domain: Domain, actions: Iterable[ActionModel]) -> Verdict:
        """Returns the verdict on the learned domain as it is published, from these actions."""
        check = self.replay(domain.distinct_operators)
        effects = (each for operator in domain.operators.values() for each in operator.effects)
        check.count_unclear_changes({each.atom[0] for each in effects})
        remedy = "" if self._settings.derive_parameters else _DERIVING
        verdict = check.judge(remedy, is_learned=True)
        notes = [*write_untested_notes(actions, domain.vocabulary), *write_luck_notes(domain)]
        if self._search.is_cut_short and not verdict.fits:
            notes.append(_OUT_OF_WORK)
        return replace(verdict, notes=(*verdict.notes, *notes))

    def adopt_edits(self, domain: Domain) -> bool:
        """Proposes the edits that the learned domain's check finds. Tells whether one was taken."""
        if self._search.is_cut_short:
            return False
        for edit in self.replay(domain.distinct_operators).find_edits():
            command, name = edit.skill.command_key, edit.skill.signature.name.lower()
            operators = {**domain.operators, name: _apply_edit(domain.operators[name], edit)}
            rules = [
                operator_to_rule(each, self.smoother.types)
                for each in map(operators.__getitem__, domain.rules[command])
                if not each.is_sideline
            ]
            if self._search.ask(make_rule_proposer({command: rules}, may_edit=False)):
                return True
        return False

    def replay(self, skills: Sequence[Operator], derived: Set[str] = frozenset()) -> DomainCheck:
        """Replays any domain's skills over the beliefs. The `derived` predicates need no effect."""
        return DomainCheck(
            self.smoother, self.perception, self.sensing, skills, derived, self._listed
        )

    def select_kept_attempts(self, dropped_steps: int) -> tuple[Step, ...]:
        """Returns the attempts among the oldest `dropped_steps` that should outlive the window."""
        return select_kept_attempts(self.smoother, dropped_steps)

    def _start_search(self, table: Table, rates: Rates, rules: Sequence[Rule] = ()) -> Search:
        smoother = Smoother(table, ObjectTypes(table, self._vocabulary), rates)
        return Search(smoother, self._settings.derive_parameters, rules, self._get_papers_rules)

    def _run_search(self) -> None:
        """Runs the search, and starts it again if the sensor's mistakes turn out to last.

        Such a sensor may miss a fact for as long as it holds. The fact then needs a column to be
        believed in, so the second search has a dense table. It starts from the first one's rules.
        """
        first = self.smoother
        self._search.run(until=lambda: bool(first.rates.errors))
        if first.rates.errors:
            table = self.readings.build_dense_table()
            self._search = self._start_search(table, first.rates, first.rules)
            rules = {name: first.get_rules(name) for name in first.commands}
            self._search.ask(make_rule_proposer(rules, may_edit=True))
            self._search.run()

    def _get_papers_rules(self, command: str) -> list[Rule]:
        return [operator_to_rule(each)] if (each := self._proposed().get(command)) else []


def _apply_edit(operator: Operator, edit: Edit) -> Operator:
    """Returns the operator with the edit made. An effect is edited in every random outcome."""

    def edit_literals(literals: Sequence[Literal]) -> tuple[Literal, ...]:
        others = [e for e in literals if not (e.is_simple and e.atom == edit.literal.atom)]
        return (*others, edit.literal) if edit.kind in (NEEDS, MAKES) else (*others,)

    if edit.kind in (NEEDS, NEEDS_NOT):
        return replace(operator, preconditions=edit_literals(operator.preconditions))
    luck = tuple(each._replace(effects=edit_literals(each.effects)) for each in operator.luck)
    return replace(operator, effects=edit_literals(operator.effects), luck=luck)
