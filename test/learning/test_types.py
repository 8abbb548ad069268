"""Discovered types, and the output for planners that take only plain STRIPS."""

import random
from dataclasses import replace
from functools import cache

import pytest
from pyperplan.pddl.parser import Parser
from support.commanded import learner_of, world
from support.worlds import HOUSEHOLD, fed, run, world_of
from unified_planning.io import PDDLReader

from strips_learner_ros import Attempt, Learner, State, object_types
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.vocabulary import parse_vocabulary
from strips_learner_ros.simulation.planning import find_plan

# All things are `at` a site, and no fact tells a van from a drone, a crate or the statue.
MOVE = ("(at ?v ?from)", "(not (at ?v ?from)) (at ?v ?to)")
LOAD = "?c - crate ?v - vehicle ?s - site"
ACTIONS = {
    "drive": ("?v - van ?to ?from - site", *MOVE),
    "fly": ("?v - drone ?to ?from - site", *MOVE),
    "load": (LOAD, "(at ?c ?s) (at ?v ?s)", "(not (at ?c ?s)) (in ?c ?v)"),
    "unload": (LOAD, "(in ?c ?v) (at ?v ?s)", "(at ?c ?s) (not (in ?c ?v))"),
}
SHORT = {
    "drive": "?v - van ?to - site",
    "fly": "?v - drone ?to - site",
    "load": "?c - crate ?v - vehicle",
    "unload": "?c - crate",
}
THINGS = ["van1", "van2", "drone1", "drone2", "crate1", "crate2", "crate3", "statue"]
INITIAL = " ".join(f"(at {name} site{number % 3})" for number, name in enumerate(THINGS))
TYPES = "van drone - vehicle vehicle crate - thing thing site"
OBJECTS = (
    "van1 van2 - van drone1 drone2 - drone crate1 crate2 crate3 - crate statue - thing "
    "site0 site1 site2 - site"
)


def yard(commands):
    predicates = "(at ?t - thing ?s - site) (in ?c - crate ?v - vehicle)"
    return world(TYPES, predicates, ACTIONS, commands, OBJECTS, INITIAL)


YARD, SHORT_YARD = yard({name: each[0] for name, each in ACTIONS.items()}), yard(SHORT)


@cache
def typed_pddl(world, noise=0.03):
    return learner_of(world, run(world, 500, noise=noise), False, discover_types=True).model.pddl


def declared(pddl):
    return " ".join(f"{name} - {kind}" for name, kind in object_types(pddl).items())


def applicable(world):
    return {
        (command, *arguments[: operator.arity])
        for command in world.commands
        for operator, arguments in world.find_applicable(
            world.domain, world.problem.initial, command
        )
        if world.problem.initial not in world.apply(operator, world.problem.initial, arguments)
    }


@pytest.mark.parametrize("true", [YARD, SHORT_YARD], ids=["every object named", "derived"])
def test_each_action_is_offered_only_to_its_own_kind(true):
    pddl = typed_pddl(true)
    assert applicable(world_of(pddl, declared(pddl), INITIAL)) == applicable(true)
    assert [object_types(pddl)[name] for name in ("van2", "drone1")] == ["van", "drone"]


def test_planners_take_the_types_and_the_objects():
    pddl = typed_pddl(YARD)

    def problem(goal):
        return (
            f"(define (problem p) (:domain learned) (:objects {declared(pddl)}) "
            f"(:init {INITIAL}) (:goal {goal}))"
        )

    assert len(PDDLReader().parse_problem_string(pddl, problem("(and)")).actions) == 4
    assert find_plan(pddl, problem("(at crate1 site0)"))[-1][0] == "unload"
    assert find_plan(pddl, problem("(at statue site0)")) is None


def test_attempts_with_objects_of_the_wrong_kind_do_not_widen_a_type():
    rng, events = random.Random(0), []
    for event in run(YARD, 600, noise=0.03):
        events.append(replace(event, stamp=0, sequence=0))
        if isinstance(event, State):
            sites = rng.sample(["site0", "site1", "site2"], 2)
            events += [Attempt("drive", [rng.choice(THINGS[2:]), *sites]), events[-1]]
    pddl = learner_of(YARD, events, False, discover_types=True).model.pddl
    drivers = {a[1] for a in applicable(world_of(pddl, declared(pddl), INITIAL)) if a[0] == "drive"}
    assert drivers == {"van1", "van2"}


def lamps(names, vocabulary=None, **settings):
    learner = Learner(vocabulary, **settings)
    for name in names:
        learner.add(State([f"wired {name} mains"], closed_world=True))
        learner.add(Attempt("light", [name]))
        learner.add(State([f"wired {name} mains", f"lit {name}"], closed_world=True))
        learner.end_recording()
    return learner


def test_types_are_opt_in_and_live():
    learner = lamps(["a", "b", "c"])
    untyped = learner.relearn().pddl
    assert (":typ" in untyped, object_types(untyped)) == (False, {})
    learner.configure(discover_types=True)
    typed = learner.relearn().pddl
    assert object_types(typed).keys() == {"a", "b", "c", "mains"}
    learner.predict("light", ["d"], State(["wired d mains"]))
    assert learner.relearn().pddl == typed


@pytest.mark.parametrize(
    "names", [["杯子", "Zoë", "?x", "-", "a;b", "50%25"], ["lit1", "lit2", "lit3"], ["or1", "or2"]]
)
def test_any_name_comes_back_as_typed_and_breaks_no_parser(names):
    pddl = lamps(names, discover_types=True).relearn().pddl
    assert (pddl.isascii(), object_types(pddl).keys()) == (True, {*names, "mains"})
    assert len(PDDLReader().parse_problem_string(pddl).actions) == 1
    assert parse_domain(pddl).operators["light"].effects


def test_an_untyped_vocabulary_gets_types_and_a_typed_one_keeps_its_own():
    text = "(define (domain d) (:constants mains) (:predicates (wired ?l ?m) (lit ?l)) {})"
    untyped = parse_vocabulary(text.format("(:action light :parameters (?l))"))
    pddl = lamps(["l1", "l2", "l3"], untyped, discover_types=True).relearn().pddl
    assert object_types(pddl) == dict.fromkeys(["l1", "l2", "l3"], "l")
    assert len(PDDLReader().parse_problem_string(pddl).all_objects) == 1
    typed = parse_vocabulary(text.format("(:types lamp) (:action light :parameters (?l - lamp))"))
    with_it, without = (lamps("abc", typed, discover_types=each) for each in (True, False))
    assert with_it.relearn().pddl == without.relearn().pddl


def test_plain_strips_names_each_condition_that_it_leaves_out_once(caplog, tmp_path):
    learner = fed(run(HOUSEHOLD, 1500), HOUSEHOLD)
    full = parse_domain(learner.relearn().pddl).operators
    learner.configure(plain_strips=True)
    (path := tmp_path / "d.pddl").write_text(pddl := learner.relearn().pddl)
    learner.relearn()
    assert "(:requirements :strips :typing)" in pddl
    assert len(Parser(str(path)).parse_domain().actions) == len(full)
    gone = [
        each
        for name, plain in parse_domain(pddl).operators.items()
        for each in {*full[name].preconditions} - {*plain.preconditions}
    ]
    assert not any(each.positive for each in gone)
    assert len(gone) == len(caplog.messages) == pddl.count("; Left out: ")
    assert any(each.startswith("go needs (not (shut ?to)), which") for each in caplog.messages)


def test_plain_strips_leaves_out_equalities_too(caplog):
    pairs = world_of(
        "(define (domain d) (:predicates (met ?a ?b)) (:action meet :parameters (?a ?b) "
        ":precondition (not (= ?a ?b)) :effect (met ?a ?b)) "
        "(:action part :parameters (?a ?b) :precondition (met ?a ?b) :effect (not (met ?a ?b))))",
        "a b c",
        "",
    )
    pddl = fed(run(pairs, 300), pairs, plain_strips=True).relearn().pddl
    assert "(:requirements :strips)" in pddl
    assert "meet needs (not (= ?a ?b))" in caplog.text
