"""The shipped world with side effects and luck, and what is learned in it."""

from functools import cache

from strips_learner_ros import Learner
from strips_learner_ros.simulation.world import World, example_folder

from .worlds import run

CAFE = World.example("cafe")
CAFE_FOLDER = example_folder("cafe")


def waiter(noise=0.05, named=True, seed=0, **settings):
    return _waiter(noise, named, seed, **settings)


@cache
def _waiter(noise, named, seed, **settings):
    learner = Learner(CAFE.vocabulary if named else None, **settings)
    for event in run(CAFE, 1000, noise=noise, episode_length=100, seed=seed):
        learner.add(event)
    learner.relearn()
    return learner
