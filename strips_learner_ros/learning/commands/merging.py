"""Join what the fit finds of a rule with what made it a rule."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ...model.fluents import Atom
from ...model.operators import Literal, Operator
from ...model.vocabulary import Vocabulary
from ..results import ActionModel
from .naming import rule_names

_USUALLY_MET = 0.5
_ESTABLISHED = 2.5  # successes
_TOO_FEW = "it seemed to work once or twice, which could be noise"


def merged(fitted: ActionModel, rule: Operator) -> ActionModel:
    """The fit sees only the attempts in which the definitions held, and not the other rules'
    successes. So the rule's own conditions stay, whatever the fit makes of them."""
    operator = fitted.operator
    if not _signed(operator.effects) >= _signed(rule.effects):
        if rule.successes < _ESTABLISHED:
            barred = Operator(rule.signature, failures=operator.successes + operator.failures)
            return ActionModel(replace(barred, command=rule.command), barred_because=_TOO_FEW)
        # The smoothing had more to go on than the fit, whose runs are cut at every mishap.
        failures = max(operator.successes + operator.failures - rule.successes, 0.0)
        operator = replace(rule, preconditions=(), failures=failures)
        fitted = ActionModel(operator, (rule.successes + 1) / (rule.successes + failures + 2))
    needed = _signed(rule.preconditions)
    made = _signed(rule.effects)
    effects = (e for e in operator.effects if (e.atom, e.positive) not in needed - made)
    operator = replace(operator, effects=tuple(effects))
    own = _signed(operator.preconditions)
    added = [
        Literal(each.atom, each.positive, operator.successes, rule.reliability)
        for each in rule.preconditions
        if (each.atom, each.positive) not in own
    ]
    defining = [atom for atoms in rule.definitions for atom in atoms]
    rows = [*zip(operator.preconditions, fitted.met_otherwise, strict=True)]
    rows += [(each, _USUALLY_MET) for each in added]
    rows.sort(key=lambda row: [*defining, row[0].atom].index(row[0].atom))
    needs = {each.atom: each for each in [*added, *fitted.needs]}
    needs |= {atom: Literal(atom, confidence=1.0) for atom in defining}
    operator = replace(
        operator,
        preconditions=tuple(literal for literal, _ in rows),
        command=rule.command,
        definitions=rule.definitions,
    )
    met_otherwise = tuple(rate for _, rate in rows)
    return replace(
        fitted, operator=operator, met_otherwise=met_otherwise, needs=tuple(needs.values())
    )


def _signed(literals: Iterable[Literal]) -> set[tuple[Atom, bool]]:
    return {(each.atom, each.positive) for each in literals}


def renamed(actions: Mapping[str, ActionModel], vocabulary: Vocabulary) -> dict[str, ActionModel]:
    """Without the rules that the fit has barred, and with the others numbered anew."""
    named = {name: each for name, each in actions.items() if each.operator.is_plain}
    for command in dict.fromkeys(each.operator.command_key for each in actions.values()):
        rules = [each for each in actions.values() if each.operator.command.lower() == command]
        working = [each for each in rules if each.operator.effects]
        for action, name in zip(
            working, rule_names(command, len(working), vocabulary), strict=True
        ):
            signature = replace(action.operator.signature, name=name)
            named[name.lower()] = replace(
                action, operator=replace(action.operator, signature=signature)
            )
        if rules and not working:
            barred = Operator(vocabulary.actions[command], failures=rules[0].operator.failures)
            named[command] = ActionModel(barred, barred_because=rules[0].barred_because)
    return named
