"""Suggestions go after what the domain lacks, and give true reasons."""

from itertools import islice

import pytest
from support.bindery import follow, train
from support.seeds import passes
from support.worlds import BLOCKS, fed, run

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.model.events import Outcome


@passes(8, of=10)
def test_a_command_that_never_worked_is_set_up_over_several_steps(seed):
    # It needs a book from another room in the press, which is four steps away.
    learner, robot = train(seed, {"emboss"})
    assert not learner.model.operators["emboss"].effects
    reasons = []
    for best, worked in follow(learner, robot, 60):
        if worked and best.action == "emboss":
            break
        reasons.append(best.reason)
    assert any(fact[0] == "embossed" for fact in robot.state)
    assert any(each.startswith("leads in") for each in reasons)


@passes(8, of=10)
def test_a_fact_that_no_operator_deletes_is_sought_out_until_its_rule_is_learned(seed):
    learner, robot = train(seed, {"fetch--2"})
    assert len(learner.model.domain.rules["fetch"]) == 1
    tried = [*follow(learner, robot, 90, actions=["walk", "fetch", "shelve", "clamp"])]
    first = next(e for e, worked in tried if worked and e.reason.startswith("no operator"))
    assert first.action == "fetch"
    assert "deletes `clamped`" in first.reason or "adds `idle`" in first.reason
    effects = [e for each in learner.relearn().operators.values() for e in each.effects]
    assert ("clamped", False) in {(each.atom[0], each.positive) for each in effects}


def test_a_route_keeps_to_the_allowed_commands_and_objects():
    learner, robot = train(0, {"emboss"})
    commands, objects = ["walk", "fetch", "emboss"], ["store", "shop", "codex", "big"]
    for best, _ in follow(learner, robot, 15, actions=commands, objects=objects):
        assert best.action in commands
        assert set(best.arguments) <= set(objects)


def test_a_skill_that_keeps_failing_is_no_longer_said_to_work():
    learner, reasons = fed(run(steps=300)), []
    learner.relearn()
    learner.end_recording()
    holding = State(["holding a", "clear b", "on-table b"], closed_world=True)
    for _ in range(8):
        learner.add(holding)
        suggestions = learner.suggest(actions=["put-down"])
        reasons += islice((e.reason for e in suggestions if e.arguments == ("a",)), 1)
        learner.add(Attempt("put-down a"))
    assert "should work" in reasons[0]
    assert all("may be out of order" in each for each in reasons[4:])


def test_one_success_is_no_reason_to_say_that_a_skill_should_work():
    holding, put = State(["holding a"], [], True), State(["clear a"], [], True)
    learner = fed([holding, Attempt("put-down a"), put], BLOCKS)
    learner.relearn()
    reasons = [each.reason for each in learner.suggest(holding, actions=["put-down"])]
    assert reasons
    assert not any("should work" in each for each in reasons)


def test_a_command_with_no_rule_regains_hope_while_others_are_tried():
    learner, holding = Learner(BLOCKS.vocabulary), State(["holding a", "clear b"], [], True)

    def score_after(command, times):
        for _ in range(times):
            learner.add(Attempt(command))
            learner.add(holding)
            (best,) = learner.suggest(actions=["put-down"], objects=["a"], count=1)
        return best.score

    learner.add(holding)
    slipped = score_after("put-down a", 2)
    assert score_after("pick-up b", 60) > 3 * slipped
    assert score_after("put-down a", 1) < slipped


@pytest.mark.parametrize(
    ("others", "is_lead"), [(Outcome.FAILED, True), (Outcome.SUCCEEDED, False)]
)
def test_a_reported_success_is_worth_repeating_unless_the_robot_always_says_so(others, is_lead):
    learner = Learner(BLOCKS.vocabulary)
    empty, holding = State(["arm-free", "clear a"], [], True), State(["holding a"], [], True)
    # No state shows an effect, as when the next attempt undoes it at once.
    for state, outcome in [*[(empty, others)] * 30, (holding, Outcome.SUCCEEDED)]:
        learner.add(state)
        learner.suggest()
        learner.add(Attempt("put-down a", outcome=outcome))
    learner.add(holding)
    (best,) = learner.suggest(actions=["put-down"], count=1)
    assert (best.score > 0.3) == is_lead
