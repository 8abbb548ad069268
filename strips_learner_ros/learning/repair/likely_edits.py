"""Weighs the edits of one command's operators by the likelihood of the readings.

The person's domain is the prior. What it has costs nothing, and an edit has a *price* in nats,
which it must add to the log likelihood. The likelihood is the scorer's (see scoring/scorer.py), so
even readings that prove nothing one by one add up.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.edits import EFFECT, PRECONDITION, Edit, join_replacements, list_literals
from ...model.fluents import Atom
from ...model.operators import Domain, Literal, Operator
from ..inference.likelihood import MET
from ..inference.smoother import Smoother
from ..rules.prices import EDIT_PRICE, UNUSUAL_PRICE
from ..rules.rule import ANY, Pattern, Rule
from ..scoring.attempts import Attempts
from ..scoring.columns import Columns
from ..scoring.scorer import Scorer, Trial
from ..scoring.weights import compute_lead
from ..search.clause_edits import TIE, shortlist_clauses
from ..search.residuals import find_unexplained_commands
from .candidates import list_atoms, list_changes, make_addition
from .translation import Translation, translate

_SHORTLIST = 12  # new clauses that are scored in full, of those that promise most
# The failures that a new precondition must explain, and the successes that must have lacked an old
# one. A single attempt may be a neighbour's change, seen late or early.
_LEAST_ATTEMPTS = 1.5


class Option(NamedTuple):
    """One edit of an operator, or two that gain only together."""

    gain: float  # in nats, less the price
    edits: tuple[Edit, ...]


class EditScorer:
    """Scores edits of the `operators`, which are all those of one command in the `domain`."""

    def __init__(self, smoother: Smoother, domain: Domain, operators: Sequence[Operator]) -> None:
        self._smoother, self._domain, self._operators = smoother, domain, operators
        self._attempts = Attempts.collect(smoother, operators[0].command_key)
        self._own = [translate(each, smoother, domain.derived) for each in operators]

    def list_rules(self) -> list[Rule]:
        """Returns the operators' rules. One without effects is nothing to the smoother."""
        return [each.rule for each in self._own if each.rule.effects]

    def fit_rules(self) -> list[Rule]:
        """Returns the same rules, with the reliabilities that fit the attempts."""
        rules = self.list_rules()
        scorer = Scorer(Columns(self._attempts, (p for each in rules for p in each.patterns)))
        return scorer.to_rules(scorer.score_rules(rules)) if rules else []

    def list_options(self, allows: Callable[[Edit], bool], made: Sequence[Edit]) -> list[Option]:
        """Returns the allowed edits that pay their price. Taking back one `made` saves its own."""
        options = []
        for number in range(len(self._operators)):
            atoms = self._list_atoms(number)
            for edits, gain in self._score_edits(number, atoms, allows, made):
                price = sum(_price_step(each, len(atoms), made) for each in edits)
                options.append(Option(gain - price, edits))
        return [each for each in options if each.gain > TIE]

    def _list_atoms(self, number: int) -> dict[Pattern, Atom]:
        """Returns the atoms that may be added to the operator with this number, by pattern."""
        own, shown = self._own[number], {*self._smoother.table.predicates} - self._domain.derived
        atoms = list_atoms(self._operators[number], self._domain.vocabulary, own.terms, shown)
        return {own.to_pattern(atom): atom for atom in atoms}

    def _score_edits(
        self,
        number: int,
        atoms: dict[Pattern, Atom],
        allows: Callable[[Edit], bool],
        made: Sequence[Edit],
    ) -> Iterator[tuple[tuple[Edit, ...], float]]:
        """Yields the allowed edits of one operator, with what they add to the log likelihood."""
        operator, rules = self._operators[number], [each.rule for each in self._own]
        own = (each for each in made if each.action == operator.signature.name and each.removed)
        undoings = [(each.invert(operator),) for each in own]
        listed = [*undoings, *self._list_changes(number, {*atoms.values()}, allows)]
        changes = {edits: self._translate(number, edits) for edits in listed}
        patterns = [p for rule in (*rules, *changes.values()) for p in rule.patterns]
        scorer = Scorer(Columns(self._attempts, [*atoms, *patterns]))
        start = scorer.score_rules(rules)
        for part, literal in dict.fromkeys(_list_additions(scorer, start, number, atoms)):
            edit = make_addition(operator, part, literal)
            if edit and allows(edit) and _can_judge(self._own[number], edit):
                changes[edit,] = self._translate(number, [edit])

        def score(rule: Rule) -> Trial:
            return scorer.replace_draft(start, number, scorer.to_draft(rule))

        for edits, rule in changes.items():
            if rule == rules[number]:  # the edit is in a part that no rule holds
                continue
            edit = edits[0]
            # A new literal is judged against the rule without the one that it replaces.
            bare = rules[number] if edit.added else rule
            if edit.added and edit.removed:
                removal = (replace(edit, added=None),)
                bare = changes.get(removal) or self._translate(number, removal)
            if not scorer.columns.places.keys() >= {*rule.patterns, *bare.patterns}:
                continue  # it brings a further parameter another definition
            trial = score(rule)
            is_undoing = any(map(edit.undoes, made))
            if is_undoing or _is_called_for(edit, start, score(bare), trial, number):
                yield edits, trial.likelihood - start.likelihood

    def _list_changes(
        self, number: int, atoms: set[Atom], allows: Callable[[Edit], bool]
    ) -> list[tuple[Edit, ...]]:
        """Returns the changes of what one operator has.

        Two false preconditions hide each other, so their removals are also tried in pairs if the
        command leaves much unexplained.
        """
        operator, own = self._operators[number], self._own[number]
        edits = [e for e in list_changes(operator, atoms) if allows(e) and _can_judge(own, e)]
        removals = (each for each in edits if each.part == PRECONDITION and not each.added)
        is_explained = operator.command_key not in find_unexplained_commands(self._smoother)
        pairs = () if is_explained else itertools.combinations(removals, 2)
        return [*((each,) for each in edits), *pairs]

    def _translate(self, number: int, edits: Sequence[Edit]) -> Rule:
        """Returns the rule of the operator with this number, after the edits."""
        operator = self._operators[number]
        for each in edits:
            operator = each.apply(operator)
        return translate(operator, self._smoother, self._domain.derived).rule


def _can_judge(own: Translation, edit: Edit) -> bool:
    """Tells whether an edit cannot gain merely by standing in for what the rule lacks."""
    if edit.part == PRECONDITION:
        return not (edit.is_addition and own.lacks_conditions)
    literals = filter(None, (edit.added, edit.removed))
    return own.lacking_effects.isdisjoint(each.atom[0] for each in literals)


def _list_additions(
    scorer: Scorer, trial: Trial, number: int, atoms: dict[Pattern, Atom]
) -> Iterator[tuple[str, Literal]]:
    """Yields the literals that are worth scoring for one rule, each with the part that it is for.

    Those are the ones that promise most, and all on atoms that the rule has already.
    """
    patterns, taken = scorer.columns.patterns, scorer.list_clauses(trial.drafts[number])[:, 0]
    gains = np.max([scorer.estimate_gains(trial, number, each) for each in (0.0, 0.5)], axis=0)
    gains[:, [each not in atoms for each in patterns]] = gains[:, taken] = -np.inf
    clauses = shortlist_clauses(np.where(gains > 1, gains, -np.inf), _SHORTLIST)
    clauses += [
        (c, value, value) for c in taken.tolist() for value in (0, 1) if patterns[c] in atoms
    ]
    for column, needs, makes in clauses:
        for part, value in ((PRECONDITION, needs), (EFFECT, makes)):
            if value != ANY:
                yield part, Literal(atoms[patterns[column]], bool(value))


def _is_called_for(edit: Edit, start: Trial, bare: Trial, edited: Trial, number: int) -> bool:
    """Tells whether the attempts call for an edit of one rule, and do not merely allow it.

    The trials are of the rules as they are, without the literal that is replaced, and as edited.

    A precondition goes only if the action worked without it. A new one must explain failures, and a
    new effect must change something. The beliefs that a wrong literal has bent cannot show that, so
    its removal comes first if that pays. But a wrong precondition may at once become one with other
    arguments, or one that the action deletes.
    """
    drops_precondition = edit.part == PRECONDITION and edit.removed
    if drops_precondition and _count_admitted(start, edited, number) < _LEAST_ATTEMPTS:
        return False
    if not edit.added:
        return True
    is_slip = edit.removed and edit.removed.atom != edit.added.atom
    is_deleted = edit.removed and edit.added.positive and _is_paired(edit)
    if edit.part == PRECONDITION and (is_slip or is_deleted):
        return True
    if bare.likelihood > start.likelihood + EDIT_PRICE:
        return False
    if edit.part == PRECONDITION:
        # With random outcomes, a failure may pass for an outcome that changes nothing.
        return bool(edit.operator.luck) or _count_explained(bare, edited, number) > _LEAST_ATTEMPTS
    return edited.likelihood + edited.idleness > bare.likelihood + bare.idleness + EDIT_PRICE / 2


def _is_paired(edit: Edit) -> bool:
    """Tells whether the added literal pairs a precondition with the effect that undoes it."""
    assert edit.added
    others = list_literals(edit.operator, PRECONDITION if edit.part == EFFECT else EFFECT)
    return Literal(edit.added.atom, not edit.added.positive) in others


def _count_explained(before: Trial, after: Trial, number: int) -> float:
    """Returns about how many clear failures of one rule no longer meet its conditions."""
    excluded = before.weights[number, MET].clip(0, 1) - after.weights[number, MET].clip(0, 1)
    return float(excluded.clip(0) @ (-compute_lead(before.weights[number])).clip(0))


def _count_admitted(before: Trial, after: Trial, number: int) -> float:
    """Returns about how many clear successes meet one rule's conditions only after an edit."""
    admitted = after.weights[number, MET].clip(0, 1) - before.weights[number, MET].clip(0, 1)
    return float(admitted.clip(0) @ compute_lead(after.weights[number]).clip(0))


def _price_step(edit: Edit, atoms: int, made: Sequence[Edit]) -> float:
    """Returns what an edit adds to the price of those that were `made`, which it may take back."""
    undoes = [any(map(part.undoes, made)) for part in edit.split()]
    if not any(undoes):
        return _price_edit(edit, atoms)
    if not edit.added and any(
        e.added == edit.removed and e.removed for e in join_replacements(made)
    ):
        return UNUSUAL_PRICE  # a replacement would become a removal, which is no simpler
    return sum(-EDIT_PRICE if each else EDIT_PRICE for each in undoes)


def _price_edit(edit: Edit, atoms: int) -> float:
    """Returns the price of an edit, where a new literal could have been on any of so many atoms."""
    # To lose a true precondition gives plans that fail, so that takes more evidence.
    price = EDIT_PRICE + UNUSUAL_PRICE * bool(edit.part == PRECONDITION and edit.removed)
    if not edit.added:
        return price
    is_negation = edit.part == PRECONDITION and not edit.added.positive
    is_paired = _is_paired(edit) and not is_negation
    if edit.part == PRECONDITION and is_paired:
        return EDIT_PRICE - 1.0  # an action nearly always needs what it deletes
    choice = 1.0 if edit.removed or is_paired else math.log(2 + atoms)
    return price + choice + UNUSUAL_PRICE * (is_negation and not edit.removed)
