"""Rewrites `either` types away, since most planners do not read them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...model.fluents import make_fresh_name
from ...model.operators import Domain
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary


def remove_either(domain: Domain) -> Vocabulary:
    """Returns the domain's vocabulary with one type for each term.

    Sibling types that an action unites get a new parent, and other unions become their common
    ancestor.
    """
    vocabulary = domain.vocabulary
    parents = dict(vocabulary.parents)
    for action in vocabulary.actions.values():
        for term in action.parameters:
            _add_union_type(sorted(set(term.types) - {ROOT_TYPE}), parents)
    tree = replace(vocabulary, parents=parents)

    def widen(term: Term, more: Sequence[str] = ()) -> Term:
        """Returns the term with the narrowest type that includes its own and `more`."""
        return Term(term.name, (tree.find_common_type([*term.types, *more]),))

    actions = {
        key: Signature(action.name, tuple(map(widen, action.parameters)))
        for key, action in vocabulary.actions.items()
    }
    constants = tuple(map(widen, vocabulary.constants))
    # A predicate must still accept the widened parameters that operators give it.
    used: dict[tuple[str, int], list[str]] = {}
    for key, operator in domain.operators.items():
        types = {term.name: term.types for term in actions[key].parameters + constants}
        for literal in operator.literals:
            own = types | {term.name: widen(term).types for term in literal.variables}
            for predicate, *names in (each.atom for each in (literal, *literal.when)):
                for index, name in enumerate(names):
                    used.setdefault((predicate, index), []).extend(own[name])
    predicates = {
        key: Signature(
            each.name,
            tuple(widen(term, used.get((key, i), ())) for i, term in enumerate(each.parameters)),
        )
        for key, each in vocabulary.predicates.items()
    }
    return replace(
        vocabulary, parents=parents, constants=constants, predicates=predicates, actions=actions
    )


def _add_union_type(kinds: list[str], parents: dict[str, str]) -> None:
    """Puts a new type between these types and their parent, if they are siblings."""
    if len(kinds) < 2 or len({parents[kind] for kind in kinds}) > 1:
        return
    parent = parents[kinds[0]]
    union = "_".join(["either", *kinds])
    if parent != union:
        union = make_fresh_name(union, parents)
        parents |= {union: parent} | dict.fromkeys(kinds, union)
