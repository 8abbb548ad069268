"""Predicts an attempt's effects from the learned operators.

The probability of a prediction is the product of the chances that the derived arguments are the
right ones, that the preconditions hold, that the attempt does not fail all the same, and that it
has this one of its random outcomes.

`applicable` never disagrees with that. Where the evidence as a whole says that the preconditions
more likely hold than not, a reading against one is taken for a mistake, and leaves it unknown.
Where nothing contradicts them and yet they are unlikely to hold, the remark says so.

A *command* is what the robot is told, and it may have several operators, its *rules*. A *derived*
argument is one that the command does not name, and that the state supplies. A `Completion` is one
operator with such arguments filled in, and the `Deriver` finds them in the believed state.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model.answers import Prediction
from ...model.evaluation import Changes
from ...model.fluents import ground
from ...model.steps import GroundAction
from .deriving import Completion, Deriver
from .spelling import AddsAndDeletes, Speller


class _Forecast(NamedTuple):
    """Holds what one completion would do, before it is weighed against the command's others."""

    prediction: Prediction  # with the changes of a success, even if a precondition is unmet
    applies: float = 0.0  # the chance that its preconditions hold


def predict_command(command: GroundAction, deriver: Deriver, spell: Speller) -> Prediction:
    """Returns the prediction of whichever of the command's rules comes nearest to applying.

    Its probability is that of all rules and objects which would change the same fluents.
    """
    steps = deriver.complete(command)
    if not steps:
        return reject(f"no rule of {command.name} takes objects of these types")
    return _choose_outcome([_forecast(each, deriver, spell) for each in steps])


def predict_step(step: Completion, deriver: Deriver, spell: Speller) -> Prediction:
    """Returns the prediction for one operator with its arguments."""
    return _choose_outcome([_forecast(step, deriver, spell)])


def _choose_outcome(forecasts: Sequence[_Forecast]) -> Prediction:
    """Pools the forecasts that have the same changes, and returns the best of the pools."""
    pools: defaultdict[AddsAndDeletes, list[_Forecast]] = defaultdict(list)
    for each in forecasts:
        pools[each.prediction.added, each.prediction.deleted].append(each)
    best = max(map(_pool_forecasts, pools.values()), key=_rank_prediction)
    if not best.applicable:
        return replace(best, added=(), deleted=())
    if sum(each.applies for each in forecasts) < 0.5:
        doubted = " and ".join(best.unknown) or "its preconditions"
        remark = f"nothing contradicts {doubted}, but the state shows too little to rely on that"
        return replace(best, remark=remark)
    return best


def _pool_forecasts(forecasts: Sequence[_Forecast]) -> Prediction:
    """Returns one prediction for forecasts that have the same changes."""
    predictions = [each.prediction for each in forecasts]
    best, total = max(predictions, key=_rank_prediction), sum(e.probability for e in predictions)
    # The rules need not exclude each other, so their sum is kept short of certainty.
    best = replace(best, probability=min(total, max(best.probability, 0.99)))
    if best.applicable or sum(each.applies for each in forecasts) < 0.5:
        return best
    remark = f"the state speaks against {' and '.join(best.unmet)}, but was more likely misread"
    unknown = (*best.unmet, *best.unknown)
    return replace(best, applicable=True, unmet=(), unknown=unknown, remark=remark)


def _rank_prediction(prediction: Prediction) -> tuple[bool, int, float]:
    """Returns a sort key that is highest for the prediction that comes nearest to applying."""
    return prediction.applicable, -len(prediction.unmet), prediction.probability


def _forecast(step: Completion, deriver: Deriver, spell: Speller) -> _Forecast:
    """Returns what one operator would do with its arguments.

    Of several random outcomes, it gives the likeliest that changes something. An operator that
    stands for a rarer outcome gives that one.
    """
    operator = step.operator
    if not operator.effects:
        return _Forecast(reject(f"{operator.signature.name} has never been seen to work"))
    if not step.is_whole:
        return _Forecast(_explain_missing_object(step, spell))

    def list_changes(effects: Changes) -> AddsAndDeletes:
        changes = {atom: new for atom, new in effects.items() if deriver.judge(atom)[0] != new}
        return spell.format_changes(changes)

    chances: defaultdict[AddsAndDeletes, float] = defaultdict(float)
    for chance, effects in deriver.ground_outcomes(step):
        chances[list_changes(effects)] += chance
    likeliest = max(chances, key=lambda each: (any(each), chances[each]))
    if operator.is_sideline:
        likeliest = list_changes(deriver.ground_effects(operator, step.arguments))
    unmet, unknown = _check_preconditions(step, deriver, spell)
    applies = deriver.estimate_applicability(step)
    probability = applies * operator.reliability * chances[likeliest]
    remark = _remark_on_untested(step, unmet, spell) if unmet else ""
    return _Forecast(
        Prediction(not unmet, probability, *likeliest, unmet, unknown, remark), applies
    )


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
