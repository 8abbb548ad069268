"""Preconditions that no failure tested, and terms that stand for the same object."""

import random

from support.commanded import learner_of, world
from support.seeds import passes
from support.worlds import texts

from strips_learner_ros import State
from strips_learner_ros.learning.rules.rule import Clause, Pattern, Reference, Rule
from strips_learner_ros.learning.rules.substitution import merge_terms
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.robot import Robot

_THERE, _OVEN = "(at ?r) (stands ?o ?r)", "?o - oven ?r - room"
BAKERY = world(
    "room oven",
    "(at ?r - room) (stands ?o - oven ?r - room) (hot ?o - oven) (clean ?o - oven)",
    {
        "go": ("?to ?r - room", "(at ?r)", "(at ?to) (not (at ?r))"),
        "heat": (_OVEN, f"{_THERE} (not (hot ?o))", "(hot ?o) (not (clean ?o))"),
        "cool": (_OVEN, f"{_THERE} (hot ?o)", "(not (hot ?o))"),
        "wipe": (_OVEN, _THERE, "(clean ?o)"),
    },
    {"go": "?to - room", **dict.fromkeys(["heat", "cool", "wipe"], "?o - oven")},
    "a b c - room big small - oven",
    "(at a) (stands big a) (stands small b)",
)


def log_bakery(seed, wipes=6):
    """The robot tries all else at random, but wipes only a few times, and only at the oven."""
    rng, robot = random.Random(seed), Robot(BAKERY, Babbling(seed=seed))
    events = [robot.observe()]
    for step in range(400):
        name, oven = rng.choice(["go", "heat", "cool"]), rng.choice(["big", "small"])
        is_near = ("at", "a" if oven == "big" else "b") in robot.state
        if wipes and is_near and ("clean", oven) not in robot.state and step > 400 - 60 * wipes:
            name, wipes = "wipe", wipes - 1
        arguments = (rng.choice("abc") if name == "go" else oven,)
        events += [robot.attempt(name, arguments), robot.observe()]
    return events


@passes(9, of=10)
def test_a_skill_that_was_tried_only_at_its_machine_needs_the_robot_there(seed):
    learner = learner_of(BAKERY, log_bakery(seed))
    assert {"(at ?room)", "(stands ?o ?room)"} <= texts(
        learner.model.operators["wipe"].preconditions
    )
    assert any("never tested" in e and "of `wipe`" in e for e in learner.model.verdict.notes)
    afar = State(["at c", "stands big a", "stands small b"], closed_world=True)
    wipe, heat = (learner.predict(name, ["big"], afar) for name in ("wipe", "heat"))
    assert not (wipe.applicable or heat.applicable)
    assert "no attempt has tested" in wipe.remark
    assert "tested" not in heat.remark


def test_merging_a_term_keeps_its_definition_as_a_condition():
    item = Reference(0)
    pair = (Pattern("in", (0, 1)),)
    content, box = Reference(definition=pair, slot=0), Reference(definition=pair, slot=1)
    clauses = (
        Clause(Pattern("in", (content, box)), 1, 0),
        Clause(Pattern("light", (content,)), 1),
        Clause(Pattern("light", (item,)), 1),
        Clause(Pattern("open", (box,)), 1),
    )
    its_box = Reference(definition=(Pattern("in", (item, 0)),))
    assert merge_terms(Rule("take", clauses), content, item) == Rule(
        "take",
        (
            Clause(Pattern("in", (item, its_box)), 1, 0),
            Clause(Pattern("light", (item,)), 1),
            Clause(Pattern("open", (its_box,)), 1),
        ),
    )


def test_a_rule_with_two_terms_for_one_object_is_published_with_one():
    found = learner_of(BAKERY, log_bakery(0)).snapshot().refinement()
    oven = Reference(0)
    here = Reference(definition=(Pattern("at", (0,)),))
    there = Reference(definition=(Pattern("stands", (oven, 0)),))
    clauses = (
        Clause(Pattern("hot", (oven,)), 1, 0),
        Clause(Pattern("at", (there,)), 1),
        Clause(Pattern("stands", (oven, here)), 1),
    )
    others = [each for each in found.smoother.rules if each.command != "cool"]
    found.smoother.smooth([Rule("cool", clauses, 0.99), *others], 2)
    cool = found.publish_actions()["cool"].operator
    assert [each.name for each in cool.signature.parameters] == ["?o", "?room"]
    assert texts(cool.preconditions) >= {"(at ?room)", "(stands ?o ?room)", "(hot ?o)"}
