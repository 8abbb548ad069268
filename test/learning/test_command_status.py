"""What is published about each command: its status, and how long it takes."""

import re
from dataclasses import replace

import pytest
from support.kiln import NEEDS_HEAT, PLAIN, log_eras
from support.worlds import learn

from strips_learner_ros import Attempt, State
from strips_learner_ros.learning.command_status import list_command_statuses

SECOND = 10**9


def statuses(events):
    return {each.name: each for each in list_command_statuses(learn(events, PLAIN))}


def test_a_command_is_unseen_unsure_or_fits_by_its_own_evidence():
    events = log_eras((PLAIN, 600))
    events = [replace(e, name="fire") if getattr(e, "name", "") == "ruin" else e for e in events]
    found = statuses(events)
    assert (found["ruin"].status, found["ruin"].successes) == ("unseen", 0)
    assert {found[name].status for name in ("fire", "pulp", "light", "douse")} == {"fits"}
    assert found["fire"].successes + found["fire"].failures == sum(
        getattr(each, "name", "") == "fire" for each in events
    )
    assert statuses(events[:25])["fire"].status == "unsure"


def test_only_the_command_that_the_log_speaks_against_is_a_misfit():
    def hide_heat(state):
        listed = (state.true_fluents, state.false_fluents)
        true, false = ([e for e in own if e not in ("(hot)", "(cold)")] for own in listed)
        return replace(state, true_fluents=true, false_fluents=false)

    events = log_eras((NEEDS_HEAT, 1500))
    events = [hide_heat(each) if isinstance(each, State) else each for each in events]
    found = statuses(events)
    assert found["fire"].status in ("misfit", "unsure")
    assert found["pulp"].status == "fits"


@pytest.mark.parametrize(("has_start", "expected"), [(True, ("12", "0.25")), (False, ("1", "1"))])
def test_a_durative_action_takes_as_long_as_its_successes_did(has_start, expected):
    events, timed = log_eras((PLAIN, 300)), []
    for number, event in enumerate(events, 1):
        stamp, start = 100 * number * SECOND, {}
        if isinstance(event, Attempt) and has_start:
            worked = events[number - 2].true_fluents != events[number].true_fluents
            seconds = (12 if event.name == "fire" else 0.25) if worked else 40
            start = {"start": stamp - int(seconds * SECOND)}
        timed.append(replace(event, stamp=stamp, **start))
    pddl = learn(timed, PLAIN, durative=True).pddl
    assert tuple(re.findall(r"\?duration ([\d.]+)", pddl)[:2]) == expected
