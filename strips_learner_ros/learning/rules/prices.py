"""The one price list: the description length of a model, in nats.

The score of a model is the log likelihood of the log less this price, so a part of the model must
add its price to the log likelihood to be worth keeping.

A *flip* is a change of a fluent that no rule makes. A command's *aim* is how much likelier the
robot is to try it where some rule applies.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...model.steps import Floats
from ...model.vocabulary import Vocabulary
from .rule import ANY, SOME, Definition, Pattern, Rule

RULE_PRICE = 4.0  # of a rule, of each atom in a definition, and of each rate of flips
UNUSUAL_PRICE = 3.0  # of a negation, an equality, a type, or an effect that may change nothing
BEYOND_STRIPS_PRICE = 10.0  # of a quantifier, a branch, or an object that luck picks
UNTESTED_PRICE = 4.5  # of a precondition that no failure calls for
BORROWED_PRICE = 1.0  # of such a precondition, if another rule has it too
EDIT_PRICE = 5.0  # of each edit of a domain that a person wrote
REVISION_PRICE = 3.0  # of giving up the rules that the last relearn had for a command
IDLE_PRICE = 20.0  # per nat of evidence that an effect never finds anything to change
AIM_PRICE = 0.5  # per nat of a command's aim
# Of each flip at an attempt. Flips explain as much as a random effect does, but no planner can use
# them.
FLIP_PRICE = 1.0
_USUAL_CLAUSES = 4  # the number of clauses that the prices assume a rule to have


class PriceList:
    """The prices of one command's rules. An atom costs more, the more there are to choose from."""

    def __init__(self, vocabulary: Vocabulary, command: str) -> None:
        atoms = vocabulary.count_atoms_over(vocabulary.actions[command].parameters)
        self._atom = math.log1p(atoms / _USUAL_CLAUSES)
        self._constant = math.log1p(len(vocabulary.constants))

    def price_clauses(
        self, patterns: Sequence[Pattern], forms: Iterable[tuple[int, int]]
    ) -> Floats:
        """Returns the price of each clause, indexed [form, pattern].

        A form is the value that the clause needs and the value that it makes.
        """
        atoms = np.array([*map(self._price_atom, patterns)], float)
        is_test = np.array([not each.is_fluent for each in patterns], bool)
        is_unusual = [needs == ANY or (needs, makes) == (0, ANY) for needs, makes in forms]
        return np.asarray(atoms + UNUSUAL_PRICE * (np.array(is_unusual)[:, None] | is_test))

    def price_rule(self, rule: Rule) -> float:
        """Returns the price of a whole rule."""
        clauses = sum(
            self.price_clauses([pattern], [(needs, makes)]).item()
            for pattern, needs, makes in (*rule.clauses, *rule.lucky_effects)
        )
        definitions = sum(map(price_definition, rule.definitions))
        return add_up_rule_price(clauses, definitions, len(rule.branches))

    def _price_atom(self, pattern: Pattern) -> float:
        constants = sum(bool(term.constant) for term in pattern.known)
        derived = any(term.definition for term in pattern.known)
        price = self._atom + self._constant * constants + math.log(_USUAL_CLAUSES) * derived
        if derived and pattern.scope:
            price += BEYOND_STRIPS_PRICE + RULE_PRICE * len(pattern.conditions)
        return price


def add_up_rule_price(clauses: float, definitions: float, branches: int) -> float:
    """Returns a rule's price from those of its clauses and definitions, and its branch count."""
    return float(RULE_PRICE + clauses + definitions + BEYOND_STRIPS_PRICE * branches)


def price_definition(definition: Definition) -> float:
    """Returns the price of a derived term. The only object of a type is as cheap as a constant."""
    atoms = 0 if definition[0].kind else len(definition)
    luck = BEYOND_STRIPS_PRICE * (definition[0].takes == SOME)
    return len(definition[0].open_places) + RULE_PRICE * atoms + luck


def price_feature(frames: int) -> float:
    """Returns what a model pays once for each feature that it uses at all, in a log of this length.

    The features are: any noise, each further kind of sensor error, derived terms or second rules,
    and anything beyond STRIPS.
    """
    return 2 * math.log(frames)


def price_change(frames: int) -> float:
    """Returns the price of a change of a skill: that of its moment in the log, and of an edit."""
    return math.log(frames) + EDIT_PRICE
