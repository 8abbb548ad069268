"""Reviews a written domain by a log: gives the edits that the log calls for, and the verdict.

`check` names the edits and `repair` makes them, so the two cannot disagree.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...formats.pddl.editing import apply_edits
from ...formats.pddl.literals import format_condition
from ...model.edits import Edit, join_replacements
from ..checking.misfits import Misfit
from ..checking.replay import replay_attempts
from ..checking.tolerance import CONSISTENT
from ..checking.wording import Wording, join_first_words
from ..checking.written_parts import describe_unjudged, report_wrong_axioms, report_wrong_numbers
from ..results import Explained, Repair, Verdict
from .edit_search import EditSearch
from .unstated import find_unstated_conditions

_MOST_LISTED = 12  # facts in one note


class Review:
    """The `edits` of a written domain, each with its evidence. Constructing it runs the search.

    If the log has a `mistake` of its own, nothing is edited.
    """

    def __init__(self, found: EditSearch, mistake: str) -> None:
        self.found, self._mistake, self._say = found, mistake, Wording(found.vocabulary)
        if found.smoother.table.predicates:
            found.fit_rates()
            if not mistake:
                found.run()
        self.edits = tuple(map(self._add_evidence, join_replacements(found.edited.edits)))

    def judge(self) -> Verdict:
        """Returns the verdict on the domain as written: the edits, and what they leave wrong."""
        verdict = self._judge_edited()
        if not self.edits:
            return verdict
        tally = self.found.replay_written(self.found.original).tally
        edits = {each.text: each.examples for each in self.edits}
        return replace(verdict.with_problems(edits), tally=tally)

    def repair(self) -> Repair:
        """Returns the domain's text with the edits made, and the verdict on that."""
        pddl = apply_edits(self.found.written, self.found.edited.edits)
        return Repair(**vars(self._judge_edited()), pddl=pddl, edits=self.edits)

    def _judge_edited(self) -> Verdict:
        """Returns the verdict on the domain with the edits made."""
        found, smoother, domain = self.found, self.found.smoother, self.found.edited.domain
        counting = [each for each in domain.distinct_operators if each.assignments]
        replay = replay_attempts(smoother, counting, found.make_state) if counting else ()
        problems = [
            *domain.flaws,
            *report_wrong_numbers(replay),
            *report_wrong_axioms(smoother, found.make_state, domain.axioms, self._say),
        ]
        withheld = [] if self._mistake else [*self._list_withheld_edits()]
        judge = partial(
            found.check.judge, withheld, unjudged=describe_unjudged(domain, smoother.table)
        )
        verdict = judge()
        if not verdict.problems and not self._mistake and (slips := [*self._explain_slips()]):
            verdict = judge(known_failures=slips)
        verdict = replace(verdict, notes=(*verdict.notes, *self._write_unstated_note()))
        return verdict.with_problems(dict.fromkeys(problems, ())).with_mistake(self._mistake)

    def _write_unstated_note(self) -> Iterator[str]:
        """Yields a note on any facts that may be preconditions, though no failure shows it."""
        found, domain = self.found, self.found.edited.domain
        parts = [
            f"`{format_condition(found.vocabulary, each)}` of `{operators[0].signature.name}`"
            for operators in map(found.edited.list_operators, found.smoother.commands)
            if len(operators) == 1
            for each in find_unstated_conditions(found.smoother, domain, operators[0])
        ]
        if parts:
            yield (
                "these facts held at every success, and no attempt tested whether they are "
                f"preconditions too: {join_first_words(parts, _MOST_LISTED)}"
            )

    def _explain_slips(self) -> Iterator[Misfit]:
        """Yields a misfit for each command whose failures pass for slips, but which are none.

        The learner shows that by finding their cause, with a quantifier or a further parameter.
        """
        check = self.found.check
        if not (slipping := check.list_slipping_commands()):
            return
        operators = (each.operator for each in self.found.learned.publish_actions().values())
        rules = [each for each in operators if each.effects and not each.is_sideline]
        learned = self.found.learned.replay(rules).tally.failures
        for name in slipping:
            own, other = check.tally.failures[name], learned.get(name, Explained())
            keeps_successes = other.explained >= CONSISTENT * own.explained
            if keeps_successes and other.unexplained <= (1 - CONSISTENT) * own.unexplained:
                text = (
                    f"{self._say.name_action(name)} failed {own.unexplained:,} of {own.total:,} "
                    "times for a reason that the states show, but that no plain literal over its "
                    "parameters can say; `learn` finds it"
                )
                yield Misfit(text, [name])

    def _add_evidence(self, edit: Edit) -> Edit:
        """Returns the edit with its sentence, and with the attempts that go wrong without it."""
        without = self.found.replay_written(self.found.edited.take_back(edit).domain)
        edit = self.found.check.weigh_edit(edit, without)
        return replace(edit, text=self._say.describe_edit(edit))

    def _list_withheld_edits(self) -> Iterator[Edit]:
        """Yields the edits that the log calls for, but that the text does not allow."""
        found = self.found
        for edit in (*found.find_type_edits(), *found.check.find_clear_edits()):
            if not (found.allows(edit) or (edit.added and found.check.refutes(edit))):
                yield replace(edit, text=f"{self._say.describe_edit(edit)}; mend that by hand")
