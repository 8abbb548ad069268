"""Runs in small worlds, and what to compare the result with."""

from functools import cache

from strips_learner_ros import Learner
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.problem import parse_problem
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.simulation.babbler import babble
from strips_learner_ros.simulation.scores import find_differences
from strips_learner_ros.simulation.world import World, example_folder

BLOCKS = World.example("blocks")
HOUSEHOLD = World.example("household")
BLOCKS_DOMAIN = example_folder("blocks") / "domain.pddl"
BLOCKS_PROBLEM = example_folder("blocks") / "babble.pddl"


def world_of(domain_text, objects, initial):
    domain = parse_domain(domain_text)
    problem = f"(define (problem p) (:domain d) (:objects {objects}) (:init {initial}))"
    return World(domain, parse_problem(problem, domain.vocabulary))


@cache
def run(world=BLOCKS, steps=300, policy="mixed", **options):
    return tuple(babble([world], Babbling(steps=steps, policy=policy, **options)))


def fed(events, world=BLOCKS, **settings):
    learner = Learner(world and world.domain.vocabulary, **settings)
    for event in events:
        learner.add(event)
    return learner


def learn(events, world=BLOCKS, **settings):
    return fed(events, world, **settings).relearn()


def mistakes(model, world=BLOCKS):
    """Each action's differences from the truth, leaving out the kinds that it has none of."""
    return {
        name: {kind: found for kind, found in vars(difference).items() if found}
        for name, difference in find_differences(world.domain, model.domain).items()
        if difference
    }


def unsafe(model, world):
    """The mistakes other than extra positive preconditions, which give no false plans."""
    found = mistakes(model, world)
    for kinds in found.values():
        if all(positive for _, positive in kinds.get("extra_preconditions", ())):
            kinds.pop("extra_preconditions", None)
    return {name: kinds for name, kinds in found.items() if kinds}


def texts(literals):
    return {format_atom(literal.atom, literal.positive) for literal in literals}
