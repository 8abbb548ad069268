"""Derived parameters, and several rules for one command."""

import random
from dataclasses import replace

import pytest
from support.commanded import (
    CORRIDOR,
    CROCKERY,
    LOCKS,
    LONG_CORRIDOR,
    SHORT_HOUSEHOLD,
    STORE,
    behaves_as,
    learner_of,
    trained,
    world,
)
from support.seeds import passes
from support.worlds import BLOCKS, learn, run, texts

from strips_learner_ros import Attempt, InputError, Learner, Outcome, State, command_of
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.robot import Robot
from strips_learner_ros.simulation.world import World

IN_C0 = ["at c0", "facing east", "next c0 east c1", "next c1 west c0", "gate-in g1 c1", "empty c0"]
AT_CLOSED_GATE = State([*IN_C0, "down g1"], closed_world=True)


def shapes(model):
    return {name: len(each.signature.parameters) for name, each in model.operators.items()}


@pytest.mark.parametrize(("noise", "named"), [(0, True), (0.05, True), (0.05, False)])
def test_chains_of_references_and_several_rules(noise, named):
    model = trained(CORRIDOR, noise=noise, named=named).model
    assert sorted(shapes(model).values()) == [2, 3, 4, 4, 4]
    assert shapes(model).keys() == {"turn", "step--1", "step--2", "press--1", "press--2"}
    assert behaves_as(model, LONG_CORRIDOR)
    assert model.verdict.fits


def test_an_object_that_only_a_precondition_mentions():
    model = trained(SHORT_HOUSEHOLD, 3000).model
    opening = model.operators["open-room"]
    assert {"(robot-in ?room)", "(leads-to ?room ?next)"} <= texts(opening.preconditions)
    assert texts(opening.effects) == {"(not (shut ?next))"}
    assert shapes(model) == shapes(SHORT_HOUSEHOLD.domain)


def test_that_object_is_found_without_any_failure():
    events, kept = iter(run(SHORT_HOUSEHOLD, 2000, outcomes=True)), []
    for event in events:
        if isinstance(event, Attempt) and event.outcome == Outcome.FAILED:
            next(events)
        else:
            kept.append(replace(event, sequence=0))
    opening = learner_of(SHORT_HOUSEHOLD, kept).model.operators["open-room"]
    assert {"(robot-in ?room)", "(leads-to ?room ?next)"} <= texts(opening.preconditions)


def test_a_reference_that_takes_two_atoms():
    model = trained(LOCKS).model
    (definition,) = model.operators["turn"].definitions
    assert set(map(format_atom, definition)) == {"(carried ?key)", "(fits ?key ?l)"}
    assert behaves_as(model, LOCKS)


@passes(12, of=20)
def test_a_fragile_thing_breaks_and_the_others_do_not(seed):
    # On some seeds, `glue` is hardly ever given a thing in hand, and so needs it on the floor.
    model = trained(CROCKERY, seed=seed).model
    rules = [model.operators[name] for name in ("drop--1", "drop--2")]
    plain, breaking = sorted(rules, key=lambda rule: len(rule.effects))
    assert "(not (fragile ?i))" in texts(plain.preconditions)
    assert "(fragile ?i)" in texts(breaking.preconditions)
    assert texts(breaking.effects) - texts(plain.effects) == {"(broken ?i)"}
    assert behaves_as(model, CROCKERY)


def test_rules_by_subtype():
    model = trained(STORE).model
    holders = {model.operators[f"fetch--{n}"].signature.parameters[1].types for n in (1, 2)}
    assert holders == {("box",), ("shelf",)}
    assert behaves_as(model, STORE)


@passes(2, of=20)
def test_an_effect_that_the_next_command_undoes(seed):
    # An item is away for one state only, which on some seeds passes for noise.
    robot, rng = Robot(SHORT_HOUSEHOLD, Babbling(noise=0.05, seed=seed)), random.Random(seed)
    events = [robot.observe()]
    for _ in range(500):
        choice = choose_mixed(robot, rng)
        for action, arguments in [choice, *[("put", ())] * (choice[0] == "take")]:
            events += [robot.attempt(action, arguments), robot.observe()]
    operators = learner_of(SHORT_HOUSEHOLD, events).model.operators
    assert "(not (lies-in ?i ?room))" in texts(operators["take"].effects)
    assert "(lies-in ?item ?room)" in texts(operators["put"].effects)


def test_slips_are_no_reason_to_split_or_to_derive():
    model = learn(run(steps=1000, noise=0.05, slips=0.25))
    assert shapes(model) == shapes(BLOCKS.domain)


def test_a_handful_of_exact_states_is_enough():
    learner = Learner()
    for room in ["hall", "den", "loft", "den", "hall", "loft", "hall"]:
        learner.add(Attempt("go", [room]))
        learner.add(State([f"in {room}"], closed_world=True))
    assert texts(learner.relearn().operators["go"].effects) == {"(in ?x1)", "(not (in ?y1))"}


@pytest.mark.parametrize("settings", [{"derive_parameters": False}, {"method": "paper"}])
def test_it_can_be_turned_off(settings):
    model = learner_of(CORRIDOR, run(CORRIDOR, 800, noise=0.05, seed=0), **settings).model
    assert shapes(model) == {"turn": 0, "step": 0, "press": 0}
    if "method" not in settings:
        assert "`at` changed" in str(model.verdict)
        assert "turn derive_parameters on" in str(model.verdict)


def test_a_rule_takes_no_name_that_a_command_has():
    vocabulary = CROCKERY.vocabulary
    actions = {**vocabulary.actions, "drop--1": replace(vocabulary.actions["glue"], name="drop--1")}
    learner = Learner(replace(vocabulary, actions=actions))
    for event in run(CROCKERY, 400):
        gluing = isinstance(event, Attempt) and event.name == "glue"
        learner.add(replace(event, name="drop--1") if gluing else event)
    model = learner.relearn()
    assert model.domain.rules["drop"] == ["drop--2", "drop--3"]
    assert command_of(model.pddl, "(drop--1 cup)") == ("drop--1", ("cup",))
    assert command_of(model.pddl, "drop--3", ["Cup"]) == ("drop", ("Cup",))


@pytest.mark.parametrize("durative", [False, True])
def test_the_pddl_says_how_each_parameter_is_found(durative):
    pddl = format_domain(trained(CORRIDOR).model.domain, Settings(durative=durative))
    assert "; ?gate is what makes (gate-in ?gate ?cell2) true." in pddl
    assert command_of(pddl, "(PRESS--2 c0 east c1 g1)") == ("press", ())
    with pytest.raises(InputError, match="unknown operator 'press'"):
        command_of(pddl, "press")


def test_the_pddl_reads_back_with_its_commands():
    model = trained(CORRIDOR).model
    for name, operator in parse_domain(model.pddl).operators.items():
        learned = model.operators[name]
        assert (operator.command, operator.definitions) == (learned.command, learned.definitions)


def test_predicting_a_command():
    learner = trained(CORRIDOR)
    pressed = learner.predict("press", [], AT_CLOSED_GATE)
    assert (pressed.added, pressed.deleted) == (("(up g1)",), ("(down g1)",))
    assert pressed.probability > 0.9
    stepped = learner.predict("step", [], AT_CLOSED_GATE)
    assert (stepped.applicable, stepped.added, len(stepped.unmet)) == (False, (), 1)
    assert stepped.probability < 0.05
    at_wall = learner.predict("step", [], State(["at c0", "facing west"], closed_world=True))
    assert (at_wall.applicable, at_wall.unmet) == (False, ("(next c0 west ?cell2)",))


def test_predicting_a_plan_step():
    learner = trained(CORRIDOR)
    answers = [
        learner.predict(f"press--{n}", ["c0", "east", "c1", "g1"], AT_CLOSED_GATE) for n in (1, 2)
    ]
    assert sorted(each.added for each in answers) == [(), ("(up g1)",)]
    assert "(facing west)" in learner.predict("turn", ["west", "east"], AT_CLOSED_GATE).unmet
    with pytest.raises(InputError, match=r"'press--1' takes 4 argument"):
        learner.predict("press--1", ["c0"], AT_CLOSED_GATE)


def test_the_present_state_follows_the_commands():
    learner = learner_of(CORRIDOR, (events := run(CORRIDOR, 860, noise=0.05, seed=0))[:1601])
    truths, right = run(CORRIDOR, 860, seed=0), 0
    for place in range(1601, len(events), 2):
        before, after = (set(truths[place + shift].true_fluents) for shift in (-1, 1))
        right += set(learner.predict(events[place].name).added) == after - before
        learner.add(events[place])
        learner.add(events[place + 1])
    assert right >= 58


def test_suggestions_are_commands():
    suggestions = trained(CORRIDOR).suggest(AT_CLOSED_GATE, count=10)
    assert sorted((each.action, each.arguments) for each in suggestions) == [
        ("press", ()),
        ("step", ()),
        ("turn", ()),
    ]


def test_an_attempt_repeated_in_one_state_gives_way_to_others():
    learner, tried = learner_of(CORRIDOR, run(CORRIDOR, 800, noise=0.05, seed=0)), set()
    for _ in range(12):
        learner.add(AT_CLOSED_GATE)
        (best,) = learner.suggest(count=1)
        learner.add(Attempt(best.action, best.arguments, Outcome.FAILED))
        tried.add(best.action)
    assert tried == {"press", "step", "turn"}


@pytest.mark.slow
@passes(3, of=6)
def test_a_curious_robot_learns_its_commands(seed):
    # On some seeds, 200 attempts are too few to tell the two rules of `step` apart.
    model = learner_of(CORRIDOR, run(CORRIDOR, 200, "curious", noise=0.02, seed=seed)).model
    assert behaves_as(model, LONG_CORRIDOR)


@pytest.mark.slow
@passes(3, of=6)
def test_rare_rules_outlive_the_window(seed):
    # On some seeds, `turn` also needs an open gate, since the later run always has one.
    problem = CORRIDOR.problem
    opened = {("up", atom[1]) if atom[0] == "down" else atom for atom in problem.initial}
    rules = {n: each for n, each in CORRIDOR.domain.operators.items() if "press" not in n}
    no_pressing = World(
        replace(CORRIDOR.domain, operators=rules), replace(problem, initial=frozenset(opened))
    )
    first = run(CORRIDOR, 400, noise=0.05, seed=seed)
    later = run(no_pressing, 900, noise=0.05, seed=seed)
    moved = (replace(e, episode=1, stamp=e.stamp + first[-1].stamp, sequence=0) for e in later)
    learner = learner_of(CORRIDOR, [*first, *moved], window=400)
    assert not any(s.action and s.action.name == "press" for s in learner.experience.window.steps)
    assert behaves_as(learner.model, LONG_CORRIDOR)


def test_a_rule_without_conditions_outlives_the_window():
    bell = world(
        "room",
        "(in ?r - room) (ringing)",
        {
            "go": ("?to ?from - room", "(in ?from)", "(not (in ?from)) (in ?to)"),
            "ring": ("", "", "(ringing)"),
            "mute": ("", "", "(not (ringing))"),
        },
        {"go": "?to - room", "ring": "", "mute": ""},
        "a b c - room",
        "(in a)",
    )
    assert behaves_as(learner_of(bell, run(bell, 220), window=200).model, bell)
