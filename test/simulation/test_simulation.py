import itertools

import numpy as np
import pytest
from support.worlds import BLOCKS, BLOCKS_DOMAIN, HOUSEHOLD, run

from strips_learner_ros import Outcome
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.simulation.planning import is_valid_plan
from strips_learner_ros.simulation.scores import Examination, score_text


@pytest.mark.parametrize("world", [BLOCKS, HOUSEHOLD], ids=["blocks", "household"])
def test_groundings_are_those_found_by_trying_all(world):
    for _, state, *_ in Examination([world]).attempts[::40]:
        for name, operator in world.domain.operators.items():
            every = itertools.product(*world.list_choices(name))
            assert set(world.find_groundings(operator, state)) == {
                a for a in every if operator.applicable(state, a)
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
