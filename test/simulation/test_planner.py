"""A run of Fast Downward says how it ended."""

import time

import pytest
from support.worlds import BLOCKS_DOMAIN, BLOCKS_PROBLEM

from strips_learner_ros import command_of
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.simulation.planning import is_valid_plan, make_classical, run_planner
from strips_learner_ros.simulation.world import World, example_folder

DOMAIN = BLOCKS_DOMAIN.read_text()


def pose_cycle(count):
    """No state has the goal, and the planner must visit them all to know that."""
    blocks = [f"b{number}" for number in range(count)]
    facts = " ".join(f"(on-table {each}) (clear {each})" for each in blocks)
    return f"""(define (problem p) (:domain blocks) (:objects {" ".join(blocks)} - block)
        (:init (arm-free) {facts}) (:goal (and (on b0 b1) (on b1 b2) (on b2 b0))))"""


def test_a_proof_a_timeout_and_a_failure_are_told_apart():
    assert run_planner(DOMAIN, pose_cycle(3), short=True).status == "no_plan"
    began = time.monotonic()
    assert run_planner(DOMAIN, pose_cycle(14), short=True, seconds=0.5).status == "planner_timeout"
    assert time.monotonic() - began < 5
    failure = run_planner(DOMAIN.replace(":strips", ":fluents"), BLOCKS_PROBLEM.read_text())
    assert (failure.status, ":fluents" in failure.message) == ("planner_failed", True)


@pytest.mark.parametrize("form", ["durative", "ppddl"])
def test_a_domain_that_the_planner_refuses_is_made_classical(form):
    folder = example_folder("cafe")
    world = World.read(folder / "domain.pddl", folder / "solve-1.pddl")
    domain = format_domain(world.domain, Settings(**{form: True}))
    answer = run_planner(make_classical(domain), (folder / "solve-1.pddl").read_text(), short=True)
    commands = (command_of(domain, step) for step in answer.steps)
    assert is_valid_plan(world, [(name, *arguments) for name, arguments in commands])
