"""Finds the objects that a planner could pass to an untyped operator in a given state.

Those objects are *offered* to a parameter. If many were offered and the operator never worked with
them, then the parameter needs a type that keeps them out.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence, Set

from ...model.fluents import EQUALS, Atom
from ...model.operators import Operator
from .state_samples import StateSample

_Remaining = dict[str, Set[str]]  # the objects that are left for each parameter


def find_offered_objects(
    operator: Operator, sample: StateSample, proven: Sequence[Set[str]]
) -> list[Set[str]]:
    """Returns, for each parameter, the objects that no precondition rules out in this state.

    While one parameter is considered, each other one may take only its `proven` objects, which are
    those that the operator has worked with.
    """
    names = [term.name for term in operator.signature.parameters]
    possible = dict.fromkeys(names, sample.objects)
    needs = []
    for literal in operator.preconditions:
        if literal.atom[0] == EQUALS or not literal.is_simple:
            continue
        facts = sample.facts.get(literal.atom[0], ())
        bindings = [b for fact in facts if (b := _match_atom(literal.atom, fact)) is not None]
        if literal.positive:
            needs.append(bindings)
        elif len(variables := possible.keys() & literal.atom) == 1:
            (name,) = variables
            possible[name] = possible[name] - {binding[name] for binding in bindings}
    needs.sort(key=len)
    usual = {name: possible[name] & own for name, own in zip(names, proven, strict=True)}
    return [_enforce_arc_consistency(usual | {n: possible[n]}, needs)[n] for n in names]


def _enforce_arc_consistency(
    choices: _Remaining, needs: Sequence[Sequence[Mapping[str, str]]]
) -> _Remaining:
    """Narrows the choices until each one that is left occurs in some binding of each need.

    A need lists the bindings that make one precondition true. If a need has none left, no parameter
    has a choice.
    """
    earlier, needs = None, list(needs)
    while choices != earlier:
        earlier = choices
        for number, bindings in enumerate(needs):
            bindings = needs[number] = [b for b in bindings if all(b[n] in choices[n] for n in b)]
            if not bindings:
                return dict.fromkeys(choices, frozenset())
            choices = choices | {name: {b[name] for b in bindings} for name in bindings[0]}
    return choices


def _match_atom(pattern: Atom, fact: Atom) -> dict[str, str] | None:
    """Returns the binding of the pattern's variables that gives this fact, or None."""
    binding: dict[str, str] = {}
    for term, name in zip(pattern[1:], fact[1:], strict=True):
        if name != (binding.setdefault(term, name) if term.startswith("?") else term):
            return None
    return binding
