"""A robot with the two functions that a `Client` needs."""

import random

from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.simulation.world import World


class SimulatedRobot:
    """Acts in a world, by default that of five blocks, and lists what it was `told`."""

    def __init__(self, world=None):
        self.world = world or World.example("blocks")
        self.state, self.told, self._luck = self.world.problem.initial, [], random.Random(0)

    def sense(self):
        return sorted(map(format_atom, self.state))

    def execute(self, name, arguments):
        self.told.append((name, *arguments))
        after = self.world.execute(self.state, name, arguments, self._luck)
        self.state = self.state if after is None else after
        return after is not None
