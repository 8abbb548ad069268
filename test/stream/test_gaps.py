"""Nothing is paired across what the learner could not follow, and one bad stamp stays one."""

from contextlib import suppress
from dataclasses import replace

import pytest
from support.worlds import BLOCKS, BLOCKS_DOMAIN, fed, mistakes, run

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.runtime.live import LiveLearner

NUMBERED = run()
EVENTS = [
    replace(e, sequence=0, **({} if isinstance(e, State) else {"start": 0})) for e in NUMBERED
]
FUTURE = 10**18


def stamped(events, index, stamp):
    return [*events[:index], replace(events[index], stamp=stamp), *events[index + 1 :]]


@pytest.mark.parametrize(
    "events",
    [EVENTS, NUMBERED, [replace(event, stamp=0) for event in EVENTS]],
    ids=["unnumbered", "numbered", "unstamped"],
)
def test_a_rejected_action_is_not_blamed_on_its_neighbours(events):
    learner = Learner(BLOCKS_DOMAIN)
    for event in events:
        misspelt = isinstance(event, Attempt) and event.name == "stack"
        with suppress(InputError):
            learner.add(replace(event, name="stak") if misspelt else event)
    counts, model = learner.counts(), learner.relearn()
    assert mistakes(model).keys() == {"stack"}
    assert model.noise < 0.001
    assert (counts.transitions, counts.lost) == (300 - counts.rejected, 0)


def test_rejected_actions_alone_fill_no_memory():
    learner = Learner(BLOCKS_DOMAIN, reorder_window=1)
    for _ in range(200):
        learner.add(State(["arm-free"]))
        with suppress(InputError):
            learner.add(Attempt("fly"))
    assert not learner.experience.window.steps


@pytest.mark.parametrize("cache", [True, False])
def test_a_restart_without_numbers_pairs_nothing_across_the_downtime(tmp_path, cache):
    path = tmp_path / "j.db"
    for part in (EVENTS[:200], EVENTS[300:]):  # an action, the downtime, and then a state
        live = LiveLearner(BLOCKS_DOMAIN, path, Settings(), lambda: None)
        live.restore()
        for event in part:
            live.receive(event)
        live.close()
        if not cache:
            path.with_suffix(".db.cache").unlink()
    offline = Learner(BLOCKS_DOMAIN)
    offline.read(path)
    assert live.learner.counts().transitions == offline.counts().transitions == 99 + 150


@pytest.mark.parametrize("index", [0, 400])
@pytest.mark.parametrize("lead", [FUTURE, 30 * 10**9])
def test_a_state_from_the_future_does_not_stay_the_latest(index, lead):
    events = stamped(EVENTS, index, EVENTS[index].stamp + lead)
    learner, sound = fed(events[:402]), fed(EVENTS[:402])
    learner.relearn(), sound.relearn()
    for event in events[402:430]:
        learner.add(event), sound.add(event)
        for block in "abc" if isinstance(event, State) else "":
            answers = (each.predict("pick-up", [block]).unmet for each in (learner, sound))
            assert len(set(answers)) == 1
    assert learner.counts().ignored == 1


@pytest.mark.parametrize("stamp", [FUTURE, 1], ids=["future", "past"])
def test_an_action_with_a_wrong_stamp_leaves_a_gap(stamp):
    counts = fed(stamped(EVENTS, 201, stamp)).counts()
    assert (counts.transitions, counts.ignored) == (297, 1)


def test_an_action_from_the_future_does_not_make_all_later_messages_late():
    learner = fed([Attempt("pick-up", ["a"], stamp=FUTURE)], BLOCKS, reorder_window=40)
    for stamp in range(1, 200):
        learner.add(State(["arm-free"], stamp=stamp))
    for event in EVENTS:
        learner.add(event)
    assert learner.counts().transitions >= 299
