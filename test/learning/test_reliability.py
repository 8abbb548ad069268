"""The two steps against noise that the method `paper` has beyond the paper."""

import itertools

import pytest
from support.worlds import fed, mistakes, run, texts

from strips_learner_ros import Attempt, Learner, State


def watch(before, after, learner):
    """One attempt of `press a`, with the given facts about `a` true and the others false."""
    for facts, attempts in ((before, [Attempt("press", ["a"])]), (after, [])):
        others = {"lit", "wired", "warm"} - {*facts}
        for event in (State(*([f"{e} a" for e in each] for each in (facts, others))), *attempts):
            learner.add(event)
    learner.end_recording()


def test_a_flickering_fluent_is_an_effect_only_as_printed():
    """`warm` changes at every attempt, both ways alike."""
    learner = Learner(method="paper")
    for _, warm in itertools.product(range(20), (True, False)):
        watch(["wired"] + ["warm"] * warm, ["wired", "lit"] + ["warm"] * (not warm), learner)
    assert [each.atom[0] for each in learner.relearn().operators["press"].effects] == ["lit"]
    learner.configure(paper_as_printed=True)
    assert "warm" in [each.atom[0] for each in learner.relearn().operators["press"].effects]


def test_without_noise_one_change_is_an_effect():
    learner = Learner(method="paper")
    watch(["wired"], ["wired", "lit"], learner)
    watch([], [], learner)
    assert [each.atom[0] for each in learner.relearn().operators["press"].effects] == ["lit"]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_noise_gives_no_false_effect_and_what_is_deleted_is_needed(seed):
    model = fed(run(steps=2000, noise=0.05, seed=seed), method="paper").relearn()
    assert not any("extra_effects" in kinds for kinds in mistakes(model).values())
    for operator in model.operators.values():
        deleted = {each.atom for each in operator.effects if not each.positive}
        assert deleted and deleted <= {each.atom for each in operator.preconditions}
        assert not texts(operator.effects) & texts(operator.preconditions)
