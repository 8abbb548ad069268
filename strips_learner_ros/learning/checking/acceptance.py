"""Decide which of the second fit's operators take the place of the first's."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set

from ...model.operators import Operator
from ..commands.refitting import Refit
from ..results import ActionModel, Tally

Actions = Mapping[str, ActionModel]

_CLEAR_GAIN = 0.1  # of what went unexplained
_FLUKES = 3


def accepted(first: Actions, refit: Refit, check: Callable[[Actions], Tally]) -> Actions | None:
    """Further parameters and rules must explain more. Allowing for mishaps must only do no harm.

    Each command must earn them itself, unless one of them proves to change objects that it does
    not name. Then the robot's commands are short, and a mere precondition is reason enough.
    """

    def unexplained(actions: Actions) -> int:
        tally = check(actions)
        return tally.changes.unexplained + tally.successes.unexplained

    def gains(command: str) -> bool:
        return _is_gain(unexplained(_restored(actions, first, {command})), after)

    actions: Actions = refit.actions
    before, after = unexplained(first), unexplained(actions)
    rules = [each.operator for each in actions.values() if not each.operator.is_plain]
    reworked = {rule.command_key for rule in rules}
    reaching = {rule.command_key for rule in rules if _changes_unnamed_objects(rule)}
    are_short = any(map(gains, sorted(reaching)))
    if idle := {
        each for each in reworked if not are_short and (each in reaching or not gains(each))
    }:
        actions, reworked = _restored(actions, first, idle), reworked - idle
        after = unexplained(actions)
    if reworked:
        return actions if _is_gain(before, after) else None
    return actions if refit.has_mishaps and after <= before + _FLUKES + before // 2 else None


def _is_gain(before: int, after: int) -> bool:
    return before - after >= max(min(before, 2), _CLEAR_GAIN * before, 1)


def _changes_unnamed_objects(rule: Operator) -> bool:
    derived = {term.name for term in rule.signature.parameters[rule.arity :]}
    return any(derived.intersection(effect.atom[1:]) for effect in rule.effects)


def _restored(actions: Actions, first: Actions, commands: Set[str]) -> Actions:
    others = {n: each for n, each in actions.items() if each.operator.command_key not in commands}
    return others | {name: each for name, each in first.items() if name in commands}
