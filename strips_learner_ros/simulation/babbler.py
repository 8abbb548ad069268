"""Chooses what the simulated robot tries, and gives the events that follow."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from ..learning.learner import LearnerCore
from ..model.answers import Suggestion
from ..model.babbling import Babbling
from ..model.errors import InputError
from ..model.events import Event
from .robot import Robot
from .streaming import FramePublisher, StepPublisher
from .world import World

Choice = tuple[str, tuple[str, ...]]  # a command and its arguments
Adviser = Callable[[Sequence[str]], Sequence[Suggestion]]  # given the typed objects

_TRIES = 100  # to draw an attempt that does not apply
_MOST_GROUNDINGS = 10_000
_REQUESTS, _PAUSE = 20, 0.1  # for advice on one attempt; and the seconds between them


def babble(
    worlds: Sequence[World], babbling: Babbling, adviser: Adviser | None = None
) -> Iterator[Event]:
    """Yields the states and attempts of a whole run. Each episode is in the next of the worlds.

    Unless there is an `adviser`, a curious robot has a learner of its own, which gets the same
    events and nothing more.
    """
    if babbling.policy != "curious" or adviser is not None:
        yield from _generate_events(worlds, babbling, adviser)
        return
    own = _OwnLearner(worlds[0])
    for event in _generate_events(worlds, babbling, own.advise):
        own.learner.add(event)
        yield event


def choose_random(world: World, rng: random.Random) -> Choice:
    """Returns any command, with any arguments of the right types."""
    action = rng.choice(world.usable_commands)
    return action, tuple(map(rng.choice, world.list_choices(action)))


def choose_mixed(robot: Robot, rng: random.Random) -> Choice:
    """Returns an applicable attempt or an inapplicable one with equal chance, if both exist."""
    world, state = robot.world, robot.state
    if rng.random() < 0.5:
        for _ in range(_TRIES):
            action, arguments = choose_random(world, rng)
            if world.execute(state, action, arguments) is None:
                return action, arguments
    actions = world.usable_commands
    for action in rng.sample(actions, len(actions)):
        ways = islice(world.find_applicable(world.domain, state, action), _MOST_GROUNDINGS)
        if options := [arguments[: operator.arity] for operator, arguments in ways]:
            return action, rng.choice(options)
    return choose_random(world, rng)


def _generate_events(
    worlds: Sequence[World], babbling: Babbling, adviser: Adviser | None
) -> Iterator[Event]:
    """Yields the events of `babble`. A curious robot asks the `adviser` before each attempt."""
    for world in worlds:
        if not world.usable_commands:
            raise InputError(f"problem {world.problem.name} has no objects for any action")
    rng = random.Random(babbling.seed)
    robot, length = Robot(worlds[0], babbling), babbling.episode_length
    publisher = FramePublisher(robot, babbling) if babbling.frames else StepPublisher(robot)
    yield from publisher.begin_episode()
    for step in range(babbling.steps):
        if length and step and step % length == 0:
            robot.reset(worlds[step // length % len(worlds)])
            yield from publisher.begin_episode()
        yield from publisher.attempt(*_choose(robot, babbling.policy, adviser, rng))


def _choose(robot: Robot, policy: str, adviser: Adviser | None, rng: random.Random) -> Choice:
    """Returns the policy's next attempt."""
    if policy == "curious" and adviser:
        return _follow_advice(robot.world, adviser)
    return choose_mixed(robot, rng) if policy == "mixed" else choose_random(robot.world, rng)


def _follow_advice(world: World, adviser: Adviser) -> Choice:
    """Returns the best suggestion, and raises `InputError` if the adviser keeps having none.

    It never falls back on a random attempt, which may be the very one that the adviser left out
    because it is unsafe.
    """
    objects = [f"{term.name} - {term.types[0]}" for term in world.problem.objects]
    for _ in range(_REQUESTS):
        if advice := adviser(objects):
            return advice[0].action, advice[0].arguments
        time.sleep(_PAUSE)  # a learner in another process may not have the last state yet
    raise InputError(
        "the curious robot stops, since the learner suggests nothing: either it does not answer, "
        "or its setting avoid rules out every attempt"
    )


class _OwnLearner:
    """A curious robot's learner. It relearns often at first, when each attempt teaches most."""

    def __init__(self, world: World) -> None:
        self.learner = LearnerCore(world.vocabulary)
        self._asked = self._due = 0

    def advise(self, objects: Sequence[str]) -> Sequence[Suggestion]:
        """Returns the best suggestion over these typed objects, after a relearn if one is due."""
        if self._asked >= self._due:
            self.learner.relearn()
            self._due = self._asked + max(10, self._asked // 12)
        self._asked += 1
        return self.learner.suggest(objects=objects, count=1)
