"""States as robots publish them: during actions, late, or only when they change."""

import random
from dataclasses import replace

import pytest
from support.seeds import passes
from support.worlds import BLOCKS, BLOCKS_DOMAIN, fed, learn, mistakes, run

from strips_learner_ros import Attempt, Learner, Outcome, State
from strips_learner_ros.cli.main import main
from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.model.timing import Anchor, Timing
from strips_learner_ros.runtime.health import HealthMonitor
from strips_learner_ros.runtime.live import LiveLearner
from strips_learner_ros.simulation.held_out import HeldOutScore

SECOND = 10**9


def streamed(steps=80, **options):
    return run(steps=steps, frames=6, **options)


def readings(learner):
    """The true fluents before each action."""
    learner.end_recording()
    return [
        step.reading and {learner.atoms[code - 1] for code in step.reading.codes if code & 1}
        for step in learner.experience.window.steps
        if step.action
    ]


WAYS = {
    "only an end": ({"stamps": "end"}, "until its stamp"),
    "stamped at dispatch": ({"stamps": "start"}, "until the next action"),
    "back to back": ({"pause": 0}, "as stamped"),
    "back to back, only an end": ({"pause": 0, "stamps": "end"}, "until its stamp"),
    "a lag longer than the pause": ({"lag": 11, "pause": 2}, "about 1.1 s after its stamp"),
    "a lag at dispatch": ({"lag": 10, "pause": 0, "stamps": "start"}, "1.0 s after the next"),
    "on change": ({"send": "on-change"}, "holds until the next"),
    "on change, at dispatch": ({"send": "on-change", "stamps": "start"}, "holds until the next"),
    "only changes": ({"send": "changes", "stamps": "end"}, "only what changed"),
    "only changes, late": ({"send": "changes", "lag": 6, "episode_length": 30}, "states lag"),
}


@pytest.mark.parametrize("name", WAYS)
@passes(7, of=10)
def test_each_action_gets_the_state_in_which_it_began(name, seed):
    # On some seeds, a long lag with no pause puts one change with the wrong action.
    options, finding = WAYS[name]
    learner = fed(streamed(seed=seed, **options))
    model = learner.relearn()
    assert mistakes(model) == {}
    assert model.verdict.fits
    assert finding in str(model.timings[""])
    tidy = run(steps=80, seed=seed, episode_length=options.get("episode_length", 0))
    pairs = [*zip(readings(learner), readings(fed(tidy)), strict=True)]
    assert all(ours in (None, true) for ours, true in pairs)
    assert sum(ours is None for ours, _ in pairs) <= 2


def test_a_recording_that_begins_during_an_action_keeps_its_preconditions():
    events = streamed(stamps="end", outcomes=True)
    end = next(n for n, e in enumerate(events) if getattr(e, "outcome", 0) == Outcome.SUCCEEDED)
    during = [n for n in range(end - 6, end) if isinstance(events[n], State)]
    midway = min(during, key=lambda n: len(events[n].true_fluents))
    learner = fed(replace(e, sequence=0) for e in events[midway:])
    assert mistakes(learner.relearn()) == {}
    assert readings(learner)[0] is None


@pytest.mark.parametrize("send", ["always", "changes"])
def test_a_noisy_stream_that_lags(send):
    model = learn(streamed(150, stamps="end", lag=3, noise=0.05, send=send))
    assert mistakes(model) == {}
    assert model.noise < 0.02
    assert 0.2 * SECOND <= model.timings[""].lag <= 0.5 * SECOND


def test_a_detector_that_streams_only_true_facts():
    events = [
        replace(e, false_fluents=()) if isinstance(e, State) else e for e in streamed(stamps="end")
    ]
    assert mistakes(learn(events)) == {}


def test_the_perceptrons_start_again_with_the_right_timing():
    assert learn(streamed(stamps="end", lag=4), method="paper").pddl == (
        learn(run(steps=80), method="paper").pddl
    )


def test_each_source_has_a_timing_of_its_own():
    robots = {"arm": streamed(stamps="end"), "cart": streamed(stamps="start", seed=1)}
    events = [replace(e, source=name) for name, own in robots.items() for e in own]
    model = learn(sorted(events, key=lambda event: event.stamp))
    assert mistakes(model) == {}
    assert [model.timings[name].anchor for name in robots] == [Anchor.END, Anchor.DISPATCH]


@pytest.mark.parametrize("noise", [0.0, 0.05])
@pytest.mark.parametrize("missing", [State, Attempt])
@passes(15, of=20)
def test_a_tidy_log_with_lost_messages_is_taken_as_stamped(missing, noise, seed):
    # On some seeds, exact states that were lost pass for states sent on change.
    rng = random.Random(seed)
    events = [
        replace(e, sequence=0)
        for e in run(noise=noise, seed=seed)
        if not isinstance(e, missing) or rng.random() > 0.3
    ]
    assert learn(events, method="paper").timings == {"": Timing()}


@passes(17, of=20)
def test_silence_after_the_many_failures_of_a_babbler_means_no_change(seed):
    # On some seeds, too few attempts work to tell.
    first, *rest = run(policy="random", seed=seed)
    events = [first]
    for attempt, state, previous in zip(rest[::2], rest[1::2], [first, *rest[1::2]], strict=False):
        events += [attempt, *[state] * (state.true_fluents != previous.true_fluents)]
    assert learn((replace(e, sequence=0) for e in events), method="paper").timings[""].on_change


def test_changes_outlast_a_lost_action():
    events = streamed(stamps="end", send="changes")
    learner = fed(e for e in events if isinstance(e, State) or e.sequence != 40)
    assert readings(learner)[-30:] == readings(fed(run(steps=80)))[-30:]


def test_the_timing_does_not_depend_on_when_relearns_happen():
    events, learner = streamed(260, stamps="end", lag=5, pause=3), fed([], window=100)
    learner.slides_in_relearn = True
    for count, event in enumerate(events):
        learner.add(event)
        if count in (30, 1500):
            learner.relearn()
    other = fed(events, window=100)
    assert learner.relearn().pddl == other.relearn().pddl
    assert mistakes(other.model) == {}
    assert sum(bool(each.action) for each in other.experience.streams.list_held_intervals()) <= 60


def test_the_timing_follows_a_robot_that_changes_it():
    later = [
        replace(e, episode=1, stamp=e.stamp + 10**4 * SECOND, sequence=0)
        for e in streamed(320, stamps="start", seed=1)
    ]
    model = learn([*streamed(100, stamps="end"), *later], window=300, method="paper")
    assert model.timings[""].anchor is Anchor.DISPATCH


def test_held_out_transitions_count_once():
    score = HeldOutScore(BLOCKS.domain, learner := fed([]))
    for event in streamed(stamps="end"):
        learner.add(event)
    learner.end_recording()
    assert (score.transitions, score.changes.value) == (80, 1.0)


@pytest.mark.parametrize("options", [{}, {"stamps": "end"}, {"stamps": "end", "send": "changes"}])
def test_the_present_state_is_the_latest(options):
    events = streamed(**options)
    learner = fed(events)
    learner.relearn()
    now = max(event.stamp for event in events)
    for frames, holding in ((20, "a"), (1, "b")):
        for _ in range(frames):
            now += SECOND // 10
            learner.add(State([f"holding {holding}"], closed_world=True, stamp=now))
        assert learner.predict("put-down", [holding]).applicable
    learner.end_recording()
    assert learner.predict("put-down", ["b"]).applicable


def test_states_that_lag_do_not_undo_the_last_action():
    events = streamed(lag=10, outcomes=True)
    done = [e for e in events if isinstance(e, Attempt) and e.outcome == Outcome.SUCCEEDED]
    last = [each for each in done if each.name == "pick-up"][-1]
    learner = fed(events[: events.index(last) + 3])
    learner.relearn()
    assert learner.predict("put-down", last.arguments).applicable


def test_a_fact_that_changed_just_before_an_action_counts_as_it_last_was():
    tidy, events = [replace(e, sequence=0) for e in run(steps=200)], []
    for number, (state, attempt) in enumerate(zip(tidy[::2], tidy[1::2], strict=False)):
        frames = 1 if number % 4 == 1 else 20  # after an action that is not logged
        events += [replace(state, stamp=state.stamp + n * SECOND // 400) for n in range(frames)]
        events += [attempt] * (number % 4 > 0)
    learner = fed(events)
    assert mistakes(learner.relearn()) == {}
    assert readings(learner) == [each for n, each in enumerate(readings(fed(tidy))) if n % 4]


def test_an_action_that_is_reported_again_and_again_counts_once():
    tidy = [replace(e, stamp=0, sequence=0) for e in run(steps=80, outcomes=True)]
    thrice = [e for event in tidy for e in [event] * (3 if isinstance(event, Attempt) else 1)]
    statuses = [
        replace(event, sequence=0, **change)
        for event in streamed(outcomes=True)
        for change in (
            [{"stamp": event.start + 1, "outcome": 0}, {}, {"stamp": event.stamp + SECOND // 3}]
            if isinstance(event, Attempt)
            else [{}]
        )
    ]
    for events in (thrice, sorted(statuses, key=lambda event: event.stamp)):
        learner = fed(events)
        assert learner.relearn().pddl == learn(tidy).pddl
        assert learner.counts().transitions == 80
        assert "counts once" in str(learner.model.timings[""])
        assert learner.model.verdict.fits


def test_learn_says_what_it_found_in_a_bag(tmp_path, capsys):
    write_bag(tmp_path / "bag", streamed(stamps="end", lag=6), "mcap")
    assert main(["learn", "--vocabulary", str(BLOCKS_DOMAIN), str(tmp_path / "bag")]) == 0
    *_, timing, verdict = capsys.readouterr().err.splitlines()
    assert timing.startswith("timing: states lag")
    assert "the domain fits" in verdict


def test_the_node_its_checkpoint_and_its_journal_agree(tmp_path, caplog):
    events, path = streamed(stamps="end", send="changes"), tmp_path / "j.db"
    live = LiveLearner(BLOCKS_DOMAIN, path, Settings(), lambda: None)
    live.restore()
    for event in events:
        live.receive(event)
    live.close()
    live = LiveLearner(BLOCKS_DOMAIN, path, Settings(), lambda: None)
    live.restore()
    timing = HealthMonitor().check(live, 0).values["timing"]
    live.close()
    offline = Learner(BLOCKS_DOMAIN)
    offline.read(path)
    assert "only what changed" in timing
    assert live.pddl == offline.relearn().pddl == learn(run(steps=80)).pddl
    assert all("only its names are used" in each for each in caplog.messages)
