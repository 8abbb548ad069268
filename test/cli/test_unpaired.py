"""Logs in which states and actions do not pair as they stand."""

import json
import time
from dataclasses import replace

import pytest
from support.worlds import BLOCKS_DOMAIN, fed, learn, run

from strips_learner_ros import Attempt, State
from strips_learner_ros.cli.main import main
from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.formats.logs.json_lines import format_json_lines
from strips_learner_ros.model.limits import MAX_SOURCES
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.runtime.health import HealthMonitor
from strips_learner_ros.runtime.live import LiveLearner

EVENTS = run(steps=60)
LINES = [json.loads(line) for line in format_json_lines(EVENTS).splitlines()]
LATER = 17 * 10**17


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*inputs, status=0, **files):
        for name, lines in files.items():
            (tmp_path / name).write_text("\n".join(map(json.dumps, lines)))
        arguments = ["learn", "--vocabulary", str(BLOCKS_DOMAIN), *(inputs or files)]
        assert main(arguments) == status
        return capsys.readouterr()

    return call


def lines(state=lambda n: {}, action=lambda n: {}):
    """With more keys, given the number of the step."""
    return [line | (action if n % 2 else state)(n // 2) for n, line in enumerate(LINES)]


def actions_with(change, events=EVENTS):
    return [replace(e, **change(e)) if isinstance(e, Attempt) else e for e in events]


PLAIN = {
    "an action stamped as the state before it": (
        lines(lambda n: {"stamp": 100 + n}, lambda n: {"stamp": 100 + n}),
        "",
    ),
    "several steps a second, with starts": (
        lines(
            lambda n: {"stamp": 100 + n // 3},
            lambda n: {"start": 100 + n // 3, "stamp": 100 + (n + 1) // 3},
        ),
        "",
    ),
    "only states stamped": (lines(lambda n: {"stamp": 100 + n // 4}), ""),
    "two clocks": (
        lines(lambda n: {"stamp": 1 + n}, lambda n: {"stamp": 5000 + n}),
        "(1 to 61 s) and of the actions (5000 to 5059 s) do not overlap",
    ),
    "a source per node": (
        lines(lambda n: {"source": "eye"}, lambda n: {"source": f"arm{n % 2}"}),
        "the states of 'eye' are paired with the actions of 'arm0', 'arm1'",
    ),
}


@pytest.mark.parametrize("name", PLAIN)
def test_where_the_meaning_is_plain_it_learns(cli, name):
    log, warning = PLAIN[name]
    result = cli(log=log)
    assert result.out == learn(EVENTS).pddl
    assert "60 transitions" in result.err
    assert (
        warning in result.err if warning else result.err.count("warning") == 1
    )  # of the vocabulary


def test_a_file_of_states_and_one_of_actions_are_paired_by_stamp(cli):
    log = lines(lambda n: {"stamp": n}, lambda n: {"stamp": n + 0.5})
    assert cli(done=log[1::2], seen=log[::2]).out == cli(".").out == learn(EVENTS).pddl
    assert "only stamps can pair them" in cli(done=LINES[1::2], seen=log[::2], status=2).err
    assert "no file has both" in cli(a=log[:50:2], b=log[50::2], c=log[1::2], status=2).err


def test_stamps_that_contradict_the_lines_get_a_warning(cli):
    log = lines(lambda n: {"stamp": 1 + n}, lambda n: {"stamp": 6.5 + n})
    assert "another order than the lines" in cli(log=log).err


def test_objects_spelt_otherwise_in_actions_get_a_warning(cli):
    log = lines(action=lambda n: {"arguments": [f"my/{x}" for x in LINES[2 * n + 1]["arguments"]]})
    assert "no state names an object of the latest actions" in cli(log=log).err


MISTAKES = {
    "do not overlap": actions_with(lambda e: {"stamp": e.stamp + LATER}),
    "never have the same episode": actions_with(lambda e: {"episode": 7}),
    "episode changes with nearly every": [replace(e, episode=n) for n, e in enumerate(EVENTS)],
    "sequence does not go up by 1": actions_with(lambda e: {"sequence": 2 * e.sequence}),
    "starts before the last one ended": actions_with(lambda e: {"start": 1}),
    "no source has both": [replace(e, source=f"node{n % 4}") for n, e in enumerate(EVENTS)],
    "share one stamp": [replace(e, stamp=5) for e in actions_with(lambda e: {"start": 0})[1:-1]],
    "no action has a state both": [EVENTS[0], *EVENTS[1::2], State(stamp=LATER)],
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_bag_in_which_nothing_pairs_is_refused_with_the_cause(cli, tmp_path, cause):
    write_bag(tmp_path / "bag", MISTAKES[cause], "sqlite3")
    error = cli("bag", status=2).err.splitlines()[-1]
    assert "bag: nothing pairs" in error
    assert cause in error


def test_check_names_the_input_in_which_nothing_pairs(capsys, tmp_path):
    write_bag(tmp_path / "bag", MISTAKES["do not overlap"], "sqlite3")
    assert main(["check", str(BLOCKS_DOMAIN), str(tmp_path / "bag")]) == 2
    assert "bag: nothing pairs" in capsys.readouterr().err


def take_turns(events, sources, turn):
    """Every source sends all the events, so many at a time."""
    return [
        replace(event, source=f"robot{number}")
        for start in range(0, len(events), turn)
        for number in range(sources)
        for event in events[start : start + turn]
    ]


@pytest.mark.parametrize(("count", "turn"), [(3, 1), (4, 1), (4, 2)])
def test_too_many_sources_in_turn_are_named_as_the_cause(count, turn):
    learner = fed(take_turns(EVENTS[:count], MAX_SOURCES + 1, turn))
    assert not learner.counts().transitions
    assert "more than 1,000 sources" in learner.explain_unpaired()
    assert "has actions but no states" not in learner.intake.describe_misleading_mistake()
    assert fed(take_turns(EVENTS[:count], MAX_SOURCES, turn)).counts().transitions == MAX_SOURCES


def test_many_sources_one_after_another_keep_their_own_cause():
    learner = fed(take_turns(MISTAKES["do not overlap"][:7], MAX_SOURCES + 5, 7))
    assert "do not overlap" in learner.explain_unpaired()


def test_the_library_warns_once(caplog):
    learner = fed(MISTAKES["do not overlap"])
    learner.relearn(), learner.relearn()
    assert ["do not overlap" in message for message in caplog.messages] == [True]


def test_a_source_without_states_is_named_although_others_pair(caplog):
    learn([*EVENTS, *[Attempt("pick-up", ["a"], source="arm")] * 3])
    assert "source 'arm' has actions but no states" in caplog.text


def test_diagnostics_warn_while_nothing_pairs(monkeypatch):
    live, monitor = LiveLearner(BLOCKS_DOMAIN, None, Settings(), lambda: None), HealthMonitor()
    clock = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])

    def warnings_after(events):
        for event in events:
            live.receive(event)
        assert not any("pairs" in each for each in monitor.check(live, 0).warnings)
        clock[0] += 5
        return " ".join(monitor.check(live, 0).warnings)

    assert "no source has both" in warnings_after(actions_with(lambda e: {"source": "arm"})[:10])
    live.reset()
    assert warnings_after(EVENTS[:41]) == ""
    assert "nothing pairs any more" in warnings_after(MISTAKES["do not overlap"][41:])
    live.close()


STRAYS = {
    "source 'arm' has actions but no states": [
        replace(e, source="arm" * (isinstance(e, Attempt) and e.sequence == 30), sequence=0)
        for e in EVENTS
    ],
    "source 'eye' has states but no actions": [*EVENTS, *[State(["clear a"], source="eye")] * 5],
    "actions overlap": actions_with(
        lambda e: {"start": e.stamp - 3 * 10**8 if e.sequence % 10 == 5 else 0}
    ),
}


@pytest.mark.parametrize("cause", STRAYS)
def test_a_log_that_misleads_gets_its_cause_and_never_fits(cli, tmp_path, cause):
    write_bag(tmp_path / "bag", STRAYS[cause], "sqlite3")
    error = cli("bag").err
    assert cause in error.splitlines()[-1]
    assert "fits" not in error
    assert not fed(STRAYS[cause]).check(BLOCKS_DOMAIN).fits


def test_a_stray_source_is_forgotten_with_the_window():
    stray = Attempt("pick-up", ["a"], source="arm")
    assert learn([stray, *run(steps=120)], window=100).verdict.fits
