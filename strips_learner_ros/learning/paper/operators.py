"""The paper's method for one action, from its perceptrons to its operator."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import or_

from ...model.operators import Literal, Operator
from ...model.settings import Settings
from ..encoding.schema import Schema
from ..results import ActionModel, EffectRule
from .combination import Combination
from .coverage import Coverage
from .extraction import ExtractedRule, extract_rules
from .perceptrons import Perceptrons
from .vectors import Vector, bits_of

_RULES_SHOWN = 3  # per effect


def learn_action(
    schema: Schema, perceptrons: Perceptrons, settings: Settings
) -> tuple[ActionModel, tuple[EffectRule, ...]]:
    coverage = Coverage(perceptrons)
    rules = extract_rules(perceptrons, coverage)
    combination = Combination(coverage, settings.accept_precondition, settings.accept_effect)
    combination.combine_rules(rules)
    return _appraise(schema, combination, coverage), _strongest(schema, rules)


def _appraise(schema: Schema, rule: Combination, coverage: Coverage) -> ActionModel:
    """Count the evidence for each literal. A success showed an effect, and missed none."""
    if not rule.effects:
        return ActionModel(Operator(schema.signature, failures=coverage.everything.bit_count()))
    changed = reduce(or_, (coverage.changed[bit] for bit in rule.effects))
    unchanged = reduce(or_, (coverage.unchanged[bit] for bit in rule.effects))
    successes, failures = changed & ~unchanged, unchanged & ~changed
    covered = coverage.covered(rule.precondition)

    def literal(bit: int, positive: bool, agreeing: int, disagreeing: int) -> Literal:
        confidence = _smoothed_rate(agreeing, disagreeing)
        return Literal(schema.atoms[bit], positive, agreeing.bit_count(), confidence)

    preconditions, met_otherwise, needs = [], [], []
    # The output is STRIPS, whose preconditions are positive (section 2).
    for bit in bits_of(rule.precondition.value):
        true, false = coverage.true[bit], coverage.false[bit]
        preconditions.append(literal(bit, True, true & successes, false & successes))
        met_otherwise.append(_smoothed_rate(true & failures, false & failures))
        otherwise_covered = coverage.covered(rule.precondition.with_bit(bit, None))
        lacking = otherwise_covered & false
        needs.append(literal(bit, True, lacking & failures, lacking & successes))
    effects = [
        literal(
            bit,
            not old,
            coverage.changed[bit] & covered,
            coverage.unchanged[bit] & changed & covered,
        )
        for bit, old in sorted(rule.effects.items())
    ]
    confirmed = covered
    for bit in bits_of(rule.precondition.value):
        confirmed &= coverage.true[bit]
    operator = Operator(
        schema.signature,
        tuple(preconditions),
        tuple(effects),
        successes.bit_count(),
        failures.bit_count(),
        _smoothed_rate(successes & confirmed, failures & confirmed),
    )
    applicable_rate = _smoothed_rate(successes, failures)
    return ActionModel(operator, applicable_rate, tuple(met_otherwise), tuple(needs))


def _smoothed_rate(examples: int, others: int) -> float:
    return (examples.bit_count() + 0.5) / (examples.bit_count() + others.bit_count() + 1)


def _strongest(schema: Schema, rules: Sequence[ExtractedRule]) -> tuple[EffectRule, ...]:
    by_effect: dict[int, list[ExtractedRule]] = {}
    for rule in rules:
        by_effect.setdefault(rule.effect, []).append(rule)
    return tuple(
        EffectRule(
            rule.weight,
            Literal(schema.atoms[rule.effect], not rule.from_true),
            _literals(schema, rule.precondition),
        )
        for group in by_effect.values()
        for rule in group[:_RULES_SHOWN]
    )


def _literals(schema: Schema, vector: Vector) -> tuple[Literal, ...]:
    return tuple(Literal(schema.atoms[bit], bool(vector.get(bit))) for bit in bits_of(vector.seen))
