"""Replays a domain over the log as a planner reads it.

A planner may choose any rule of a command that applies, with any objects for its further
parameters. So each of those must give the changes that followed the attempt. Only where luck
decides, or a condition that the states do not show, is it enough that one does.

If the states show none of an operator's effects, only the robot's own report can tell whether it
worked. That report then counts as its effect.

A *frame* is one time step of the log: a state, and the attempt that led to it. *Luck* is whatever
the world decides at random: an outcome, or one object among several.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from ...model.evaluation import Changes
from ...model.events import Outcome
from ...model.formulas import Conjunction
from ...model.operators import Binding, Operator
from ..inference.arrays import ASIDE
from ..inference.certainty import SURELY
from ..inference.smoother import Smoother
from ..readings.eras import is_over
from .believed_states import REPORTED, BelievedState, StateMaker, walk_states
from .bindings import MOST_BINDINGS, find_applicable_bindings, find_near_bindings, may_apply


class ReplayedAttempt(NamedTuple):
    """One attempt, under the operator that fits it worst or that came nearest to applying.

    `changes`, `missing` and `extra` have only what the readings show beyond doubt.
    """

    frame: int
    operator: Operator | None
    binding: Binding
    applicable: bool
    expected: Changes  # what the operator changes, if it applies
    changes: Changes  # what did change
    missing: Changes  # expected, but it did not happen
    extra: Changes  # happened, but it was not expected
    rests_on_unknown: bool = False  # the operator applies only if what no state shows is so
    is_judged: bool = True  # false if it applies in too many ways to replay those that matter

    @property
    def is_wrong(self) -> bool:
        """Tells whether the domain predicts other changes than those that followed."""
        return bool(self.missing or self.extra)

    @property
    def errors(self) -> int:
        """The number of fluents that the domain gets wrong."""
        return len(self.missing) + len(self.extra)

    @property
    def failed(self) -> bool:
        """Tells whether nothing changed, though something clearly should have."""
        return bool(self.missing and not self.changes)

    @property
    def worked(self) -> bool:
        """Tells whether the operator applied, and some of its effects clearly followed."""
        return self.applicable and len(self.changes) > len(self.extra)


def replay_attempts(
    smoother: Smoother, operators: Sequence[Operator], make_state: StateMaker = BelievedState
) -> Iterator[tuple[BelievedState, ReplayedAttempt]]:
    """Yields each attempt that lies between two trusted readings, with the state before it.

    The attempts from before a skill changed are left out.
    """
    frames, aside = smoother.table.frames, (smoother.inputs.sensors == ASIDE).tolist()
    own = {
        name: [each for each in operators if each.command_key == name] for name in smoother.commands
    }
    for state, sure in walk_states(smoother, make_state):
        frame = state.frame
        action, read = frames[frame].action, frames[frame].reading and frames[frame - 1].reading
        if action and read and not (aside[frame] or aside[frame - 1] or is_over(action.name)):
            changes = {atom: value for atom, value in sure.items() if atom[0] not in state.derived}
            is_reported = action.outcome == Outcome.SUCCEEDED
            if is_reported and any(_is_unseen(state, each) for each in own[action.name]):
                changes[REPORTED] = True
            yield state, _replay_attempt(state, own[action.name], changes)


def predict_changes(
    state: BelievedState, operator: Operator, effects: Conjunction, binding: Binding
) -> Changes:
    """Returns what the `effects` of one of the operator's outcomes would change in the state."""
    if state.action.outcome != Outcome.UNKNOWN and _is_unseen(state, operator):
        return {REPORTED: True}
    values = state.ground_effects(effects, binding).items()
    return {atom: value for atom, value in values if state.evaluate_fluent(atom) == (not value)}


def _is_unseen(state: BelievedState, operator: Operator) -> bool:
    """Tells whether the states show none of the operator's effects."""
    return not any(state.is_shown(each.atom[0]) for each in operator.effects)


def _replay_attempt(
    state: BelievedState, operators: Sequence[Operator], changes: Changes
) -> ReplayedAttempt:
    """Replays one attempt under each of its command's operators, and returns the worst fit."""
    choices: list[ReplayedAttempt] = []  # one for each step that a planner could choose
    for operator in operators:
        bindings = find_applicable_bindings(state, operator)
        groups = [bindings] if operator.picked and bindings else [[each] for each in bindings]
        others = [own for _, own in operator.luck if own != operator.effects]
        for group in groups:
            outcomes = [
                _compare_outcome(state, operator, binding, effects, changes)
                for binding in group
                for effects in (operator.effects, *others)
            ]
            best = min(outcomes, key=attrgetter("errors"))
            # The bindings that were left out could hold a planner's bad choice, or luck's good one.
            if len(bindings) > MOST_BINDINGS and best.is_wrong == bool(operator.picked):
                best = best._replace(is_judged=False)
            choices.append(best)
    if sure := [each for each in choices if not each.rests_on_unknown]:
        return max(sure, key=lambda each: (each.is_judged and each.errors, not each.is_judged))
    if choices:
        return min(choices, key=attrgetter("errors"))
    return _replay_inapplicable(state, operators, changes)


def _replay_inapplicable(
    state: BelievedState, operators: Sequence[Operator], changes: Changes
) -> ReplayedAttempt:
    """Replays an attempt to which no operator applies.

    Any changes are blamed on the operator that would explain the most of them, unless the state is
    too doubtful to say that none applied.
    """
    if not changes:
        return ReplayedAttempt(state.frame, None, {}, False, {}, {}, {}, {})
    extra = {} if any(may_apply(state, operator) for operator in operators) else changes
    near = [
        ReplayedAttempt(state.frame, operator, binding, False, expected, changes, {}, extra)
        for operator in operators
        for binding in find_near_bindings(state, operator)
        for expected in [predict_changes(state, operator, operator.effects, binding)]
    ]
    return max(
        near,
        key=lambda each: len(each.expected.items() & changes.items()),
        default=ReplayedAttempt(state.frame, None, {}, False, {}, changes, {}, extra),
    )


def _compare_outcome(
    state: BelievedState,
    operator: Operator,
    binding: Binding,
    effects: Conjunction,
    changes: Changes,
) -> ReplayedAttempt:
    """Compares one outcome of an applicable operator with the changes that followed."""
    expected, needs = predict_changes(state, operator, effects, binding), operator.preconditions
    if not all(map(state.is_shown, operator.predicates)):
        needs = tuple(each for each in needs if state.holds([each], binding))
        expected = _allow_for_unknowns(state, effects, binding, expected, changes)
    extra = {atom: value for atom, value in changes.items() if atom not in expected}
    missing = {
        atom: value
        for atom, value in expected.items()
        if atom not in changes and abs(value - state.get_shown_chance(atom, after=True)) > SURELY
        if abs(value - state.get_chance(atom)) > SURELY
    }
    if missing and not changes and not state.clear.holds(needs, binding):
        missing = {}
    rests_on_unknown = len(needs) < len(operator.preconditions)
    return ReplayedAttempt(
        state.frame, operator, binding, True, expected, changes, missing, extra, rests_on_unknown
    )


def _allow_for_unknowns(
    state: BelievedState, effects: Conjunction, binding: Binding, sure: Changes, changes: Changes
) -> Changes:
    """Returns the `sure` changes, adjusted for the effects whose conditions are unknown.

    Each such effect is taken to have happened just where that fits the `changes` that followed.
    """
    expected = dict(sure)
    for effect in effects:
        decided = set(state.instantiate(effect, binding))
        for atom in state.instantiate(effect, binding, lenient=True):
            if atom in decided:
                continue
            if changes.get(atom) == effect.positive:
                expected[atom] = effect.positive
            elif effect.positive and sure.get(atom) is False and atom not in changes:
                expected.pop(atom, None)  # an add wins over a delete
    return expected
