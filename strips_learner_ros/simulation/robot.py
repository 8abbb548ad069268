"""A robot in a simulated world, which may slip and has a faulty sensor."""

from __future__ import annotations

import random
from collections.abc import Sequence, Set

import numpy as np

from ..model.babbling import Babbling
from ..model.events import NANOSECONDS, Attempt, Outcome, State
from ..model.fluents import Atom
from .sensor import Sensor
from .world import World


class Robot:
    """Holds the true state, and reports as a robot would.

    Its events are numbered, and stamped a tenth of a second apart.
    """

    def __init__(self, world: World, babbling: Babbling) -> None:
        self._babbling = babbling
        self._slips = random.Random(f"slips {babbling.seed}")
        self._luck = random.Random(f"luck {babbling.seed}")
        self._mistakes = np.random.default_rng(babbling.seed)
        self._states = self._attempts = 0
        self._episode = -1
        self.reset(world)

    def reset(self, world: World) -> None:
        """Begins a new episode in this world's initial state."""
        self.world = world
        self.state = world.problem.initial
        self._episode += 1
        self._sensor = Sensor(world, self._babbling, self._mistakes)

    def observe(self, facts: Set[Atom] | None = None) -> State:
        """Returns the sensor's reading of the present state, or of these facts."""
        true, false = self._sensor.read(self.state if facts is None else facts)
        self._states += 1
        return State(
            true, false, stamp=self._compute_stamp(), episode=self._episode, sequence=self._states
        )

    def attempt(self, action: str, arguments: Sequence[str]) -> Attempt:
        """Executes the command if it applies and does not slip, and returns its event."""
        after = self.world.execute(self.state, action.lower(), arguments, self._luck)
        slips = self._slips.random() < self._babbling.slips
        outcome = Outcome.FAILED
        if after is not None and not slips:
            self.state, outcome = after, Outcome.SUCCEEDED
        self._attempts += 1
        return Attempt(
            self.world.commands[action.lower()].name,
            tuple(arguments),
            outcome if self._babbling.outcomes else Outcome.UNKNOWN,
            stamp=self._compute_stamp(),
            episode=self._episode,
            sequence=self._attempts,
        )

    def _compute_stamp(self) -> int:
        return (self._states + self._attempts) * NANOSECONDS // 10
