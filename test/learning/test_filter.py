"""The filter, and the tracker that runs it for questions about the present state."""

import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.cafe import CAFE, waiter
from support.commanded import STORE, trained
from support.worlds import BLOCKS, fed, run

from strips_learner_ros import Attempt, State
from strips_learner_ros.learning.encoding.keys import compute_key
from strips_learner_ros.learning.inference import filter as filtering
from strips_learner_ros.learning.inference.filter import Dynamics, StateFilter
from strips_learner_ros.learning.inference.rates import Rates
from strips_learner_ros.learning.inference.smoother import Smoother
from strips_learner_ros.learning.readings.frames import steps_to_frames
from strips_learner_ros.learning.readings.layout import build_table
from strips_learner_ros.learning.rules.naming import operator_to_rule
from strips_learner_ros.learning.rules.object_types import ObjectTypes
from strips_learner_ros.learning.rules.rule import Reference
from strips_learner_ros.model.limits import MAX_CELLS
from strips_learner_ros.model.steps import TRUE, Reading


def estimate(learner, source=""):
    """The chance of each followed fluent, in the source's present state."""
    belief = learner._tracker.estimate_present(
        learner.model, source, learner.intake.list_pending(source)
    )
    atoms = map(belief.atoms.get, belief.keys.tolist())
    return dict(zip(atoms, belief.chances.tolist(), strict=True))


def add_all(learner, source, *events):
    for event in events:
        learner.add(replace(event, source=source))


def test_the_filter_believes_what_the_smoothers_forward_pass_does(monkeypatch):
    # The filter alone adds a drift, and the smoother alone allows for outages.
    monkeypatch.setattr("strips_learner_ros.learning.inference.filter._LEAST_DRIFT", 0.0)
    monkeypatch.setattr("strips_learner_ros.learning.inference.smoother.IN_ORDER", 1.0)
    learner = fed(run(steps=12, seen=0.6, noise=0.1))
    learner.end_recording()
    frames = steps_to_frames(learner.experience.window.steps)
    table, vocabulary = build_table(frames, learner.atoms, MAX_CELLS), learner.vocabulary
    rates = Rates.guess(table, 0.1, 0.1)
    rates.flips[:] = 0.1
    rules = [operator_to_rule(trained(BLOCKS).model.operators[name]) for name in table.attempts]
    smoother = Smoother(table, ObjectTypes(table, vocabulary), rates)
    smoother.smooth(rules, 1)
    dynamics = Dynamics(rules, rates, smoother.commands, table.predicates)
    state = StateFilter(dynamics, vocabulary).follow(dynamics, vocabulary, learner.atoms)
    for frame, row in zip(frames, table.grid.rows, strict=True):
        state = state.advance(frame.action, frame.reading)
        expected = smoother.beliefs.past[row + np.argsort(table.keys)]
        assert state.get_chances()[1] == pytest.approx(expected, abs=1e-5)


def test_asking_after_every_event_filters_each_frame_about_once(monkeypatch):
    events = run(steps=260, noise=0.05)
    often, once = fed(events[:401]), fed(events[:401])
    for learner in (often, once):
        learner.relearn()
        estimate(learner)
    frames, advance = [], StateFilter.advance
    monkeypatch.setattr(StateFilter, "advance", lambda *args: frames.append(1) or advance(*args))
    for event in events[401:]:
        often.add(event)
        once.add(event)
        latest = estimate(often)
    assert len(frames) < 2 * len(events[401:])
    assert latest == pytest.approx(estimate(once))


@pytest.mark.parametrize("method", ["refined", "paper"])
def test_an_effect_that_no_state_has_listed_is_believed(method):
    learner = fed(run(steps=600), method=method)
    learner.relearn()
    start = State(["arm-free", "clear new", "on-table new"], closed_world=True)
    add_all(learner, "other", start, Attempt("pick-up", ["new"]), State())
    found = estimate(learner, "other")
    assert found["holding", "new"] > 0.9 > 0.1 > found[("arm-free",)]


def test_a_barred_command_moves_no_belief():
    learner, held = fed(run(steps=300), None), State(["holding a"], ["waved a"])
    add_all(learner, "once", held, Attempt("wave", ["a"]), State(["holding a", "waved a"]))
    assert not learner.relearn().operators["wave"].effects
    add_all(learner, "other", held, Attempt("wave", ["a"]), State())
    assert estimate(learner, "other")["waved", "a"] < 0.5


def test_names_that_came_after_the_relearn_are_read_as_they_are_given():
    learner = fed(run(steps=100), None)
    learner.relearn()
    add_all(learner, "", Attempt("paint", ["z"]), State(["painted z"], ["wet z"]))
    found = estimate(learner)
    assert found["painted", "z"] > 0.99 > 0.01 > found["wet", "z"]


def test_false_fluents_that_are_no_longer_listed_are_forgotten(monkeypatch):
    monkeypatch.setattr(filtering, "_MEMORY", 5)
    dynamics, vocabulary = Dynamics(), BLOCKS.domain.vocabulary
    state = StateFilter(dynamics, vocabulary)
    for atom in (("clear", f"b{number}") for number in range(30)):
        key = compute_key(atom)
        state = state.follow(dynamics, vocabulary, {key: atom})
        state = state.advance(None, Reading(np.array([key + TRUE]), closed_world=True))
    assert {*state.atoms.values()} == {("clear", f"b{number}") for number in range(24, 30)}


@pytest.mark.parametrize("world", [CAFE, STORE])
def test_the_published_operators_explain_the_log_as_the_rules_behind_them_do(world):
    learner = waiter() if world is CAFE else trained(world)
    rules, smoother = learner._tracker._dynamics.rules, learner.snapshot().refinement().smoother
    unexplained = smoother.findings.flips.sum()
    smoother.smooth(rules, 2)
    assert smoother.findings.flips.sum() < unexplained + 2


def test_a_term_can_be_looked_up_after_it_came_from_another_process():
    program = (
        f"import pickle, sys; from {Reference.__module__} import Reference;"
        "sys.stdout.buffer.write(pickle.dumps({Reference(constant='home')}))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONHASHSEED": "7"}
    data = subprocess.check_output([sys.executable, "-c", program], env=environment)
    assert Reference(constant="home") in pickle.loads(data)
