"""Finds, for each operator that the log speaks against, the one literal that would mend the most.

The candidates are the atoms over the operator's parameters, to add as a precondition or an effect,
and its own simple literals, to remove. Each is scored by the attempts that it would set right, less
those that it would make wrong.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ...model.evaluation import Changes
from ...model.fluents import EQUALS, Atom, ground
from ...model.formulas import FALSEHOOD, evaluate_built_in
from ...model.limits import MAX_ATOMS_PER_COMMAND
from ...model.operators import Literal, Operator
from ...model.vocabulary import Vocabulary
from .believed_states import BelievedState, is_beyond_doubt
from .bindings import find_near_bindings
from .replay import ReplayedAttempt, predict_changes

# The kinds of edit: add a precondition, remove one, add an effect, remove one.
NEEDS, NEEDS_NOT, MAKES, MAKES_NOT = range(4)
# An operator's later attempts are left out once so many literals have been evaluated for it. Only
# one with very many parameters, or with ill-defined ones, comes near that.
_MOST_WORK = 300_000


class Edit(NamedTuple):
    """One literal to add to an operator or to remove from it, with the evidence."""

    skill: Operator  # the one to edit; its `command` is always given, in lower case
    kind: int  # `NEEDS`, `NEEDS_NOT`, `MAKES` or `MAKES_NOT`
    literal: Literal  # one to remove has its span, if the operator was read from a file
    mended: int  # the attempts that it would set right
    spoiled: int  # those that are right now, and would be wrong


class EditCounter:
    """Counts what each edit of one operator would mend and spoil, attempt by attempt."""

    def __init__(self, operator: Operator, vocabulary: Vocabulary) -> None:
        self.operator, terms = operator, operator.signature.parameters
        if vocabulary.count_atoms_over(terms + vocabulary.constants) <= 4 * MAX_ATOMS_PER_COMMAND:
            terms += vocabulary.constants
        self._atoms = [*vocabulary.list_atoms_over(terms)]
        names = [term.name for term in operator.signature.parameters]
        self._atoms += [(EQUALS, a, b) for place, a in enumerate(names) for b in names[place + 1 :]]
        self._effects = [_strip_evidence(each) for each in operator.effects if each.is_simple]
        self._successes = self.work = 0
        self._mended, self._spoiled = Counter[tuple[int, Literal]](), Counter[tuple[int, Literal]]()

    def count_applicable(self, state: BelievedState, attempt: ReplayedAttempt) -> None:
        """Takes in an attempt to which the operator applied."""
        self._successes += bool(attempt.changes)
        for atom in self._atoms if attempt.failed or attempt.changes else ():
            self.work += 1
            self._count_additions(state, attempt, atom)
        for effect in self._effects:
            fluent = ground(effect.atom, attempt.binding)
            if attempt.missing.get(fluent) == effect.positive:
                alone = attempt.changes or len(attempt.expected) == 1
                self._mended[MAKES_NOT, effect] += bool(alone)
            self._spoiled[MAKES_NOT, effect] += attempt.changes.get(fluent) == effect.positive

    def count_inapplicable(self, state: BelievedState, extra: Changes) -> None:
        """Takes in an attempt to which no operator applied, and which made the `extra` changes.

        Removing the only unmet precondition mends the attempt if the operator then gives those
        changes. If there were none, the removal spoils it.
        """
        removals: dict[tuple[int, Literal], int] = {}
        for binding in find_near_bindings(state, self.operator):
            self.work += len(self.operator.literals)
            expected = predict_changes(state, self.operator.effects, binding)
            if expected and extra.items() <= expected.items():
                needs = self.operator.preconditions
                unmet = [each for each in needs if not state.holds([each], binding, lenient=True)]
                if len(unmet) == 1 and unmet[0].is_simple and unmet[0].atom != FALSEHOOD:
                    removals[NEEDS_NOT, _strip_evidence(unmet[0])] = 1
        (self._mended if extra else self._spoiled).update(removals)

    def choose_best(self) -> Edit | None:
        """Returns the edit that mends the most attempts beyond those that it spoils.

        Among equals, a positive literal that the operator deletes is the likeliest to be meant.
        """
        deleted = {each.atom for each in self._effects if not each.positive}
        skill = replace(self.operator, command=self.operator.command_key)
        edits = (Edit(skill, *key, n, self._spoiled[key]) for key, n in self._mended.items())
        return max(
            # A condition that every success lacked would only bar the operator.
            (e for e in edits if e.kind != NEEDS or not 0 < self._successes == e.spoiled),
            key=lambda e: (e.mended - e.spoiled, e.literal.positive, e.literal.atom in deleted),
            default=None,
        )

    def _count_additions(self, state: BelievedState, attempt: ReplayedAttempt, atom: Atom) -> None:
        """Counts for or against this atom as a new precondition, and as a new effect."""
        fluent, is_fluent = ground(atom, attempt.binding), atom[0] != EQUALS
        value = state.clear.evaluate_fluent(fluent) if is_fluent else evaluate_built_in(fluent)
        if value is not None:
            counts = self._mended if attempt.failed else self._spoiled
            counts[NEEDS, Literal(atom, not value)] += 1
        if fluent in attempt.extra:
            self._mended[MAKES, Literal(atom, attempt.extra[fluent])] += 1
        elif attempt.changes and is_fluent and fluent not in attempt.expected:
            after = state.get_chance(fluent, after=True)
            self._spoiled[MAKES, Literal(atom, after < 0.5)] += is_beyond_doubt(after)


def find_best_edits(
    replay: Iterable[tuple[BelievedState, ReplayedAttempt]],
    operators: Iterable[Operator],
    vocabulary: Vocabulary,
) -> list[Edit]:
    """Returns each operator's best edit, if it mends more than it spoils. The best comes first."""
    counters = {each.signature.name: EditCounter(each, vocabulary) for each in operators}
    for state, attempt in replay:
        active = {name: each for name, each in counters.items() if each.work < _MOST_WORK}
        counter = attempt.operator and active.get(attempt.operator.signature.name)
        if counter and attempt.applicable and attempt.is_judged:
            counter.count_applicable(state, attempt)
        elif counter and attempt.extra and not attempt.applicable:
            counter.count_inapplicable(state, attempt.extra)
        elif not (attempt.changes or attempt.applicable):
            for each in active.values():
                if each.operator.command_key == state.action.name:
                    each.count_inapplicable(state, {})
    edits = (edit for each in counters.values() if (edit := each.choose_best()))
    return sorted((e for e in edits if e.mended > e.spoiled), key=lambda e: e.spoiled - e.mended)


def _strip_evidence(literal: Literal) -> Literal:
    """Returns the literal without its support, confidence and time, which no edit has."""
    return Literal(literal.atom, literal.positive, span=literal.span)
