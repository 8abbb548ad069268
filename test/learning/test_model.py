"""What follows from one model of fluents, rules, mishaps and a sensor, each on a small world."""

import itertools
import random

import pytest
from support.commanded import CORRIDOR, behaves_as, learner_of, trained, world
from support.seeds import passes
from support.worlds import BLOCKS, learn, mistakes, run, texts

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.robot import Robot

BEE = world(
    "flower",
    "(over ?f - flower) (fed ?f - flower) (resting)",
    {
        "buzz--1": ("?f ?old - flower", "(over ?old)", "(not (over ?old)) (over ?f)"),
        "buzz--2": ("?f - flower", "(resting)", "(not (resting)) (over ?f)"),
        "sip": ("?f - flower", "(over ?f)", "(not (over ?f)) (resting) (fed ?f)"),
    },
    dict.fromkeys(["buzz", "sip"], "?f - flower"),
    "a b c d e f - flower",
    "(over a)",
)
RING = [f"c{number}" for number in range(5)]
WALKER = world(
    "cell way",
    "(at ?c - cell) (vacant ?c - cell) (leads ?a ?b - cell ?w - way)",
    {
        "walk": (
            "?w - way ?a ?b - cell",
            "(at ?a) (leads ?a ?b ?w) (vacant ?b)",
            "(not (at ?a)) (at ?b) (vacant ?a) (not (vacant ?b))",
        )
    },
    {"walk": "?w - way"},
    f"{' '.join(RING)} rock - cell left right off - way",
    "(at c0) (leads c1 rock off) (leads c3 c0 off) "
    + " ".join(f"(vacant {cell})" for cell in RING[1:])
    + " ".join(
        f"(leads {a} {b} right) (leads {b} {a} left)" for a, b in itertools.pairwise([*RING, "c0"])
    ),
)
PLOTTER = world(
    "column row",
    "(tip ?c - column ?r - row) (beside ?a ?b - column) (below ?a ?b - row)",
    {
        "across": (
            "?c - column ?r - row ?n - column",
            "(tip ?c ?r) (beside ?c ?n)",
            "(not (tip ?c ?r)) (tip ?n ?r)",
        ),
        "down": (
            "?c - column ?r ?n - row",
            "(tip ?c ?r) (below ?r ?n)",
            "(not (tip ?c ?r)) (tip ?c ?n)",
        ),
    },
    {"across": "", "down": ""},
    "a b c - column x y z - row",
    "(tip a x) (beside a b) (beside b c) (beside c a) (below x y) (below y z) (below z x)",
)
RECYCLER = world(
    "can bin",
    "(lying ?c - can) (gripped ?c - can) (inside ?c - can ?b - bin)",
    {
        "grip": ("?c - can", "(lying ?c)", "(not (lying ?c)) (gripped ?c)"),
        "bin": ("?c - can ?b - bin", "(gripped ?c)", "(not (gripped ?c)) (inside ?c ?b)"),
        "spill": ("?c - can ?b - bin", "(inside ?c ?b)", "(not (inside ?c ?b)) (lying ?c)"),
    },
    dict.fromkeys(["grip", "bin", "spill"], "?c - can"),
    "c1 c2 c3 - can green - bin",
    "(lying c1) (lying c2) (lying c3)",
)
DIGGER = world(
    "robot stone",
    "(idle ?r - robot) (carries ?r - robot ?s - stone) (loose ?s - stone)",
    {
        "take": (
            "?s - stone ?r - robot",
            "(idle ?r) (loose ?s)",
            "(not (idle ?r)) (not (loose ?s)) (carries ?r ?s)",
        ),
        "dump": (
            "?r - robot ?s - stone",
            "(carries ?r ?s)",
            "(idle ?r) (loose ?s) (not (carries ?r ?s))",
        ),
    },
    {"take": "?s - stone", "dump": ""},
    "r - robot s1 s2 s3 - stone",
    "(idle r) (loose s1) (loose s2) (loose s3)",
)
TOGGLE = world(
    "hatch",
    "(open ?h - hatch)",
    {
        "press--1": ("?h - hatch", "(open ?h)", "(not (open ?h))"),
        "press--2": ("?h - hatch", "(not (open ?h))", "(open ?h)"),
    },
    {"press": "?h - hatch"},
    "a b c - hatch",
    "(open a)",
)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("noise", [0.0, 0.05])
@pytest.mark.parametrize("own", [BEE, WALKER], ids=["bee", "walker"])
def test_facts_that_change_at_most_steps_are_not_noise(own, noise, seed):
    events = run(own, 800, "random", noise=noise, seed=seed, episode_length=50)
    model = learner_of(own, events).model
    assert behaves_as(model, own)
    assert model.noise == pytest.approx(noise, abs=0.01 if noise else 1e-4)
    assert model.verdict.fits


@pytest.mark.parametrize("noise", [0.0, 0.05])
@pytest.mark.parametrize("own", [PLOTTER, RECYCLER, DIGGER], ids=["pair", "bin", "robot"])
def test_objects_that_no_atom_settles_alone(own, noise):
    model = trained(own, 500, noise).model
    assert behaves_as(model, own)
    assert parse_domain(model.pddl).operators.keys() == model.operators.keys()


def test_predictions_and_suggestions_find_such_objects():
    state = State(["tip a x", "beside a b", "below x y"], closed_world=True)
    assert trained(PLOTTER, 500, 0.0).predict("across", [], state).added == ("(tip b x)",)
    recycler, state = trained(RECYCLER, 500, 0.0), State(["gripped c2"], closed_world=True)
    assert recycler.predict("bin", ["c2"], state).added == ("(inside c2 green)",)
    assert {each.action for each in recycler.suggest(state, count=9)} <= {"grip", "bin", "spill"}


def test_one_exact_counterexample_is_believed():
    learner = Learner()
    for number in range(8):
        facts = ["clean cup"] * (number != 5) + ["running"]
        learner.add(State(facts, closed_world=True, episode=number))
        learner.add(Attempt("wash", ["cup"], episode=number))
        learner.add(State(["clean cup", "wet cup", "running"], closed_world=True, episode=number))
    wash = learner.relearn().operators["wash"]
    assert {each.atom[0] for each in wash.effects} == {"clean", "wet"}
    assert "clean" not in {each.atom[0] for each in wash.preconditions if each.positive}


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_the_rules_of_a_toggle_do_not_overlap(noise):
    rules = trained(TOGGLE, 400, noise).model.operators.values()
    assert sorted(map(sorted, (texts(each.preconditions) for each in rules))) == [
        ["(not (open ?h))"],
        ["(open ?h)"],
    ]


@pytest.mark.parametrize("seed", range(4))
def test_an_effect_that_comes_by_luck_invents_no_rule(seed):
    rng, learner, here, dusty = random.Random(seed), Learner(), "a", False
    for _ in range(800):
        true = {f"at {here}", *["dusty"] * dusty}
        fluents = ["dusty", *(f"at {place}" for place in "abcde")]
        read = [each for each in fluents if (each in true) != (rng.random() < 0.05)]
        learner.add(State(read, closed_world=True))
        if rng.random() < 0.3:
            learner.add(Attempt("wipe"))
            dusty = False
        else:
            here, dusty = rng.choice("abcde"), dusty or rng.random() < 0.3
            learner.add(Attempt("hop", [here]))
    model = learner.relearn()
    (hop,) = (model.operators[name] for name in model.domain.rules["hop"][:1])
    assert all(model.operators[name].is_sideline for name in model.domain.rules["hop"][1:])
    needs = hop.preconditions
    assert len({each.atom for each in needs}) == len(needs)


@passes(12, of=20)
def test_a_robot_that_is_stuck_for_a_while_teaches_no_precondition(seed):
    # On some seeds, all outages have one stone, and so rightly point to a precondition.
    rng, robot = random.Random(seed), Robot(DIGGER, Babbling())
    events = [robot.observe()]
    for step in range(900):
        command = rng.choice([("dump", ()), ("take", (f"s{rng.randint(1, 3)}",))])
        before = robot.state
        events.append(robot.attempt(*command))
        if command[0] == "dump" and step % 300 > 230:
            robot.state = before
        events.append(robot.observe())
    model = learner_of(DIGGER, events).model
    assert behaves_as(model, DIGGER)
    assert any("`dump` was out of order" in each for each in model.verdict.notes)


@pytest.mark.parametrize("seed", range(3))
def test_fluents_that_go_unread_become_no_literal(seed):
    def hidden(fluents):
        return [each for each in fluents if "on-table" not in each or rng.random() < 0.01]

    rng = random.Random(seed)
    events = [
        State(hidden(each.true_fluents), hidden(each.false_fluents), episode=each.episode)
        if isinstance(each, State)
        else Attempt(each.name, each.arguments, episode=each.episode)
        for each in run(steps=400, noise=0.05, seed=seed)
    ]
    for kinds in mistakes(learn(events), BLOCKS).values():
        assert "extra_effects" not in kinds


def test_rules_keep_their_numbers_as_the_log_grows():
    def made(steps):
        operators = learner_of(CORRIDOR, run(CORRIDOR, 900)[: 2 * steps + 1]).model.operators
        return {name: texts(operators[name].effects) for name in ("press--1", "press--2")}

    assert made(400) == made(500) == made(600) == made(900)
