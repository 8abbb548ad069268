"""Discovers the types of an untyped domain, names them, and writes them into the domain."""

from __future__ import annotations

import re
from collections.abc import Collection, Container, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain, count

import numpy as np

from ...model.fluents import Atom
from ...model.operators import Domain, Literal, Operator, Possibility
from ...model.steps import VALUE_BITS, Step
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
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
_BATCH = 256  # the number of states whose codes are joined at a time, which bounds the memory


def discover_types(
    model: Model, steps: Sequence[Step], atoms: Mapping[int, Atom]
) -> tuple[Domain, dict[str, str]]:
    """Returns the model's domain with types, and the type of each object in these steps.

    `atoms` gives the atom of each fluent key. Constants are typed in the domain, and so are left
    out of the second result.
    """
    vocabulary, listed = model.domain.vocabulary, _find_listed_atoms(steps, atoms)
    tops = build_type_trees(model, steps, listed, sample_states(steps, atoms, model))
    objects = {name for atom in listed for name in atom[1:]}
    objects.update(name for step in steps if step.action for name in step.action.arguments)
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
    return Domain(typed, operators), types


def _type_quantifiers(operator: Operator, vocabulary: Vocabulary) -> Operator:
    """Gives each quantified variable the types of a predicate's place that it fills."""

    def add_types(literal: Literal) -> Literal:
        slots = {
            name: slot.types
            for predicate, *names in (
                each.atom for each in (literal, *literal.when[:1]) if literal.variables
            )
            for name, slot in zip(names, vocabulary.predicates[predicate].parameters, strict=True)
        }
        return replace(
            literal, variables=tuple(Term(v.name, slots[v.name]) for v in literal.variables)
        )

    return replace(
        operator,
        preconditions=tuple(map(add_types, operator.preconditions)),
        effects=tuple(map(add_types, operator.effects)),
        luck=tuple(
            Possibility(chance, tuple(map(add_types, own))) for chance, own in operator.luck
        ),
    )


def _find_listed_atoms(steps: Sequence[Step], atoms: Mapping[int, Atom]) -> list[Atom]:
    """Returns the atoms that the steps list.

    `atoms` also has those that only a question named, and they must not change the domain.
    """
    codes = [step.reading.codes for step in steps if step.reading is not None]
    keys: set[int] = set()
    for start in range(0, len(codes), _BATCH):
        keys.update(np.unique(np.concatenate(codes[start : start + _BATCH]) & ~VALUE_BITS).tolist())
    return [atoms[key] for key in keys & atoms.keys()]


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
