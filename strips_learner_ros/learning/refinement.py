"""Runs the method `refined`, from a window of steps to its operators and their verdict.

    table of readings -> search for rules -> select preconditions -> publish -> check

An edit that the check finds goes back to the search as a proposal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ..formats.pddl.plain_strips import remove_extensions
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Step
from .checking.notes import write_luck_notes, write_untested_notes
from .checking.wording import join_words
from .experience.window import Past
from .fitted_log import FittedLog
from .publishing import publish
from .results import ActionModel, Verdict
from .retention import select_kept_attempts
from .rules.naming import operator_to_rule
from .rules.rule import Rule
from .search.proposers.given_rules import make_rule_proposer

_DERIVING = "turn derive_parameters on, or name those objects among the actions' arguments"
_OUT_OF_WORK = "the search for rules stopped early, at its limit of work for a log of this size"

Proposed = Callable[[], Mapping[str, Operator]]
"""Returns the operators of the paper's method, and waits for them if it is still running."""


class Refinement(FittedLog):
    """The rules and beliefs that best explain one window. Constructing it runs the search."""

    def __init__(self, past: Past, settings: Settings, proposed: Proposed = dict) -> None:
        self._proposed = proposed
        super().__init__(past, settings, hints=self._get_papers_rules)
        if self.readings.table.predicates:
            self._run_search()

    def publish_actions(self) -> dict[str, ActionModel]:
        """Returns the rules as a domain's actions, by the lower-case names of their operators."""
        return publish(self.smoother, self.smoother.commands, self.settings.ppddl)

    def judge_own_domain(self, domain: Domain, actions: Iterable[ActionModel]) -> Verdict:
        """Returns the verdict on the learned domain, which is made of these actions."""
        check = self.replay(domain.distinct_operators)
        effects = (each for operator in domain.operators.values() for each in operator.effects)
        check.count_unclear_changes({each.atom[0] for each in effects})
        remedy = "" if self.settings.derive_parameters else _DERIVING
        verdict = check.judge(check.find_clear_edits(), remedy, is_learned=True)
        notes = [*write_untested_notes(actions, domain.vocabulary), *write_luck_notes(domain)]
        if self.search.is_cut_short and not verdict.fits:
            notes.append(_OUT_OF_WORK)
        return replace(verdict, notes=(*verdict.notes, *notes))

    def judge_plain_form(self, domain: Domain, verdict: Verdict) -> Verdict:
        """Returns the domain's `verdict` with what the setting `plain_strips` spoils of it."""
        plain = remove_extensions(domain)
        cut = [each for key, each in domain.operators.items() if each != plain.operators[key]]
        if not cut:
            return verdict
        check = self.replay(plain.distinct_operators)
        if not check.judge(check.find_clear_edits()).problems:
            return verdict
        names = join_words(f"`{each.signature.name}`" for each in cut)
        text = f"plain_strips leaves out parts of {names}, without which the log goes otherwise"
        examples = check.list_examples([each.command_key for each in cut])
        return replace(verdict.with_problems({text: examples}), tally=check.tally)

    def adopt_edits(self, domain: Domain) -> bool:
        """Proposes the edits that the learned domain's check finds. Tells whether one was taken."""
        if self.search.is_cut_short:
            return False
        for edit in self.replay(domain.distinct_operators).find_edits():
            command, name = edit.operator.command_key, edit.action.lower()
            operators = {**domain.operators, name: edit.apply(domain.operators[name])}
            rules = [
                operator_to_rule(each, self.smoother.types)
                for each in map(operators.__getitem__, domain.rules[command])
                if not each.is_sideline
            ]
            if self.search.ask(make_rule_proposer({command: rules}, may_edit=False)):
                return True
        return False

    def select_kept_attempts(self, dropped_steps: int) -> tuple[Step, ...]:
        """Returns the attempts among the oldest `dropped_steps` that should outlive the window."""
        return select_kept_attempts(self.smoother, dropped_steps)

    def _run_search(self) -> None:
        """Runs the search, and starts it again from its rules if the sensor's mistakes last."""
        first = self.smoother
        self.search.run(until=lambda: bool(first.rates.errors))
        if first.rates.errors:
            self.restart_on_dense_table()
            rules = {name: first.get_rules(name) for name in first.commands}
            self.search.ask(make_rule_proposer(rules, may_edit=True))
            self.search.run()

    def _get_papers_rules(self, command: str) -> list[Rule]:
        return [operator_to_rule(each)] if (each := self._proposed().get(command)) else []
