"""pyrobosim's mobile manipulator in a house of five rooms. It needs no ROS."""

import logging
import random
import time
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import numpy as np
import yaml
from pyrobosim.core import WorldYamlLoader
from pyrobosim.planning.actions import TaskAction

VOCABULARY = Path(__file__).with_name("vocabulary.pddl")
HOUSE = Path(str(files("pyrobosim")), "data", "roscon_2024_workshop_world.yaml")
COMMANDS = {"navigate": ["location"], "pick": ["item"], "place": [], "open": [], "close": []}


class MobileRobot:
    """`noise` is the chance that a fluent is misread, and `slips` that a good command fails.
    A command takes about so many `seconds`."""

    def __init__(
        self, seed: int = 0, noise: float = 0.05, slips: float = 0.1, seconds: float = 0.0
    ) -> None:
        self._rng, self._noise, self._seconds = random.Random(seed), noise, seconds
        np.random.seed(seed)  # pyrobosim draws its poses from there
        house = yaml.safe_load(HOUSE.read_text())
        for name in ("pyrobosim", "robot", house["params"]["name"]):
            logging.getLogger(name).disabled = True
        for location in house["locations"]:
            location["is_open"] = self._rng.random() < 0.5
        house["robots"] = [
            {
                "name": "robot",
                "radius": 0.1,
                "location": "table",
                "path_planner": {"type": "world_graph", "collision_check_step_dist": 0.05},
                "path_executor": {"type": "constant_velocity", "dt": 5.0},
                "action_execution_options": {
                    name: {"success_probability": 1 - slips, "rng_seed": self._rng.getrandbits(32)}
                    for name in COMMANDS
                },
            }
        ]
        self.world = WorldYamlLoader().from_yaml(house, HOUSE.parent)
        (self.body,) = self.world.robots
        self.objects = {each.name: "location" for each in self.world.locations}
        self.objects |= {each.name: "item" for each in self.world.objects}
        self._shown = self.truth()

    def execute(self, command: str, arguments: Sequence[str]) -> bool:
        """Whether the robot reports success."""
        keys = ["target_location" if kind == "location" else "object" for kind in COMMANDS[command]]
        action = TaskAction(command, **dict(zip(keys, arguments, strict=True)))
        worked = self.body.execute_action(action, realtime_factor=-1).is_success()
        self._show(self.truth())
        return worked

    def _show(self, after: dict[str, bool]) -> None:
        """What a command undoes goes early, and what it brings about comes late."""
        midway = {fluent: value and after[fluent] for fluent, value in self._shown.items()}
        for shown in (midway, after, after):
            if self._seconds:
                time.sleep(self._rng.uniform(0, 2 / 3 * self._seconds))
            self._shown = shown

    def sense(self) -> list[str]:
        """The fluents that look true. All others look false."""
        return [
            fluent
            for fluent, value in self._shown.items()
            if value != (self._rng.random() < self._noise)
        ]

    def truth(self) -> dict[str, bool]:
        """For the sensor, and to judge a run. The client never sees it."""
        held, items = self.body.manipulated_object, self.world.objects
        values = {"hand-empty": held is None}
        values |= {f"holding {item.name}": item is held for item in items}
        for location in self.world.locations:
            name, surfaces = location.name, location.children
            values[f"robot-at {name}"] = self.body.location in surfaces
            values[f"is-open {name}"] = location.is_open
            values |= {f"at {item.name} {name}": item.parent in surfaces for item in items}
        return values
