"""Rule combination (section 6): from an action's per-effect rules to one STRIPS rule."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from .extraction import ExtractedRule
from .vectors import Vector, bits_of


class Judge(Protocol):
    def weight(self, precondition: Vector, effect: int) -> float: ...
    def f_score(self, precondition: Vector, effect: int) -> float: ...


@dataclass
class Combination:
    """The rule so far. `effects` maps each changing bit to the value that it changes from."""

    judge: Judge
    precondition_tolerance: float
    effect_tolerance: float
    precondition: Vector = Vector()  # noqa: RUF009
    effects: dict[int, bool] = field(default_factory=dict)
    locks: int = 0

    def combine_rules(self, rules: Sequence[ExtractedRule]) -> None:
        """Figure 3, on rules in order of weight."""
        if rules:
            self.precondition = rules[0].precondition
        for rule in rules:
            self.absorb(rule)

    def absorb(self, rule: ExtractedRule) -> None:
        """One round of Figure 3. As in section 6.1, a rule that adds no precondition still
        offers its effect; only a rejected one does not."""
        candidate = self.combine_preconditions(rule)
        if candidate is None:
            return
        if candidate != self.precondition:
            candidate = self.simplify_preconditions(candidate)
            if self.accept_preconditions(self.precondition, candidate):
                self.precondition = candidate
        if self.accept_effect(rule.effect):
            self.effects.setdefault(rule.effect, rule.from_true)
        self.simplify_effects()

    def combine_preconditions(self, rule: ExtractedRule) -> Vector | None:
        """Section 6.2, CombinePrecons. None means that the rule is rejected."""
        if self.effects.get(rule.effect, rule.from_true) != rule.from_true:
            return None
        ours, theirs = self.precondition, rule.precondition.without(self.locks)
        conflicts = ours.seen & theirs.seen & (ours.value ^ theirs.value)
        merged = Vector(ours.seen | theirs.seen, ours.value | theirs.value).without(conflicts)
        if conflicts and self._predicts_effects(merged):
            self.locks |= conflicts
            return merged
        candidate = merged
        for bit in bits_of(conflicts):
            values = [v for v in (True, False) if self._predicts_effects(merged.with_bit(bit, v))]
            if not values:
                return None
            weights = {value: self._total_weight(merged.with_bit(bit, value)) for value in values}
            candidate = candidate.with_bit(bit, max(values, key=weights.__getitem__))
        return candidate

    def simplify_preconditions(self, candidate: Vector) -> Vector:
        """Section 6.2, SimplifyPrecons: drop each new bit with which the candidate is worse."""
        ours = self.precondition
        for bit in bits_of(candidate.seen & (~ours.seen | ours.value ^ candidate.value)):
            simpler = candidate.with_bit(bit, None)
            if not self.accept_preconditions(simpler, candidate):
                candidate = simpler
        return candidate

    def accept_preconditions(self, old: Vector, new: Vector) -> bool:
        """Section 6.2, AcceptPrecons. An F-score above zero means that an example supports it."""
        for effect in self.effects:
            score = self.judge.f_score(new, effect)
            if not score or score < self.precondition_tolerance * self.judge.f_score(old, effect):
                return False
        return self._predicts_effects(new)

    def accept_effect(self, effect: int) -> bool:
        """Section 6.2, AcceptEffect."""
        scores = [self.judge.f_score(self.precondition, other) for other in self.effects]
        score = self.judge.f_score(self.precondition, effect)
        return score >= self.effect_tolerance * max(scores, default=0.0)

    def simplify_effects(self) -> None:
        """Section 6.2, SimplifyEffects."""
        self.effects = {bit: old for bit, old in self.effects.items() if self.accept_effect(bit)}

    def _predicts_effects(self, precondition: Vector) -> bool:
        return all(self.judge.weight(precondition, effect) > 0 for effect in self.effects)

    def _total_weight(self, precondition: Vector) -> float:
        return sum(self.judge.weight(precondition, effect) for effect in self.effects)
