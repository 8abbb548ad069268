"""What the default method must cope with, each on a world of our own."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.commanded import behaves_as
from support.seeds import passes
from support.worlds import BLOCKS, HOUSEHOLD, fed, learn, mistakes, run, texts, unsafe, world_of

from strips_learner_ros import Attempt, Outcome, State
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.robot import Robot

COURIER = """(define (domain courier) (:types place parcel)
  (:predicates (van-at ?p - place) (at ?x - parcel ?p - place) (in-van ?x - parcel) (moved))
  (:action drive :parameters (?from ?to - place) :precondition (and (van-at ?from) %s)
    :effect (and (not (van-at ?from)) (van-at ?to) (moved)))
  (:action load :parameters (?x - parcel ?p - place) :precondition (and (van-at ?p) (at ?x ?p))
    :effect (and (not (at ?x ?p)) (in-van ?x) (not (moved))))
  (:action unload :parameters (?x - parcel ?p - place) :precondition (and (van-at ?p) (in-van ?x))
    :effect (and (at ?x ?p) (not (in-van ?x)) (not (moved)))))"""
NOISY = {"seen": 0.5, "noise": 0.05}


def courier(condition=""):
    return world_of(
        COURIER % condition, "a b c - place x y - parcel", "(van-at a) (at x a) (at y b)"
    )


def resensed(events, reading):
    """Clean events through another sensor: `reading(fluent, true)` gives True, False or None."""
    for event in events:
        if isinstance(event, State):
            truths = dict.fromkeys(event.true_fluents, True) | dict.fromkeys(
                event.false_fluents, False
            )
            values = {fluent: reading(fluent, true) for fluent, true in sorted(truths.items())}
            listed = (
                [f for f, value in values.items() if value is wanted] for wanted in (True, False)
            )
            event = State(*listed, episode=event.episode)
        yield replace(event, stamp=0, sequence=0)


@pytest.mark.parametrize(
    ("seen", "noise"), [(1, 0), (1, 0.05), (0.25, 0.05), (0.1, 0.05), (1, 0.2)]
)
def test_failed_attempts_and_noise(seen, noise):
    model = learn(run(steps=3000, seen=seen, noise=noise))
    assert mistakes(model) == {}
    assert model.noise == pytest.approx(noise, abs=0.015)


@pytest.mark.parametrize("noise", [0, 0.15])
def test_traces_with_no_failures(noise):
    events = run(steps=200, outcomes=True, noise=noise)
    worked = [
        (replace(attempt, outcome=0, sequence=0), state)
        for attempt, state in zip(events[1::2], events[2::2], strict=True)
        if attempt.outcome == Outcome.SUCCEEDED
    ]
    assert unsafe(learn([events[0], *(event for pair in worked for event in pair)]), BLOCKS) == {}


def test_slips():
    model = learn(run(steps=3000, slips=0.3, **NOISY))
    assert mistakes(model) == {}
    for operator in model.operators.values():
        assert operator.reliability == pytest.approx(0.7, abs=0.08)


@pytest.mark.parametrize("wrong", [0.2, 0.5])
def test_reported_outcomes_that_are_sometimes_wrong(wrong):
    rng = random.Random(0)
    events = [
        replace(e, outcome=3 - e.outcome) if isinstance(e, Attempt) and rng.random() < wrong else e
        for e in run(steps=1500, outcomes=True, seen=0.25, noise=0.05)
    ]
    assert mistakes(learn(events)) == {}


def test_a_robot_that_always_reports_success():
    events = [
        replace(e, outcome=1) if isinstance(e, Attempt) else e for e in run(steps=1000, **NOISY)
    ]
    assert mistakes(learn(events)) == {}


def test_noise_that_differs_by_predicate_and_by_sign():
    rng = random.Random(0)

    def reading(fluent, true):
        rates = {"(clear": (0.01, 0.3), "(on": (0.15, 0.01)}.get(fluent.split()[0], (0.01, 0.01))
        return true != (rng.random() < rates[true])

    model = learn(resensed(run(steps=2000), reading))
    assert mistakes(model) == {}
    rates = {name: (s.false_positives, s.false_negatives) for name, s in model.sensing.items()}
    assert rates["clear"] == pytest.approx((0.01, 0.3), abs=0.03)
    assert rates["on"] == pytest.approx((0.15, 0.01), abs=0.03)


def test_one_mistake_repeated_over_many_frames():
    events = run(steps=500, **NOISY)
    repeated = [
        replace(event, stamp=event.stamp + frame, sequence=0)
        for event in events
        for frame in range(30 if isinstance(event, State) else 1)
    ]
    model, once = learn(repeated), learn(events)
    assert mistakes(model) == {}
    assert model.noise == pytest.approx(once.noise)


@pytest.mark.slow
def test_a_mistake_that_lasts_over_many_actions():
    rng, wrong = random.Random(0), {}

    def reading(fluent, true):
        if rng.random() < 0.15 or fluent not in wrong:
            wrong[fluent] = rng.random() < 0.05
        return true != wrong[fluent]

    model = learn(resensed(run(steps=3000), reading))
    assert behaves_as(model, BLOCKS)
    assert model.sensing["on"].repetition > 0.6


@pytest.mark.slow
def test_rare_changes_that_no_action_caused():
    rng, robot = random.Random(0), Robot(HOUSEHOLD, Babbling(**NOISY))
    events = [robot.observe()]
    for _ in range(5000):
        events += [robot.attempt(*choose_mixed(robot, rng)), robot.observe()]
        if rng.random() < 0.02:  # someone else lives here too
            robot.state ^= {rng.choice([("shut", "study"), ("dirty", "cup"), ("tap-running",)])}
    assert unsafe(learn(events, HOUSEHOLD), HOUSEHOLD) == {}


def test_repeated_arguments_need_no_inequality():
    world = courier()
    model = learn(run(world, 1500, "random", **NOISY), world)
    assert mistakes(model, world) == {}
    assert ":equality" not in model.pddl


def test_an_inequality_where_the_failures_need_it():
    world = courier("(not (= ?from ?to))")
    model = learn(run(world, 1500, "random", **NOISY), world)
    (negation,) = texts(model.operators["drive"].preconditions) - {"(van-at ?from)"}
    assert negation in ("(not (= ?from ?to))", "(not (van-at ?to))")  # the same, with one van
    assert (":equality" in model.pddl) == ("=" in negation)


def test_an_action_only_ever_tried_with_a_repeated_argument():
    events = [State(["dim a"], [], True)]
    for name, fluent in [("light", "lit a"), ("douse", "dim a")] * 5:
        events += [Attempt(name, ["a", "a"]), State([fluent], [], True)]
    learner = fed(events, None)
    learner.relearn()
    prediction = learner.predict("light", ["a", "a"], events[0])
    assert (prediction.added, prediction.deleted) == (("(lit a)",), ("(dim a)",))


def test_constants_negative_preconditions_and_no_parameters():
    model = learn(run(HOUSEHOLD, 5000, **NOISY), HOUSEHOLD)
    assert unsafe(model, HOUSEHOLD) == {}
    assert {"(robot-in kitchen)", "(not (hand-full))"} <= texts(
        model.operators["tap-on"].preconditions
    )
    assert ":negative-preconditions" in model.pddl


@passes(7, of=10)
def test_attempts_with_nothing_to_delete_do_not_refute_that_precondition(seed):
    model = learn(run(HOUSEHOLD, 1200, seed=seed, **NOISY), HOUSEHOLD)
    assert "(tap-running)" in texts(model.operators["tap-off"].preconditions)


@pytest.mark.parametrize("slips", [0, 0.2])
def test_no_negative_precondition_where_none_is_needed(slips):
    assert ":negative-preconditions" not in learn(run(steps=2000, slips=slips, **NOISY)).pddl


@pytest.mark.parametrize(("successes", "sensing"), [(1, {}), (3, NOISY)])
@passes(12, of=20)
def test_an_action_that_worked_only_a_few_times(successes, sensing, seed):
    # On some seeds, three noisy successes leave the action barred, or short of effects.
    world, rng = courier(), random.Random(seed)
    robot = Robot(world, Babbling(seed=seed, **sensing))
    events = [robot.observe()]
    for step in range(600):
        action, arguments = choose_mixed(robot, rng)
        if action == "unload" and world.is_applicable(robot.state, action, arguments):
            if not successes or step < 50:
                continue
            successes -= 1
        events += [robot.attempt(action, arguments), robot.observe()]
    assert not successes
    found = unsafe(learn(events, world), world).get("unload")
    # Through the noise, three successes give `moved` only one chance to be seen falling.
    assert not found or (sensing and found == {"missing_effects": {(("moved",), False)}})


@pytest.mark.parametrize("seed", range(5))
def test_an_action_that_never_worked_is_barred(seed):
    world = courier("(not (van-at ?from))")
    model = learn(run(world, 1500, "random", seen=0.25, noise=0.1, seed=seed), world)
    assert not model.operators["drive"].effects
    assert "(not-yet-learned))\n    :effect (and)" in model.pddl


def test_an_unwatched_failure_just_before_a_success_disproves_no_precondition():
    lockers = """(define (domain lockers) (:types person locker)
      (:predicates (owns ?p - person ?l - locker) (locked ?l - locker))
      (:action lock :parameters (?l - locker) :effect (locked ?l))
      (:action unlock :parameters (?p - person ?l - locker)
        :precondition (and (locked ?l) (owns ?p ?l)) :effect (not (locked ?l))))"""
    world = world_of(lockers, "owner stranger - person box - locker", "(owns owner box)")
    robot = Robot(world, Babbling())
    events = [robot.observe()]
    for turn in range(40):
        events += [robot.attempt("lock", ("box",)), robot.observe()]
        if turn < 12:
            failure = robot.attempt("unlock", ("stranger", "box"))
            events += [failure, robot.observe() if turn < 4 else State()]
        for _ in range(2):
            events += [robot.attempt("unlock", ("owner", "box")), robot.observe()]
    assert not unsafe(
        learn([replace(e, stamp=0, sequence=0, episode=0) for e in events], world), world
    )


def test_literals_carry_support_and_confidence():
    events = run(steps=600, outcomes=True, **NOISY)
    worked = sum(e.name == "stack" and e.outcome == 1 for e in events[1::2])
    operator = learn(
        [replace(e, outcome=0) if isinstance(e, Attempt) else e for e in events]
    ).operators["stack"]
    assert operator.successes == pytest.approx(worked, abs=3)
    for literal in operator.preconditions + operator.effects:
        assert literal.support == pytest.approx(worked, abs=3)
        assert 0.9 < literal.confidence <= 1


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_relearning_along_the_way_ends_in_the_same_text(method):
    events = run(steps=600, seen=0.25, noise=0.05)
    learner = fed([], method=method, window=200)
    for count, event in enumerate(events):
        learner.add(event)
        if count % 97 == 0:
            learner.relearn()
    assert learner.relearn().pddl == learn(events, method=method, window=200).pddl


@pytest.mark.parametrize(
    "variant", [{}, {"kernel": "dnf"}, {"kernel": "linear", "voted": False}], ids=str
)
def test_the_papers_method_finds_the_effects(variant):
    found = mistakes(learn(run(steps=1500), method="paper", **variant))
    assert not any("effects" in kind for kinds in found.values() for kind in kinds)


def test_without_a_vocabulary_names_are_discovered_even_late():
    early = list(run(steps=800, **NOISY))
    late = [replace(e, source="courier") for e in run(courier(), 800, **NOISY)]
    model = learn(early + late, None)
    assert mistakes(model) == {}
    assert mistakes(model, courier()) == {}


def test_the_estimate_of_the_present_beats_the_last_reading():
    rng, robot = random.Random(0), Robot(BLOCKS, Babbling(seen=0.3, noise=0.05))
    learner, right = fed([robot.observe()]), []
    for step in range(1200):
        if step == 1000:
            learner.relearn()
        action, arguments = choose_mixed(robot, rng)
        if step >= 1000:
            (after,) = BLOCKS.find_successors(robot.state, action, arguments) or [robot.state]
            truth = after - robot.state
            right.append(
                set(learner.predict(action, arguments).added) == set(map(format_atom, truth))
            )
        learner.add(robot.attempt(action, arguments))
        learner.add(robot.observe())
    assert np.mean(right) > 0.9
