"""Replaces the terms of a rule or an atom, also inside the definitions of other terms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...model.fluents import EQUALS
from .rule import ANY, Clause, Pattern, Reference, Rule, get_defined_terms, get_defining_atoms

Substitution = Mapping[Reference, Reference]


def substitute(pattern: Pattern, terms: Substitution) -> Pattern:
    """Returns the atom with each of these terms replaced."""

    def rewrite(term: Reference) -> Reference:
        if term in terms:
            return terms[term]
        return replace(term, definition=tuple(substitute(e, terms) for e in term.definition))

    rewritten = (each if isinstance(each, int) else rewrite(each) for each in pattern.terms)
    return pattern._replace(terms=tuple(rewritten))


def substitute_in_rule(rule: Rule, terms: Substitution) -> Rule:
    """Returns the rule with each of these terms replaced."""

    def rewrite(clauses: Iterable[Clause]) -> tuple[Clause, ...]:
        return tuple(each._replace(pattern=substitute(each.pattern, terms)) for each in clauses)

    branches = tuple(each._replace(effects=rewrite(each.effects)) for each in rule.branches)
    return replace(rule, clauses=rewrite(rule.clauses), branches=branches)


def merge_terms(rule: Rule, derived: Reference, kept: Reference) -> Rule:
    """Returns the rule with the term `kept` in place of a derived one, which it must not build on.

    The atoms that defined the derived term stay, as conditions on `kept`.
    """
    terms = {derived: kept}
    for partner in get_defined_terms(derived.definition):
        if partner != derived:  # the definition settled two terms, and now settles this one alone
            places: dict[Reference | int, Reference | int] = {derived.slot: kept, partner.slot: 0}
            narrowed = (
                each._replace(terms=tuple(places.get(term, term) for term in each.terms))
                for each in derived.definition
            )
            terms[partner] = Reference(definition=tuple(narrowed))
    merged = substitute_in_rule(replace(rule, clauses=rule.all_clauses), terms)
    clauses: dict[Pattern, Clause] = {}
    for pattern, needs, makes in merged.clauses:
        twin = clauses.get(pattern, Clause(pattern))
        clauses[pattern] = Clause(pattern, max(needs, twin.needs), max(makes, twin.makes))
    implied = {atom for each in merged.definitions for atom in get_defining_atoms(each)}
    implied.add(Pattern(EQUALS, (kept, kept)))
    needed = (e for e in clauses.values() if e.makes != ANY or e.pattern not in implied)
    return replace(merged, clauses=tuple(needed))
