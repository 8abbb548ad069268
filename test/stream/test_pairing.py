"""The pairing rules of docs/robot.md. A state here is one number, and an action one letter."""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.worlds import fed, learn, mistakes, run

from strips_learner_ros import Attempt, State
from strips_learner_ros.model.steps import GroundAction, Reading
from strips_learner_ros.stream.losses import LossCounter
from strips_learner_ros.stream.sequencer import Sequencer


def s(label, stamp, **more):
    return State([label], stamp=stamp, **more)


def a(label, stamp, **more):
    return Attempt(label, stamp=stamp, **more)


def paired(events, window=1000):
    """The intervals as text, with `|` where a run begins."""
    sequencer, intervals = Sequencer(window), []
    for event in events:
        is_state = isinstance(event, State)
        payload = (
            Reading(np.array(event.true_fluents), False)
            if is_state
            else GroundAction(event.name, ())
        )
        intervals += sequencer.add(event, payload)
        sequencer.pending()  # looking must change nothing
    words = []
    for each in intervals + sequencer.pending():
        words += ["|"] * each.fresh + [str(frame.codes[0]) for frame in each.frames]
        words += [each.action.name] if each.action else []
    return " ".join(words)


def steady(count, first=10, **more):
    return [
        e
        for n in range(count)
        for e in (s(n, first + 10 * n, **more), a("x", first + 5 + 10 * n, **more))
    ]


def interleaved(events, rng):
    topics = [[e for e in events if isinstance(e, kind)][::-1] for kind in (State, Attempt)]
    result = []
    while any(topics):
        topic = rng.choice([each for each in topics if each])
        result += [topic.pop() for _ in range(min(rng.choice((1, 2, 30)), len(topic)))]
    return result


CASES = {
    "many states": ([s(1, 1), s(2, 2), a("x", 3), s(3, 4), s(4, 5)], "| 1 2 x 3 4"),
    "no state between": ([s(1, 1), a("x", 2), a("y", 3), s(2, 4)], "| 1 x y 2"),
    "states during an action": (
        [s(1, 1), s(2, 2), s(3, 3), a("x", 4, start=2), s(4, 4)],
        "| 1 2 3 x 4",
    ),
    "topics out of step": ([a("x", 2), a("y", 4), s(1, 1), s(2, 3), s(3, 5)], "| 1 x 2 y 3"),
    "a state stamped as the action": ([s(1, 1), s(2, 2), a("x", 2)], "| 1 x 2"),
    "all stamps equal": ([s(1, 5), s(2, 5), s(3, 5), a("x", 5), a("y", 5)], "| 1 x 2 y 3"),
    "equal stamps, order unknown": (
        [s(1, 1), a("x", 5), a("y", 5), a("z", 5), s(2, 5), s(3, 5)],
        "| 1 x y z 3",
    ),
    "zero stamps": ([s(1, 0), a("x", 0), s(1, 0), a("x", 0), s(2, 0)], "| 1 x 1 x 2"),
    "duplicates": ([s(1, 1), s(1, 1), a("x", 2), s(2, 3), a("x", 2)], "| 1 x 2"),
    "duplicates with zero stamps": (
        [s(1, 0), a("x", 0, sequence=1), a("x", 0, sequence=1), s(2, 0)],
        "| 1 x 2",
    ),
    "a new episode": (
        [s(1, 1), a("x", 2), s(2, 3), s(3, 4, episode=1), a("y", 5, episode=1)],
        "| 1 x 2 | 3 y",
    ),
    "a lost action": (
        [s(1, 1), a("x", 2, sequence=1), s(2, 3), s(3, 5), a("z", 6, sequence=3), s(4, 7)],
        "| 1 x | z 4",
    ),
    "an episode's last action lost": (
        [
            s(1, 1),
            a("x", 2, sequence=1),
            s(2, 3),
            s(3, 5),
            s(4, 6, episode=1),
            a("z", 7, sequence=3, episode=1),
        ],
        "| 1 x | z",
    ),
    "a lost state": ([s(1, 1, sequence=1), a("x", 2), s(3, 4, sequence=3)], "| 1 x 3"),
    "two sources": (
        [s(1, 1), s(7, 2, source="b"), a("x", 3), a("y", 1, source="b"), s(2, 4)],
        "| 1 x 2 | y 7",
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_rule(name):
    events, expected = CASES[name]
    assert paired(events) == expected


@pytest.mark.parametrize("length", [3, 5, 40])
def test_a_looped_bag_starts_a_new_episode(length):
    once = [*steady(length), s(99, 10 * length + 10)]
    assert paired(once * 3) == " ".join([paired(once)] * 3)


def test_a_sparse_topic_follows_the_other_back_in_time():
    first = [s(1, 1), a("x", 2), *(s(2, t) for t in range(3, 100))]
    second = [s(3, 1), s(3, 2), s(3, 4), a("y", 5), s(4, 6)]
    assert paired(first + second).endswith("2 | 3 3 3 y 4")


@pytest.mark.parametrize("stale", [0, 1, 20, 21])
def test_one_stale_duplicate_starts_no_episode(stale):
    events = steady(60)
    assert paired([*events[:80], events[stale], *events[80:]]) == paired(events)


def test_a_little_disorder_within_a_topic_is_mended():
    events = steady(40)
    swapped = [events[index ^ 2] for index in range(len(events))]
    assert paired(swapped) == paired(events)


def test_a_silent_topic_holds_no_more_than_the_window():
    sequencer = Sequencer(50)
    released = [sequencer.add(a("x", n), GroundAction("x", ())) for n in range(1, 1001)]
    assert sum(map(len, released)) > 900


@given(st.randoms(use_true_random=True), st.integers(0, 30), st.integers(1, 3))
def test_any_interleaving_gives_the_same_pairs(rng, length, episodes):
    events, stamp, actions = [], 0, 0
    for episode in range(episodes):
        stamp = 0 if rng.random() < 0.3 else stamp
        events.append(s(0, stamp := stamp + 1, episode=episode))
        for label in range(1, length):
            stamp += rng.choice((0, 1, 1, 2))
            if rng.random() < 0.6:
                events.append(s(label, stamp, episode=episode))
            else:
                actions += rng.choice((1, 1, 1, 2))
                events.append(
                    a(
                        f"x{label}",
                        stamp,
                        start=rng.choice((0, stamp - 1)),
                        episode=episode,
                        sequence=actions,
                    )
                )
    assert paired(interleaved(events, rng)) == paired(events)


@cache
def learn_in_order(method):
    events = run(steps=90, seen=0.5, noise=0.1, episode_length=40)
    return events, learn(events, method=method).domain


@pytest.mark.parametrize("method", ["refined", "paper"])
@given(seed=st.integers(0, 99))
def test_any_interleaving_gives_the_same_domain(method, seed):
    events, domain = learn_in_order(method)
    shuffled = interleaved(events, random.Random(seed))
    assert learn(shuffled, method=method).domain == domain


def test_lost_actions_are_counted_and_not_blamed_on_their_neighbours():
    events = run(steps=900)
    kept = [e for e in events if isinstance(e, State) or e.sequence % 5 != 2]
    learner = fed(kept)
    assert mistakes(learner.relearn()) == {}
    assert learner.counts().lost == 180


def test_several_sources_feed_one_model():
    runs = [[replace(e, source=f"robot{n}") for e in run(steps=200, seed=n)] for n in range(3)]
    learner = fed([event for together in zip(*runs, strict=True) for event in together])
    assert learner.counts().transitions == 600
    assert mistakes(learner.relearn()) == {}


@pytest.mark.parametrize(
    ("numbers", "lost"),
    [
        ([1, 2, 3], 0),
        ([0, 0, 0], 0),
        ([3, 4, 9], 4),
        ([5000, 5001], 0),
        ([5, 1, 2, 3, 4, 6], 0),
        ([5, 4, 7], 1),
        ([5000, 5001, 1, 2, 4], 1),
        ([1, 3, 2, 4], 0),
        ([1, 2, 2, 1, 3], 0),
        ([1, 2, 3, 1, 2, 4], 1),
        ([*range(1, 50), 10, 11, 50], 0),
        ([1, 2**64 - 1], 2**64 - 3),
    ],
)
def test_loss_is_counted_from_sequence(numbers, lost):
    counter = LossCounter()
    for number in numbers:
        counter.note(number)
    assert counter.lost == lost


def test_only_what_is_sent_while_someone_listens_can_be_lost():
    events = run(steps=100)
    learner = fed(events[20:60])
    assert learner.counts().lost == 0
    learner.intake.begin_listening()
    for event in events[100:140]:
        learner.add(event)
    assert learner.counts().lost == 0
    for event in events[150:]:
        learner.add(event)
    assert learner.counts().lost == 10


def test_a_rejected_message_is_not_lost():
    counter = LossCounter()
    counter.note(1)
    counter.note_rejected(2)
    counter.note_rejected(10**9)
    counter.note(4)
    assert counter.lost == 1
