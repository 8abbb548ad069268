"""The kernels that read and smooth a film, each against a slow and obvious twin."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.learning.commands.cast import Cast
from strips_learner_ros.learning.commands.passing import SENSED
from strips_learner_ros.learning.commands.rules import Claim, Pattern, Reference, Rule
from strips_learner_ros.learning.commands.smoothing import Smoother
from strips_learner_ros.learning.perception.film import film_of, frames_of
from strips_learner_ros.learning.perception.lookup import MISSING, find_all, table_of
from strips_learner_ros.learning.perception.noise import estimate_noise
from strips_learner_ros.model.steps import UNKNOWN

READINGS = st.lists(st.sampled_from([0, 1, UNKNOWN]), min_size=1, max_size=30)


def filmed(columns):
    """A column of readings for each lamp, with `light a` between the states."""
    learner, lamps = Learner(), [f"lit {name}" for name in "abc"]
    for number, row in enumerate(zip(*columns, strict=False)):
        if number:
            learner.add(Attempt("light", ["a"]))
        true, false = ([f for f, v in zip(lamps, row, strict=False) if v == x] for x in (1, 0))
        learner.add(State(true, false))
    learner.end_recording()
    snapshot = learner.snapshot()
    film = film_of(frames_of(snapshot.experience.history.steps), snapshot.atoms)
    return film, snapshot.vocabulary


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 5)))
def test_the_table_finds_the_first_place_of_each_key(keys):
    wanted = [*keys, 3, 7, -1]
    found = find_all(table_of(np.array(keys, np.int64)), np.array(wanted))
    assert found.tolist() == [keys.index(key) if key in keys else MISSING for key in wanted]


@given(st.lists(READINGS, min_size=1, max_size=3))
def test_a_film_has_every_reading_and_its_windows(columns):
    length = min(map(len, columns))
    columns = [[1, *each[:length]] for each in columns]
    film, _ = filmed(columns)
    order = np.argsort([film.atoms[number][1] for number in film.atom_numbers])
    assert film.grid.readings.reshape(length + 1, -1).T[order].tolist() == columns
    windows = np.zeros(32, int)
    for each in columns:
        bits = "".join(str(value) for value in each if value != UNKNOWN)
        for start in range(len(bits) - 4):
            windows[int(bits[start : start + 5], 2)] += 1
    assert estimate_noise(film).windows[0].tolist() == windows.tolist()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("repetition", [0.0, 0.5])
def test_smoothing_one_fluent_is_exact(seed, repetition):
    rng, events, reliability = random.Random(seed), 0.3, 0.6
    readings = [0, *rng.choices([0, 1, UNKNOWN], k=6)]
    film, vocabulary = filmed([readings])
    smoother = Smoother(film, Cast(film, vocabulary), estimate_noise(film), set())
    smoother.wrong[:], smoother.events[:], smoother.kinds[:] = (0.1, 0.2), events, (1, 0, 0)
    smoother.repetition = repetition
    rates, lit = smoother._rates(), Pattern("lit", (Reference(0),))
    smoother.improve([Rule("light", (), (Claim(lit, True),), 1, reliability)], 1)

    def chance(states):
        total = rates.initial[0] if states[0] else 1 - rates.initial[0]
        total *= rates.sensor[SENSED, 0, UNKNOWN, readings[0], states[0]]
        for t, (before, after) in enumerate(itertools.pairwise(states), 1):
            flip = events * rates.flips[0, 0, smoother.script.roles[t], before]
            total *= reliability * after + (1 - reliability) * abs((before == after) - flip)
            total *= rates.sensor[SENSED, 0, readings[t - 1], readings[t], 2 * before + after]
        return total

    courses = np.array([*itertools.product((0, 1), repeat=len(readings))])
    chances = np.array([chance(each) for each in courses])
    assert smoother.beliefs.now == pytest.approx(chances @ courses / chances.sum(), abs=1e-4)
