"""Give an untyped domain the types that were discovered, and name them."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain, count

import numpy as np

from ...model.fluents import Atom
from ...model.operators import Domain, Literal, Operator, Possibility
from ...model.steps import VALUE_BITS, Step
from ...model.vocabulary import ROOT_TYPE, Signature, Term, Vocabulary
from ..results import Model
from .offers import sample_states
from .type_tree import TypeNode, kinds_of

_STEM = re.compile(r"[a-z]+(?:[-_][a-z]+)*")
# Not for a type: PDDL's own words, and the types that some parsers have built in.
_RESERVED = {
    *("and", "or", "not", "imply", "exists", "forall", "when", "either"),
    *("object", "number", "bool", "boolean", "integer", "real", "time"),
    *("at", "over", "start", "end", "all", "define", "domain", "problem"),
}
_MOST_STEMS = 2
_BATCH = 256  # steps


def discover_types(
    model: Model, steps: Sequence[Step], atoms: Mapping[int, Atom]
) -> tuple[Domain, dict[str, str]]:
    """The typed domain, and the type of each object in these steps."""
    vocabulary, listed = model.domain.vocabulary, _listed(steps, atoms)
    tops = kinds_of(model, steps, listed, sample_states(steps, atoms, model))
    objects = {name for atom in listed for name in atom[1:]}
    objects.update(name for step in steps if step.action for name in step.action.arguments)
    objects.update(term.name for term in vocabulary.constants)
    if others := objects.difference(*(kind.objects for kind in tops)):
        tops.append(TypeNode(others))
    kinds = [kind for top in tops for kind in top.walk()]
    taken = {*_RESERVED, *vocabulary.predicates, *vocabulary.actions, *objects}
    names: dict[TypeNode, str] = {}
    for kind in kinds:
        names[kind] = _name_for(kind.objects, {*taken, *names.values()})
    parents = {names[top]: ROOT_TYPE for top in tops}
    parents |= {names[child]: names[kind] for kind in kinds for child in kind.children}
    types = {name: names[kind] for kind in kinds for name in kind.objects}
    roles = {(each.operator, each.place): [names[kind]] for kind in kinds for each in kind.roles}
    places: dict[tuple[str, int], set[str]] = {}
    for atom in listed:
        for place, name in enumerate(atom[1:]):
            places.setdefault((atom[0], place), set()).add(types[name])
    typed = replace(
        vocabulary,
        parents=parents,
        constants=tuple(Term(each.name, (types.pop(each.name),)) for each in vocabulary.constants),
        predicates=_typed(vocabulary.predicates, {k: sorted(v) for k, v in places.items()}),
        actions=_typed(vocabulary.actions, roles),
    )
    operators = {key: _with_typed_variables(each, typed) for key, each in model.operators.items()}
    return Domain(typed, operators), types


def _with_typed_variables(operator: Operator, vocabulary: Vocabulary) -> Operator:
    """Each gets the types of the first place that it fills."""

    def typed(literal: Literal) -> Literal:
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
        preconditions=tuple(map(typed, operator.preconditions)),
        effects=tuple(map(typed, operator.effects)),
        luck=tuple(Possibility(chance, tuple(map(typed, own))) for chance, own in operator.luck),
    )


def _listed(steps: Sequence[Step], atoms: Mapping[int, Atom]) -> list[Atom]:
    """`atoms` also has what only a question named, which must not change the domain."""
    codes = [step.reading.codes for step in steps if step.reading is not None]
    keys: set[int] = set()
    for start in range(0, len(codes), _BATCH):
        keys.update(np.unique(np.concatenate(codes[start : start + _BATCH]) & ~VALUE_BITS).tolist())
    return [atoms[key] for key in keys & atoms.keys()]


def _typed(
    signatures: Mapping[str, Signature], types: Mapping[tuple[str, int], Sequence[str]]
) -> dict[str, Signature]:
    return {
        key: Signature(
            each.name,
            tuple(
                Term(term.name, tuple(types.get((key, place), [ROOT_TYPE])))
                for place, term in enumerate(each.parameters)
            ),
        )
        for key, each in signatures.items()
    }


def _name_for(objects: Set[str], taken: Container[str]) -> str:
    """`crate` for crate1 and crate2; `crate-type1` if that is taken; `type1` for a medley."""
    stems = {found[0] if (found := _STEM.match(name)) else "" for name in objects}
    plain = ["-or-".join(sorted(stems))] if len(stems) <= _MOST_STEMS and all(stems) else []
    numbered = ("-".join([*plain, f"type{number}"]) for number in count(1))
    return next(name for name in chain(plain, numbered) if name not in taken)
