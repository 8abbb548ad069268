"""Turns the selected rules into a domain's actions. A command with no trusted rule is barred."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..model.operators import Literal, Operator
from ..model.vocabulary import Vocabulary
from .inference.certainty import FEW
from .inference.smoother import Smoother
from .preconditions.barring import explain_barring
from .preconditions.evidence import build_action_model
from .preconditions.fitted_rule import FittedRule
from .preconditions.inherited import inherit_conditions
from .preconditions.selection import guess_rule, select_preconditions
from .readings.eras import SkillChange
from .results import ActionModel, FailedStates
from .rules.naming import Naming, make_sort_key, number_rules
from .rules.rule import Rule
from .scoring.attempts import SAMPLE, Attempts, sample_attempts
from .scoring.columns import Columns
from .search.candidates import Candidates
from .steadiness import keep_chances, keep_duration, keep_order, match_operators

_NEVER_WORKED, _STOPPED = "no attempt clearly changed anything", "it has stopped working"


def publish(
    smoother: Smoother,
    commands: Sequence[str],
    ppddl: bool,
    changes: Sequence[SkillChange] = (),
    last: Sequence[Operator] = (),
) -> dict[str, ActionModel]:
    """Returns the actions of these commands, by the lower-case names of their operators.

    Unless the domain is `ppddl`, a rarer outcome of a rule may get an operator of its own. Where
    they can, the operators are written as the `last` published ones were.
    """
    earlier = {name: [each for each in last if each.command_key == name] for name in commands}
    earlier_eras = {each.command: each.earlier_era for each in sorted(changes)}
    rules, fitted_rules = {}, select_preconditions(smoother, [*commands, *earlier_eras.values()])
    for command in commands:
        before = [e.rule for e in fitted_rules if e.rule.command == earlier_eras.get(command)]
        own = [inherit_conditions(e, before) for e in fitted_rules if e.rule.command == command]
        trusted = [each for each in own if not explain_barring(each, own)]
        trusted.sort(key=lambda each: make_sort_key(each.rule))
        rules[command] = [_build_action(each, earlier[command]) for each in trusted] or [
            _build_barred_action(smoother, command, own, _STOPPED if before else _NEVER_WORKED)
        ]
    if not ppddl:
        _add_operators_for_outcomes(rules)
    actions: dict[str, ActionModel] = {}
    for command, models in rules.items():
        actions |= _name_actions(models, earlier[command], smoother.types.vocabulary)
        if command in actions and actions[command].operator.successes < FEW:
            failed = _collect_failed_states(smoother, command)
            actions[command] = replace(actions[command], failed_states=failed)
    return actions


def _build_action(fitted: FittedRule, earlier: Sequence[Operator]) -> ActionModel:
    """Returns a trusted rule as an action, written as an `earlier` one where that still holds."""
    model, smoother = build_action_model(fitted), fitted.columns.attempts.smoother
    number = smoother.rules.index(smoother.get_rules(fitted.rule.command)[fitted.number])
    operator = keep_duration(keep_chances(model.operator, earlier), earlier)
    return keep_order(replace(model, operator=operator, rule_number=number), earlier)


def _name_actions(
    models: Sequence[ActionModel], earlier: Sequence[Operator], vocabulary: Vocabulary
) -> dict[str, ActionModel]:
    """Names one command's actions: `go` if there is one, and else `go--1`, `go--2` and so on.

    A rule that continues an earlier one keeps its number and its place, and no other takes that
    number.
    """
    command = models[0].operator.command_key
    if len(models) == 1:
        return {command: models[0]}
    matches = match_operators([each.operator for each in models], earlier)
    names, actions = [each.signature.name for each in earlier], {}
    free = (name for name in number_rules(command, vocabulary) if name not in names)
    for new in sorted(range(len(models)), key=lambda new: matches.get(new, len(earlier))):
        name = names[matches[new]] if new in matches and len(earlier) > 1 else next(free)
        actions[name.lower()] = _rename(models[new], name)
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
    named = replace(operator, signature=replace(signature, name=name), command=signature.name)
    return replace(model, operator=named)


def _build_barred_action(
    smoother: Smoother, command: str, fitted_rules: Sequence[FittedRule], if_no_rule: str
) -> ActionModel:
    """Returns an action with no effects, with the reason, and perhaps with a rule to try."""
    signature = smoother.types.vocabulary.actions[command]
    operator = Operator(signature, failures=len(smoother.table.attempts[command]))
    main = max(fitted_rules, key=lambda each: each.worked.sum(), default=None)
    reason = explain_barring(main, fitted_rules) if main else if_no_rule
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
