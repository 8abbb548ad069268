"""Discovers the types of an untyped domain, names them, and writes them into the domain."""

from __future__ import annotations

import re
from collections.abc import Collection, Container, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain, count

from ...model.fluents import Atom
from ...model.operators import Domain, Literal, Operator, Possibility
from ...model.steps import Step
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from ..encoding.readings import collect_names
from ..results import Model
from .state_samples import sample_states
from .type_tree import TypeNode, build_type_trees

_STEM = re.compile(r"[a-z]+(?:[-_][a-z]+)*")
# No type may have these names: PDDL's own words, and the types that some parsers have built in.
_RESERVED = {
    *("and", "or", "not", "imply", "exists", "forall", "when", "either"),
    *("object", "number", "bool", "boolean", "integer", "real", "time"),
    *("at", "over", "start", "end", "all", "define", "domain", "problem"),
}
_MOST_STEMS = 2  # a type whose objects' names have more stems is only numbered


def discover_types(
    model: Model, steps: Sequence[Step], atoms: Mapping[int, Atom]
) -> tuple[Domain, dict[str, str]]:
    """Returns the model's domain with types, and the type of each object in these steps.

    `atoms` gives the atom of each fluent key. Constants are typed in the domain, and so are left
    out of the second result.
    """
    vocabulary = model.domain.vocabulary
    # Only what the steps' readings list counts. `atoms` may also have what a question has named.
    keys, objects = collect_names([step._replace(ends=()) for step in steps], ())
    listed = [atoms[key] for key in keys.tolist() if key in atoms]
    tops = build_type_trees(model, steps, listed, sample_states(steps, atoms, model))
    objects.update(name for atom in listed for name in atom[1:])
    objects.update(term.name for term in vocabulary.constants)
    if others := objects.difference(*(node.objects for node in tops)):
        tops.append(TypeNode(others))
    nodes = [node for top in tops for node in top.walk()]
    taken = {*_RESERVED, *vocabulary.predicates, *vocabulary.actions, *objects}
    names: dict[TypeNode, str] = {}
    for node in nodes:
        names[node] = _choose_type_name(node.objects, {*taken, *names.values()})
    parents = {names[top]: ROOT_TYPE for top in tops}
    parents |= {names[child]: names[node] for node in nodes for child in node.children}
    # Parents come first, so each object and each parameter ends up with its narrowest type.
    types = {name: names[node] for node in nodes for name in node.objects}
    uses = {(use.operator, use.place): [names[node]] for node in nodes for use in node.uses}
    places: dict[tuple[str, int], set[str]] = {}
    for atom in listed:
        for place, name in enumerate(atom[1:]):
            places.setdefault((atom[0], place), set()).add(types[name])
    typed = replace(
        vocabulary,
        parents=parents,
        constants=tuple(Term(each.name, (types.pop(each.name),)) for each in vocabulary.constants),
        predicates=_type_signatures(vocabulary.predicates, places),
        actions=_type_signatures(vocabulary.actions, uses),
    )
    operators = {key: _type_quantifiers(each, typed) for key, each in model.operators.items()}
    return replace(model.domain, vocabulary=typed, operators=operators), types


def _type_quantifiers(operator: Operator, vocabulary: Vocabulary) -> Operator:
    """Gives each quantified variable the types of a predicate's place that it fills."""

    def add_types(literal: Literal) -> Literal:
        slots: dict[str, Term] = {}
        for each in (literal, *literal.when[:1]) if literal.variables else ():
            slots |= zip(each.atom[1:], vocabulary.predicates[each.atom[0]].parameters, strict=True)
        variables = tuple(Term(each.name, slots[each.name].types) for each in literal.variables)
        return replace(literal, variables=variables)

    needs = tuple(map(add_types, operator.preconditions))
    effects = tuple(map(add_types, operator.effects))
    luck = tuple(Possibility(chance, tuple(map(add_types, own))) for chance, own in operator.luck)
    return replace(operator, preconditions=needs, effects=effects, luck=luck)


def _type_signatures(
    signatures: Mapping[str, Signature], types: Mapping[tuple[str, int], Collection[str]]
) -> dict[str, Signature]:
    """Returns the signatures with `types`, which is keyed by name and parameter index."""
    return {
        key: Signature(
            each.name,
            tuple(
                Term(term.name, tuple(sorted(types.get((key, place), [ROOT_TYPE]))))
                for place, term in enumerate(each.parameters)
            ),
        )
        for key, each in signatures.items()
    }


def _choose_type_name(objects: Set[str], taken: Container[str]) -> str:
    """Returns a name for the type of these objects that is not yet taken.

    For crate1 and crate2 that is `crate`, or else `crate-type1`. For a mixture it is `type1`.
    """
    stems = {found[0] if (found := _STEM.match(name)) else "" for name in objects}
    plain = ["-or-".join(sorted(stems))] if len(stems) <= _MOST_STEMS and all(stems) else []
    numbered = ("-".join([*plain, f"type{number}"]) for number in count(1))
    return next(name for name in chain(plain, numbered) if name not in taken)
