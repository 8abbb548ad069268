"""Gathers what a relearn found into the rules and rates that the filter runs on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.operators import Invariant
from ..fitted_log import FittedLog
from ..inference.filter import Dynamics
from ..inference.invariants import NO_GROUP, number_groups
from ..inference.rates import Rates
from ..inference.smoother import Smoother
from ..results import Model
from ..rules.naming import operator_to_rule
from ..rules.rule import Rule

_SAMPLE = 100  # states
_SELDOM = 0.15  # of the groups; some of the vacant ones have a member that the sensor missed


def model_to_dynamics(model: Model, found: FittedLog | None = None) -> Dynamics:
    """Returns the published rules, with the rates that were `found`, if any.

    A barred command has no effects, so its attempts move no belief.
    """
    smoother = found.smoother if found else None
    commands = smoother.commands if smoother else [*model.domain.rules]
    aims = {rule.command: rule.aim for rule in smoother.rules} if smoother else {}
    types = smoother.types if smoother else None
    rules = [
        replace(
            operator_to_rule(operator, types),
            aim=aims.get(command, 1.0),
            reliability=operator.reliability,
        )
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
    readings, so it also takes as many of these `invariants` as share no predicate. One may take the
    place of its own pieces.
    """
    smoother, readings = found.smoother, found.readings
    cover = [*smoother.rates.invariants]
    for invariant in sorted(invariants, key=len, reverse=True):
        others = [each for each in cover if not each.items() <= invariant.items()]
        if all(invariant.keys().isdisjoint(each) for each in others):
            cover = [*others, invariant]
    vacancies = ((each, _measure_vacancy(smoother, each)) for each in cover)
    return Dynamics(
        rules,
        replace(smoother.rates, invariants=(*cover,)),
        smoother.commands,
        smoother.table.predicates,
        readings.perception.always_listed - readings.conventions.maps,
        len(smoother.table.frames),
        readings.sight_rules,
        {name: share for each, share in vacancies if share < _SELDOM for name in each},
    )


def _measure_vacancy(smoother: Smoother, invariant: Invariant) -> float:
    """Returns the share of an invariant's groups with no true member, in a sample of states."""
    table, empty = smoother.table, [np.array([0.5])]  # a prior that is worth one group
    groups = number_groups(table, [invariant])
    for frame in np.linspace(0, len(table.frames) - 1, _SAMPLE, dtype=np.int64).tolist():
        fluents = np.arange(*table.grid.segments[table.grid.blocks[frame], [0, -1]])
        fluents = fluents[groups[fluents] != NO_GROUP]
        true = smoother.compute_posterior(fluents, table.grid.rows[frame])
        empty.append(np.bincount(np.unique(groups[fluents], return_inverse=True)[1], true) < 0.5)
    return float(np.concatenate(empty).mean())
