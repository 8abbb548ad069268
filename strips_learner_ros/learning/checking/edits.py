"""For each skill that the log speaks against, the one literal that would mend the most."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...model.fluents import EQUALS, ground
from ...model.limits import MAX_ATOMS_PER_COMMAND
from ...model.operators import Literal
from ...model.skills import AND, THEN, Formula, Skill
from ...model.vocabulary import Vocabulary
from ..inference.certainty import SURELY
from .replay import ReplayedAttempt
from .situations import BelievedState

NEEDS, NEEDS_NOT, MAKES, MAKES_NOT = range(4)  # what the skill does, against what is written


class Edit(NamedTuple):
    skill: Skill
    kind: int
    literal: Literal
    mended: int  # the attempts that it would set right
    spoiled: int  # those that are right now, and would be wrong


class Editor:
    """Takes in one skill's outcomes."""

    def __init__(self, skill: Skill, vocabulary: Vocabulary) -> None:
        self._skill, terms = skill, skill.signature.parameters
        if vocabulary.count_atoms_over(terms + vocabulary.constants) <= 4 * MAX_ATOMS_PER_COMMAND:
            terms += vocabulary.constants
        self._atoms = [*vocabulary.atoms_over(terms)]
        names = [term.name for term in skill.signature.parameters]
        self._atoms += [(EQUALS, a, b) for place, a in enumerate(names) for b in names[place + 1 :]]
        self._effects = [*_literals(skill.effect)]
        self._successes = 0
        self._mended, self._spoiled = Counter[tuple[int, Literal]](), Counter[tuple[int, Literal]]()

    def note(self, situation: BelievedState, outcome: ReplayedAttempt) -> None:
        binding = outcome.binding
        if not outcome.applicable:
            if outcome.extra and outcome.extra.items() <= outcome.expected.items():
                self._mended.update(
                    (NEEDS_NOT, each) for each in self._only_unmet(situation, outcome)
                )
            return
        self._successes += bool(outcome.changes)
        for atom in self._atoms if outcome.failed or outcome.changes else ():
            chance, fluent = situation.truth(Literal(atom), binding, True), ground(atom, binding)
            if abs(chance - 0.5) > SURELY - 0.5:
                counts = self._mended if outcome.failed else self._spoiled
                counts[NEEDS, Literal(atom, chance < 0.5)] += 1
            if fluent in outcome.extra:
                self._mended[MAKES, Literal(atom, outcome.extra[fluent])] += 1
            elif outcome.changes and atom[0] != EQUALS and fluent not in outcome.expected:
                after = situation.chance(fluent, after=True)
                self._spoiled[MAKES, Literal(atom, after < 0.5)] += abs(after - 0.5) > SURELY - 0.5
        for effect in self._effects:
            fluent = ground(effect.atom, binding)
            if outcome.missing.get(fluent) == effect.positive:
                alone = outcome.changes or len(outcome.expected) == 1
                self._mended[MAKES_NOT, effect] += bool(alone)
            self._spoiled[MAKES_NOT, effect] += outcome.changes.get(fluent) == effect.positive

    def note_inapplicable(self, situation: BelievedState, arguments: tuple[str, ...]) -> None:
        """Of an attempt that rightly changed nothing."""
        for binding in situation.bindings(self._skill, arguments):
            outcome = ReplayedAttempt(situation.frame, self._skill, binding, False, {}, {}, {}, {})
            effects = situation.effects(self._skill.effect, binding).items()
            if any(situation.holds(atom) != value for atom, value in effects):
                self._spoiled.update((NEEDS_NOT, e) for e in self._only_unmet(situation, outcome))

    def best(self) -> Edit | None:
        """Among equals, a positive literal that the skill deletes is the likeliest to be meant.
        A condition that every success lacked would only bar the skill."""
        deleted = {each.atom for each in self._effects if not each.positive}
        edits = (Edit(self._skill, *key, n, self._spoiled[key]) for key, n in self._mended.items())
        return max(
            (e for e in edits if e.kind != NEEDS or not 0 < self._successes == e.spoiled),
            key=lambda e: (e.mended - e.spoiled, e.literal.positive, e.literal.atom in deleted),
            default=None,
        )

    def _only_unmet(self, situation: BelievedState, outcome: ReplayedAttempt) -> list[Literal]:
        parts = self._skill.precondition.parts
        unmet = [each for each in parts if not situation.truth(each, outcome.binding)]
        return [*_literals(*unmet)] if len(unmet) == 1 else []


def _literals(*formulas: Formula) -> Iterator[Literal]:
    """Those under no quantifier and no condition."""
    for each in formulas:
        if isinstance(each, Literal):
            yield Literal(each.atom, each.positive)
        elif each.kind in (AND, THEN):
            yield from _literals(*each.parts)


def best_edits(
    replay: Iterable[tuple[BelievedState, ReplayedAttempt]],
    skills: Iterable[Skill],
    vocabulary: Vocabulary,
) -> list[Edit]:
    """The one that mends the most comes first."""
    editors = {each.signature.name: (each, Editor(each, vocabulary)) for each in skills}
    for situation, outcome in replay:
        if outcome.skill and outcome.skill.signature.name in editors:
            editors[outcome.skill.signature.name][1].note(situation, outcome)
        elif not outcome.changes:
            action = situation.action
            for skill, editor in editors.values():
                if skill.command == action.name and not outcome.applicable:
                    editor.note_inapplicable(situation, action.arguments)
    edits = (edit for _, editor in editors.values() if (edit := editor.best()))
    return sorted((e for e in edits if e.mended > e.spoiled), key=lambda e: e.spoiled - e.mended)
