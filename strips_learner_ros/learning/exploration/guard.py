"""Decides whether an attempt may make a hazard true, by past incidents or by the rules so far.

It errs on the side of caution. Each rule counts, even one that is too doubtful to publish, with all
of its random outcomes. Only a precondition that is known to be needed, and that is all but surely
unmet, clears an attempt.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...model.evaluation import Evaluator
from ...model.fluents import Atom, ground
from ...model.operators import Literal, Operator
from ..prediction.beliefs import Belief
from ..prediction.uncertain_state import UncertainState
from ..results import CONFIDENT, Model, Sensing
from .hazards import is_hazard

_RULED_OUT = 0.01  # the chance below which a fluent's value need not be reckoned with


class CautiousState(UncertainState):
    """Presents a belief as a state in which each fluent is unknown unless it is all but sure."""

    def __init__(self, model: Model, belief: Belief) -> None:
        super().__init__(model, belief, guessing=False)

    def evaluate_fluent(self, atom: Atom) -> bool | None:
        """Returns a ground fluent's value, or None if the other value cannot be ruled out."""
        value, ratio = self._belief.judge(atom)
        usual = self._model.sensing.get(atom[0], Sensing()).base_rate
        chance = usual * ratio / (usual * ratio + 1 - usual)
        return value if (1 - chance if value else chance) < _RULED_OUT else None

    def is_closed(self, predicate: str) -> bool:
        """Says no, since the index lacks the fluents that are unlikely but not ruled out."""
        return False


class Guard:
    """Knows how the `hazards` may come about.

    `consequences` has the facts that each command has led to, with `?0` for its first argument.
    """

    def __init__(
        self, model: Model, hazards: Sequence[Atom], consequences: Mapping[str, Sequence[Atom]]
    ) -> None:
        self._hazards, self._consequences = hazards, consequences
        # By command: each rule that adds a fact of a hazard's predicate, with those effects.
        self._risks: defaultdict[str, list[tuple[Operator, list[Literal]]]] = defaultdict(list)
        predicates = {hazard[0] for hazard in hazards}
        for action in model.actions.values():
            rule = action.tentative or action.operator
            effects = dict.fromkeys(each for _, own in rule.outcomes for each in own)
            if adds := [each for each in effects if each.positive and each.atom[0] in predicates]:
                self._risks[rule.command_key].append((rule, adds))

    def allows(self, command: str, arguments: Sequence[str], state: Evaluator) -> bool:
        """Tells whether nothing that is known says that the attempt may make a hazard true."""
        if facts := self._consequences.get(command):
            names = {f"?{place}": name for place, name in enumerate(arguments)}
            if any(is_hazard(ground(fact, names), self._hazards) for fact in facts):
                return False
        risks = self._risks.get(command, ())
        return not any(self._may_harm(rule, adds, arguments, state) for rule, adds in risks)

    def _may_harm(
        self, rule: Operator, adds: Sequence[Literal], arguments: Sequence[str], state: Evaluator
    ) -> bool:
        """Tells whether the rule may apply with some objects for which it adds a hazard."""
        parameters = rule.signature.parameters
        told = {term.name: name for term, name in zip(parameters, arguments, strict=False)}
        needed = [each for each in rule.preconditions if each.confidence >= CONFIDENT]
        return any(
            is_hazard(fact, self._hazards)
            for binding in state.solve(parameters[rule.arity :], needed, told, lenient=True)
            for effect in adds
            for fact in state.instantiate(effect, binding, lenient=True)
        )
