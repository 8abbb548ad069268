"""The chosen rules as a domain's actions. A command with none that can be trusted is barred."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.operators import Operator
from ..inference.smoother import Smoother
from ..results import ActionModel, FailedStates
from ..rules.naming import Naming, content_of, rule_names
from ..rules.rule import Rule
from .attempts import SAMPLE, Attempts, telling_sample
from .choice import Choice
from .columns import Columns
from .doubts import FEW, why_barred
from .preconditions import hunch
from .support import action_model
from .terms import Candidates


def publish(smoother: Smoother, choices: Sequence[Choice]) -> dict[str, ActionModel]:
    """By operator."""
    actions = {}
    for command in smoother.commands:
        own = [each for each in choices if each.rule.command == command]
        trusted = [each for each in own if not why_barred(each, own)]
        trusted.sort(key=lambda each: content_of(each.rule))
        names = rule_names(command, len(trusted), smoother.types.vocabulary)
        for name, choice in zip(names, trusted, strict=True):
            actions[name.lower()] = action_model(choice, name)
        if not trusted:
            actions[command] = _barred(smoother, command, own)
        if command in actions and actions[command].operator.successes < FEW:
            failed = _failed_states(smoother, command)
            actions[command] = replace(actions[command], failed_states=failed)
    return actions


def _barred(smoother: Smoother, command: str, choices: Sequence[Choice]) -> ActionModel:
    signature = smoother.types.vocabulary.actions[command]
    operator = Operator(signature, failures=len(smoother.table.attempts[command]))
    main = max(choices, key=lambda each: each.worked.sum(), default=None)
    reason = why_barred(main, choices) if main else "no attempt clearly changed anything"
    main = main or hunch(smoother, command)
    rule = action_model(main, signature.name).operator if main else operator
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
