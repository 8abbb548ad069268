"""Runs the method `refined`, from a window of steps to its operators and their verdict.

    table of readings -> search for rules -> select preconditions -> publish -> check

An edit that the check finds goes back to the search as a proposal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from ..formats.pddl.plain_strips import remove_extensions
from ..model.operators import Domain, Operator
from ..model.settings import Settings
from ..model.steps import Place
from .checking.notes import write_change_notes, write_luck_notes, write_untested_notes
from .checking.verdict import DomainCheck
from .checking.wording import join_words
from .experience.window import Past
from .fitted_log import FittedLog
from .inference.estimate import Estimate
from .publishing import publish
from .readings.eras import SkillChange, is_over
from .results import ActionModel, Verdict
from .rules.naming import operator_to_rule
from .rules.prices import REVISION_PRICE
from .rules.rule import Rule
from .search.proposers.given_rules import make_rule_proposer, propose_plain_edits

_DERIVING = "turn derive_parameters on, or name those objects among the actions' arguments"
_OUT_OF_WORK = "the search for rules stopped early, at its limit of work for a log of this size"

Proposed = Callable[[], Mapping[str, Operator]]
"""Returns the operators of the paper's method, and waits for them if it is still running."""


class Refinement(FittedLog):
    """The rules and beliefs that best explain one window. Constructing it runs the search.

    That begins from the estimate `start`, or else from nothing. `changes` are the known moments at
    which a skill changed.
    """

    def __init__(
        self,
        past: Past,
        settings: Settings,
        proposed: Proposed = dict,
        start: Estimate | None = None,
        changes: Sequence[SkillChange] = (),
    ) -> None:
        self._proposed = proposed
        super().__init__(past, settings, hints=self._get_papers_rules, changes=changes)
        if not self.readings.table.predicates:
            return
        if start:
            self.resume(start)
        if self.smoother.rules:
            self.search.ask(propose_plain_edits)
        self._run_search()

    @property
    def changed_at(self) -> dict[str, Place]:
        """The place of each command's latest change."""
        return {each.command: each.place for each in sorted(self.changes)}

    def prefer_rules(self, last: Estimate, jointly: bool) -> None:
        """Goes back to each command's `last` rules, unless the present ones are clearly better.

        A search from nothing may have settled on rules that only suit each other. So the last ones
        can first be tried `jointly`, with whatever edits they need.
        """
        rules = last.transfer_rules(self.smoother).values()
        old = {name: [e for e in rules if e.command == name] for name in self.smoother.commands}

        def find_revised() -> dict[str, list[Rule]]:
            present = self.smoother.get_rules
            return {name: own for name, own in old.items() if own and {*own} != {*present(name)}}

        if jointly and (revised := find_revised()):
            self.search.ask(make_rule_proposer(revised, may_edit=True, benefit=REVISION_PRICE))
        for name, own in find_revised().items():
            self.search.ask(make_rule_proposer({name: own}, may_edit=False, benefit=REVISION_PRICE))

    def publish_actions(self, last: Sequence[Operator] = ()) -> dict[str, ActionModel]:
        """Returns the rules as a domain's actions, by the lower-case names of their operators.

        Where they can, they are written as the `last` published operators were.
        """
        commands = [name for name in self.smoother.commands if not is_over(name)]
        return publish(self.smoother, commands, self.settings.ppddl, self.changes, last)

    def judge_own_domain(
        self, check: DomainCheck, domain: Domain, actions: Iterable[ActionModel]
    ) -> Verdict:
        """Returns the verdict on the learned domain, which is made of these actions.

        `check` is its replay.
        """
        effects = (each for operator in domain.operators.values() for each in operator.effects)
        check.count_unclear_changes({each.atom[0] for each in effects})
        remedy = "" if self.settings.derive_parameters else _DERIVING
        verdict = check.judge(check.find_clear_edits(), remedy, is_learned=True)
        notes = [*write_untested_notes(actions, domain.vocabulary), *write_luck_notes(domain)]
        notes += write_change_notes(self.changed_at, domain)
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

    def adopt_edits(self, check: DomainCheck, domain: Domain) -> bool:
        """Proposes the edits that the learned domain's check finds. Tells whether one was taken."""
        if self.search.is_cut_short:
            return False
        for edit in check.find_edits():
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

    def _run_search(self) -> None:
        """Runs the search, and starts it again from its rules if it finds that mistakes last."""
        first, known = self.smoother, len(self.smoother.rates.errors)
        self.search.run(until=lambda: len(first.rates.errors) > known)
        if len(first.rates.errors) > known:
            self.restart_on_dense_table()
            rules = {name: first.get_rules(name) for name in first.commands}
            self.search.ask(make_rule_proposer(rules, may_edit=True))
            self.search.run()

    def _get_papers_rules(self, command: str) -> list[Rule]:
        return [operator_to_rule(each)] if (each := self._proposed().get(command)) else []
