"""Combines an action's per-effect rules into one STRIPS rule (Mourão et al. 2012, section 6).

It starts from the precondition of the weightiest rule. Each further rule offers its precondition
and its effect, which are accepted if the F-scores on the examples stay high enough. The methods
have the names of the paper's procedures.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from .coverage import Coverage
from .extraction import ExtractedRule
from .vectors import Vector, list_bits


@dataclass
class Combination:
    """Holds the rule so far. `effects` maps each changing bit to the value that it changes from."""

    scorer: Coverage
    precondition_tolerance: float  # the share of each F-score that a new precondition must keep
    effect_tolerance: float  # the share of the best effect's F-score that an effect must reach
    precondition: Vector = Vector()  # noqa: RUF009
    effects: dict[int, bool] = field(default_factory=dict)
    locks: int = 0  # a mask of the bits that proved irrelevant, and so must stay `*`

    def combine_rules(self, rules: Sequence[ExtractedRule]) -> None:
        """Absorbs the rules, which must be sorted with the highest weight first (Figure 3)."""
        if rules:
            self.precondition = rules[0].precondition
        for rule in rules:
            self.absorb(rule)

    def absorb(self, rule: ExtractedRule) -> None:
        """Runs one round of Figure 3, which may change the precondition and the effects.

        As in section 6.1, a rule that adds no precondition still offers its effect. Only a rejected
        rule does not.
        """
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
        """Returns both preconditions merged, or None to reject the rule (6.2, CombinePrecons).

        Bits on which the two conflict are locked as `*` if the effects are predicted without them.
        Otherwise each gets the value with the higher weight.
        """
        if self.effects.get(rule.effect, rule.from_true) != rule.from_true:
            return None
        ours, theirs = self.precondition, rule.precondition.clear(self.locks)
        conflicts = ours.seen & theirs.seen & (ours.value ^ theirs.value)
        merged = Vector(ours.seen | theirs.seen, ours.value | theirs.value).clear(conflicts)
        if conflicts and self._predicts_effects(merged):
            self.locks |= conflicts
            return merged
        candidate = merged
        for bit in list_bits(conflicts):
            variants = (merged.replace_bit(bit, value) for value in (True, False))
            acceptable = [each for each in variants if self._predicts_effects(each)]
            if not acceptable:
                return None
            candidate = candidate.replace_bit(bit, max(acceptable, key=self._sum_weights).get(bit))
        return candidate

    def simplify_preconditions(self, candidate: Vector) -> Vector:
        """Returns the candidate without the new bits that make it worse (6.2, SimplifyPrecons)."""
        ours = self.precondition
        for bit in list_bits(candidate.seen & (~ours.seen | ours.value ^ candidate.value)):
            simpler = candidate.replace_bit(bit, None)
            if not self.accept_preconditions(simpler, candidate):
                candidate = simpler
        return candidate

    def accept_preconditions(self, old: Vector, new: Vector) -> bool:
        """Tells whether `new` predicts every effect nearly as well as `old` (6.2, AcceptPrecons).

        Some example must support it for each effect, which an F-score above zero shows.
        """
        for effect in self.effects:
            score = self.scorer.compute_f_score(new, effect)
            least = self.precondition_tolerance * self.scorer.compute_f_score(old, effect)
            if not score or score < least:
                return False
        return self._predicts_effects(new)

    def accept_effect(self, effect: int) -> bool:
        """Tells whether the effect's F-score is near enough to the best (6.2, AcceptEffect)."""
        scores = [self.scorer.compute_f_score(self.precondition, other) for other in self.effects]
        score = self.scorer.compute_f_score(self.precondition, effect)
        return score >= self.effect_tolerance * max(scores, default=0.0)

    def simplify_effects(self) -> None:
        """Drops the effects that would no longer be accepted (6.2, SimplifyEffects)."""
        self.effects = {bit: old for bit, old in self.effects.items() if self.accept_effect(bit)}

    def _predicts_effects(self, precondition: Vector) -> bool:
        return all(self.scorer.weigh(precondition, effect) > 0 for effect in self.effects)

    def _sum_weights(self, precondition: Vector) -> float:
        return sum(self.scorer.weigh(precondition, effect) for effect in self.effects)
