import itertools
import json

import numpy as np
import pytest
from support.worlds import BLOCKS, BLOCKS_DOMAIN, HOUSEHOLD, run, world_of

from strips_learner_ros import Outcome
from strips_learner_ros.cli.main import main
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.simulation.planning import is_valid_plan
from strips_learner_ros.simulation.scores import Examination, score_text


@pytest.mark.parametrize("world", [BLOCKS, HOUSEHOLD], ids=["blocks", "household"])
def test_groundings_are_those_found_by_trying_all(world):
    for _, state, *_ in Examination([world]).attempts[::40]:
        for name, operator in world.domain.operators.items():
            every = itertools.product(*world.list_choices(name))
            assert set(world.find_groundings(operator, state)) == {
                a for a in every if world.is_applicable(state, name, a)
            }


@pytest.mark.parametrize(("options", "share"), [({}, 0.5), ({"slips": 0.2}, 0.4)])
def test_the_mix_is_half_and_half(options, share):
    attempts = run(steps=2000, outcomes=True, **options)[1::2]
    assert np.mean([a.outcome == Outcome.SUCCEEDED for a in attempts]) == pytest.approx(
        share, abs=0.03
    )


def test_random_draws_actions_uniformly():
    names = [attempt.name for attempt in run(steps=2000, policy="random")[1::2]]
    assert all(420 < names.count(name) < 580 for name in BLOCKS.domain.operators)


def test_the_sensor_misses_and_errs_as_told():
    pairs = list(zip(run()[::2], run(seen=0.4, noise=0.1)[::2], strict=True))
    seen = sum(len(noisy.true_fluents) + len(noisy.false_fluents) for _, noisy in pairs)
    wrong = sum(
        len({*noisy.true_fluents} - {*clean.true_fluents})
        + len({*noisy.false_fluents} - {*clean.false_fluents})
        for clean, noisy in pairs
    )
    assert (seen / 41 / len(pairs), wrong / seen) == pytest.approx((0.4, 0.1), abs=0.02)


def test_scores_of_the_truth_and_of_a_missing_precondition():
    careless = parse_domain(
        BLOCKS_DOMAIN.read_text().replace("(and (holding ?top) (clear ?below))", "(holding ?top)")
    )
    examination = Examination([BLOCKS])
    assert (
        examination.score_changes(BLOCKS.domain)
        == examination.score_applicability(BLOCKS.domain)
        == 1
    )
    assert score_text(BLOCKS.domain, careless) == {"error": 1 / (2 * 11) / 4, "effects": 1}
    assert 0.9 < examination.score_changes(careless) < 1
    assert 0.75 < examination.score_applicability(careless) < 0.95


def test_a_plan_must_apply_and_reach_the_goal():
    plan = [("open-room", "hall", "study"), ("go", "hall", "study"), ("take", "cup", "study")]
    plan += [
        ("go", "study", "kitchen"),
        ("put", "cup", "kitchen"),
        ("tap-on",),
        ("take", "cup", "kitchen"),
    ]
    plan += [("wash", "cup"), ("tap-off",), ("go", "kitchen", "hall"), ("put", "cup", "hall")]
    assert is_valid_plan(HOUSEHOLD, plan)
    assert not is_valid_plan(HOUSEHOLD, plan[1:])
    assert not is_valid_plan(HOUSEHOLD, plan[:-1])


def test_derived_fluents_are_complete_before_they_are_negated():
    world = world_of(
        """(define (domain d) (:predicates (pipe ?a ?b) (spring ?a) (wet ?a) (dry ?a))
          (:derived (dry ?a) (not (wet ?a)))
          (:derived (wet ?a) (or (spring ?a) (exists (?b) (and (wet ?b) (pipe ?b ?a)))))
          (:action cut :parameters (?a ?b) :precondition (wet ?a) :effect (not (pipe ?a ?b))))""",
        "a b c d",
        "(spring a) (pipe a b) (pipe b c)",
    )
    after = world.execute(world.problem.initial, "cut", ["a", "b"])
    assert {a[1] for a in world.problem.initial if a[0] == "dry"} == {"d"}
    assert {a[1] for a in after if a[0] == "dry"} == {"b", "c", "d"}
    assert world.execute(after, "cut", ["b", "c"]) is None


def test_the_end_of_a_durative_action_overrides_its_start():
    world = world_of(
        """(define (domain d) (:predicates (busy ?x) (hot ?x) (done ?x))
          (:durative-action bake :parameters (?x) :duration (= ?duration 3)
            :condition (over all (busy ?x))
            :effect (and (at end (forall (?y) (not (busy ?y)))) (at end (not (hot ?x)))
              (at end (done ?x)) (at start (and (busy ?x) (hot ?x) (not (done ?x)))))))""",
        "a",
        "",
    )
    assert world.execute(frozenset(), "bake", ["a"]) == {("done", "a")}


def test_simulate_check_and_evaluate_take_the_same_language(tmp_path, capsys):
    (domain := tmp_path / "domain.pddl").write_text("""(define (domain pond) (:types pump)
      (:predicates (on ?p - pump) (primed ?p - pump) (flowing) (clean)) (:functions (level))
      (:derived (flowing) (exists (?p - pump) (on ?p)))
      (:action prime :parameters (?p - pump) :precondition (not (or (on ?p) (primed ?p)))
        :effect (primed ?p))
      (:durative-action start :parameters (?p - pump) :duration (= ?duration 2)
        :condition (at start (and (> (level) 1) (or (primed ?p) (flowing))))
        :effect (and (at start (not (primed ?p))) (at end (on ?p)) (at end (increase (level) 1))))
      (:action flush :parameters (?p - pump)
        :precondition (exists (?q - pump) (and (on ?q) (not (= ?p ?q))))
        :effect (and (forall (?p - pump) (not (on ?p))) (oneof (clean) (not (clean))))))""")
    (problem := tmp_path / "problem.pddl").write_text("""(define (problem p) (:domain pond)
      (:objects a b c - pump) (:init (= (level) 5)) (:goal (or (clean) (flowing))))""")
    domain, problem, log = str(domain), str(problem), str(tmp_path / "run.trace")
    assert main(["simulate", domain, problem, "--steps", "300", "--output", log]) == 0
    assert "domain.pddl:7: numbers are not tracked" in capsys.readouterr().err
    assert main(["check", domain, log]) == 0
    capsys.readouterr()
    flags = ["--reference", domain, "--problems", problem, "--traces", log]
    assert main(["evaluate", domain, *flags]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert (scores["error"], scores["f_score"], scores["applies"]) == (0, 1, 1)
    assert scores["held_out_f_score"] > 0.8  # luck has the rest
