"""Says in a few lines how a domain differs from the one before it, and why."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..formats.pddl.literals import format_condition, format_effect, format_typed_list
from ..formats.pddl.luck import format_chances
from ..model.edits import Edit
from ..model.operators import Literal
from .checking.wording import join_words, name_moment
from .results import ActionModel, Model
from .steadiness import match_operators, strip_evidence


def describe_revision(old: Model, new: Model) -> list[str]:
    """Returns a sentence for each operator that came, went or was edited, with its reason."""
    if old.edits or new.edits:
        return _compare_edits(old.edits, new.edits)
    lines = []
    for command in new.domain.rules:
        differences = _compare_rules(_list_working(old, command), _list_working(new, command), new)
        if command in new.changed_at and new.changed_at[command] != old.changed_at.get(command):
            changed = f"the skill changed {name_moment(new.changed_at[command])}"
            differences = ((claim, changed) for claim, _ in differences)
        lines += [f"{claim}: {reason}" for claim, reason in differences]
    if not (lines or any(each.effects for each in new.operators.values())):
        return ["no command has been learned yet"]
    return lines or ["no rule changed, but the names, a duration or the form of the text did"]


def _compare_edits(old: Sequence[Edit], new: Sequence[Edit]) -> list[str]:
    """Returns a sentence for each edit of an initial domain that was made or taken back."""
    before, after = (
        {(each.action, each.part, each.removed, each.added, each.parameters): each for each in own}
        for own in (old, new)
    )
    return [
        *(f"the initial domain is repaired: {e}" for key, e in after.items() if key not in before),
        *(f"this repair is taken back: {e}" for key, e in before.items() if key not in after),
    ] or ["an action that the initial domain lacks was learned again"]


def _list_working(model: Model, command: str) -> list[ActionModel]:
    """Returns the command's actions that have effects."""
    actions = (model.actions[name] for name in model.domain.rules.get(command, ()))
    return [each for each in actions if each.operator.effects]


def _compare_rules(
    before: Sequence[ActionModel], after: Sequence[ActionModel], model: Model
) -> Iterator[tuple[str, str]]:
    """Yields each difference between a command's earlier and later actions, and its reason."""
    is_one_rule = len(before) == len(after) == 1
    operators = [each.operator for each in after], [each.operator for each in before]
    matches = {0: 0} if is_one_rule else match_operators(*operators)
    for number, action in enumerate(after):
        name, operator = f"`{action.operator.signature.name}`", action.operator
        evidence = f"{operator.successes:,.0f} success(es) and {operator.failures:,.0f} failure(s)"
        if number not in matches:
            yield f"{name} is learned", f"it has had {evidence}"
        elif edits := [*_list_edits(before[matches[number]], action, model)]:
            yield f"{name} {join_words(edits)}", f"that best explains its {evidence}"
    for number, operator in enumerate(operators[1]):
        if number not in matches.values():
            barred = model.actions.get(operator.command_key) if not after else None
            reason = barred.why_barred if barred else "the attempts no longer call for this rule"
            yield f"`{operator.signature.name}` is withdrawn", reason


def _list_edits(before: ActionModel, after: ActionModel, model: Model) -> Iterator[str]:
    """Yields a phrase for each kind of edit that turns the one action into the other."""
    old, new, vocabulary = before.operator, after.operator, model.domain.vocabulary
    if old.signature.name != new.signature.name:
        yield f"was `{old.signature.name}`"
    if old.signature.parameters != new.signature.parameters:
        yield f"takes `({' '.join(format_typed_list(vocabulary, new.signature.parameters))})`"
    for verb, own, other, write in (
        ("now needs", new.preconditions, old.preconditions, format_condition),
        ("no longer needs", old.preconditions, new.preconditions, format_condition),
        ("now gives", new.effects, old.effects, format_effect),
        ("no longer gives", old.effects, new.effects, format_effect),
    ):
        if literals := _subtract(own, other):
            yield f"{verb} {', '.join(f'`{write(vocabulary, each)}`' for each in literals)}"
    if (chances := format_chances(new.luck)) != format_chances(old.luck):
        yield f"has outcomes with the chances {', '.join(chances)}" if chances else "takes no luck"


def _subtract(literals: Sequence[Literal], others: Sequence[Literal]) -> list[Literal]:
    """Returns the literals that `others` lacks, whatever their evidence."""
    return [each for each in literals if not strip_evidence([each]) <= strip_evidence(others)]
