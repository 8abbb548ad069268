"""Small worlds whose robots are told less than their actions need."""

from functools import cache
from itertools import pairwise

from strips_learner_ros import Learner
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.formats.pddl.vocabulary import parse_vocabulary
from strips_learner_ros.simulation.scores import Examination
from strips_learner_ros.simulation.world import World, example_folder, read_commands

from .worlds import HOUSEHOLD, run

HOUSEHOLD_COMMANDS = example_folder("household") / "commands.pddl"
SHORT_HOUSEHOLD = World.example(
    "household", commands=read_commands(HOUSEHOLD_COMMANDS, HOUSEHOLD.domain)
)


def world(types, predicates, actions, commands, objects, initial):
    """`actions` maps names to parameters, preconditions and effects; `commands`, to parameters."""
    head = f"(define (domain d) (:types {types}) (:predicates {predicates})"
    bodies = (
        f"(:action {name} :parameters ({terms}) :precondition (and {needs}) :effect (and {makes}))"
        for name, (terms, needs, makes) in actions.items()
    )
    domain = parse_domain(f"{head} {' '.join(bodies)})")
    told = " ".join(f"(:action {name} :parameters ({terms}))" for name, terms in commands.items())
    problem = f"(define (problem p) (:domain d) (:objects {objects}) (:init {initial}))"
    vocabulary = parse_vocabulary(f"{head} {told})", "commands")
    return World(domain, parse_problem(problem, domain.vocabulary), vocabulary.actions)


def _corridor(length, gates):
    cells = [f"c{n}" for n in range(length)]
    ways = [f"(next {a} east {b}) (next {b} west {a})" for a, b in pairwise(cells)]
    here = "?c - cell ?h - heading ?n - cell"
    ahead, at_gate = "(at ?c) (facing ?h) (next ?c ?h ?n)", f"{here} ?g - gate"
    step = "(not (at ?c)) (at ?n)"
    return world(
        "cell heading gate",
        "(at ?c - cell) (facing ?h - heading) (next ?c - cell ?h - heading ?n - cell) "
        "(opposite ?h ?k - heading) (empty ?c - cell) (gate-in ?g - gate ?c - cell) "
        "(up ?g - gate) (down ?g - gate)",
        {
            "turn": (
                "?h ?k - heading",
                "(facing ?h) (opposite ?h ?k)",
                "(not (facing ?h)) (facing ?k)",
            ),
            "step--1": (here, f"{ahead} (empty ?n)", step),
            "step--2": (at_gate, f"{ahead} (gate-in ?g ?n) (up ?g)", step),
            "press--1": (at_gate, f"{ahead} (gate-in ?g ?n) (up ?g)", "(not (up ?g)) (down ?g)"),
            "press--2": (at_gate, f"{ahead} (gate-in ?g ?n) (down ?g)", "(not (down ?g)) (up ?g)"),
        },
        dict.fromkeys(["turn", "step", "press"], ""),
        f"{' '.join(cells)} - cell east west - heading {' '.join(f'g{n}' for n in gates)} - gate",
        f"(at c0) (facing east) (opposite east west) (opposite west east) {' '.join(ways)} "
        + " ".join(
            f"(gate-in g{n} c{n}) (down g{n})" if n in gates else f"(empty c{n})"
            for n in range(length)
        ),
    )


CORRIDOR, LONG_CORRIDOR = _corridor(7, (1, 3, 5)), _corridor(10, (2, 4, 6, 8))

_LET_GO = "(not (held ?i)) (hand-free) (on-floor ?i)"
CROCKERY = world(
    "item",
    "(held ?i - item) (hand-free) (on-floor ?i - item) (fragile ?i - item) (broken ?i - item)",
    {
        "lift": (
            "?i - item",
            "(on-floor ?i) (hand-free)",
            "(held ?i) (not (hand-free)) (not (on-floor ?i))",
        ),
        "drop--1": ("?i - item", "(held ?i) (not (fragile ?i))", _LET_GO),
        "drop--2": ("?i - item", "(held ?i) (fragile ?i)", f"{_LET_GO} (broken ?i)"),
        "glue": ("?i - item", "(broken ?i)", "(not (broken ?i))"),
    },
    dict.fromkeys(["lift", "drop", "glue"], "?i - item"),
    "cup vase ball sock - item",
    "(hand-free) (fragile cup) (fragile vase) "
    "(on-floor cup) (on-floor vase) (on-floor ball) (on-floor sock)",
)

STORE = world(
    "box shelf - holder holder item",
    "(in ?i - item ?b - box) (on ?i - item ?s - shelf) (carried ?i - item)",
    {
        "fetch--1": ("?i - item ?h - box", "(in ?i ?h)", "(not (in ?i ?h)) (carried ?i)"),
        "fetch--2": ("?i - item ?h - shelf", "(on ?i ?h)", "(not (on ?i ?h)) (carried ?i)"),
        "pack": ("?i - item ?b - box", "(carried ?i)", "(in ?i ?b) (not (carried ?i))"),
        "shelve": ("?i - item ?s - shelf", "(carried ?i)", "(on ?i ?s) (not (carried ?i))"),
    },
    {
        "fetch": "?i - item ?h - holder",
        "pack": "?i - item ?b - box",
        "shelve": "?i - item ?s - shelf",
    },
    "b1 b2 - box s1 s2 - shelf i1 i2 i3 - item",
    "(in i1 b1) (on i2 s1) (carried i3)",
)

# Several keys fit a lock and several are carried, but only one of each colour at a time.
LOCKS = world(
    "key lock",
    "(carried ?k - key) (stored ?k - key) (twin ?k ?t - key) (fits ?k - key ?l - lock) "
    "(worn ?k - key)",
    {
        "swap": (
            "?k ?t - key",
            "(stored ?k) (twin ?k ?t) (carried ?t)",
            "(carried ?k) (stored ?t) (not (stored ?k)) (not (carried ?t))",
        ),
        "turn": ("?l - lock ?k - key", "(carried ?k) (fits ?k ?l)", "(worn ?k)"),
        "polish": ("?k - key", "(worn ?k)", "(not (worn ?k))"),
    },
    {"swap": "?k - key", "turn": "?l - lock", "polish": "?k - key"},
    "r1 r2 g1 g2 b1 b2 - key red green blue - lock",
    " ".join(
        f"(carried {c}1) (stored {c}2) (twin {c}1 {c}2) (twin {c}2 {c}1) "
        f"(fits {c}1 {lock}) (fits {c}2 {lock})"
        for c, lock in zip("rgb", ["red", "green", "blue"], strict=True)
    ),
)


def learner_of(world, events, named=True, **settings):
    learner = Learner(world.vocabulary if named else None, **settings)
    for event in events:
        learner.add(event)
    learner.relearn()
    return learner


@cache
def trained(world, steps=800, noise=0.05, seed=0, named=True):
    return learner_of(world, run(world, steps, noise=noise, seed=seed), named)


@cache
def _examination(world):
    return Examination([world])


def behaves_as(model, world):
    """Whether the same commands apply, and change the same, as in the true world."""
    examination = _examination(world)
    return (
        examination.score_changes(model.domain)
        == examination.score_applicability(model.domain)
        == 1
    )
