"""Says whether a domain fits the log, with the attempts that show why not.

A *flip* is a change of a fluent that no rule makes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

from ...model.edits import TYPE, Edit
from ...model.fluents import Atom
from ...model.operators import Operator
from ..inference.smoother import Smoother
from ..results import DOES_NOT_FIT, Explained, Perception, Sensing, Verdict
from . import measurements
from .believed_states import StateMaker
from .bindings import MOST_BINDINGS
from .causes import report_numbers_as_objects, report_poor_sensors
from .doubts import Doubt, describe_fit, doubt_effects, doubt_evidence, doubt_failures
from .edits import find_best_edits
from .misfits import Misfit, report_changes, report_failures
from .notes import write_action_notes, write_state_notes
from .outside_changes import remove_outside_changes
from .replay import ReplayedAttempt, replay_attempts
from .tally import count_expected_changes, tally_attempts
from .tolerance import LEAST, Tolerance
from .wording import Wording

_VOUCHING = 5  # successes of an operator, counted by the share of the fluents that the states show


class DomainCheck:
    """Replays a domain's operators over the smoothed states, and collects the mismatches."""

    def __init__(
        self,
        smoother: Smoother,
        perception: Perception,
        sensing: Mapping[str, Sensing],
        operators: Sequence[Operator],
        make_state: StateMaker,
        listed: Collection[Atom],  # all fluents of the states, before they were pooled
    ) -> None:
        self._smoother, self._perception, self._sensing = smoother, perception, sensing
        self._operators, self._make_state, self._listed = operators, make_state, listed
        self._say = Wording(smoother.types.vocabulary)
        self.replayed = [each for _, each in replay_attempts(smoother, operators, make_state)]
        judged = [each for each in self.replayed if each.is_judged]
        self._attempts, outside = remove_outside_changes(judged, smoother.table.frames)
        self._unjudged = _count_by_operator(each for each in self.replayed if not each.is_judged)
        self.tally = replace(tally_attempts(smoother, self._attempts), outside=dict(outside))
        self._tolerance = Tolerance.estimate(smoother, self.tally, perception)

    def count_unclear_changes(self, published: Set[str]) -> None:
        """Adds to the tally the changes whose moment the readings leave open.

        This suits only a domain made of the smoother's own rules.

        `published` are the predicates that the domain has effects on. Where the smoother has an
        effect on another, the unexplained flips may only make up for that effect, and are not
        added.
        """
        counts = dict(self.tally.by_predicate)
        idle = {e.pattern.predicate for r in self._smoother.rules for e in r.effects} - published
        for name, each in count_expected_changes(self._smoother).items():
            clear = counts.get(name, Explained())
            if each.unexplained > clear.unexplained and name not in {*idle, *self.tally.outside}:
                counts[name] = each
        self.tally = replace(self.tally, by_predicate=counts)
        self._tolerance = Tolerance.estimate(self._smoother, self.tally, self._perception)

    def judge(
        self,
        edits: Sequence[Edit],
        remedy: str = "",
        is_learned: bool = False,
        unjudged: str = "",
        known_failures: Sequence[Misfit] = (),
    ) -> Verdict:
        """Returns the verdict, which names the `edits` and the `known_failures` as misfits.

        A `remedy` is offered for changes that no operator explains. If the domain `is_learned` from
        this log, nothing else vouches for its operators. `unjudged` says which parts of the domain
        the log cannot judge.
        """
        tally, say, table = self.tally, self._say, self._smoother.table
        edited = [Misfit(e.text or say.describe_edit(e), [e.operator.command_key]) for e in edits]
        barred = {*self._smoother.commands} - {each.command_key for each in self._operators}
        changes = [*report_changes(tally, barred, self._tolerance, say)]
        if changes and remedy:
            changes[-1] = changes[-1]._replace(text=f"{changes[-1].text}; {remedy}")
        failures = [*known_failures, *report_failures(tally, self._tolerance, say)]
        failing = {each.commands[0] for each in failures}
        excused = self._find_excused_commands()
        failures = [each for each in failures if each.commands[0] not in excused]
        in_states = measurements.find_in_states(table, tally, self._listed)
        measured = {each.name for each in in_states}
        unread = [*report_poor_sensors(self._smoother, self._perception, measured, say)]
        found = [*edited, *changes, *failures, *unread]
        examples = {each.text: self.list_examples(each.commands) for each in found}
        notes = [*self._write_notes(failing)]
        doubts = self._list_doubts(failing & excused, is_learned)
        if found:
            summary = DOES_NOT_FIT
            notes += [f"not all of the domain was judged: {unjudged}"] * bool(unjudged)
        elif doubts:
            reasons = ". ".join(filter(None, [*(each.text for each in doubts), unjudged]))
            summary = f"the log cannot tell whether the domain is right: {reasons}"
        else:
            summary = describe_fit(tally, unjudged)
        misfits = frozenset(name for each in found for name in each.commands)
        doubted = {*barred, *misfits, *(name for each in doubts for name in each.commands)}
        vouched = frozenset(() if unread else tally.attempts.keys() - doubted)
        verdict = Verdict(
            summary, tuple(examples), tuple(notes), tally, examples, bool(found or not doubts),
            misfit_commands=misfits, vouched_commands=vouched,
        )  # fmt: skip
        in_commands = measurements.find_in_commands(table, misfits)
        causes = [*report_numbers_as_objects(in_states, in_commands, say)]
        return verdict.with_mistake(". ".join(causes))

    def list_examples(self, commands: Sequence[str]) -> tuple[str, ...]:
        """Describes a few attempts at these commands that the domain gets wrong."""
        return self._say.list_examples(commands, self._attempts, self._smoother.table.frames)

    def find_edits(self) -> list[Edit]:
        """Returns the best edit of each operator that the log speaks against, the best first."""
        wrong = _count_by_operator(each for each in self._attempts if each.is_wrong)
        suspects = [each for each in self._operators if wrong[each.signature.name] >= LEAST]
        if not suspects:
            return []
        commands = {each.command_key for each in suspects}
        rules = [each for each in self._operators if each.command_key in commands]
        replay = replay_attempts(self._smoother, rules, self._make_state)
        return find_best_edits(replay, suspects, self._smoother.types.vocabulary)

    def find_clear_edits(self) -> list[Edit]:
        """Returns those of the best edits for which the clear attempts alone make the case."""
        return [each for each in self.find_edits() if self._tolerance.is_clear(each)]

    def weigh_edit(self, edit: Edit, earlier: DomainCheck) -> Edit:
        """Returns an edit that this domain has, with its evidence against the `earlier` domain.

        Only an attempt that clearly changed something can be spoiled. A failure that an edit leaves
        unexplained may just show that another is needed.
        """
        command, frames = edit.operator.command_key, self._smoother.table.frames
        own = {*self._smoother.table.attempts[command].tolist()}
        before = {each.frame: each for each in earlier._attempts if each.frame in own}
        pairs = [(before[each.frame], each) for each in self._attempts if each.frame in before]
        mended = [old for old, new in pairs if new.errors < old.errors]
        spoiled = sum(bool(new.changes) and new.errors > old.errors for old, new in pairs)
        edit = replace(
            edit, mended=len(mended) or edit.mended * (edit.part == TYPE), spoiled=spoiled
        )
        return replace(edit, examples=self._say.list_examples([command], mended, frames))

    def refutes(self, edit: Edit) -> bool:
        """Tells whether a weighed edit spoils more successes than wrong readings account for."""
        successes = self.tally.failures.get(edit.operator.command_key, Explained()).explained
        return edit.spoiled > self._tolerance.count_feigned(successes + edit.spoiled)

    def list_slipping_commands(self) -> list[str]:
        """Returns the commands that fail more often than wrong readings account for."""
        excused, tolerance = self._find_excused_commands(), self._tolerance
        return [
            name
            for name, each in self.tally.failures.items()
            if name not in excused
            and each.unexplained > LEAST + tolerance.count_feigned(each.total)
        ]

    def _find_excused_commands(self) -> set[str]:
        """Returns the commands that may have failed rightly, by a condition of unknown value."""
        failed = (each for each in self._attempts if each.failed and each.rests_on_unknown)
        return {each.operator.command_key for each in failed if each.operator}

    def _write_notes(self, failing: Set[str]) -> Iterator[str]:
        """Yields the notes. The failures of the `failing` commands are reported elsewhere."""
        yield from write_state_notes(self.tally, self._perception, self._sensing, self._say)
        rare = self._count_rare_successes()
        yield from write_action_notes(self.tally, rare, self._tolerance, failing, self._say)
        for name, count in self._unjudged.items():
            yield (
                f"{count:,} attempt(s) of `{name}` were not judged, as its further parameters "
                f"could be chosen in more than {MOST_BINDINGS} ways"
            )

    def _count_rare_successes(self) -> dict[str, int]:
        """Returns the clear successes of each operator that has too few to vouch for it."""
        worked = _count_by_operator(each for each in self._attempts if each.worked)
        seen = max((each.seen for each in self._sensing.values()), default=1.0)
        names = (each.signature.name for each in self._operators)
        return {name: worked[name] for name in names if worked[name] * seen < _VOUCHING}

    def _list_doubts(self, excused: Set[str], is_learned: bool) -> list[Doubt]:
        """Returns the reasons why the log cannot vouch for the domain, even with no misfit."""
        tally, noise = self.tally, self._smoother.rates.median_error
        commands = {each.signature.name: each.command_key for each in self._operators}
        rare = {name: commands[name] for name in self._count_rare_successes() if is_learned}
        return [
            *doubt_failures(tally, excused, self._tolerance.lasting, self._say),
            *doubt_effects(tally, self._tolerance, self._say),
            *doubt_evidence(tally, noise, len(self._operators), rare),
        ]


def _count_by_operator(attempts: Iterable[ReplayedAttempt]) -> Counter[str]:
    """Counts the attempts by the name of the operator under which each was replayed."""
    return Counter(each.operator.signature.name for each in attempts if each.operator)
