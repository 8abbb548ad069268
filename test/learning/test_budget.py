"""Actions with very many bits."""

import random

import numpy as np
import pytest
from support.worlds import BLOCKS, fed, learn, mistakes, run, texts

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.formats.pddl_vocabulary import parse_vocabulary
from strips_learner_ros.learning import relearn
from strips_learner_ros.learning.paper.extraction import extraction_work
from strips_learner_ros.learning.paper.perceptrons import Perceptrons
from strips_learner_ros.learning.refined import budget
from strips_learner_ros.model.limits import MAX_EXTRACTION_WORK
from strips_learner_ros.model.settings import Settings


def tour(count, predicates="(linked ?a ?b - place)"):
    places = [f"wp{number}" for number in range(count)]
    return places, parse_vocabulary(
        f"""(define (domain tour) (:types place) (:constants {" ".join(places)} - place)
          (:predicates {predicates} (at ?p - place)) (:action go :parameters (?a ?b - place)))"""
    )


def toured(count, steps, noise, used=5):
    """Around the first few places, which are linked in a ring."""
    places, vocabulary = tour(count)
    rng, learner, here = random.Random(0), Learner(vocabulary), 0
    fluents = [f"linked {a} {b}" for a in places for b in places] + [f"at {a}" for a in places]
    ring = {f"linked wp{number} wp{(number + 1) % used}" for number in range(used)}
    for _ in range(steps):
        wrong = rng.sample(fluents, round(noise * len(fluents)))
        learner.add(State(sorted({*ring, f"at wp{here}"} ^ {*wrong}), closed_world=True))
        start = rng.choice([here, here, rng.randrange(used)])
        goal = rng.choice([(start + 1) % used, rng.randrange(used)])
        learner.add(Attempt("go", [places[start], places[goal]]))
        here = goal if (start, goal) == (here, (here + 1) % used) else here
    return learner


def past_of(learner):
    experience = learner.experience
    return experience.history.past(learner.vocabulary, experience.classifiers.schemas)


def test_many_constants_with_a_binary_predicate_just_work():
    go = toured(65, 80, 0).relearn().operators["go"]
    assert texts(go.preconditions) == {"(at ?a)", "(linked ?a ?b)"}
    assert texts(go.effects) == {"(not (at ?a))", "(at ?b)"}


def test_noise_keeps_no_idle_bit_alive():
    clean, noisy = (
        set(budget.affordable_schemas(past_of(toured(32, 150, noise)))["go"].atoms)
        for noise in (0, 0.05)
    )
    assert {("at", "wp4"), ("linked", "?a", "wp2")} <= clean <= noisy
    assert clean.isdisjoint({("at", "wp9"), ("linked", "wp0", "wp1")})
    assert len(noisy) < len(clean) + 10 < 40  # of more than a thousand


def test_a_bit_stays_whose_fluents_are_each_true_only_briefly():
    atoms = budget.affordable_schemas(past_of(toured(32, 60, 0.2, used=32)))["go"].atoms
    assert ("at", "?a") in atoms


@pytest.mark.parametrize(
    ("count", "predicates", "limit"),
    [(150, "(linked ?a ?b - place)", 20_000), (4100, "", 4096)],
)
def test_too_many_constants_are_refused_with_a_remedy(count, predicates, limit):
    with pytest.raises(InputError, match=f"'go' has .* limit is {limit}; move the constants"):
        Learner(tour(count, predicates)[1])


def test_rules_that_would_take_too_long_to_extract_are_left_out(monkeypatch):
    monkeypatch.setattr(relearn, "MAX_EXTRACTION_WORK", {"refined": 0, "paper": 0})
    learner = fed(run())
    assert mistakes(learner.relearn()) == {}
    learner.configure(method="paper")
    reasons = [each.why_barred for each in learner.relearn().actions.values()]
    assert ["use the method `refined`" in each for each in reasons] == [True] * 4


def test_the_work_of_extraction_is_foreseen():
    def work(bits, examples):
        rng, perceptrons = np.random.default_rng(0), Perceptrons(Settings(), bits)
        for before in rng.integers(2, size=(examples, bits)):
            perceptrons.learn(before, before ^ (rng.random(bits) < 0.1))
        return extraction_work(perceptrons)

    assert work(40, 1000) < MAX_EXTRACTION_WORK["refined"] < work(1000, 200)


def test_large_states_leave_a_wide_action_less_room():
    small, large = (past_of(toured(32, 20, noise)) for noise in (0, 0.5))
    assert budget._allowed(large) < budget._allowed(small) < budget.MAX_FITTED_BITS


def test_what_does_not_fit_costs_the_oldest_attempts(monkeypatch, caplog):
    monkeypatch.setattr(budget, "MAX_FITTED_BITS", 2000)
    monkeypatch.setattr(budget, "MAX_MEAN_BITS", 1)
    budget._warn_once.cache_clear()
    events = run(steps=900)
    whole = past_of(fed(events))
    past = budget.Budget(whole).past
    bits = sum(len(past.schemas[step.action.name].atoms) for step in past.steps if step.action)
    assert 1980 < bits <= 2000
    assert past.steps[-1] is whole.steps[-1]
    assert "only the latest attempts fit in memory" in caplog.text
    assert mistakes(learn(events, BLOCKS, window=400)) == {}


def test_attempts_that_outlive_the_window_keep_their_bits(monkeypatch):
    monkeypatch.setattr(budget, "MAX_FITTED_BITS", 0)
    monkeypatch.setattr(budget, "MAX_MEAN_BITS", 8)
    learner = fed(run(steps=450), window=200)
    past = past_of(learner)
    assert past.kept
    narrow = budget.Budget(past)
    for whole, kept in zip(past.kept, narrow.past.kept, strict=True):
        assert len(whole.before) == len(past.schemas[whole.action.name].atoms)
        assert (narrow.widened(kept).before == whole.before).all()
    assert sum(len(each.before) for each in narrow.past.kept) < sum(
        len(each.before) for each in past.kept
    )
