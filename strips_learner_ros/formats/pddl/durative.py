"""Writes durative actions, which may overlap in a plan though each was learned as one step.

Deletes come at the start and adds at the end, so a fact that is changing is false, and no other
action can rely on it. That misleads an action that needs the fact false, or quantifies over it.
Such a fact gets a lock: a further predicate, which is true while an action changes the fact.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ...model.fluents import Atom, make_fresh_name
from ...model.operators import Literal, Operator
from ...model.vocabulary import Signature, Vocabulary
from .literals import format_condition, format_effect

Locks = Mapping[str, Signature]  # by the predicate that each guards


def choose_locks(operators: Iterable[Operator], vocabulary: Vocabulary) -> Locks:
    """Returns a lock for each predicate that needs one.

    A predicate that is quantified over has a single lock for all of its fluents.
    """
    working = [each for each in operators if each.effects]
    needs = [each for operator in working for each in operator.preconditions]
    effects = [each for operator in working for each in operator.effects]
    quantified_over = {
        name for each in needs + effects if not each.is_simple for name in each.predicates
    }
    guarded = quantified_over | {each.atom[0] for each in needs if not each.positive}
    taken = {*vocabulary.predicates, *vocabulary.actions, *vocabulary.parents}
    locks = {}
    for name in sorted(guarded & {each.atom[0] for each in effects}):
        parameters = () if name in quantified_over else vocabulary.predicates[name].parameters
        locks[name] = Signature(make_fresh_name(f"changing-{name}", taken), parameters)
        taken.add(locks[name].name)
    return locks


def format_timed(
    needs: Sequence[Literal], effects: Sequence[Literal], vocabulary: Vocabulary, locks: Locks
) -> tuple[list[str], list[str]]:
    """Returns the conditions and the effects as PDDL, each with its time.

    An action waits for the locks of all facts that it mentions, and holds those of the facts that
    it changes. A fact that the condition of an effect asks about is deleted only at the end.
    """
    asked = {condition.atom[0] for effect in effects for condition in effect.when}
    held = _find_locks((each.atom for each in effects), locks)
    mentioned = (each.atom for literal in (*needs, *effects) for each in (literal, *literal.when))
    awaited = _find_locks(mentioned, locks)
    changed = {*vocabulary.derived, *(each.atom[0] for each in effects), *(a[0] for a in held)}
    conditions = []
    for each in (*needs, *(Literal(atom, False) for atom in awaited)):
        time = "over all" if changed.isdisjoint(each.predicates) else "at start"
        conditions.append(f"({time} {format_condition(vocabulary, each)})")
    changes = [
        *((e, "at end" if e.positive or e.atom[0] in asked else "at start") for e in effects),
        *((Literal(atom), "at start") for atom in held),
        *((Literal(atom, False), "at end") for atom in held),
    ]
    return conditions, [format_effect(vocabulary, each, time) for each, time in changes]


def _find_locks(atoms: Iterable[Atom], locks: Locks) -> list[Atom]:
    """Returns the atoms of the locks that guard these atoms, each once."""
    found = (
        (lock.name, *terms[: len(lock.parameters)])
        for name, *terms in atoms
        if (lock := locks.get(name))
    )
    return [*dict.fromkeys(found)]
