"""The ways in which a domain came to give false plans, or none, each on a small world."""

import itertools
import random
from collections import Counter
from dataclasses import replace

import pytest
from support.seeds import passes
from support.worlds import HOUSEHOLD, fed, learn, mistakes, run, texts, unsafe, world_of

from strips_learner_ros import State
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.robot import Robot

POOR = {"seen": 0.25, "noise": 0.05}
LAMPS = """(define (domain lamps) (:types lamp)
  (:predicates (lit ?l - lamp) (dark ?l - lamp) (wired ?l - lamp) (hot ?l - lamp))
  (:action light :parameters (?l - lamp) :precondition (and (dark ?l) (wired ?l) %s)
    :effect (and (lit ?l) (not (dark ?l))))
  (:action douse :parameters (?l - lamp) :precondition (lit ?l)
    :effect (and (dark ?l) (not (lit ?l)))))"""


def lamps(condition="", facts=""):
    initial = "(dark a) (dark b) (dark c) (wired a) (wired b) (wired c)"
    return world_of(LAMPS % condition, "a b c d - lamp", f"{initial} {facts}")


def acted(world, steps, allowed, seed=0, **sensing):
    """The usual mixture of attempts, but only those that are `allowed`."""
    rng, robot = random.Random(seed), Robot(world, Babbling(seed=seed, **sensing))
    events = [robot.observe()]
    while len(events) < 2 * steps:
        name, arguments = choose_mixed(robot, rng)
        if allowed(name, arguments, robot.state, len(events) // 2):
            events += [robot.attempt(name, arguments), robot.observe()]
    return events


@pytest.mark.parametrize(("misread", "kept"), [(2, True), (60, False)])
def test_counterexamples_count_against_what_the_noise_would_produce(misread, kept):
    robot, events = Robot(lamps(), Babbling(noise=0.05)), []
    for episode in range(300):
        robot.reset(robot.world)
        for name, lamp in (("light", "a"), ("light", "d"), ("douse", "a")):
            events += [robot.observe(), robot.attempt(name, (lamp,))]
        events.append(robot.observe())
        for index in range(-7, 0, 2) if episode < misread else ():
            state = events[index]
            true = [fluent for fluent in state.true_fluents if "wired a" not in fluent]
            false = [fluent for fluent in state.false_fluents if "wired a" not in fluent]
            false += ["wired a"] * (index > -4)
            events[index] = replace(state, true_fluents=true, false_fluents=false)
    light = learn(events, robot.world).operators["light"]
    assert ("(wired ?l)" in texts(light.preconditions)) == kept


def test_a_negative_precondition_that_no_attempt_broke_is_kept_and_then_tested():
    world = lamps("(not (hot ?l))", "(hot c)")
    events = acted(world, 600, lambda *attempt: attempt[:2] != ("light", ("c",)), **POOR)
    learner = fed(events, world)
    light = learner.relearn().actions["light"]
    (cool,) = (each for each in light.operator.preconditions if not each.positive)
    assert cool.atom == ("hot", "?l")
    assert light.is_untested(cool)
    state = State(["dark a", "wired a", "dark c", "wired c", "hot c"], closed_world=True)
    best = learner.suggest(state, actions=["light"])[0]
    assert best.reason.startswith("tests whether light needs (not (hot c))")


def test_what_a_robot_that_never_fails_avoids_is_no_precondition():
    def purposeful(name, arguments, state, _):
        return arguments != ("c",) and world.is_applicable(state, name, arguments)

    world = lamps(facts="(hot c)")
    events = acted(world, 100, purposeful)
    assert ":negative-preconditions" not in learn(events, world).pddl


@pytest.mark.parametrize("seed", range(3))
def test_a_positive_precondition_is_preferred_to_a_negative_one_that_says_the_same(seed):
    text = (LAMPS % "(not (lit ?l))").replace("(and (dark ?l) ", "(and ", 1)
    world = world_of(text, "a b - lamp", "(dark a) (dark b) (wired a)")
    light = learn(run(world, 400, seed=seed, **POOR), world).operators["light"]
    assert texts(light.preconditions) == {"(dark ?l)", "(wired ?l)"}


def test_an_action_with_eight_parameters_and_few_objects():
    belts = """(define (domain belts) (:types belt crate)
      (:predicates (on ?c - crate ?b - belt) (ring ?a ?b ?c ?d - belt))
      (:action turn :parameters (?a ?b ?c ?d - belt ?w ?x ?y ?z - crate)
        :precondition (and (ring ?a ?b ?c ?d) (on ?w ?a) (on ?x ?b) (on ?y ?c) (on ?z ?d))
        :effect (and (not (on ?w ?a)) (not (on ?x ?b)) (not (on ?y ?c)) (not (on ?z ?d))
          (on ?w ?b) (on ?x ?c) (on ?y ?d) (on ?z ?a))))"""
    initial = "(ring a b c d) (ring d a c b) (on w a) (on x b) (on y c) (on z d)"
    world = world_of(belts, "a b c d - belt w x y z - crate", initial)
    assert unsafe(learn(run(world, 400, **POOR), world), world) == {}


def test_a_delete_over_a_parameter_does_not_become_several_over_constants():
    paints = """(define (domain paints) (:types part colour) (:constants red green bare - colour)
      (:predicates (has ?p - part ?c - colour) (paint ?c - colour))
      (:action strip :parameters (?p - part ?c - colour) :precondition (and (has ?p ?c) (paint ?c))
        :effect (and (not (has ?p ?c)) (has ?p bare)))
      (:action spray :parameters (?p - part ?c - colour)
        :precondition (and (has ?p bare) (paint ?c))
        :effect (and (not (has ?p bare)) (has ?p ?c))))"""
    world = world_of(paints, "p q - part", "(has p red) (has q bare) (paint red) (paint green)")
    assert unsafe(learn(run(world, 600, **POOR), world), world) == {}


@pytest.mark.parametrize("start", range(100, 500, 50))
@passes(7, of=10)
def test_actions_that_worked_twice_are_safe_or_barred(start, seed):
    # On some seeds, an effect goes unread both times, and its operator lacks it.
    def twice_each(name, arguments, state, step):
        if not world.is_applicable(state, name, arguments):
            return True
        successes[name] += step >= start
        return 0 < successes[name] <= 2

    world, successes = lamps(), Counter()
    model = learn(acted(world, 520, twice_each, seed, **POOR), world)
    for name in unsafe(model, world):
        assert not model.operators[name].effects
        assert model.actions[name].barred_because
    for action in model.actions.values():
        assert action.tentative or "too seldom" not in action.barred_because


@passes(7, of=10)
def test_facts_about_constants_that_never_change_are_left_out(seed):
    model = learn(run(HOUSEHOLD, 1200, seed=seed, seen=0.5, noise=0.05), HOUSEHOLD)
    assert "(leads-to ?from ?to)" in texts(model.operators["go"].preconditions)
    assert "(leads-to kitchen hall)" not in model.pddl


@pytest.mark.parametrize("sensing", [{}, POOR], ids=["exact", "poor"])
def test_objects_with_many_attributes(sensing):
    rng, places = random.Random(0), "abcde"
    attributes = [f"(is-{number} %s)" for number in range(40)]
    text = f"""(define (domain d) (:predicates (at ?p) (linked ?a ?b) {" ".join(attributes)})
      (:action go :parameters (?a ?b) :precondition (and (at ?a) (linked ?a ?b))
        :effect (and (not (at ?a)) (at ?b))))""".replace("%s", "?p")
    facts = [each % place for each in attributes for place in places if rng.random() < 0.5]
    facts += [f"(linked {a} {b}) (linked {b} {a})" for a, b in itertools.pairwise("abcdea")]
    world = world_of(text, " ".join(places), f"(at a) {' '.join(facts)}")
    assert unsafe(learn(run(world, 1500, **sensing), world), world) == {}


def learn_effects_of_serving(seed):
    text = """(define (domain d) (:types tray place guest) (:constants home - place)
      (:predicates (at ?t - tray ?p - place) (waits ?g - guest ?p - place) (served ?g - guest))
      (:action push :parameters (?t - tray ?a ?b - place) :precondition (at ?t ?a)
        :effect (and (not (at ?t ?a)) (at ?t ?b)))
      (:action serve :parameters (?g - guest ?t - tray ?p - place)
        :precondition (and (at ?t ?p) (waits ?g ?p))
        :effect (and (not (waits ?g ?p)) (served ?g))))"""
    guests = [f"g{number}" for number in range(6)]
    waiting = " ".join(f"(waits {guest} {'xy'[n % 2]})" for n, guest in enumerate(guests))
    world = world_of(
        text, f"t u - tray x y z - place {' '.join(guests)} - guest", f"(at t x) (at u y) {waiting}"
    )
    serve = learn(run(world, 1200, seed=seed, seen=0.1, noise=0.05), world).operators["serve"]
    return texts(serve.effects)


@passes(8, of=20)
def test_a_rare_action_gets_its_effects(seed):
    # On some seeds, `serve` is never seen at work.
    assert learn_effects_of_serving(seed) == {"(not (waits ?g ?p))", "(served ?g)"}


@pytest.mark.parametrize("seed", [38, 79])  # the rare logs that have such a coincidence
def test_a_rare_action_gets_no_credit_for_what_the_next_one_did(seed):
    assert learn_effects_of_serving(seed) <= {"(not (waits ?g ?p))", "(served ?g)"}


@passes(6, of=10)
def test_effects_that_happen_once_an_episode(seed):
    # On some seeds, an operator also deletes a fact that is false anyway.
    chores = ["swept", "dusted", "mopped", "aired"]
    predicates = " ".join(f"({chore}) (for-{chore} ?tool)" for chore in chores)
    actions = " ".join(
        f"(:action get-{chore} :parameters (?tool) :precondition (for-{chore} ?tool)"
        f" :effect ({chore}))"
        for chore in chores
    )
    initial = " ".join(f"(for-{chore} {tool})" for chore, tool in zip(chores, "abcd", strict=True))
    world = world_of(
        f"(define (domain d) (:predicates {predicates}) {actions})", "a b c d", initial
    )
    events = run(world, 3000, episode_length=150, seed=seed, **POOR)
    assert mistakes(learn(events, world), world) == {}
