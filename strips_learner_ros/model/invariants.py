"""Finds the invariants that a domain's operators keep, such as "each item is in at most one place".

An invariant divides some predicates' fluents into groups, of which at most one member is true. An
operator keeps it if it adds a member only where it deletes one that was true. The search is that of
Fast Downward's translator (Helmert 2009): start from one predicate, and where an operator adds a
member without deleting one, try each predicate that it deletes as a further part.

The result says only that no operator raises the number of true members. Whether there was at most
one to begin with is for the states to say.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence

from .fluents import Atom
from .operators import NO_OWNER, Invariant, Literal, Operator

_MOST_CANDIDATES = 2000  # bounds the search, which could try every set of predicates


def find_kept_invariants(operators: Sequence[Operator]) -> list[Invariant]:
    """Returns the invariants that all these operators keep, in every random outcome."""
    outcomes = [(each, effects) for each in operators for _, effects in each.outcomes]
    arities = {e.atom[0]: len(e.atom) - 1 for _, effects in outcomes for e in effects if e.positive}
    waiting: deque[Invariant] = deque(
        {name: place} for name in sorted(arities) for place in range(NO_OWNER, arities[name])
    )
    seen: set[frozenset[tuple[str, int]]] = set()
    kept = []
    while waiting and len(seen) < _MOST_CANDIDATES:
        candidate = waiting.popleft()
        if (key := frozenset(candidate.items())) in seen:
            continue
        seen.add(key)
        mends = (_extend_to_balance(candidate, *outcome) for outcome in outcomes)
        extensions = next((each for each in mends if each is not None), None)
        if extensions is None:
            kept.append(candidate)
        else:
            waiting += extensions
    return kept


def _extend_to_balance(
    invariant: Invariant, operator: Operator, effects: Sequence[Literal]
) -> list[Invariant] | None:
    """Returns None if the effects keep the invariant, and else the wider ones that they might."""
    needed = {each.atom for each in operator.preconditions if each.positive and each.is_simple}
    adds = [e for e in effects if e.positive and e.atom[0] in invariant and e.atom not in needed]
    owners = [_get_owner(invariant, each.atom) for each in adds]
    if len({*owners}) < len(owners) or any(each.variables for each in adds):
        return []
    deletes = [each for each in effects if not (each.positive or each.when)]
    sure = [each.atom for each in deletes if each.atom in needed]
    for owner in owners:
        emptied = {e.atom[0] for e in deletes if _deletes_all(e, invariant, owner)}
        is_replaced = any(a[0] in invariant and _get_owner(invariant, a) == owner for a in sure)
        if not (is_replaced or emptied == invariant.keys()):
            return [*_list_extensions(invariant, sure, owner)]
    return None


def _get_owner(invariant: Invariant, atom: Atom) -> str | None:
    """Returns the term that owns the group of one of the invariant's atoms, if any does."""
    place = invariant[atom[0]]
    return None if place == NO_OWNER else atom[1 + place]


def _deletes_all(delete: Literal, invariant: Invariant, owner: str | None) -> bool:
    """Tells whether an effect deletes every member that its predicate has in the owner's group."""
    if delete.atom[0] not in invariant or _get_owner(invariant, delete.atom) != owner:
        return False
    return {*delete.atom[1:]} - {owner} <= {each.name for each in delete.variables}


def _list_extensions(
    invariant: Invariant, deleted: Sequence[Atom], owner: str | None
) -> Iterator[Invariant]:
    """Yields the invariant with each further part under which a deleted atom has this owner."""
    for name, *terms in deleted:
        if name not in invariant:
            places = [place for place, term in enumerate(terms) if term == owner]
            yield from ({**invariant, name: each} for each in (places if owner else [NO_OWNER]))
