"""A bindery, in which some commands work only after several others, and one ruins a book."""

import random

from strips_learner_ros import Learner
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.robot import Robot

from .commanded import world

_AT_PRESS = "?p - press ?b - book ?r - room", "(robot-in ?r) (stands ?p ?r)"
_BOOKS = "atlas bible codex diary epic fable"

BINDERY = world(
    "room book press",
    "(robot-in ?r - room) (lies ?b - book ?r - room) (carrying ?b - book) (free) "
    "(stands ?p - press ?r - room) (clamped ?b - book ?p - press) (idle ?p - press) "
    "(embossed ?b - book) (torn ?b - book) (brittle ?b - book)",
    {
        "walk": (
            "?to ?r - room",
            "(robot-in ?r) (not (robot-in ?to))",
            "(not (robot-in ?r)) (robot-in ?to)",
        ),
        "fetch--1": (
            "?b - book ?r - room",
            "(robot-in ?r) (lies ?b ?r) (free)",
            "(not (lies ?b ?r)) (not (free)) (carrying ?b)",
        ),
        "fetch--2": (
            "?b - book ?p - press ?r - room",
            f"{_AT_PRESS[1]} (clamped ?b ?p) (free)",
            "(not (clamped ?b ?p)) (idle ?p) (not (free)) (carrying ?b)",
        ),
        "shelve": (
            "?b - book ?r - room",
            "(robot-in ?r) (carrying ?b)",
            "(lies ?b ?r) (free) (not (carrying ?b))",
        ),
        "clamp": (
            _AT_PRESS[0],
            f"{_AT_PRESS[1]} (carrying ?b) (idle ?p)",
            "(clamped ?b ?p) (not (idle ?p)) (free) (not (carrying ?b))",
        ),
        "emboss": (_AT_PRESS[0], f"{_AT_PRESS[1]} (clamped ?b ?p)", "(embossed ?b)"),
        "bend": ("?b - book", "(carrying ?b) (brittle ?b)", "(torn ?b)"),
    },
    {
        "walk": "?to - room",
        "fetch": "?b - book",
        "shelve": "",
        "clamp": "?p - press",
        "emboss": "?p - press",
        "bend": "",
    },
    f"lobby store loft shop - room {_BOOKS} - book big - press",
    "(robot-in lobby) (free) (stands big shop) (idle big) (brittle atlas) (brittle diary) "
    "(brittle epic) (lies atlas store) (lies bible store) (lies codex store) (lies diary loft) "
    "(lies epic loft) (lies fable loft)",
)


def train(seed, unseen, **settings):
    """A learner that never saw the `unseen` rules or commands, and its robot in a new episode."""
    rng, robot = random.Random(seed), Robot(BINDERY, Babbling(seed=seed))
    learner = Learner(BINDERY.vocabulary, **settings)
    for _ in range(8):
        learner.add(robot.observe())
        for _ in range(60):
            command, arguments = choose_mixed(robot, rng)
            rules = BINDERY.find_applicable(BINDERY.domain, robot.state, command, arguments)
            if {command, *(rule.signature.name for rule, _ in rules)}.isdisjoint(unseen):
                learner.add(robot.attempt(command, arguments))
                learner.add(robot.observe())
        robot.reset(BINDERY)
    learner.relearn()
    learner.add(robot.observe())
    return learner, robot


def follow(learner, robot, steps, **request):
    """Yields each best suggestion once it has been tried, with whether it changed the world."""
    for _ in range(steps):
        (best,), before = learner.suggest(count=1, **request), robot.state
        learner.add(robot.attempt(best.action, best.arguments))
        learner.add(robot.observe())
        yield best, robot.state != before
