"""Finds, for each operator that the log speaks against, the one literal that would mend the most.

The candidates are the atoms over the operator's parameters, to add as a precondition or an effect,
and its own literals, to remove. Each is scored by the attempts that it would set right, less
those that it would make wrong.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...model.edits import EFFECT, PRECONDITION, Edit, is_plain, list_literals, strip_literal
from ...model.evaluation import Changes
from ...model.fluents import EQUALS, Atom, ground
from ...model.formulas import FALSEHOOD, evaluate_built_in
from ...model.limits import MAX_ATOMS_PER_COMMAND
from ...model.operators import Literal, Operator
from ...model.vocabulary import Vocabulary
from .believed_states import BelievedState, is_beyond_doubt
from .bindings import find_near_bindings
from .replay import ReplayedAttempt, predict_changes

# The kinds of edit, each as the part of the operator and whether it adds the literal.
_Kind = tuple[str, bool]
_NEEDS, _NEEDS_NOT = (PRECONDITION, True), (PRECONDITION, False)
_MAKES, _MAKES_NOT = (EFFECT, True), (EFFECT, False)
# An operator's later attempts are left out once so many literals have been evaluated for it. Only
# one with very many parameters, or with ill-defined ones, comes near that.
_MOST_WORK = 300_000


class EditCounter:
    """Counts what each edit of one operator would mend and spoil, attempt by attempt."""

    def __init__(self, operator: Operator, vocabulary: Vocabulary) -> None:
        self.operator, terms = operator, operator.signature.parameters
        if vocabulary.count_atoms_over(terms + vocabulary.constants) <= 4 * MAX_ATOMS_PER_COMMAND:
            terms += vocabulary.constants
        self._atoms = [*vocabulary.list_atoms_over(terms)]
        names = [term.name for term in operator.signature.parameters]
        self._atoms += [(EQUALS, a, b) for place, a in enumerate(names) for b in names[place + 1 :]]
        self._effects = [strip_literal(each) for each in operator.effects if each.is_simple]
        self._successes = self.work = 0
        self._mended = Counter[tuple[_Kind, Literal]]()
        self._spoiled = Counter[tuple[_Kind, Literal]]()

    def count_applicable(self, state: BelievedState, attempt: ReplayedAttempt) -> None:
        """Takes in an attempt to which the operator applied."""
        if attempt.failed and attempt.rests_on_unknown:  # it may have failed rightly
            return
        self._successes += bool(attempt.changes)
        for atom in self._atoms if attempt.failed or attempt.changes else ():
            self.work += 1
            self._count_additions(state, attempt, atom)
        for effect in self._effects:
            fluent = ground(effect.atom, attempt.binding)
            if attempt.missing.get(fluent) == effect.positive:
                alone = attempt.changes or len(attempt.expected) == 1
                self._mended[_MAKES_NOT, effect] += bool(alone)
            elif effect.positive and attempt.extra.get(fluent) is False:  # it wins over a delete
                self._mended[_MAKES_NOT, effect] += 1
            self._spoiled[_MAKES_NOT, effect] += attempt.changes.get(fluent) == effect.positive

    def count_inapplicable(self, state: BelievedState, extra: Changes) -> None:
        """Takes in an attempt to which no operator applied, and which made the `extra` changes.

        Removing the only unmet precondition mends the attempt if the operator then gives those
        changes. If there were none, the removal spoils it.
        """
        removals: dict[tuple[_Kind, Literal], int] = {}
        for binding in find_near_bindings(state, self.operator):
            self.work += len(self.operator.literals)
            expected = predict_changes(state, self.operator, self.operator.effects, binding)
            if expected and extra.items() <= expected.items():
                needs = self.operator.preconditions
                unmet = [each for each in needs if not state.holds([each], binding, lenient=True)]
                if len(unmet) == 1 and unmet[0].atom != FALSEHOOD:
                    removals[_NEEDS_NOT, strip_literal(unmet[0])] = 1
        if extra:
            self._mended.update(removals)
        else:  # a formula that successes contradict is wrong, whatever failures it explains
            self._spoiled.update({key: 1 for key in removals if is_plain(key[1])})

    def choose_best(self) -> Edit | None:
        """Returns the edit that mends the most attempts beyond those that it spoils.

        Among equals, a positive literal that the operator deletes is the likeliest to be meant.
        """
        deleted = {each.atom for each in self._effects if not each.positive}
        mended, spoiled = self._mended, self._spoiled
        # A condition that every success lacked would only bar the operator.
        keys = [e for e in mended if e[0] != _NEEDS or not 0 < self._successes == spoiled[e]]
        keys = [e for e in keys if e[0] != _MAKES or e[1] not in self._effects]
        if not keys:
            return None
        key = max(keys, key=lambda e: (mended[e] - spoiled[e], e[1].positive, e[1].atom in deleted))
        (part, adds), literal = key
        edit = Edit(self.operator, part, mended=mended[key], spoiled=spoiled[key])
        if not adds:
            return replace(edit, removed=literal)
        opposite = Literal(literal.atom, not literal.positive)
        is_replaced = opposite in list_literals(self.operator, part)
        return replace(edit, added=literal, removed=opposite if is_replaced else None)

    def _count_additions(self, state: BelievedState, attempt: ReplayedAttempt, atom: Atom) -> None:
        """Counts for or against this atom as a new precondition, and as a new effect."""
        fluent, is_fluent = ground(atom, attempt.binding), atom[0] != EQUALS
        value = state.clear.evaluate_fluent(fluent) if is_fluent else evaluate_built_in(fluent)
        if value is not None:
            counts = self._mended if attempt.failed else self._spoiled
            counts[_NEEDS, Literal(atom, not value)] += 1
        if fluent in attempt.extra:
            self._mended[_MAKES, Literal(atom, attempt.extra[fluent])] += 1
        elif attempt.changes and is_fluent and fluent not in attempt.expected:
            after = state.get_chance(fluent, after=True)
            self._spoiled[_MAKES, Literal(atom, after < 0.5)] += is_beyond_doubt(after)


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
