"""Translates as much of a written operator into a rule as a rule can hold.

A rule holds plain literals, and quantifiers over one variable with plain conditions, all on
predicates that the states show. The smoother takes a condition that was left out for slips, and
such an effect for flips, which are changes that no rule makes. The replay judges those parts.
"""

from __future__ import annotations

from collections.abc import Iterable, Set
from dataclasses import replace
from typing import NamedTuple

from ...model.fluents import EQUALS, Atom
from ...model.operators import Literal, Operator, Possibility
from ...model.vocabulary import Term, Vocabulary
from ..inference.smoother import Smoother
from ..rules.naming import atom_to_pattern, operator_to_rule, parameters_to_terms
from ..rules.program import MOST_OPEN
from ..rules.rule import Pattern, Reference, Rule
from .commands import define_further_parameters

_MOST_OUTCOMES = 5  # of a rule; the rarer ones are left to the flips


class Translation(NamedTuple):
    """The rule for an operator, and what it lacks."""

    rule: Rule
    terms: dict[str, Reference]  # of the parameters that it has
    lacks_conditions: bool
    lacking_effects: frozenset[str]  # the predicates of those

    def to_pattern(self, atom: Atom) -> Pattern:
        """Converts an atom over those parameters and the constants to a pattern."""
        return atom_to_pattern(atom, self.terms)


def translate(operator: Operator, smoother: Smoother, derived: Set[str]) -> Translation:
    """Returns the operator's translation. Literals on the `derived` predicates are left out."""
    shown, vocabulary = {*smoother.table.predicates} - derived, smoother.types.vocabulary
    held = _restrict(operator, {e for e in operator.literals if _fits_a_rule(e, shown, vocabulary)})
    while unsettled := _find_unsettled(held, smoother):
        place = [each.name for each in held.signature.parameters].index(unsettled)
        parameters = tuple(each for each in held.signature.parameters if each.name != unsettled)
        held = replace(
            held,
            signature=replace(held.signature, parameters=parameters),
            definitions=tuple(e for n, e in enumerate(held.definitions, held.arity) if n != place),
        )
        held = _restrict(held, {e for e in held.literals if unsettled not in e.free_terms})
    effects = (each for _, own in operator.outcomes for each in own)
    return Translation(
        operator_to_rule(held),
        parameters_to_terms(held),
        len(held.preconditions) < len(operator.preconditions),
        frozenset(each.atom[0] for each in effects if each not in held.literals),
    )


def _fits_a_rule(literal: Literal, shown: Set[str], vocabulary: Vocabulary) -> bool:
    """Tells whether a rule can hold the literal."""
    if literal.is_simple:
        return literal.atom[0] == EQUALS or literal.atom[0] in shown
    if len(literal.variables) != 1 or literal.variables[0].types[1:] or literal.when[2:]:
        return False
    variable, parts = literal.variables[0], (literal, *literal.when)
    return (
        literal.predicates <= shown
        and all(each.is_simple for each in literal.when)
        and all(each.atom.count(variable.name) == 1 for each in parts)
        # A rule's variable has no type of its own, so one of its places must give it that type.
        and any(vocabulary.fits(_get_place(e, variable, vocabulary), variable) for e in parts)
        and sum(not each.positive for each in literal.when) < 2
    )


def _get_place(literal: Literal, variable: Term, vocabulary: Vocabulary) -> Term:
    """Returns the predicate's parameter that the variable fills in the literal's atom."""
    return vocabulary.predicates[literal.atom[0]].parameters[literal.atom.index(variable.name) - 1]


def _restrict(operator: Operator, kept: Set[Literal]) -> Operator:
    """Returns the operator with only these literals, and with definitions among them."""

    def keep_effects(effects: Iterable[Literal]) -> tuple[Literal, ...]:
        at_end = {each.atom for each in effects if each.is_simple and not each.at_start}
        return tuple(e for e in effects if e in kept and not (e.at_start and e.atom in at_end))

    luck = (Possibility(chance, keep_effects(own)) for chance, own in operator.luck)
    restricted = replace(
        operator,
        preconditions=tuple(each for each in operator.preconditions if each in kept),
        effects=keep_effects(operator.effects),
        luck=(*luck,)[:_MOST_OUTCOMES],
    )
    return define_further_parameters(restricted)


def _find_unsettled(operator: Operator, smoother: Smoother) -> str:
    """Returns the first further parameter for which a rule could find no object, or ""."""
    further = operator.signature.parameters[operator.arity :]
    unknown = {each.name for each in further}
    for parameter, atoms in zip(further, operator.definitions, strict=True):
        if parameter.name in unknown:
            found = [name for name in atoms[0] if name in unknown] if atoms else [parameter.name]
            is_sole = not parameter.types[1:] and parameter.types[0] in smoother.types.sole
            if not (atoms or is_sole) or len(found) > min(MOST_OPEN, len({*found})):
                return parameter.name
            unknown -= {*found}
    return ""
