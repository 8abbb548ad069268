"""The domain follows a skill that changes, and reports no change where there is none."""

import pytest
from support.kiln import BROKEN, GLAZES, NEEDS_HEAT, PLAIN, log_eras
from support.worlds import fed, learn, mistakes, texts

from strips_learner_ros.learning.revisions import describe_revision

TENTH = 10**8  # nanoseconds between two events
CHANGES = {
    "gains a precondition": (PLAIN, NEEDS_HEAT),
    "loses a precondition": (NEEDS_HEAT, PLAIN),
    "gains an effect": (PLAIN, GLAZES),
    "loses an effect": (GLAZES, PLAIN),
}


def follow(events, period=200, **settings):
    """Yields the model of each relearn."""
    learner = fed([], PLAIN, **settings)
    for count, event in enumerate(events, 1):
        learner.add(event)
        if count % (2 * period) == 1 and count > 1:
            yield learner.relearn()


def notes(model):
    return " ".join(model.verdict.notes)


@pytest.mark.parametrize("noise", [0.0, 0.05])
@pytest.mark.parametrize("change", CHANGES)
def test_learn_gives_the_skill_as_it_is_now_and_says_since_when(change, noise):
    before, after = CHANGES[change]
    model = learn(log_eras((before, 2000), (after, 1000), noise=noise), after)
    assert "fire" not in mistakes(model, after)
    assert model.verdict.fits
    assert "`fire` changed at about stamp" in notes(model)
    assert [*model.changed_at] == ["fire"]
    assert model.changed_at["fire"] / (2 * TENTH) == pytest.approx(2000, abs=250)


@pytest.mark.parametrize("change", CHANGES)
def test_relearns_follow_a_change_and_give_it_as_the_reason(change):
    before, after = CHANGES[change]
    models = [*follow(log_eras((before, 1600), (after, 1400), noise=0.05))]
    assert not any(each.changed_at for each in models[:8])
    assert "fire" not in mistakes(models[7], before)
    assert "fire" not in mistakes(models[-1], after)
    (line,) = (each for each in describe_revision(models[7], models[-1]) if "`fire`" in each)
    assert ("`(hot)`" if "precondition" in change else "`(glossy ?p)`") in line
    assert "the skill changed at about stamp" in line


def test_a_skill_that_stops_is_barred_until_it_works_again():
    models = [*follow(log_eras((PLAIN, 1400), (BROKEN, 1000), (PLAIN, 600), noise=0.05))]
    stopped, last = models[11], models[-1]
    assert not stopped.operators["fire"].effects
    assert stopped.actions["fire"].why_barred == "it has stopped working"
    assert "`fire` stopped working at about stamp" in notes(stopped)
    assert "fire" not in mistakes(last, PLAIN)


def test_a_skill_may_change_twice():
    model = learn(log_eras((PLAIN, 1000), (GLAZES, 1000), (NEEDS_HEAT, 1500)), PLAIN)
    assert "fire" not in mistakes(model, NEEDS_HEAT)


def test_the_old_rule_does_not_come_back_when_the_window_slides():
    models = [*follow(log_eras((GLAZES, 1000), (PLAIN, 2400), noise=0.05), window=1600)]
    assert not any("(glossy ?p)" in texts(each.operators["fire"].effects) for each in models[8:])


@pytest.mark.parametrize(
    "eras",
    [
        [(PLAIN, 1500), (BROKEN, 100)],
        [(PLAIN, 1500), (BROKEN, 200), (PLAIN, 100)],
        [(BROKEN, 200), (PLAIN, 1500)],
    ],
    ids=["that has just begun", "that has just ended", "at the start"],
)
def test_an_outage_is_no_change(eras):
    model = learn(log_eras(*eras, noise=0.05), PLAIN)
    assert not model.changed_at
    assert "fire" not in mistakes(model, PLAIN)


def test_a_robot_that_begins_to_slip_has_not_changed():
    steady = log_eras((PLAIN, 1500), noise=0.05)
    slipping = log_eras((PLAIN, 1000), noise=0.05, slips=0.4, seed=1)
    learner = fed(steady, PLAIN)
    learner.end_recording()
    for event in slipping:
        learner.add(event)
    assert not learner.relearn().changed_at
    assert "fire" not in mistakes(learner.model, PLAIN)
