"""Replay a domain over the log as a planner reads it: all that applies must give what followed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from typing import NamedTuple

from ...model.skills import Compound, Skill
from ..inference.arrays import ASIDE
from ..inference.certainty import SURELY
from ..inference.smoother import Smoother
from .situations import BelievedState, Binding, Changes, walk


class ReplayedAttempt(NamedTuple):
    """Of one attempt, by the skill that fits it worst, or that came nearest to applying."""

    frame: int
    skill: Skill | None
    binding: Binding
    applicable: bool
    expected: Changes  # what it changes, if it applies
    changes: Changes  # these three have only what is beyond doubt
    missing: Changes
    extra: Changes

    @property
    def is_wrong(self) -> bool:
        return bool(self.missing or self.extra)

    @property
    def failed(self) -> bool:
        return bool(self.missing and not self.changes)

    @property
    def worked(self) -> bool:
        return self.applicable and len(self.changes) > len(self.extra)


def replayed(
    smoother: Smoother, skills: Sequence[Skill], derived: Set[str] = frozenset()
) -> Iterator[tuple[BelievedState, ReplayedAttempt]]:
    """For the attempts between two states that were read. `derived` predicates change freely."""
    frames, aside = smoother.table.frames, (smoother.history.sensors == ASIDE).tolist()
    derived = {*derived, *smoother.types.vocabulary.derived}
    own = {name: [each for each in skills if each.command == name] for name in smoother.commands}
    for situation, sure in walk(smoother):
        frame = situation.frame
        action, read = frames[frame].action, frames[frame].reading and frames[frame - 1].reading
        if action and read and not (aside[frame] or aside[frame - 1]):
            ways = [
                (s, b) for s in own[action.name] for b in situation.bindings(s, action.arguments)
            ]
            clear = {atom: value for atom, value in sure.items() if atom[0] not in derived}
            yield situation, _judged(situation, ways, clear)


def _judged(
    situation: BelievedState, ways: Sequence[tuple[Skill, Binding]], changes: Changes
) -> ReplayedAttempt:
    applicable = [way for way in ways if situation.truth(way[0].precondition, way[1])]
    if applicable:
        outcomes = [
            _applied(situation, skill, binding, effect, changes)
            for skill, binding in applicable
            for effect in (skill.effect, *skill.otherwise)
        ]
        return max(_as_luck_had_it(outcomes), key=_errors)
    if not (changes and ways):
        return ReplayedAttempt(situation.frame, None, {}, False, {}, changes, {}, changes)
    possible = any(situation.truth(s.precondition, b, True) > 1 - SURELY for s, b in ways)
    skill, binding = max(
        ways,
        key=lambda way: len(situation.effects(way[0].effect, way[1]).items() & changes.items()),
    )
    expected = _expected(situation, skill.effect, binding)
    return ReplayedAttempt(
        situation.frame, skill, binding, False, expected, changes, {}, {} if possible else changes
    )


def _errors(outcome: ReplayedAttempt) -> int:
    return len(outcome.missing) + len(outcome.extra)


def _as_luck_had_it(outcomes: Sequence[ReplayedAttempt]) -> list[ReplayedAttempt]:
    """Of those that differ only by luck, the one that fits best."""
    best: dict[tuple[str, ...], ReplayedAttempt] = {}
    for each in sorted(outcomes, key=_errors):
        assert each.skill
        objects = () if each.skill.picked else each.binding.values()
        best.setdefault((each.skill.signature.name, *objects), each)
    return [*best.values()]


def _applied(
    situation: BelievedState, skill: Skill, binding: Binding, effect: Compound, changes: Changes
) -> ReplayedAttempt:
    expected = _expected(situation, effect, binding)
    extra = {atom: value for atom, value in changes.items() if atom not in expected}
    missing = {
        atom: value
        for atom, value in expected.items()
        if atom not in changes and abs(value - situation.shown(atom, after=True)) > SURELY
        if abs(value - situation.chance(atom)) > SURELY
    }
    if missing and not changes and situation.truth(skill.precondition, binding, True) < SURELY:
        missing = {}
    return ReplayedAttempt(situation.frame, skill, binding, True, expected, changes, missing, extra)


def _expected(situation: BelievedState, effect: Compound, binding: Binding) -> Changes:
    effects = situation.effects(effect, binding)
    return {atom: value for atom, value in effects.items() if situation.holds(atom) != value}
