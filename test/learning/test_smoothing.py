"""The kernels of the table, the smoother and the score, each against a slow and obvious twin."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.worlds import fed, run

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.learning.exploration.grounding import look_up_chances
from strips_learner_ros.learning.inference.outages import BREAKS, IN_ORDER, RECOVERS, weigh_outages
from strips_learner_ros.learning.inference.rates import Rates
from strips_learner_ros.learning.inference.smoother import Smoother
from strips_learner_ros.learning.preconditions.blame import blame_failures
from strips_learner_ros.learning.readings.frames import steps_to_frames
from strips_learner_ros.learning.readings.layout import build_table
from strips_learner_ros.learning.readings.lookup import MISSING, build_lookup, find_all
from strips_learner_ros.learning.rules.object_types import ObjectTypes
from strips_learner_ros.learning.rules.rule import ANY, Clause, Pattern, Reference, Rule
from strips_learner_ros.learning.scoring.attempts import Attempts, sample_attempts
from strips_learner_ros.learning.scoring.clause_gains import (
    FORMS,
    compute_quantified_parts,
    estimate_clause_gains,
)
from strips_learner_ros.learning.scoring.columns import Columns
from strips_learner_ros.learning.scoring.drafts import Draft
from strips_learner_ros.learning.scoring.scorer import Scorer
from strips_learner_ros.learning.search.candidates import Candidates
from strips_learner_ros.learning.search.proposers.sketch import sketch_rules
from strips_learner_ros.model.events import Outcome
from strips_learner_ros.model.limits import MAX_CELLS
from strips_learner_ros.model.steps import UNKNOWN

READINGS = st.lists(st.sampled_from([0, 1, UNKNOWN]), min_size=1, max_size=40)


def tabled(learner):
    learner.end_recording()
    snapshot = learner.snapshot()
    frames = steps_to_frames(snapshot.experience.window.steps)
    return build_table(frames, snapshot.atoms, MAX_CELLS), snapshot.vocabulary


def lamps(columns):
    """A column of readings for each lamp, with `light a` between the states."""
    learner, names = Learner(), [f"lit {name}" for name in "abc"]
    for number, row in enumerate(zip(*columns, strict=False)):
        if number:
            learner.add(Attempt("light", ["a"]))
        true, false = ([f for f, v in zip(names, row, strict=False) if v == x] for x in (1, 0))
        learner.add(State(true, false))
    return tabled(learner)


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 5)))
def test_a_lookup_finds_the_first_place_of_each_key(keys):
    wanted = [*keys, 3, 7, -1]
    found = find_all(build_lookup(np.array(keys, np.int64)), np.array(wanted))
    assert found.tolist() == [keys.index(key) if key in keys else MISSING for key in wanted]


@given(
    st.dictionaries(st.integers(-9, 9), st.floats(0, 1)), st.lists(st.integers(-9, 9), min_size=1)
)
def test_chances_are_looked_up_as_in_a_dictionary(known, wanted):
    keys = np.array(sorted(known), np.int64)
    chances = np.array([known[key] for key in keys], float)
    found = look_up_chances(keys, chances, np.array([wanted]), np.full(len(wanted), 2.0))
    assert found[0].tolist() == [known.get(key, 2.0) for key in wanted]


@given(st.lists(READINGS, min_size=1, max_size=3))
def test_a_table_has_every_reading(columns):
    columns = [[1, *each[: min(map(len, columns))]] for each in columns]
    table, _ = lamps(columns)
    found = np.full((len(columns), len(columns[0])), UNKNOWN)
    for frames, fluents, block in table.iter_blocks(table.grid.readings):
        for number, readings in zip(table.atom_numbers[fluents], block.T, strict=True):
            found["abc".index(table.atoms[number][1]), frames] = readings
    assert found.tolist() == columns


def test_objects_that_come_and_go_cost_only_their_stay():
    def cells(parcels):
        learner = Learner()
        for parcel in (f"p{number}" for number in range(parcels)):
            for fact, command in (("waiting", "lift"), ("held", "send")):
                learner.add(State([f"{fact} {parcel}", "running"], closed_world=True))
                learner.add(Attempt(command, [parcel]))
        return len(tabled(learner)[0].grid.readings)

    few, many = cells(750), cells(1500)
    assert many < 2.2 * few < 500_000


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("needs", [ANY, 0])
def test_smoothing_one_fluent_is_exact(seed, needs):
    rng, wrong, flips, reliability = random.Random(seed), (0.1, 0.2), (0.05, 0.3), 0.6
    readings = [0, *rng.choices([0, 1, UNKNOWN], k=6)]
    table, vocabulary = lamps([readings])
    rates = replace(Rates.guess(table, 0.1, 0.1), wrong=np.array([wrong]))
    rates.flips[:-1] = flips
    smoother = Smoother(table, ObjectTypes(table, vocabulary), rates)
    light = Clause(Pattern("lit", (Reference(0),)), needs, 1)
    smoother.smooth([Rule("light", (light,), reliability)], 1)

    def read(frame, value):
        return {value: 1 - wrong[value], 1 - value: wrong[value], UNKNOWN: 1}[readings[frame]]

    def chance(states):
        total = abs(1 - states[0] - rates.first[0, 0]) * read(0, states[0])
        for frame, (before, after) in enumerate(itertools.pairwise(states), 1):
            lit = max(before, IN_ORDER * reliability)
            true = lit * (1 - flips[1]) + (1 - lit) * flips[0]
            total *= abs(1 - after - true) * read(frame, after)
        return total

    courses = np.array([*itertools.product((0, 1), repeat=len(readings))])
    chances = np.array([chance(each) for each in courses])
    believed = smoother.compute_posterior(np.zeros(len(readings), int), table.grid.rows)
    assert believed == pytest.approx(chances @ courses / chances.sum(), abs=1e-4)
    assert smoother.findings.evidence.sum() == pytest.approx(np.log(chances.sum()), abs=1e-4)


def test_two_threads_smooth_as_one_does(monkeypatch):
    def smoothed():
        smoother = Smoother(table, ObjectTypes(table, vocabulary), Rates.guess(table, 0.1, 0.1))
        smoother.smooth(sketch_rules(smoother), 2)
        return smoother

    table, vocabulary = tabled(fed(run(steps=200, noise=0.05, episode_length=30)))
    shared, halves = smoothed(), "strips_learner_ros.learning.inference.smoother._halve_frames"
    monkeypatch.setattr(halves, lambda _: [np.arange(len(table.frames))])
    alone = smoothed()
    assert shared.rules == alone.rules != []
    assert shared.likelihood == pytest.approx(alone.likelihood)
    assert shared.beliefs.past == pytest.approx(alone.beliefs.past, abs=1e-4)


def test_threads_change_nothing_in_the_result(monkeypatch):
    events = run(steps=200, noise=0.05, episode_length=30)
    threaded = fed(events).relearn()
    monkeypatch.setattr("strips_learner_ros.learning.jit.threads.threaded", False)
    alone = fed(events).relearn()
    assert (alone.domain, alone.sensing) == (threaded.domain, threaded.sensing)


def test_outages_match_enumeration():
    working, in_order = np.array([9.0, 0.01, 0.02, 1.0, 0.01, 30.0]), np.zeros(6)
    courses = np.array([*itertools.product((0, 1), repeat=6)])
    steps = np.array([[1 - RECOVERS, RECOVERS], [BREAKS, 1 - BREAKS]])
    priors = abs(1 - courses[:, 0] - IN_ORDER) * steps[courses[:, :-1], courses[:, 1:]].prod(axis=1)
    odds = np.where(courses, working, 1)
    found = weigh_outages(working, np.zeros(6, bool), in_order)
    assert found == pytest.approx(np.log(priors @ odds.prod(axis=1)))
    by_others = priors[:, None] * odds.prod(axis=1, keepdims=True) / odds
    assert in_order == pytest.approx((by_others * courses).sum(axis=0) / by_others.sum(axis=0))


def test_the_gain_of_one_more_clause_matches_its_definition():
    table, vocabulary = tabled(fed(run(steps=80, seen=0.5, noise=0.1)))
    smoother = Smoother(table, ObjectTypes(table, vocabulary), Rates.guess(table, 0.1, 0.1))
    smoother.smooth([], 1)
    attempts = Attempts.collect(smoother, "pick-up")
    columns = Columns(
        attempts, Candidates(*sample_attempts(attempts), (), narrow=False).list_atoms()
    )
    scorer, reliability, aim = Scorer(columns), 0.8, 4.0
    draft = Draft.of([(columns.places[Pattern("holding", (Reference(0),))], 0, 1)])

    def likelihood(clauses):
        expected, met, applied = scorer.mix_outcomes(clauses).weights
        whole = 1 - met + aim * (reliability * applied + (1 - reliability) * met)
        return np.log(whole / (1 - expected + aim * expected)).sum()

    gains = estimate_clause_gains(
        columns.cells,
        scorer.list_clauses(draft),
        scorer.mix_outcomes(draft).weights[None],
        np.ones(attempts.count),
        np.array([reliability, aim]),
        0,
        compute_quantified_parts(columns.cells),
        np.zeros(0, np.int64),
    )
    for form, column in zip(*np.nonzero(scorer.price_additions(draft) < np.inf), strict=True):
        gain = likelihood(draft | {(column, *FORMS[form])}) - likelihood(draft)
        assert gains[form, column] == pytest.approx(gain, abs=0.05)


def test_blame_matches_bayes_rule():
    needs, broken = np.array([0.5, 0.3, 0.8]), np.array([1.0, 0.6, 0.0])
    worlds = np.array(list(itertools.product((0, 1), repeat=3)))
    weights = abs(1 - worlds - needs).prod(axis=1) * (1 - 0.9 * (1 - worlds * broken).prod(axis=1))
    blame_failures(needs, broken[None], np.array([0.9]), np.ones(1))
    assert needs == pytest.approx(weights @ worlds / weights.sum())


def test_a_rule_that_never_applies_adds_nothing_to_the_likelihood():
    events = [
        replace(each, outcome=Outcome.UNKNOWN) if isinstance(each, Attempt) else each
        for each in run(steps=80, noise=0.05)
    ]
    table, vocabulary = tabled(fed(events))
    clauses = (
        Clause(Pattern("holding", (Reference(0),)), 1, 0),
        Clause(Pattern("arm-free", ()), 1, ANY),
        Clause(Pattern("=", (Reference(0), Reference(0))), 0, ANY),
    )
    likelihoods = []
    for rules in ([], [Rule("pick-up", clauses)]):
        rates = Rates.guess(table, 0.05, 0.1)
        smoother = Smoother(table, ObjectTypes(table, vocabulary), rates)
        smoother.smooth(rules, 3)
        likelihoods.append(smoother.likelihood)
    assert likelihoods[1] == pytest.approx(likelihoods[0], abs=1)
