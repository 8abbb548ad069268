"""Predicts an attempt's effects from the learned operators.

The probability of a prediction is the product of the chances that the derived arguments are the
right ones, that the preconditions hold, that the attempt does not fail all the same, and that it
has this one of its random outcomes.

A *command* is what the robot is told, and it may have several operators, its *rules*. A *derived*
argument is one that the command does not name, and that the state supplies. A `Completion` is one
operator with such arguments filled in, and the `Deriver` finds them in the believed state.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from ...model.answers import Prediction
from ...model.evaluation import Changes
from ...model.fluents import ground
from ...model.steps import GroundAction
from .deriving import Completion, Deriver
from .spelling import AddsAndDeletes, Speller


def predict_command(command: GroundAction, deriver: Deriver, spell: Speller) -> Prediction:
    """Returns the prediction of whichever of the command's rules comes nearest to applying.

    Its probability is that of all rules together. Where the world picks an object at random, it is
    that of the picks which change the same fluents.
    """
    steps = deriver.complete(command)
    if not steps:
        return reject(f"no rule of {command.name} takes objects of these types")
    predictions = [predict_step(each, deriver, spell) for each in steps]
    best = max(predictions, key=lambda each: (each.applicable, -len(each.unmet), each.probability))
    if any(each.operator.picked for each in steps):
        predictions = [p for p in predictions if (p.added, p.deleted) == (best.added, best.deleted)]
    total = sum(each.probability for each in predictions)
    # The rules need not exclude each other, so their sum is kept short of certainty.
    return replace(best, probability=min(total, max(best.probability, 0.99)))


def predict_step(step: Completion, deriver: Deriver, spell: Speller) -> Prediction:
    """Returns the prediction for one operator with its arguments.

    Of several random outcomes, it gives the likeliest that changes something. An operator that
    stands for a rarer outcome gives that one.
    """
    operator = step.operator
    if not operator.effects:
        return reject(f"{operator.signature.name} has never been seen to work")
    if not step.is_whole:
        return _explain_missing_object(step, spell)
    unmet, unknown = _check_preconditions(step, deriver, spell)
    probability = operator.reliability * deriver.estimate_applicability(step)
    if unmet:
        remark = _remark_on_untested(step, unmet, spell)
        return Prediction(False, probability, unmet=unmet, unknown=unknown, remark=remark)

    def list_changes(effects: Changes) -> AddsAndDeletes:
        changes = {atom: new for atom, new in effects.items() if deriver.judge(atom)[0] != new}
        return spell.format_changes(changes)

    chances: defaultdict[AddsAndDeletes, float] = defaultdict(float)
    for chance, effects in deriver.ground_outcomes(step):
        chances[list_changes(effects)] += chance
    likeliest = max(chances, key=lambda each: (any(each), chances[each]))
    if operator.is_sideline:
        likeliest = list_changes(deriver.ground_effects(operator, step.arguments))
    return Prediction(True, probability * chances[likeliest], *likeliest, unknown=unknown)


def reject(remark: str, unmet: tuple[str, ...] = ()) -> Prediction:
    """Returns the prediction that an attempt has no chance, for the reason in `remark`."""
    return Prediction(False, 0.0, unmet=unmet, remark=remark)


def _check_preconditions(
    step: Completion, deriver: Deriver, spell: Speller
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Returns the preconditions that the state contradicts, and those that it leaves open."""
    binding = step.binding
    unmet: dict[str, None] = {}  # ordered sets, since two preconditions may name one fluent
    unknown: dict[str, None] = {}
    for literal in step.operator.preconditions:
        for atom in deriver.state.instantiate(literal, binding):
            value, _ = deriver.judge(atom)
            if value != literal.positive:
                (unknown if value is None else unmet)[spell(atom, literal.positive)] = None
        if not (literal.is_simple or deriver.is_complete(literal)):
            unknown[spell(ground(literal.atom, binding), literal.positive)] = None
    return tuple(unmet), tuple(unknown)


def _remark_on_untested(step: Completion, unmet: tuple[str, ...], spell: Speller) -> str:
    """Returns a remark if the attempt is refused only for preconditions that nothing has tested."""
    untested = {
        spell(ground(each.atom, step.binding), each.positive)
        for each in step.action.untested_preconditions
    }
    if not untested.issuperset(unmet):
        return ""
    return (
        f"{step.operator.signature.name} has worked only with {' and '.join(unmet)}, but no "
        "attempt has tested whether that is needed"
    )


def _explain_missing_object(step: Completion, spell: Speller) -> Prediction:
    """Returns the prediction for a rule whose next derived parameter has no object."""
    parameter, definition = step.define_next_parameter()
    if not definition:
        return reject(f"the state has no {parameter.types[0]}")
    unmet = tuple(map(spell, definition))
    return reject(f"nothing in the state makes {' and '.join(unmet)} true", unmet)
