"""A robot in a simulated world."""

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
    """Its events are stamped a tenth of a second apart, and numbered."""

    def __init__(self, world: World, babbling: Babbling) -> None:
        self._babbling = babbling
        self._slips = random.Random(f"slips {babbling.seed}")
        self._luck = random.Random(f"luck {babbling.seed}")
        self._mistakes = np.random.default_rng(babbling.seed)
        self._states = self._attempts = 0
        self._episode = -1
        self.reset(world)

    def reset(self, world: World) -> None:
        self.world = world
        self.state = world.problem.initial
        self._episode += 1
        self._sensor = Sensor(world, self._babbling, self._mistakes)

    def observe(self, facts: Set[Atom] | None = None) -> State:
        """Its present state, unless other facts are given."""
        true, false = self._sensor.read(self.state if facts is None else facts)
        self._states += 1
        return State(true, false, stamp=self._now(), episode=self._episode, sequence=self._states)

    def attempt(self, action: str, arguments: Sequence[str]) -> Attempt:
        after = self.world.execute(self.state, action.lower(), arguments, self._luck)
        works = self._slips.random() >= self._babbling.slips and after is not None
        if works and after is not None:
            self.state = after
        outcome = Outcome.SUCCEEDED if works else Outcome.FAILED
        self._attempts += 1
        return Attempt(
            self.world.commands[action.lower()].name,
            tuple(arguments),
            outcome if self._babbling.outcomes else Outcome.UNKNOWN,
            stamp=self._now(),
            episode=self._episode,
            sequence=self._attempts,
        )

    def _now(self) -> int:
        return (self._states + self._attempts) * NANOSECONDS // 10
