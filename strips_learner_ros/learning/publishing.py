"""The chosen rules as a domain's actions. A command with none that can be trusted is barred."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..model.operators import Literal, Operator
from .inference.certainty import FEW
from .inference.smoother import Smoother
from .preconditions.barring import why_barred
from .preconditions.evidence import action_model
from .preconditions.fitted_rule import Choice
from .preconditions.selection import hunch
from .results import ActionModel, FailedStates
from .rules.naming import Naming, make_sort_key, name_rules
from .rules.rule import Rule
from .scoring.attempts import SAMPLE, Attempts, telling_sample
from .scoring.columns import Columns
from .search.candidates import Candidates


def publish(smoother: Smoother, choices: Sequence[Choice], ppddl: bool) -> dict[str, ActionModel]:
    """By operator. Unless the domain is `ppddl`, a rarer outcome may get one of its own."""
    rules = {}
    for command in smoother.commands:
        own = [each for each in choices if each.rule.command == command]
        trusted = [each for each in own if not why_barred(each, own)]
        trusted.sort(key=lambda each: make_sort_key(each.rule))
        rules[command] = [*map(action_model, trusted)] or [_barred(smoother, command, own)]
    if not ppddl:
        _add_sidelines(rules)
    actions: dict[str, ActionModel] = {}
    for command, models in rules.items():
        names = name_rules(command, len(models), smoother.types.vocabulary)
        actions |= {
            name.lower(): _named(each, name) for name, each in zip(names, models, strict=True)
        }
        if command in actions and actions[command].operator.successes < FEW:
            failed = _failed_states(smoother, command)
            actions[command] = replace(actions[command], failed_states=failed)
    return actions


def _add_sidelines(rules: Mapping[str, list[ActionModel]]) -> None:
    """For each outcome that makes something true, or false, that no other operator can."""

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


def _named(model: ActionModel, name: str) -> ActionModel:
    operator, signature = model.operator, model.operator.signature
    if name == signature.name:
        return model
    named = replace(operator, signature=replace(signature, name=name), command=signature.name)
    return replace(model, operator=named)


def _barred(smoother: Smoother, command: str, choices: Sequence[Choice]) -> ActionModel:
    signature = smoother.types.vocabulary.actions[command]
    operator = Operator(signature, failures=len(smoother.table.attempts[command]))
    main = max(choices, key=lambda each: each.worked.sum(), default=None)
    reason = why_barred(main, choices) if main else "no attempt clearly changed anything"
    main = main or hunch(smoother, command)
    rule = action_model(main).operator if main else operator
    tentative = rule if rule.is_plain and 0 < rule.successes < FEW else None
    return ActionModel(operator, barred_because=reason, tentative=tentative)


def _failed_states(smoother: Smoother, command: str) -> FailedStates:
    """An attempt with a repeated argument may have worked and changed nothing."""
    attempts = Attempts.of(smoother, command)
    candidates = Candidates(*telling_sample(attempts), (), narrow=False)
    patterns = [each for each in candidates.atoms() if each.is_fluent]
    objects = np.sort(smoother.table.arguments[attempts.frames, : len(attempts.arguments)])
    failed = (smoother.findings.changed[attempts.frames] < 0.5) & np.diff(objects).all(axis=1)
    columns = Columns(attempts.only(np.flatnonzero(failed)[-3 * SAMPLE :]), patterns)
    naming = Naming(Rule(command, ()), smoother.types)
    return FailedStates(tuple(map(naming.atom, patterns)), columns.true)
