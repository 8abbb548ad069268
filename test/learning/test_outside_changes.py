"""What someone else does to the world is a note, and an effect that the domain lacks is not."""

import random
from dataclasses import replace

from support.commanded import behaves_as, learner_of
from support.courier import COURIER
from support.seeds import passes

from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import choose_mixed
from strips_learner_ros.simulation.robot import Robot


def log_with_a_visitor(seed, chance, during=COURIER.vocabulary.actions):
    """Someone carries a parcel to another room during some of the attempts at these commands."""
    rng, robot = random.Random(seed), Robot(COURIER, Babbling(seed=seed))
    events = [robot.observe()]
    for _ in range(700):
        name, arguments = choose_mixed(robot, rng)
        events.append(robot.attempt(name, arguments))
        lying = sorted(fact for fact in robot.state if fact[0] == "lies")
        if lying and name in during and rng.random() < chance:
            fact = rng.choice(lying)
            room = rng.choice([each for each in "abcde" if each != fact[2]])
            robot.state = robot.state - {fact} | {(*fact[:2], room)}
        events.append(robot.observe())
    return events


@passes(9, of=10)
def test_things_that_someone_else_moves_are_a_note(seed):
    model = learner_of(COURIER, log_with_a_visitor(seed, 0.05)).model
    assert behaves_as(model, COURIER)
    assert model.verdict.fits
    assert any("someone else" in note and "`lies`" in note for note in model.verdict.notes)


@passes(10, of=10)
def test_things_that_move_with_one_command_are_a_misfit(seed, tmp_path):
    (path := tmp_path / "true.pddl").write_text(format_domain(COURIER.domain))
    verdict = learner_of(COURIER, log_with_a_visitor(seed, 0.3, during=["go"])).check(path)
    assert "mostly after `go`" in str(verdict)
    assert not verdict.tally.outside


@passes(10, of=10)
def test_someone_else_does_not_excuse_a_missing_effect(seed, tmp_path):
    put = COURIER.domain.operators["put"]
    lacking = replace(put, effects=tuple(each for each in put.effects if not each.positive))
    domain = replace(COURIER.domain, operators={**COURIER.domain.operators, "put": lacking})
    (path := tmp_path / "wrong.pddl").write_text(format_domain(domain))
    verdict = learner_of(COURIER, log_with_a_visitor(seed, 0.05)).check(path)
    assert verdict.problems[0].startswith("`put` also has the effect `(lies ")
