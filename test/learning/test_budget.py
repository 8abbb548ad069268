"""Actions with very many bits, and states with very many fluents."""

import random
from dataclasses import replace

import numpy as np
import pytest
from support.commanded import CORRIDOR
from support.worlds import fed, mistakes, run, texts

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.formats.pddl.vocabulary import parse_vocabulary
from strips_learner_ros.learning import relearn
from strips_learner_ros.learning.paper.extraction import estimate_extraction_work
from strips_learner_ros.learning.paper.perceptrons import Perceptrons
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


def test_many_constants_with_a_binary_predicate_just_work():
    go = toured(65, 80, 0).relearn().operators["go"]
    assert texts(go.preconditions) == {"(at ?a)", "(linked ?a ?b)"}
    assert texts(go.effects) == {"(not (at ?a))", "(at ?b)"}


@pytest.mark.parametrize(("steps", "noise", "used"), [(150, 0.05, 5), (400, 0.1, 32)])
def test_noise_over_many_constants_invents_no_effect(steps, noise, used):
    go = toured(32, steps, noise, used).relearn().operators["go"]
    assert texts(go.effects) == {"(not (at ?a))", "(at ?b)"}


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
        return estimate_extraction_work(perceptrons)

    assert work(40, 1000) < MAX_EXTRACTION_WORK["refined"] < work(1000, 200)


def test_the_false_part_of_a_large_map_takes_no_cells():
    rng, places = random.Random(0), [f"p{number}" for number in range(40)]
    roads = {f"road {a} {b}" for a, b in zip(places, places[1:] + places[:1], strict=True)}
    fluents = [f"road {a} {b}" for a in places for b in places] + [f"at {a}" for a in places]
    learner, here = Learner(), 0
    for _ in range(300):
        state, read = {*roads, f"at p{here}"}, rng.sample(fluents, len(fluents) // 2)
        true = {each for each in read if (each in state) != (rng.random() < 0.02)}
        learner.add(State(sorted(true), sorted({*read} - true)))
        goal = rng.choice([(here + 1) % 40, rng.randrange(40)])
        learner.add(Attempt("go", [f"p{here}", f"p{goal}"]))
        here = goal if goal == (here + 1) % 40 else here
    go = learner.relearn().operators["go"]
    assert [each.atom[0] for each in go.preconditions].count("road") == 1
    assert len(go.effects) == 2
    assert len(learner.snapshot().refinement().smoother.table.atoms) < 100


@pytest.mark.slow
def test_facts_that_always_hold_do_not_crowd_out_a_condition():
    always = [f"(fine{number})" for number in range(450)]
    learner = Learner()
    for event in run(CORRIDOR, 200):
        extra = {"true_fluents": [*event.true_fluents, *always]} if isinstance(event, State) else {}
        learner.add(replace(event, **extra))
    assert learner.relearn().verdict.fits
