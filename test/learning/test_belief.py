"""What the learner believes about the present, and the problems that it poses from there."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.commanded import learner_of, world
from support.courier import COURIER
from support.seeds import passes
from support.worlds import BLOCKS, HOUSEHOLD, fed, run

from strips_learner_ros import Attempt, InputError, Learner, State, command_of
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.learning.acting.belief import choose_likeliest_state
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.renaming import rename_object, restore_object
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.planning import find_plan
from strips_learner_ros.simulation.robot import Robot

# Its robot can put a letter into a box, but has never taken one out, nor stamped one.
POST = world(
    "letter desk box",
    "(on ?l - letter ?d - desk) (held ?l - letter) (in ?l - letter ?b - box) "
    "(stamped ?l - letter) (near ?d - desk)",
    {
        "take": ("?l - letter ?d - desk", "(on ?l ?d) (near ?d)", "(held ?l) (not (on ?l ?d))"),
        "put": ("?l - letter ?d - desk", "(held ?l) (near ?d)", "(on ?l ?d) (not (held ?l))"),
        "post": ("?l - letter ?b - box", "(held ?l)", "(in ?l ?b) (not (held ?l))"),
        "stamp": ("?l - letter", "(held ?l) (stamped ?l)", "(stamped ?l)"),
    },
    {
        "take": "?l - letter ?d - desk",
        "put": "?l - letter ?d - desk",
        "post": "?l - letter ?b - box",
        "stamp": "?l - letter",
    },
    "a b c - letter d1 d2 d3 - desk slot - box",
    "(on a d1) (on b d1) (on c d2) (near d1) (near d2)",
)


@cache
def _postal_log():
    return run(POST, 400, episode_length=12)


def postal(*facts, **settings):
    """A learner that knows the post office, and has seen a new episode begin with these facts."""
    learner = learner_of(POST, _postal_log(), **settings)
    learner.end_recording()
    learner.add(State(facts, closed_world=True))
    return learner


def walk(learner, own, steps, seed=7, **sensing):
    """Yields the true state and the belief after each attempt of a new episode."""
    robot, rng = Robot(own, Babbling(seed=seed, **sensing)), random.Random(seed)
    learner.end_recording()
    learner.add(replace(robot.observe(), sequence=0))
    for _ in range(steps):
        for event in robot.attempt(*choose_mixed(robot, rng)), robot.observe():
            learner.add(replace(event, sequence=0))
        yield robot.state, learner.belief()


@passes(9, of=10)
def test_it_beats_the_readings_and_its_chances_are_calibrated(seed):
    sensing = {"noise": 0.1, "seen": 0.3}
    learner = learner_of(BLOCKS, run(steps=1000, episode_length=50, seed=seed, **sensing))
    # Doubts are few once an episode is under way, so it takes many beginnings to judge them.
    walks = [[*walk(learner, BLOCKS, 35, 100 * seed + n + 50, **sensing)] for n in range(30)]
    assert np.mean([belief.true_fluents == state for *_, (state, belief) in walks]) > 0.6
    steps = [step for each in walks for step in each]
    pairs = np.array(
        [(p, e in state) for state, belief in steps for e, p in belief.chances.items()]
    )
    for low, high in (0.5, 0.9), (0.9, 0.99):
        chances, truths = pairs[(low < pairs[:, 0]) & (pairs[:, 0] < high)].T
        assert truths.mean() == pytest.approx(chances.mean(), abs=0.12)


@pytest.mark.parametrize("asks_often", [True, False])
def test_it_remembers_what_is_out_of_sight(asks_often):
    learner = learner_of(HOUSEHOLD, run(HOUSEHOLD, 600, sight="robot-in", episode_length=100))
    learner.end_recording()
    learner.add(State(["robot-in attic", "lies-in vase attic"]))
    for _ in range(250):
        learner.add(Attempt("wash", ["cup"]))
        learner.add(State(["robot-in hall"], ["robot-in attic"]))
        learner.predict("wash", ["cup"]) if not asks_often else learner.belief()
    assert ("lies-in", "vase", "attic") in learner.belief().true_fluents


def test_with_an_exact_sensor_one_state_overrules_it():
    learner = postal("on a d1", "near d1")
    for facts in [["on a d1", "near d1"]] * 20 + [["on a d2", "near d1"]]:
        learner.add(Attempt("stamp", ["a"]))
        learner.add(State(facts, closed_world=True))
    assert learner.belief().true_fluents == {("on", "a", "d2"), ("near", "d1")}


def test_it_recovers_when_someone_moves_a_thing_and_forgets_at_a_new_episode():
    learner = learner_of(BLOCKS, run(steps=600, noise=0.05))
    learner.end_recording()
    apart = ["on-table a", "on-table b", "clear a", "clear b", "arm-free"]
    stacked = ["on a b", "on-table b", "clear a", "arm-free"]
    for facts in [apart] * 10 + [stacked] * 5:
        learner.add(Attempt("put-down", ["b"]))
        learner.add(State(facts, closed_world=True))
    assert learner.belief().true_fluents == {tuple(each.split()) for each in stacked}
    learner.add(State(["holding z"], closed_world=True, episode=1))
    assert learner.belief().objects == {"z": "block"}


def test_a_lost_action_leaves_what_is_out_of_sight():
    learner = learner_of(POST, run(POST, 400, episode_length=12, seen=0.7))
    learner.end_recording()
    learner.add(State(["on c d2", "on a d1", "near d1"]))
    for sequence in 1, 3:
        learner.add(Attempt("stamp", ["c"], sequence=sequence))
        learner.add(State(["held a"] * (sequence == 3), ["on a d1"] * (sequence == 3)))
    assert learner.belief().true_fluents == {("on", "c", "d2"), ("held", "a"), ("near", "d1")}


def test_it_follows_an_action_before_any_state_shows_it():
    learner = postal("on a d1", "near d1")
    learner.add(Attempt("take", ["a", "d1"]))
    assert learner.belief().true_fluents == {("held", "a"), ("near", "d1")}


def test_each_source_has_its_own_and_an_unheard_one_is_an_error():
    learner = Learner()
    learner.add(State(["Lit Desk"], source="one"))
    learner.add(State(["lit hall"], source="two"))
    assert learner.belief(source="one").true_fluents == {("Lit", "Desk")}
    with pytest.raises(InputError, match="no state has come from the source 'three'"):
        learner.belief(source="three")


def test_the_likeliest_state_keeps_the_invariants():
    groups = np.array([[0, 0, 0, -1, 4, 4, 4], [-1, 8, -1, 8, -1, -1, -1]])
    chances = np.array([0.6, 0.7, 0.1, 0.9, 0.4, 0.35, 0.2])
    assert choose_likeliest_state(chances, groups).tolist() == [1, 0, 0, 1, 1, 0, 0]


@given(st.text(min_size=1, max_size=12))
def test_any_name_becomes_a_pddl_name_and_comes_back(name):
    renamed = rename_object(name)
    assert renamed.isascii()
    assert renamed[0].isalpha()
    assert renamed.replace("-", "a").replace("_", "a").isalnum()
    assert restore_object(renamed.lower()) == name


@pytest.mark.parametrize("name", ["17", "kitchen/table", "Mail;Box", "?x", "held", "and", "Müll"])
def test_a_plan_gives_odd_names_back_as_typed(name):
    learner = postal(f"on {name} d1", "near d1", "near Hall")
    problem = learner.problem([("on", name, "Hall")])
    assert (problem.reached, problem.unreachable) == (False, ())
    assert len(parse_problem(problem, POST.vocabulary).objects) == 3
    step = f"(put {rename_object(name, ['held'])} {rename_object('Hall')})"
    assert command_of(learner.model.pddl, step) == ("put", (name, "Hall"))
    assert learner.predict(step.replace("put", "take")).unmet == (f"(on {name} Hall)",)
    plan = find_plan(learner.model.pddl, problem)
    assert [step[0] for step in plan] == ["take", "put"]


@pytest.mark.parametrize(
    "goal",
    [
        "(and (held a) (not (on a d1)))",
        ["held a", "not on a d1"],
        ["(HELD A)", "(not (on a d1))"],
        [("held", "a"), "not on(a, d1)"],
    ],
    ids=str,
)
def test_a_goal_may_be_written_in_several_ways(goal):
    problem = parse_problem(postal("on a d1", "near d1").problem(goal), POST.vocabulary)
    assert [(e.atom, e.positive) for e in problem.goal] == [
        (("held", "a"), True),
        (("on", "a", "d1"), False),
    ]


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ("hold a", "the goal: unknown predicate 'hold'; the nearest known is 'held'"),
        ("held aa", "the goal: unknown object 'aa'; the nearest known is 'a'"),
        ("(and (held aa))", "the goal:1: unknown .*object 'aa'"),
        ("held a d1", "takes 1 argument"),
        ("(and (held a)", "the goal"),
        ([], "the goal is empty"),
        ([3], "cannot read"),
        ({"held a": False}, "must be a text"),
    ],
    ids=str,
)
def test_a_bad_goal_gets_a_clear_error(goal, cause):
    with pytest.raises(InputError, match=cause):
        postal("on a d1", "near d1").problem(goal)


@pytest.mark.parametrize(
    ("goal", "obstacle"),
    [
        ("on b d1", "has done makes `(in b slot)` false: no operator deletes `in`"),
        ("stamped a", "has done makes `(stamped a)` true: no operator adds `stamped`"),
        ("stamped a", "`stamp` is barred"),
        ("held c", "`take` needs `(near d3)`, and nothing"),
    ],
)
def test_it_says_why_there_is_no_plan(goal, obstacle):
    learner = postal("on a d1", "in b slot", "on c d3", "near d1")
    problem = learner.problem([goal, "held a"])
    assert problem.unreachable == (f"({goal})",)
    assert any(obstacle in each for each in problem.obstacles), problem.obstacles
    assert f"; no chain of operators reaches ({goal})" in problem


def test_a_goal_that_holds_is_reached_and_a_dead_end_is_remarked_on():
    learner = postal("on a d1", "near d1")
    assert (learner.problem("on a d1").reached, learner.problem("on a d1").remark) == (True, "")
    assert (
        learner.problem("on a d1").probability > 0.9 > 0.1 > learner.problem("held a").probability
    )
    assert "no operator deletes `in`" in learner.problem("held a").remark


@pytest.mark.parametrize("settings", [{}, {"discover_types": True}], ids=str)
def test_the_problem_suits_a_domain_whose_names_were_discovered(settings):
    learner = fed(run(steps=300), None, **settings)
    model, belief = learner.relearn(), learner.belief()
    (_, clear), *_ = (each for each in sorted(belief.chances) if each[0] == "clear")
    assert find_plan(model.pddl, learner.problem(f"holding {clear}")) is not None


@passes(9, of=10)
def test_where_mistakes_last_a_repeated_one_does_not_overrule_a_sure_move(seed):
    learner = learner_of(COURIER, run(COURIER, 1200, seed=seed, episode_length=50, habits=0.08))
    learner.end_recording()
    rest = [" ".join(fact) for fact in COURIER.problem.initial if fact != ("in", "a")]
    for command, seen in [("go b", "a"), ("go c", "b"), *[("get cup", "e")] * 20]:
        learner.add(State([*rest, f"in {seen}"], closed_world=True))  # it mistakes c for e
        learner.add(Attempt(command))
    assert learner.belief().chances["in", "c"] > 0.5
