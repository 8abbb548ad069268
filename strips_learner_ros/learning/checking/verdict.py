"""Say whether a domain fits the log, with the attempts that show why not."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import replace

from ...model.fluents import Atom
from ...model.skills import Skill
from ..inference.rates import RARE
from ..inference.smoother import Smoother
from ..results import Explained, Perception, Sensing, Tally, Verdict
from . import measurements, misfits
from .causes import numbers_as_objects, poorly_read
from .edits import Edit, best_edits
from .examples import examples_of
from .misfits import LEAST
from .notes import SELDOM, notes_on_actions, notes_on_states
from .replay import replayed
from .tally import count_expected_changes, tally_of
from .wording import Wording

_ENOUGH = 10  # successes that were foreseen beyond doubt, to say that a domain fits
_MISPLACED = 0.03  # of the changes amid mishaps: those that are put at the wrong moment


class DomainCheck:
    """Of one domain, over the states that the smoother believes in."""

    def __init__(
        self,
        smoother: Smoother,
        perception: Perception,
        sensing: Mapping[str, Sensing],
        skills: Sequence[Skill],
        derived: Set[str] = frozenset(),
        listed: Collection[Atom] = (),  # all fluents of the states, before they were pooled
    ) -> None:
        self._listed = listed or smoother.table.atoms
        self._smoother, self._perception = smoother, perception
        self._skills, self._derived = skills, derived
        self._say, self._sensing = Wording(smoother.types.vocabulary), sensing
        self._outcomes = [outcome for _, outcome in replayed(smoother, skills, derived)]
        self.tally = tally_of(smoother, self._outcomes)

    def count_unclear_changes(self, published: Set[str]) -> None:
        """For the smoother's own rules, add the changes whose moment the readings leave open.
        Where no effect on a predicate was `published`, flips may only make up for idle ones."""
        counts = dict(self.tally.by_predicate)
        idle = {e.pattern.predicate for r in self._smoother.rules for e in r.effects} - published
        for name, each in count_expected_changes(self._smoother).items():
            clear = counts.get(name, Explained())
            if each.unexplained > clear.unexplained and name not in idle:
                counts[name] = Explained(each.explained, each.total)
        self.tally = replace(self.tally, by_predicate=counts)

    def judge(self, remedy: str = "") -> Verdict:
        """`remedy` is for changes that no operator explains."""
        tally, perception, say = self.tally, self._perception, self._say
        mishaps = tally.unlogged + (perception.late + perception.garbled) * tally.changes.total
        least, edits = LEAST + _MISPLACED * mishaps, self.find_edits()
        barred = {*self._smoother.commands} - {each.command for each in self._skills}
        exact = not mishaps and self._smoother.count_misreadings() < 0.5
        noise = self._smoother.rates.median_error
        misread = noise**2 * tally.successes.explained
        edited = [*misfits.of_edits(edits, least + (1 if exact else LEAST), misread, say)]
        changes = [*misfits.of_changes(tally, barred, least, exact, say)]
        failures = [*misfits.of_failures(tally, least, say)]
        if changes and remedy:
            changes[-1] = changes[-1]._replace(text=f"{changes[-1].text}; {remedy}")
        table = self._smoother.table
        in_states = measurements.in_states(table, tally, self._listed)
        unread = poorly_read(self._smoother, perception.by_chance, {e.name for e in in_states}, say)
        found = [*edited, *changes, *failures, *unread]
        said, named = {each.text for each in edited}, {c for each in found for c in each.commands}
        hints = [say.edit(e) for e in edits if e.skill.command in named and say.edit(e) not in said]
        successes = Counter({each.signature.name: 0 for each in self._skills})
        successes.update(e.skill.signature.name for e in self._outcomes if e.skill and e.worked)
        seen = max((each.seen for each in self._sensing.values()), default=1.0)
        notes = (
            *notes_on_states(tally, perception, self._sensing, say),
            *notes_on_actions(tally, successes, seen, {e.commands[0] for e in failures}, say),
            *(f"the nearest mend is only a partial one: {each}" for each in hints),
        )
        summary, sure = _summary(tally, bool(found), _successes_needed(noise, len(self._skills)))
        shown = {e.text: examples_of(e.commands, self._outcomes, table.frames, say) for e in found}
        causes = [*numbers_as_objects(in_states, measurements.in_commands(table, named), say)]
        verdict = Verdict(summary, tuple(shown), notes, tally, shown, sure)
        return verdict.given(". ".join(causes)) if causes else verdict

    def find_edits(self) -> list[Edit]:
        """Returns the best edit of each skill that the log speaks against, the best first."""
        wrong = Counter(e.skill.signature.name for e in self._outcomes if e.skill and e.is_wrong)
        suspects = [each for each in self._skills if wrong[each.signature.name] >= LEAST]
        if not suspects:
            return []
        commands = {each.command for each in suspects}
        replay = replayed(
            self._smoother, [s for s in self._skills if s.command in commands], self._derived
        )
        return best_edits(replay, suspects, self._smoother.types.vocabulary)


def _successes_needed(noise: float, operators: int) -> float:
    """Under heavy noise the beliefs follow the rules more than the readings, and so agree with any.
    Each operator then needs as many nats from the readings of one effect."""
    nats = (1 - 2 * noise) * math.log((1 - noise) / noise)
    return _ENOUGH * max(1.0, operators / max(nats, RARE))


def _summary(tally: Tally, misfit: bool, needed: float) -> tuple[str, bool]:
    """And whether the log can tell."""
    changes, successes = tally.changes, tally.successes.explained
    if misfit:
        return "the domain does not fit", True
    counts = (
        f"{changes.explained:,} of the {changes.total:,} changes that the readings clearly show"
    )
    if successes >= needed and changes.unexplained <= SELDOM * changes.total:
        return f"the domain fits: it explains {counts}", True
    return (
        f"the log cannot tell whether the domain is right: it foresees {successes:,} clear "
        f"success(es), and explains {counts}; log more attempts that work, or fuller states"
    ), False
