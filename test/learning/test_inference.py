"""The refinement's kernels, against enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.worlds import fed, run

from strips_learner_ros.learning.encoding.readings import values_of
from strips_learner_ros.learning.exploration.grounding import chances_of
from strips_learner_ros.learning.refined import chains as columns
from strips_learner_ros.learning.refined.blame import blame_failures
from strips_learner_ros.learning.refined.chains import ALIAS, FIRST, Links, build_chains
from strips_learner_ros.learning.refined.hypotheses import (
    log_priors,
    prevalence_grid,
    weigh_hypotheses,
)
from strips_learner_ros.learning.refined.inference import Beliefs, Parameters, sweep
from strips_learner_ros.learning.refined.posteriors import segment_posteriors, touch_posteriors
from strips_learner_ros.learning.refined.sensor import Sensor, weigh_segments


def test_chains_match_a_count_by_hand():
    learner = fed(run(steps=60, seen=0.5, noise=0.1, episode_length=25))
    learner.end_recording()
    schemas, steps = learner.experience.classifiers.schemas, learner.experience.history.steps
    chains = build_chains(schemas, (), steps)
    touch, latest, start = 0, {}, 0
    for now, step in enumerate(steps):
        if step.fresh:
            latest, start = {}, now
        for key in schemas[step.action.name].keys(step.action.arguments) if step.action else ():
            previous, then = latest.get(key, (FIRST, start - 1))
            if then == now:
                assert (chains.links.previous[touch], chains.links.leaders[touch]) == (
                    ALIAS,
                    previous,
                )
            else:
                seen = [values_of(s.reading, np.array([key]))[0] for s in steps[then + 1 : now + 1]]
                counts = chains.segments[touch, [columns.FALSES, columns.TRUES, columns.STEPS]]
                assert chains.links.previous[touch] == previous
                assert counts.tolist() == [seen.count(0), seen.count(1), len(seen)]
                latest[key] = touch, now
            touch += 1
    assert touch == len(chains.links.previous)


def test_a_segment_weighs_its_readings_and_one_uncaused_change():
    segment = np.zeros((1, 12), np.int32)  # reads false, false, true, true, true
    segment[0, [columns.FALSES, columns.TRUES, columns.RISE, columns.STEPS]] = 2, 3, 2, 6
    sensor = Sensor(*np.array([[0.1], [0.2], [0.0], [0.01], [0.5]]))
    (found,) = weigh_segments(segment, np.zeros(1, np.int64), sensor)
    stays_false, stays_true, rises = 0.9**2 * 0.1**3, 0.2**2 * 0.8**3, 0.9**2 * 0.8**3
    expected = np.array([0.99 * stays_false, 0.01 * rises, 0.01 * stays_false, 0.99 * stays_true])
    assert found / found.sum() == pytest.approx(expected / expected.sum())


class LoneAttempt:
    """One attempt at an action of three bits. With no loops, the sweeps are exact."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        arrays = ([0, 3], [0], [0], [0, 3], [FIRST] * 3, [3, 4, 5], [0, 1, 2], [-1] * 3)
        self.links = Links(*map(np.array, arrays))
        self.before, self.after = rng.uniform(0.05, 0.95, (2, 3))
        self.segments = np.array([[1 - p, 0, 0, p] for p in (*self.before, *self.after)])
        self.bits, self.shares = rng.uniform(0.05, 0.95, (3, 5)), rng.dirichlet([2, 2, 2])
        self.beliefs = Beliefs(*np.full((4, 3), 0.5), np.zeros((1, 4)))
        parameters = Parameters(self.bits, self.shares[None], np.ones((3, 3)), 1.0)
        for forward in (True, False):
            sweep(self.links, self.segments, parameters, self.beliefs, forward)

    def joint(self, bits):
        """The weight of each kind of attempt, old state and new state."""
        weights = {}
        for old, new in itertools.product(itertools.product((0, 1), repeat=3), repeat=2):
            x, y = np.array(old), np.array(new)
            seen = np.prod(abs(1 - x - self.before) * abs(1 - y - self.after))
            change = np.where(x, bits[:, 1], bits[:, 0])
            moves = np.prod(np.where(x == y, 1 - change, change))
            for kind, dynamics in enumerate((moves * (old != new), old == new, old == new)):
                usual = np.prod(abs(1 - x - bits[:, 2 + kind]))
                weights[kind, old, new] = self.shares[kind] * usual * dynamics * seen
        return weights


@pytest.mark.parametrize("seed", range(4))
def test_an_attempts_posterior_matches_enumeration(seed):
    case = LoneAttempt(seed)
    joint = case.joint(case.bits)
    total = sum(joint.values())
    applied, slipped, failed, idle = case.beliefs.weights[0]
    kinds = [sum(w for (k, *_), w in joint.items() if k == kind) / total for kind in range(3)]
    assert [applied - idle, slipped, failed] == pytest.approx(kinds)
    expected = np.zeros((3, 6))
    for (kind, old, new), weight in joint.items():
        for bit in range(3):
            if kind == 0 or old[bit]:
                expected[bit, 3 + kind if kind else 2 * old[bit] + new[bit]] += weight / total
    courses = np.empty((3, 6))
    sums = touch_posteriors(case.links, case.bits, case.beliefs, courses)
    assert courses == pytest.approx(expected)
    assert sums[0, :, :6] == pytest.approx(expected)


def test_a_segments_posterior_joins_both_its_ends():
    case = LoneAttempt(0)
    courses, _ = segment_posteriors(case.links, case.segments, case.beliefs)
    true = case.before * case.beliefs.backward
    assert courses[:3, 3] == pytest.approx(
        true / (true + (1 - case.before) * (1 - case.beliefs.backward))
    )


@pytest.mark.parametrize("seed", range(3))
def test_hypotheses_match_enumeration(seed):
    case = LoneAttempt(seed)
    (priors,), shares = log_priors(np.array([3])), prevalence_grid(case.beliefs)
    found = weigh_hypotheses(case.links, case.bits, case.beliefs, shares, 0, priors)[1]
    shares[0] = case.bits[1, 4]  # as often true as before failures
    expected = np.exp(priors)
    for effect, (column, share) in itertools.product(range(3), enumerate(shares)):
        bits = case.bits.copy()
        bits[1, :3] = effect == 1, effect == 2, share
        expected[effect, column] *= sum(case.joint(bits).values())
    assert found == pytest.approx(expected / expected.sum())


def test_blame_matches_bayes_rule():
    needs, broken = np.array([0.5, 0.3, 0.8]), np.array([1.0, 0.6, 0.0])
    worlds = np.array(list(itertools.product((0, 1), repeat=3)))
    weights = abs(1 - worlds - needs).prod(axis=1) * (1 - 0.9 * (1 - worlds * broken).prod(axis=1))
    blame_failures(needs, broken[None], np.array([0.9]), np.ones(1))
    assert needs == pytest.approx(weights @ worlds / weights.sum())


@given(
    st.dictionaries(st.integers(-9, 9), st.floats(0, 1)), st.lists(st.integers(-9, 9), min_size=1)
)
def test_chances_are_looked_up_as_in_a_dictionary(known, wanted):
    keys = np.array(sorted(known), np.int64)
    chances = np.array([known[key] for key in keys], float)
    found = chances_of(keys, chances, np.array([wanted]), np.full(len(wanted), 2.0))
    assert found[0].tolist() == [known.get(key, 2.0) for key in wanted]
