"""Says whether a domain fits the log, with the attempts that show why not.

A *flip* is a change of a fluent that no rule makes.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

from ...model.fluents import Atom
from ...model.operators import Operator
from ..inference.smoother import Smoother
from ..results import Explained, Perception, Sensing, Verdict
from . import measurements
from .bindings import MOST_BINDINGS
from .causes import report_numbers_as_objects, report_poor_sensors
from .doubts import describe_changes, doubt_evidence, doubt_failures
from .edits import Edit, find_best_edits
from .misfits import LEAST, Misfit, report_changes, report_edits, report_failures
from .notes import write_action_notes, write_state_notes
from .outside_changes import remove_outside_changes
from .replay import ReplayedAttempt, replay_attempts
from .tally import count_expected_changes, tally_attempts
from .wording import Wording

_VOUCHING = 5  # successes of an operator, counted by the share of the fluents that the states show
_MISPLACED = 0.03  # of the changes amid mishaps: those that are put at the wrong moment


class DomainCheck:
    """Replays a domain's operators over the smoothed states, and collects the mismatches.

    The `derived` predicates need no effect to change.
    """

    def __init__(
        self,
        smoother: Smoother,
        perception: Perception,
        sensing: Mapping[str, Sensing],
        operators: Sequence[Operator],
        derived: Set[str] = frozenset(),
        listed: Collection[Atom] = (),  # all fluents of the states, before they were pooled
    ) -> None:
        self._listed = listed or smoother.table.atoms
        self._smoother, self._perception = smoother, perception
        self._operators, self._derived = operators, derived
        self._say, self._sensing = Wording(smoother.types.vocabulary), sensing
        attempts = [attempt for _, attempt in replay_attempts(smoother, operators, derived)]
        judged = [each for each in attempts if each.is_judged]
        self._attempts, outside = remove_outside_changes(judged, smoother.table.frames)
        self._unjudged = _count_by_operator(each for each in attempts if not each.is_judged)
        self.tally = replace(tally_attempts(smoother, self._attempts), outside=dict(outside))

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

    def judge(self, remedy: str = "", is_learned: bool = False) -> Verdict:
        """Returns the verdict. A `remedy` is offered for changes that no operator explains.

        If the domain `is_learned` from this log, nothing else vouches for any of its operators.
        """
        tally, say, table = self.tally, self._say, self._smoother.table
        edits = self.find_edits()
        edited, changes, failures = self._find_misfits(edits)
        if changes and remedy:
            changes[-1] = changes[-1]._replace(text=f"{changes[-1].text}; {remedy}")
        failing = {each.commands[0] for each in failures}
        # These commands may have failed rightly, by a comparison of numbers that no state shows.
        numeric = {
            e.operator.command_key
            for e in self._attempts
            if e.operator and e.failed and e.rests_on_numbers
        }
        failures = [each for each in failures if each.commands[0] not in numeric]
        in_states = measurements.find_in_states(table, tally, self._listed)
        measured = {each.name for each in in_states}
        unread = report_poor_sensors(self._smoother, self._perception.by_chance, measured, say)
        found = [*edited, *changes, *failures, *unread]
        said = {each.text for each in edited}
        named = {command for each in found for command in each.commands}
        hints = [say.describe_edit(each) for each in edits if each.skill.command in named]
        notes = (
            *self._write_notes(failing),
            *(f"the nearest mend is only a partial one: {e}" for e in hints if e not in said),
        )
        examples = {
            e.text: say.list_examples(e.commands, self._attempts, table.frames) for e in found
        }
        summary, sure = "the domain does not fit", True
        if not found:
            rare = self._count_rare_successes() if is_learned else ()
            summary, sure = self._summarize(failing & numeric, rare)
        verdict = Verdict(summary, tuple(examples), notes, tally, examples, sure)
        in_commands = measurements.find_in_commands(table, named)
        causes = [*report_numbers_as_objects(in_states, in_commands, say)]
        return verdict.with_mistake(". ".join(causes)) if causes else verdict

    def find_edits(self) -> list[Edit]:
        """Returns the best edit of each operator that the log speaks against, the best first."""
        wrong = _count_by_operator(each for each in self._attempts if each.is_wrong)
        suspects = [each for each in self._operators if wrong[each.signature.name] >= LEAST]
        if not suspects:
            return []
        commands = {each.command_key for each in suspects}
        rules = [each for each in self._operators if each.command_key in commands]
        replay = replay_attempts(self._smoother, rules, self._derived)
        return find_best_edits(replay, suspects, self._smoother.types.vocabulary)

    def _find_misfits(self, edits: Sequence[Edit]) -> tuple[list[Misfit], ...]:
        """Returns the misfits that an edit would mend, those of changes, and those of failures."""
        tally, perception, say = self.tally, self._perception, self._say
        mishaps = tally.unlogged + (perception.late + perception.garbled) * tally.changes.total
        least = LEAST + _MISPLACED * mishaps
        barred = {*self._smoother.commands} - {each.command_key for each in self._operators}
        exact = not mishaps and self._smoother.count_misreadings() < 0.5
        # It takes about two wrong readings in a row to feign a clear mismatch.
        feigned = self._smoother.rates.median_error**2
        misread = feigned * tally.successes.explained
        misleading = self._smoother.estimate_lasting_misses() * tally.changes.total
        return (
            [*report_edits(edits, least + (1 if exact else LEAST), misread, say)],
            [*report_changes(tally, barred, least + misleading, feigned, exact, say)],
            [*report_failures(tally, least, misleading, feigned, say)],
        )

    def _write_notes(self, failing: Set[str]) -> Iterator[str]:
        """Yields the notes. The failures of the `failing` commands are reported elsewhere."""
        yield from write_state_notes(self.tally, self._perception, self._sensing, self._say)
        rare, misled = self._count_rare_successes(), self._smoother.estimate_lasting_misses()
        yield from write_action_notes(self.tally, rare, misled, failing, self._say)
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

    def _summarize(self, numeric: Set[str], rare: Collection[str]) -> tuple[str, bool]:
        """Returns the summary where there is no misfit, and whether the log can tell."""
        tally, noise = self.tally, self._smoother.rates.median_error
        doubts = [
            *doubt_failures(tally, numeric, self._smoother.estimate_lasting_misses(), self._say),
            *doubt_evidence(tally, noise, len(self._operators), rare),
        ]
        if doubts:
            return f"the log cannot tell whether the domain is right: {'. '.join(doubts)}", False
        return f"the domain fits: it explains {describe_changes(tally)}", True


def _count_by_operator(attempts: Iterable[ReplayedAttempt]) -> Counter[str]:
    """Counts the attempts by the name of the operator under which each was replayed."""
    return Counter(each.operator.signature.name for each in attempts if each.operator)
