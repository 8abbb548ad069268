"""Turns the selected rules into a domain's actions. A command with no trusted rule is barred."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..model.operators import Literal, Operator
from .inference.certainty import FEW
from .inference.smoother import Smoother
from .preconditions.barring import explain_barring
from .preconditions.evidence import build_action_model
from .preconditions.fitted_rule import FittedRule
from .preconditions.selection import guess_rule, select_preconditions
from .results import ActionModel, FailedStates
from .rules.naming import Naming, make_sort_key, name_rules
from .rules.rule import Rule
from .scoring.attempts import SAMPLE, Attempts, sample_attempts
from .scoring.columns import Columns
from .search.candidates import Candidates


def publish(smoother: Smoother, commands: Sequence[str], ppddl: bool) -> dict[str, ActionModel]:
    """Returns the actions of these commands, by the lower-case names of their operators.

    Unless the domain is `ppddl`, a rarer outcome of a rule may get an operator of its own.
    """
    rules, fitted_rules = {}, select_preconditions(smoother, commands)
    for command in commands:
        own = [each for each in fitted_rules if each.rule.command == command]
        trusted = [each for each in own if not explain_barring(each, own)]
        trusted.sort(key=lambda each: make_sort_key(each.rule))
        rules[command] = [*map(build_action_model, trusted)] or [
            _build_barred_action(smoother, command, own)
        ]
    if not ppddl:
        _add_operators_for_outcomes(rules)
    actions: dict[str, ActionModel] = {}
    for command, models in rules.items():
        names = name_rules(command, len(models), smoother.types.vocabulary)
        actions |= {
            name.lower(): _rename(each, name) for name, each in zip(names, models, strict=True)
        }
        if command in actions and actions[command].operator.successes < FEW:
            failed = _collect_failed_states(smoother, command)
            actions[command] = replace(actions[command], failed_states=failed)
    return actions


def _add_operators_for_outcomes(rules: Mapping[str, list[ActionModel]]) -> None:
    """Adds an operator for each rarer outcome that gives a fluent a value that no other can.

    A planner could not reach such a goal otherwise. `rules` holds each command's actions, and is
    changed.
    """

    def made(effects: Sequence[Literal]) -> set[tuple[str, bool]]:
        return {(each.atom[0], each.positive) for each in effects}

    within_reach = made(
        [e for own in rules.values() for each in own for e in each.operator.effects]
    )
    for models in rules.values():
        for model in models[:]:
            for _, effects in model.operator.luck:
                if made(effects) - within_reach:
                    models.append(replace(model, operator=replace(model.operator, effects=effects)))
        # Each rule of the command keeps its own, as they apply in different states.
        within_reach |= made([e for each in models for e in each.operator.effects])


def _rename(model: ActionModel, name: str) -> ActionModel:
    """Returns the action under this name. It remembers its command, if that has another name."""
    operator, signature = model.operator, model.operator.signature
    if name == signature.name:
        return model
    named = replace(operator, signature=replace(signature, name=name), command=signature.name)
    return replace(model, operator=named)


def _build_barred_action(
    smoother: Smoother, command: str, fitted_rules: Sequence[FittedRule]
) -> ActionModel:
    """Returns an action with no effects, with the reason, and perhaps with a rule to try."""
    signature = smoother.types.vocabulary.actions[command]
    operator = Operator(signature, failures=len(smoother.table.attempts[command]))
    main = max(fitted_rules, key=lambda each: each.worked.sum(), default=None)
    reason = explain_barring(main, fitted_rules) if main else "no attempt clearly changed anything"
    main = main or guess_rule(smoother, command)
    rule = build_action_model(main).operator if main else operator
    tentative = rule if rule.is_plain and 0 < rule.successes < FEW else None
    return ActionModel(operator, barred_because=reason, tentative=tentative)


def _collect_failed_states(smoother: Smoother, command: str) -> FailedStates:
    """Returns what was true of the command's arguments at its latest failures.

    Attempts with a repeated argument are left out, as they may have worked and changed nothing.
    """
    attempts = Attempts.collect(smoother, command)
    candidates = Candidates(*sample_attempts(attempts), (), narrow=False)
    patterns = [each for each in candidates.list_atoms() if each.is_fluent]
    objects = np.sort(smoother.table.arguments[attempts.frames, : len(attempts.arguments)])
    failed = (smoother.findings.changed[attempts.frames] < 0.5) & np.diff(objects).all(axis=1)
    columns = Columns(attempts.select(np.flatnonzero(failed)[-3 * SAMPLE :]), patterns)
    naming = Naming(Rule(command, ()), smoother.types)
    return FailedStates(tuple(map(naming.build_atom, patterns)), columns.true)
