"""The library as people call it."""

import random
from dataclasses import replace

import pytest
from support.seeds import passes
from support.worlds import BLOCKS, BLOCKS_DOMAIN, HOUSEHOLD, fed, learn, run, unsafe

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.calibration import measure_calibration
from strips_learner_ros.simulation.robot import Robot

HOLDING_A = State(["(holding a)", "(clear b)", "(on-table b)"], closed_world=True)


@pytest.fixture(scope="module")
def learner():
    trained = fed(run(steps=1500, seen=0.7, noise=0.01))
    trained.relearn()
    return trained


@pytest.mark.parametrize("classifiers", [False, True])
def test_predicts_effects(learner, classifiers):
    prediction = learner.predict("stack", ["a", "b"], HOLDING_A, classifiers=classifiers)
    assert prediction.applicable
    assert prediction.probability > 0.9
    assert prediction.added == ("(arm-free)", "(clear a)", "(on a b)")
    assert prediction.deleted == ("(clear b)", "(holding a)")


def test_names_unmet_and_unknown_preconditions(learner):
    prediction = learner.predict("unstack(A, b)", state=State([], ["arm-free"]))
    assert (prediction.applicable, prediction.added) == (False, ())
    assert prediction.unmet == ("(arm-free)",)
    assert prediction.unknown == ("(on A b)", "(clear A)")
    assert learner.predict("stack", ["b", "a"], HOLDING_A).probability < 0.01


def test_classifiers_need_no_relearn():
    untrained = fed(run(steps=400))
    assert untrained.predict("stack", ["a", "b"], HOLDING_A, classifiers=True).applicable
    assert "never been seen" in untrained.predict("stack", ["a", "b"], HOLDING_A).remark


@pytest.mark.parametrize("policy", ["mixed", "random"])
def test_probabilities_are_calibrated(policy):
    babbling = Babbling(steps=2500, policy=policy, seen=0.5, noise=0.05, slips=0.2)
    errors = measure_calibration([BLOCKS], babbling, unseen=1500)
    assert max(errors.values()) <= 0.05, errors


def test_an_attempt_that_is_not_applicable_is_never_likely_to_work():
    # This robot seldom fails, so one reading against a precondition is likelier a mistake.
    rng, robot = random.Random(0), Robot(BLOCKS, Babbling(noise=0.1))
    trained, answers = fed([robot.observe()]), []
    for step in range(900):
        action, arguments = choose_mixed(robot, rng)
        if step == 500:
            trained.relearn()
        if BLOCKS.is_applicable(robot.state, action, arguments) or step % 10 == 0:
            for state in (robot.observe(), None) if step > 500 else ():
                answers.append(trained.predict(action, arguments, state))
            trained.add(robot.attempt(action, arguments))
            trained.add(robot.observe())
    assert all(each.applicable or each.probability < 0.5 for each in answers)
    assert all(each.applicable != bool(each.unmet) for each in answers)
    assert any("misread" in each.remark and each.unknown and each.added for each in answers)
    denied = trained.predict("stack", ["a", "c"], HOLDING_A)  # a closed world is a fact
    assert (denied.unmet, denied.probability < 0.01) == (("(clear c)",), True)


def test_an_attempt_that_is_applicable_but_unlikely_says_why():
    rare = fed(run(steps=600, policy="random"))
    rare.relearn()
    prediction = rare.predict("put-down", ["a"], State())
    assert (prediction.applicable, prediction.probability < 0.5) == (True, True)
    assert prediction.remark.startswith("nothing contradicts (holding a)")


@pytest.mark.parametrize("typed", ["(on a b)", "on a b", "on(a, b)", " ( ON  A\tB ) ", "On (a,b)"])
def test_fluents_as_people_type_them(learner, typed):
    assert "(on a b)" not in learner.predict("unstack", ["a", "b"], State([typed])).unknown


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        (State(["(claer a)"]), "unknown predicate 'claer'; the nearest known is 'clear'"),
        (State(["(on a)"]), "'on' takes 2 argument"),
        (State(["(on a b"]), "cannot read"),
        (State(["(not (clear a))"]), "cannot read"),
        (State([""]), "cannot read"),
        (State(["(1st a)"]), "not a PDDL name"),
        (State(["(clear a\0)"]), "cannot name an object"),
        (State(["(clear \ud800)"]), "cannot name an object"),
        (State([f"(clear {'a' * 257})"]), "longer than 256"),
        (State(["(clear a)"] * 100_001), "more than 100000 fluents"),
        (State("(clear a)"), "expected a list"),
        (Attempt("stak", ["a", "b"]), "nearest known is 'stack'"),
        (Attempt("stack", ["a"]), "takes 2 argument"),
        (Attempt("stack", ["a", "b c"]), "cannot name an object"),
        (Attempt("stack", ["a", ""]), "cannot name an object"),
        (Attempt("(stack a b)", ["c", "d"]), "given twice"),
        (Attempt("stack a b", ["b", "a"]), "given twice"),
        (Attempt("stack", ["a", "b"], 7), "outcome 7"),
        (Attempt("stack", ["a", "b"], stamp=5, start=9), "starts after it ends"),
    ],
)
def test_bad_events_are_rejected_with_their_cause(event, cause):
    fresh = Learner(BLOCKS_DOMAIN)
    with pytest.raises(InputError, match=cause):
        fresh.add(event)
    assert fresh.counts().rejected == 1


def test_a_rejected_event_or_a_question_adds_no_name():
    fresh = Learner()
    fresh.add(Attempt("go", ["a"]))
    for state in (State(["(new a)", "(and b)"]), State(["(new a)", "(new a b)"])):
        with pytest.raises(InputError):
            fresh.add(state)
    fresh.predict("go", ["a"], State(["(new a)"]))
    assert "new" not in fresh.relearn().pddl
    fresh.add(State(["(new a)"]))
    assert "(new ?x1)" in fresh.relearn().pddl


@pytest.mark.parametrize("closed_world", [False, True])
def test_a_fluent_both_true_and_false_is_unknown(caplog, closed_world):
    trained = fed(run())
    trained.relearn()
    state = State(["(holding a)", "holding a"], ["HOLDING(a)"], closed_world)
    assert trained.predict("put-down", ["a"], state).unknown == ("(holding a)",)
    assert "(holding a) is listed as both true and false" in caplog.text


def test_settings_are_checked():
    with pytest.raises(InputError, match="method must be one of refined, paper"):
        Learner(method="best")
    with pytest.raises(InputError, match="window cannot change"):
        Learner().configure(window=500)


def test_there_is_no_present_state_before_any_has_come(learner):
    with pytest.raises(InputError, match="no state has come from the source 'other'"):
        learner.predict("put-down", ["a"], source="other")


def test_suggestions_keep_to_what_is_allowed(learner):
    suggestions = learner.suggest(
        HOLDING_A, actions=["Stack", "put-down"], objects=["a", "b"], count=20
    )
    assert {each.action for each in suggestions} == {"stack", "put-down"}
    assert {name for each in suggestions for name in each.arguments} == {"a", "b"}
    assert [s.score for s in suggestions] == sorted((s.score for s in suggestions), reverse=True)
    assert all(each.reason for each in suggestions)


def test_constants_are_not_suggested_unless_allowed():
    suggestions = Learner(HOUSEHOLD.domain.vocabulary).suggest(
        State(), actions=["go"], objects=["den - room", "cup - item"]
    )
    assert [each.arguments for each in suggestions] == [("den", "den")]


def test_suggestions_for_a_blank_learner_are_type_correct():
    state = State(list(map(format_atom, HOUSEHOLD.problem.initial)), closed_world=True)
    suggestions = Learner(HOUSEHOLD.domain.vocabulary).suggest(state, count=50)
    assert len(suggestions) == 50
    for each in suggestions:
        assert all(map(list.__contains__, HOUSEHOLD.list_choices(each.action), each.arguments))


@passes(12, of=20)
def test_an_untested_precondition_is_suggested_for_a_test(seed):
    # On some seeds, the best suggestion breaks two preconditions at once.
    rng, robot = random.Random(seed), Robot(BLOCKS, Babbling())
    trained = fed([robot.observe()])
    for _ in range(200):
        action, arguments = choose_mixed(robot, rng)
        if BLOCKS.is_applicable(robot.state, action, arguments):
            trained.add(robot.attempt(action, arguments))
            trained.add(robot.observe())
    trained.relearn()
    state = State(["holding a", "on b c", "clear b", "on-table c"], closed_world=True)
    best = trained.suggest(state, actions=["stack"])[0]
    assert best.arguments[0] == "a" or best.arguments[1] == "b"
    assert best.reason.startswith("tests whether stack needs")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_curiosity_learns_what_chance_does_not(seed):
    sensing = {"seen": 0.5, "noise": 0.05, "seed": seed}
    curious, aimless = (
        learn(run(HOUSEHOLD, 500, p, **sensing), HOUSEHOLD) for p in ("curious", "random")
    )
    barred = {name for name, each in curious.operators.items() if not each.effects}
    assert barred <= {"tap-on", "tap-off", "wash", "use"}  # one fact each, so easily overlooked
    assert len(unsafe(curious, HOUSEHOLD)) < len(unsafe(aimless, HOUSEHOLD))


def test_numeric_fluents_are_skipped():
    events = [
        replace(each, true_fluents=[f"(= (charge arm) {place})", *each.true_fluents])
        if isinstance(each, State)
        else each
        for place, each in enumerate(run(steps=100))
    ]
    assert learn(events).pddl == learn(run(steps=100)).pddl
