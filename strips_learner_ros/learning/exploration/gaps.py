"""Finds the *gaps* of a domain: the changes of facts that the world may allow, but no rule makes.

A predicate that rules only add, or only delete, probably lacks the rule that undoes that. One that
is true of nothing probably lacks the rule that adds it. One that has true facts and that no rule
changes is taken for a map.
"""

from __future__ import annotations

from collections.abc import Collection

from ...model.operators import Domain

Change = tuple[str, bool]  # a predicate, and the value that one of its fluents gets


def list_changes(domain: Domain) -> set[Change]:
    """Returns the changes that some outcome of some operator makes."""
    outcomes = (own for each in domain.operators.values() for _, own in each.outcomes)
    return {(effect.atom[0], effect.positive) for own in outcomes for effect in own}


def find_gaps(domain: Domain, present: Collection[str]) -> frozenset[Change]:
    """Returns the changes that seem to be lacking. `present` has the predicates of true facts."""
    made = list_changes(domain)
    lacking = {(name, not value) for name, value in made}
    lacking |= {(name, True) for name in domain.vocabulary.predicates if name not in present}
    return frozenset(each for each in lacking - made if each[0] not in domain.vocabulary.derived)
