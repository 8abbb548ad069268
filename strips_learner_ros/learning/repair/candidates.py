"""Lists the edits that could mend one written operator, from the mistakes that people make."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator, Set

from ...formats.pddl.writer import NOT_LEARNED
from ...model.edits import EFFECT, ORDER, PRECONDITION, Edit, list_literals, strip_literal
from ...model.fluents import EQUALS, Atom
from ...model.limits import MAX_ATOMS_PER_COMMAND
from ...model.operators import Domain, Literal, Operator
from ...model.vocabulary import Vocabulary

GUARD = Literal((NOT_LEARNED,))  # the precondition with which a learned domain bars an action
_MOST_ATOMS = 4 * MAX_ATOMS_PER_COMMAND


def list_atoms(
    operator: Operator, vocabulary: Vocabulary, terms: Collection[str], shown: Set[str]
) -> list[Atom]:
    """Returns the atoms that an edit may add: those of the `shown` predicates, and equalities.

    They are over the constants and these of the operator's parameters, and name none twice.
    """
    own = tuple(each for each in operator.signature.parameters if each.name in terms)
    has_room = vocabulary.count_atoms_over(own + vocabulary.constants) <= _MOST_ATOMS
    atoms = vocabulary.list_atoms_over(own + vocabulary.constants * has_room)
    fluents = (each for each in atoms if each[0] in shown and len({*each[1:]}) == len(each) - 1)
    pairs = (pair for pair in itertools.combinations(own, 2) if vocabulary.may_coincide(*pair))
    return [*itertools.islice(fluents, _MOST_ATOMS), *((EQUALS, a.name, b.name) for a, b in pairs)]


def make_addition(operator: Operator, part: str, literal: Literal) -> Edit | None:
    """Returns the edit that adds the literal, or None if that would mean nothing.

    It takes the place of its opposite, unless that is what a durative action does at its start.
    """
    own, opposite = list_literals(operator, part), Literal(literal.atom, not literal.positive)
    if literal in own or (literal.atom[0] == EQUALS and (part == EFFECT or literal.positive)):
        return None
    is_replaced = opposite in own and not (part == EFFECT and _is_at_start(operator, opposite))
    return Edit(operator, part, opposite if is_replaced else None, literal)


def list_changes(operator: Operator, atoms: Set[Atom]) -> Iterator[Edit]:
    """Yields the edits of what the operator has: each plain literal, and the parameters' order.

    A literal may go, take the other sign, or become one of the `atoms` that differs from it in one
    argument or in the order of its arguments.
    """
    needs = list_literals(operator, PRECONDITION)
    for part in (PRECONDITION, EFFECT):
        own = list_literals(operator, part)
        for old in (each for each in own if each.is_simple):
            undone = Literal(old.atom, not old.positive)
            if part == EFFECT and undone in needs and _is_at_start(operator, old):
                # The action holds something while it runs, and may have to give it back.
                yield from [Edit(operator, part, added=undone)] * (undone not in own)
                continue
            yield Edit(operator, part, old)
            alike = (
                Literal(atom, old.positive) for atom in sorted(atoms) if _is_slip(atom, old.atom)
            )
            for new in (undone, *alike):
                if new not in own and new.atom in atoms:
                    yield Edit(operator, part, old, new)
    yield from list_reorderings(operator)


def list_removals(operator: Operator) -> Iterator[Edit]:
    """Yields the removal of each plain literal, but for those that settle further parameters."""
    defining = {Literal(atom) for atoms in operator.definitions for atom in atoms}
    for part in (PRECONDITION, EFFECT):
        for each in list_literals(operator, part):
            if each.is_simple and not (part == PRECONDITION and each in defining):
                yield Edit(operator, part, each)


def list_unbarrings(domain: Domain) -> Iterator[Edit]:
    """Yields the removal of the guard from each barred action that has been given effects."""
    for operator in domain.operators.values():
        if operator.effects and GUARD in list_literals(operator, PRECONDITION):
            yield Edit(operator, PRECONDITION, GUARD)


def list_reorderings(operator: Operator) -> Iterator[Edit]:
    """Yields the edits that exchange two parameters, of which the first is a command's argument."""
    parameters = operator.signature.parameters
    for first, second in itertools.combinations(range(len(parameters)), 2):
        if first < operator.arity:
            swapped = [*parameters]
            swapped[first], swapped[second] = parameters[second], parameters[first]
            yield Edit(operator, ORDER, parameters=tuple(swapped))


def _is_at_start(operator: Operator, effect: Literal) -> bool:
    return any(each.at_start and strip_literal(each) == effect for each in operator.effects)


def _is_slip(atom: Atom, other: Atom) -> bool:
    """Tells whether one atom could have been written for the other."""
    if atom[0] != other[0] or atom == other:
        return False
    return sorted(atom) == sorted(other) or sum(map(str.__ne__, atom, other)) == 1
