"""Decide whether the second fit's operators take the place of the first's."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Set

from ...model.operators import Operator
from ..results import ActionModel, Tally

Actions = Mapping[str, ActionModel]

_CLEAR_GAIN = 0.1  # of what went unexplained
_FLUKES = 3


class Comparison:
    def __init__(self, first: Actions, second: Actions, check: Callable[[Actions], Tally]) -> None:
        self._first, self._second, self._check = first, second, check
        self._after = self._unexplained(second)
        self._rules = [each.operator for each in second.values() if not each.operator.is_plain]

    def idle_commands(self) -> set[str]:
        """Those whose further parameters and rules explain nothing more.

        There are none if some command proves to change objects that it does not name. Then the
        robot's commands are short, and a mere precondition is reason enough.
        """
        reaching = {rule.command_key for rule in self._rules if _changes_unnamed_objects(rule)}
        if any(map(self._gains, sorted(reaching))):
            return set()
        others = {rule.command_key for rule in self._rules} - reaching
        return reaching | {each for each in others if not self._gains(each)}

    def has_rules_beyond(self, commands: Set[str]) -> bool:
        return any(rule.command_key not in commands for rule in self._rules)

    def is_progress(self) -> bool:
        """Further parameters and rules must explain more. Allowing for mishaps must do no harm."""
        before = self._unexplained(self._first)
        if self._rules:
            return _is_gain(before, self._after)
        return self._after <= before + _FLUKES + before // 2

    def _gains(self, command: str) -> bool:
        others = {n: a for n, a in self._second.items() if a.operator.command_key != command}
        restored = others | {n: a for n, a in self._first.items() if n == command}
        return _is_gain(self._unexplained(restored), self._after)

    def _unexplained(self, actions: Actions) -> int:
        tally = self._check(actions)
        return tally.changes.unexplained + tally.successes.unexplained


def _is_gain(before: int, after: int) -> bool:
    return before - after >= max(min(before, 2), _CLEAR_GAIN * before, 1)


def _changes_unnamed_objects(rule: Operator) -> bool:
    derived = {term.name for term in rule.signature.parameters[rule.arity :]}
    return any(derived.intersection(effect.atom[1:]) for effect in rule.effects)
