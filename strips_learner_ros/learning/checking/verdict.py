"""Say whether a domain fits the log, with the attempts that show why not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace

import numpy as np

from ...model.skills import Skill
from ..inference.rates import RARE
from ..inference.smoother import Smoother
from ..results import Explained, Perception, Sensing, Tally, Verdict
from . import misfits
from .edits import Edit, best_edits
from .misfits import LEAST, Misfit
from .notes import SELDOM, notes_on_actions, notes_on_states
from .replay import Outcome, replayed
from .tally import changes_by_predicate, tally_of
from .wording import Wording

_EXAMPLES = 3
_ENOUGH = 10  # successes that were foreseen beyond doubt, to say that a domain fits
_MISPLACED = 0.03  # of the changes amid mishaps: those that are put at the wrong moment


class Hearing:
    """Of one domain, over the states that the smoother believes in."""

    def __init__(
        self,
        smoother: Smoother,
        perception: Perception,
        sensing: Mapping[str, Sensing],
        skills: Sequence[Skill],
        derived: Set[str] = frozenset(),
    ) -> None:
        self._smoother, self._perception = smoother, perception
        self._skills, self._derived = skills, derived
        self._say, self._sensing = Wording(smoother.types.vocabulary), sensing
        self._outcomes = [outcome for _, outcome in replayed(smoother, skills, derived)]
        self.tally = tally_of(smoother, self._outcomes)

    def count_unclear_changes(self) -> None:
        """For the smoother's own rules, add the changes whose moment the readings leave open."""
        counts = dict(self.tally.by_predicate)
        for name, each in changes_by_predicate(self._smoother).items():
            clear = counts.get(name, Explained())
            if each.unexplained > clear.unexplained:
                counts[name] = Explained(each.explained, each.total)
        self.tally = replace(self.tally, by_predicate=counts)

    def verdict(self, remedy: str = "") -> Verdict:
        """`remedy` is for changes that no operator explains."""
        tally, perception, say = self.tally, self._perception, self._say
        mishaps = tally.unlogged + (perception.late + perception.garbled) * tally.changes.total
        least, edits = LEAST + _MISPLACED * mishaps, self._edits()
        barred = {*self._smoother.commands} - {each.command for each in self._skills}
        exact = not mishaps and self._smoother.misreadings() < 0.5
        edited = [*misfits.of_edits(edits, least + (1 if exact else LEAST), say)]
        changes = [*misfits.of_changes(tally, barred, least, exact, say)]
        failures = [*misfits.of_failures(tally, least, say)]
        if changes and remedy:
            changes[-1] = changes[-1]._replace(text=f"{changes[-1].text}; {remedy}")
        found = [*edited, *changes, *failures, *self._poorly_read()]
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
        summary, sure = _summary(tally, bool(found))
        examples = {each.text: self._examples(each.commands) for each in found}
        return Verdict(summary, tuple(examples), notes, tally, examples, sure)

    def _edits(self) -> list[Edit]:
        wrong = Counter(e.skill.signature.name for e in self._outcomes if e.skill and e.is_wrong)
        suspects = [each for each in self._skills if wrong[each.signature.name] >= LEAST]
        if not suspects:
            return []
        commands = {each.command for each in suspects}
        replay = replayed(
            self._smoother, [s for s in self._skills if s.command in commands], self._derived
        )
        return best_edits(replay, suspects, self._smoother.types.vocabulary)

    def _examples(self, commands: Sequence[str]) -> tuple[str, ...]:
        """Those of the worst command first."""
        frames = self._smoother.table.frames
        wrong: dict[str, list[Outcome]] = {name: [] for name in commands}
        for each in self._outcomes:
            if each.is_wrong and (action := frames[each.frame].action) and action.name in wrong:
                wrong[action.name].append(each)
        ranked = ((rank, e) for own in wrong.values() for rank, e in enumerate(own[:_EXAMPLES]))
        chosen = sorted(ranked, key=lambda each: each[0])[:_EXAMPLES]
        return tuple(self._say.attempt(frames[each.frame], each) for _, each in chosen)

    def _poorly_read(self) -> Iterator[Misfit]:
        """Where the other predicates are read exactly, the sensor is not known to be at fault."""
        names, table = self._perception.by_chance, self._smoother.table
        others = self._smoother.counts.readings[~np.isin(table.predicates, [*names]), :2]
        wrong, read = others.sum(axis=(0, 1))
        noisy = wrong > LEAST + RARE * read
        for name in map(self._say.predicate, sorted(names)):
            if noisy:
                text = "is read little better than by chance, so its preconditions and effects "
                yield Misfit(f"{name} {text}may be wrong or missing; mend that sensor", [])
            else:
                yield Misfit(
                    f"{name} differs from state to state in a way that no rule explains", []
                )


def _summary(tally: Tally, misfit: bool) -> tuple[str, bool]:
    """And whether the log can tell."""
    changes, successes = tally.changes, tally.successes.explained
    if misfit:
        return "the domain does not fit", True
    counts = (
        f"{changes.explained:,} of the {changes.total:,} changes that the readings clearly show"
    )
    if successes >= _ENOUGH and changes.unexplained <= SELDOM * changes.total:
        return f"the domain fits: it explains {counts}", True
    return (
        f"the log cannot tell whether the domain is right: it foresees {successes:,} clear "
        f"success(es), and explains {counts}; log more attempts that work, or fuller states"
    ), False


def vanishing(changes: Mapping[str, Explained]) -> frozenset[str]:
    """The predicates that so often change unexplained that they may only be leaving the view."""
    return frozenset(misfits.beyond(changes, 3 * SELDOM, LEAST))
