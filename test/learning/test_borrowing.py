"""A rule keeps the needs of the robot's other rules, if all of its successes met them."""

import random

from support.bindery import BINDERY
from support.seeds import passes

from strips_learner_ros import Learner, State
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.robot import Robot


@passes(9, of=10)
def test_a_skill_that_is_always_used_at_once_still_needs_the_robot_there(seed):
    rng, robot = random.Random(seed), Robot(BINDERY, Babbling(seed=seed))
    learner = Learner(BINDERY.vocabulary)
    for step in range(1500):
        if step % 500 == 0:
            robot.reset(BINDERY)
            learner.add(robot.observe())
        clamped = [fact[1] for fact in robot.state if fact[0] == "clamped"]
        is_due = clamped and ("embossed", *clamped) not in robot.state
        learner.add(robot.attempt(*(("emboss", ("big",)) if is_due else choose_mixed(robot, rng))))
        learner.add(robot.observe())
    learner.relearn()
    for room, works in (("shop", True), ("loft", False)):
        facts = [f"robot-in {room}", "stands big shop", "clamped codex big", "free"]
        assert learner.predict("emboss", ["big"], State(facts, [], True)).applicable == works
