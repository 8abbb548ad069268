"""A pottery whose skill `fire` can change in mid-run."""

import random
from dataclasses import replace

from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import choose_random
from strips_learner_ros.simulation.robot import Robot

from .commanded import world

_NEEDS, _MAKES = "(raw ?p)", "(not (raw ?p)) (fired ?p)"


def _kiln(needs, makes):
    actions = {
        "fire": ("?p - pot", needs, makes),
        "pulp": ("?p - pot", "(fired ?p)", "(not (fired ?p)) (not (glossy ?p)) (raw ?p)"),
        "ruin": ("?p - pot", "(raw ?p)", "(not (raw ?p)) (fired ?p)"),
        "light": ("", "(cold)", "(not (cold)) (hot)"),
        "douse": ("", "(hot)", "(not (hot)) (cold)"),
    }
    return world(
        "pot",
        "(raw ?p - pot) (fired ?p - pot) (glossy ?p - pot) (hot) (cold)",
        actions,
        {name: parameters for name, (parameters, *_) in actions.items()},
        "p1 p2 p3 p4 - pot",
        "(cold) (raw p1) (raw p2) (raw p3) (raw p4)",
    )


PLAIN = _kiln(_NEEDS, _MAKES)
NEEDS_HEAT = _kiln(f"{_NEEDS} (hot)", _MAKES)
GLAZES = _kiln(_NEEDS, f"{_MAKES} (glossy ?p)")
BROKEN = _kiln(f"{_NEEDS} (hot) (cold)", _MAKES)


def log_eras(*eras, seed=0, **sensing):
    """One episode, in which the robot makes so many random attempts in each (world, count)."""
    rng, robot = random.Random(seed), Robot(eras[0][0], Babbling(seed=seed, **sensing))
    events = [robot.observe()]
    for robot.world, count in eras:
        for _ in range(count):
            events += [robot.attempt(*choose_random(robot.world, rng)), robot.observe()]
    return [replace(each, sequence=0) for each in events]
