"""Gathers what a relearn found into the rules and rates that the filter runs on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...model.operators import Invariant
from ..fitted_log import FittedLog
from ..inference.filter import Dynamics
from ..inference.rates import Rates
from ..results import Model
from ..rules.naming import operator_to_rule
from ..rules.rule import Rule


def model_to_dynamics(model: Model, found: FittedLog | None = None) -> Dynamics:
    """Returns the published rules, with the rates that were `found`, if any.

    A barred command has no effects, so its attempts move no belief.
    """
    smoother = found.smoother if found else None
    commands = smoother.commands if smoother else [*model.domain.rules]
    aims = {rule.command: rule.aim for rule in smoother.rules} if smoother else {}
    types = smoother.types if smoother else None
    rules = [
        replace(operator_to_rule(operator, types), aim=aims.get(command, 1.0))
        for command in commands
        for operator in (model.operators[name] for name in model.domain.rules.get(command, ()))
        if operator.effects and not operator.is_sideline
    ]
    if found is None:
        return Dynamics(rules, Rates.make_empty(len(commands)), commands)
    return build_dynamics(rules, found, model.domain.invariants)


def build_dynamics(
    rules: Sequence[Rule], found: FittedLog, invariants: Sequence[Invariant] = ()
) -> Dynamics:
    """Returns these rules with all that was found out about the sensor.

    The smoother needs no invariants where later readings settle its doubts. The filter has no later
    readings, so it also takes as many of these `invariants` as share no predicate.
    """
    smoother, readings = found.smoother, found.readings
    cover = [*smoother.rates.invariants]
    for invariant in sorted(invariants, key=len, reverse=True):
        cover += [invariant] * all(invariant.keys().isdisjoint(each) for each in cover)
    return Dynamics(
        rules,
        replace(smoother.rates, invariants=(*cover,)),
        smoother.commands,
        smoother.table.predicates,
        readings.perception.always_listed - readings.conventions.maps,
        len(smoother.table.frames),
        readings.sight_rules,
    )
