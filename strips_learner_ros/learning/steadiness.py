"""Writes a command's operators as they were last published, wherever they still mean the same.

Each new text of the domain makes a planner drop its plan. So a rule keeps its name and its place
among its siblings, and keeps its duration and its chances until those have clearly moved.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..model.operators import Literal, Operator, Possibility
from .results import ActionModel

_LEAST_MOVE = 0.05  # of a chance, to be worth a new domain
_LEAST_STRETCH = 0.2  # the same for a duration, as a share of it


def match_operators(operators: Sequence[Operator], earlier: Sequence[Operator]) -> dict[int, int]:
    """Returns, for each operator that continues an earlier one, the numbers of the two.

    The most alike are paired first. A pair must share an effect.
    """

    def rank(pair: tuple[int, int]) -> tuple[int, int]:
        new, old = operators[pair[0]], earlier[pair[1]]
        return (
            len(strip_evidence(new.effects) ^ strip_evidence(old.effects)),
            len(strip_evidence(new.preconditions) ^ strip_evidence(old.preconditions)),
        )

    found: dict[int, int] = {}
    for new, old in sorted(itertools.product(range(len(operators)), range(len(earlier))), key=rank):
        shared = strip_evidence(operators[new].effects) & strip_evidence(earlier[old].effects)
        if shared and new not in found and old not in found.values():
            found[new] = old
    return found


def keep_order(action: ActionModel, earlier: Iterable[Operator]) -> ActionModel:
    """Returns the action with its preconditions as they stood, if it still has the same ones.

    Their order depends on which of them is taken to define a derived parameter, and the search may
    prefer now one and now another.
    """
    operator = action.operator

    def describe(each: Operator) -> tuple[object, ...]:
        literals = strip_evidence(each.preconditions), strip_evidence(each.effects)
        return each.signature.parameters, each.picked, *literals

    if not (old := next((e for e in earlier if describe(e) == describe(operator)), None)):
        return action
    needs = [strip_evidence([each]) for each in operator.preconditions]
    order = [needs.index(strip_evidence([each])) for each in old.preconditions]
    preconditions = tuple(operator.preconditions[place] for place in order)
    return replace(
        action,
        operator=replace(operator, preconditions=preconditions, definitions=old.definitions),
        met_otherwise=tuple(action.met_otherwise[place] for place in order),
    )


def keep_duration(operator: Operator, earlier: Iterable[Operator]) -> Operator:
    """Returns the operator with the duration that its effects took before, if that is near."""
    effects = strip_evidence(operator.effects)
    for old in (each for each in earlier if strip_evidence(each.effects) == effects):
        if abs(operator.duration - old.duration) < _LEAST_STRETCH * old.duration:
            return replace(operator, duration=old.duration)
    return operator


def keep_chances(operator: Operator, earlier: Iterable[Operator]) -> Operator:
    """Returns the operator with the chances and the order that its outcomes had before.

    It stays as it is if no earlier operator had those outcomes, or if a chance has moved by more
    than its standard error and by more than a little.
    """
    outcomes = {strip_evidence(each.effects): each for each in operator.luck}
    allowed = max(_LEAST_MOVE, 0.5 / math.sqrt(operator.successes + 1))
    for old in earlier if outcomes else ():
        chances = {strip_evidence(effects): chance for chance, effects in old.luck}
        if chances.keys() == outcomes.keys() and all(
            abs(chance - outcomes[key].chance) < allowed for key, chance in chances.items()
        ):
            luck = tuple(Possibility(p, outcomes[key].effects) for key, p in chances.items())
            return replace(operator, luck=luck, effects=luck[0].effects)
    return operator


def strip_evidence(literals: Iterable[Literal]) -> frozenset[Literal]:
    """Returns the literals without their support and confidence, so that they can be compared."""
    return frozenset(replace(each, support=0.0, confidence=1.0) for each in literals)
