"""The small kernels that pool, count and compare, each against a slow and obvious twin."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from strips_learner_ros.learning.encoding.pooling import measure_flicker, pool_by_majority
from strips_learner_ros.learning.encoding.rival_states import _has_common_true_fluent
from strips_learner_ros.learning.inference.certainty import POSSIBLE
from strips_learner_ros.learning.readings.table import NO_OBJECT, OpenIndex
from strips_learner_ros.learning.scoring.attempts import match_open_keys
from strips_learner_ros.learning.search.candidates import _measure_agreement
from strips_learner_ros.model.steps import Reading

KEYS = range(4, 24, 4)
# Key 0 is always false, or the frames would be taken for a detector's.
STATES = st.dictionaries(st.sampled_from(KEYS), st.booleans()).map(lambda own: {0: False} | own)


def reading(state):
    return Reading(np.array(sorted(key + value for key, value in state.items()), np.int64), False)


def histories(states):
    return {key: [state[key] for state in states if key in state] for key in (0, *KEYS)}


@given(st.lists(STATES, min_size=1, max_size=9))
def test_the_majority_wins_and_a_tie_goes_to_the_later_frame(states):
    voted = {
        key: own[-1] if 2 * sum(own) == len(own) else 2 * sum(own) > len(own)
        for key, own in histories(states).items()
        if own
    }
    assert pool_by_majority([*map(reading, states)]) == reading(voted)


@given(st.lists(STATES, min_size=3, max_size=9))
def test_flicker_is_a_reading_that_differs_from_both_of_its_neighbours(states):
    flickers = [
        own[n - 1] != own[n] != own[n + 1]
        for own in histories(states).values()
        for n in range(1, len(own) - 1)
    ]
    assert measure_flicker([[*map(reading, states)]]) == pytest.approx(np.mean(flickers))


@given(STATES, STATES)
def test_states_share_a_true_fluent(one, other):
    shared = any(value and other.get(key) for key, value in one.items())
    assert _has_common_true_fluent(reading(one).codes, reading(other).codes) == shared


@given(st.lists(st.tuples(*[st.integers(NO_OBJECT, 2)] * 3), min_size=1))
def test_a_term_agrees_with_the_earlier_one_that_is_most_like_it(rows):
    table, weights = np.array(rows).T.copy(), np.arange(1.0, len(rows) + 1)
    bound = table[0] != NO_OBJECT
    shares = ((table[1:] == table[0]) & bound) @ weights / (bound @ weights or 1)
    expected = shares.max() if bound.any() else 1
    assert _measure_agreement(table[1:], table[0], weights) == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(0, 2), st.sampled_from([0.0, 0.5, 1.0])), max_size=40))
def test_an_open_key_matches_its_possible_fluents(fluents):
    fluents, wanted = sorted(fluents), [2, 0, 5]
    index = OpenIndex(np.array([key for key, _ in fluents], np.int64), np.arange(len(fluents)))
    past = np.array([chance for _, chance in fluents], np.float32)
    found = match_open_keys(index, np.array(wanted), np.zeros(len(wanted), np.int64), past)
    pairs = itertools.product(enumerate(wanted), enumerate(fluents))
    assert [*zip(*found, strict=True)] == [
        (query, fluent, chance)
        for (query, key), (fluent, (own, chance)) in pairs
        if key == own and chance > POSSIBLE
    ]
