"""Turns one action's trained perceptrons into its operator, as in Mourão et al. (2012).

Each *bit* of a state's vector stands for one lifted fluent, and has a perceptron that predicts
whether it changes. Rules for single effects are extracted from the perceptrons, and then combined
into one STRIPS rule. A rule *covers* the examples that do not contradict its precondition. Section
numbers are the paper's.
"""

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
from .reliability import estimate_rate, find_reliable_effects, revise_precondition
from .vectors import Vector, list_bits

_RULES_SHOWN = 3  # the most rules that are kept for each effect, for the report


def learn_action(
    schema: Schema, perceptrons: Perceptrons, settings: Settings
) -> tuple[ActionModel, tuple[EffectRule, ...]]:
    """Extracts and combines the rules. Returns the action's model and its strongest rules.

    `schema` says which fluent each bit of the perceptrons stands for.
    """
    coverage = Coverage(perceptrons)
    reliable = None if settings.paper_as_printed else find_reliable_effects(coverage)
    rules = extract_rules(perceptrons, coverage, reliable)
    combination = Combination(coverage, settings.accept_precondition, settings.accept_effect)
    combination.combine_rules(rules)
    if not settings.paper_as_printed:
        combination.precondition = revise_precondition(
            combination.precondition, combination.effects, coverage
        )
    action = _build_action_model(schema, combination, coverage)
    return action, _select_strongest_rules(schema, rules)


def _build_action_model(schema: Schema, rule: Combination, coverage: Coverage) -> ActionModel:
    """Converts the combined rule to an operator, with the evidence for each literal.

    Sets of examples are integers with one bit for each example.
    """
    if not rule.effects:
        return ActionModel(Operator(schema.signature, failures=coverage.everything.bit_count()))
    changed = reduce(or_, (coverage.changed[bit] for bit in rule.effects))
    successes, failures = coverage.split_examples(rule.effects)
    covered = coverage.find_covered(rule.precondition)

    def make_literal(bit: int, positive: bool, agreeing: int, disagreeing: int) -> Literal:
        confidence = estimate_rate(agreeing, disagreeing)
        return Literal(schema.atoms[bit], positive, agreeing.bit_count(), confidence)

    preconditions, met_otherwise, needs = [], [], []
    confirmed = covered  # narrowed to the examples in which every precondition was observed
    # The output is STRIPS, whose preconditions are positive (section 2).
    for bit in list_bits(rule.precondition.value):
        true, false = coverage.true[bit], coverage.false[bit]
        preconditions.append(make_literal(bit, True, true & successes, false & successes))
        met_otherwise.append(estimate_rate(true & failures, false & failures))
        # It is needed if the examples that lacked only this precondition were failures.
        otherwise_covered = coverage.find_covered(rule.precondition.replace_bit(bit, None))
        lacking = otherwise_covered & false
        needs.append(make_literal(bit, True, lacking & failures, lacking & successes))
        confirmed &= true
    effects = []
    for bit, was_true in sorted(rule.effects.items()):
        shown, missed = coverage.changed[bit], coverage.unchanged[bit] & changed
        effects.append(make_literal(bit, not was_true, shown & covered, missed & covered))
    operator = Operator(
        schema.signature,
        tuple(preconditions),
        tuple(effects),
        successes.bit_count(),
        failures.bit_count(),
        estimate_rate(successes & confirmed, failures & confirmed),
    )
    applicable_rate = estimate_rate(successes, failures)
    return ActionModel(operator, applicable_rate, tuple(met_otherwise), tuple(needs))


def _select_strongest_rules(
    schema: Schema, rules: Sequence[ExtractedRule]
) -> tuple[EffectRule, ...]:
    """Converts the first few of the sorted rules of each effect to literals."""
    by_effect: dict[int, list[ExtractedRule]] = {}
    for rule in rules:
        by_effect.setdefault(rule.effect, []).append(rule)
    return tuple(
        EffectRule(
            rule.weight,
            Literal(schema.atoms[rule.effect], not rule.from_true),
            _vector_to_literals(schema, rule.precondition),
        )
        for group in by_effect.values()
        for rule in group[:_RULES_SHOWN]
    )


def _vector_to_literals(schema: Schema, vector: Vector) -> tuple[Literal, ...]:
    return tuple(
        Literal(schema.atoms[bit], bool(vector.get(bit))) for bit in list_bits(vector.seen)
    )
