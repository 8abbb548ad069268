"""The description length of rules, in nats. It is what a rule must add to the log likelihood."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...model.vocabulary import Vocabulary
from .rule import ANY, SOME, Clause, Definition, Pattern, Rule

RULE_PRICE = 4.0  # of a rule, of each atom in a definition, and of each rate of flips
UNUSUAL_PRICE = 3.0  # of a negation, an equality, a type, or an effect that may change nothing
BEYOND_STRIPS_PRICE = 10.0  # of a quantifier, a branch, or an object that luck picks
_USUAL_CLAUSES = 4  # of a rule


class Prices:
    """Of one command."""

    def __init__(self, vocabulary: Vocabulary, command: str) -> None:
        atoms = vocabulary.count_atoms_over(vocabulary.actions[command].parameters)
        self._atom = math.log1p(atoms / _USUAL_CLAUSES)
        self._constant = math.log1p(len(vocabulary.constants))

    def of_atom(self, pattern: Pattern) -> float:
        constants = sum(bool(term.constant) for term in pattern.known)
        derived = any(term.definition for term in pattern.known)
        price = self._atom + self._constant * constants + math.log(_USUAL_CLAUSES) * derived
        if derived and pattern.scope:
            price += BEYOND_STRIPS_PRICE + RULE_PRICE * len(pattern.conditions)
        return price

    def of_clause(self, clause: Clause) -> float:
        unusual = surcharge(clause.needs, clause.makes, clause.pattern.is_fluent)
        return self.of_atom(clause.pattern) + float(unusual)

    def of_rules(self, rules: Sequence[Rule]) -> float:
        return RULE_PRICE * len(rules) + sum(
            sum(map(self.of_clause, (*rule.clauses, *rule.lucky_effects)))
            + sum(map(price_of_definition, rule.definitions))
            + BEYOND_STRIPS_PRICE * len(rule.branches)
            for rule in rules
        )


def surcharge(needs: int, makes: int, is_fluent: Any) -> Any:
    """`is_fluent` may be an array."""
    return UNUSUAL_PRICE * (((needs, makes) == (0, ANY) or needs == ANY) | (is_fluent == 0))


def price_of_definition(definition: Definition) -> float:
    """The only object of a type is as plain as a constant."""
    atoms = 0 if definition[0].kind else len(definition)
    luck = BEYOND_STRIPS_PRICE * (definition[0].takes == SOME)
    return len(definition[0].open_places) + RULE_PRICE * atoms + luck
