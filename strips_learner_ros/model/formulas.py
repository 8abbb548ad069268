"""Brings any formula of PDDL into one normal form, a conjunction of `Literal`s.

A literal says "for all `variables`, if `when` then the atom", and `when` is such a conjunction
again. With an atom that is always false, that expresses every connective:

    (not A)          A implies false
    (or A B)         (not A) implies B
    (exists (?x) A)  (not (forall (?x) (not A)))

These laws also hold in Kleene's logic, where an atom may be unknown.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from .arithmetic import Numbers, compare
from .fluents import EQUALS, NUMERIC, Atom
from .operators import Literal
from .vocabulary import Term

Conjunction = tuple[Literal, ...]

FALSEHOOD: Atom = ("or",)  # the empty disjunction
BUILT_IN = frozenset({EQUALS, *FALSEHOOD, NUMERIC})  # the predicates that no state lists


def evaluate_built_in(atom: Atom, numbers: Numbers | None = None) -> bool | None:
    """Returns the value of a ground atom of a `BUILT_IN` predicate, or None if it is unknown."""
    if atom[0] == EQUALS:
        return atom[1] == atom[2]
    return False if atom == FALSEHOOD else compare(atom, numbers or {})


def negate(formula: Sequence[Literal]) -> Conjunction:
    """Returns `(not formula)`."""
    if not formula:
        return (Literal(FALSEHOOD),)
    *others, last = formula
    opposite = (Literal(FALSEHOOD, when=(last,)),) if last.variables else list_violation(last)
    return imply(others, opposite)


def list_violation(literal: Literal) -> Conjunction:
    """Returns what holds where the literal fails: its conditions, and its atom's opposite."""
    if literal.atom == FALSEHOOD:
        return literal.when
    return (*literal.when, Literal(literal.atom, not literal.positive, span=literal.span))


def imply(condition: Sequence[Literal], formula: Sequence[Literal]) -> Conjunction:
    """Returns `(imply condition formula)`."""
    if formula[1:] and not all(each.is_simple for each in condition):
        # A copy of a nested condition for each literal would double the size at each level.
        formula = [Literal(FALSEHOOD, when=(Literal(FALSEHOOD, when=tuple(formula)),))]
    return restrict(formula, when=condition)


def restrict(
    literals: Sequence[Literal], variables: Sequence[Term] = (), when: Sequence[Literal] = ()
) -> Conjunction:
    """Returns these conditions or effects under `(forall variables ...)` and `(when ...)`."""
    return tuple(
        replace(each, variables=(*variables, *each.variables), when=(*when, *each.when))
        for each in literals
    )


def list_disjuncts(literal: Literal) -> list[Conjunction]:
    """Returns the formulas of which one must hold, for a literal without variables to hold."""
    return [negate([each]) for each in list_violation(literal)]


def stratify(axioms: Sequence[Literal]) -> list[list[Literal]]:
    """Groups the axioms that depend on each other, and puts each group after those that it needs.

    A derived fluent is then complete before another asks whether it is false.
    """
    strata: dict[frozenset[str], list[Literal]] = {}
    for axiom in axioms:
        needed = frozenset(axiom.atom[:1])
        while more := {p for e in axioms if e.atom[0] in needed for p in e.predicates} - needed:
            needed |= more
        strata.setdefault(needed, []).append(axiom)
    return [strata[needed] for needed in sorted(strata, key=len)]


def find_numeric(literals: Iterable[Literal]) -> Iterator[Literal]:
    """Yields the literals that compare or set numbers, among these and their conditions."""
    for each in literals:
        if each.atom[0] == NUMERIC:
            yield each
        yield from find_numeric(each.when)
