"""What else a robot puts into its states and actions: taken, or named as the cause."""

import random
import re
from dataclasses import replace

import pytest
from support.worlds import BLOCKS, BLOCKS_DOMAIN, fed, learn, run

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.formats.logs.json_lines import format_json_lines
from strips_learner_ros.learning.encoding.codebook import Codebook
from strips_learner_ros.model.fluents import parse_atom
from strips_learner_ros.stream.journal import Journal

EVENTS = run(steps=150)
ROOMS = {"hall": (0, 7), "lab": (12, 3), "dock": (-4, 9)}


def with_states(change, events=EVENTS):
    return [change(each) if isinstance(each, State) else each for each in events]


def with_fluents(*extra):
    return with_states(lambda s: replace(s, true_fluents=[*s.true_fluents, *extra]))


def read(tmp_path, events, kind, vocabulary=BLOCKS_DOMAIN):
    path = tmp_path / "log"
    if kind == "bag":
        write_bag(path, events, "mcap")
    elif kind == "journal":
        journal = Journal(path, None)
        journal.start()
        for event in events:
            journal.append(event)
        journal.close()
    else:
        path.write_text(format_json_lines(events))
    learner = Learner(vocabulary)
    learner.read(path)
    return learner


@pytest.mark.parametrize("kind", ["json", "bag", "journal"])
def test_numeric_fluents_are_skipped(tmp_path, kind):
    assert fed(EVENTS[:9]).suggest(State(["clear a", "(= (charge r) 9.5)"]))
    events = with_fluents("(= (charge r) 9.5)", "(= charge 3)", "charge(r) = -1", "charge=7")
    assert read(tmp_path, events, kind).relearn().pddl == learn(EVENTS).pddl


@pytest.mark.parametrize("text", ["(NOT (on a b))", "not on a b", "not(clear a)", "not clear(a)"])
def test_a_negated_fluent_is_sent_to_the_false_ones(text):
    Learner().add(State(["(noted x=1)", "not-on a"]))
    with pytest.raises(InputError, match="list what is false in false_fluents"):
        Learner().add(State([text]))


@pytest.mark.parametrize("kind", ["bag", "journal"])
def test_an_unknown_predicate_costs_a_message_only_that_fluent(tmp_path, caplog, kind):
    learner = read(tmp_path, with_fluents("(person-near)"), kind)
    assert (learner.counts().rejected, learner.relearn().pddl) == (0, learn(EVENTS).pddl)
    assert 1 <= len(caplog.messages) < 10
    assert "unknown predicate 'person-near'" in caplog.messages[0]


def test_in_a_file_it_is_a_mistake_to_mend(tmp_path):
    with pytest.raises(InputError, match=r"log:1: unknown predicate .*declare it in the vocab"):
        read(tmp_path, with_fluents("(person-near)"), "json")


@pytest.mark.parametrize("kind", ["json", "bag", "journal"])
@pytest.mark.parametrize("vocabulary", [BLOCKS_DOMAIN, None], ids=["named", "discovered"])
def test_a_plan_step_is_taken_as_its_command(tmp_path, kind, vocabulary):
    steps = [
        replace(each, name=f"{each.name}--{n % 3 + 1}", arguments=[*each.arguments, *"ab"[: n % 3]])
        if isinstance(each, Attempt) and n > (0 if vocabulary else 100)
        else each
        for n, each in enumerate(EVENTS)
    ]
    expected = learn(EVENTS, vocabulary and BLOCKS).pddl
    assert read(tmp_path, steps, kind, vocabulary).relearn().pddl == expected


def test_a_step_that_cannot_be_placed_names_the_remedy(caplog):
    learner = Learner()
    for attempt in [Attempt("flip--1 a b"), Attempt("flip a"), Attempt("flip--2 a b c")]:
        learner.add(attempt)
    assert [*learner.vocabulary.actions] == ["flip", "flip--1"]
    assert ["command_of" in each for each in caplog.messages] == [True]
    with pytest.raises(InputError, match=r"takes 1 argument.*command_of"):
        learner.add(Attempt("flip a b"))


def walk(state_of=lambda room, step: [f"at {room}"], command_of=lambda room: [room]):
    """With a lamp besides, whose rules are right in any case."""
    rng, room, lit = random.Random(0), "hall", False
    for step in range(120):
        yield State([*state_of(room, step), "lit lamp" if lit else "dark lamp"], closed_world=True)
        if rng.random() < 0.5:
            room = rng.choice([*ROOMS])
            yield Attempt("go", command_of(room))
        else:
            lit = rng.random() < 0.5
            yield Attempt("on" if lit else "off", ["lamp"])


MEASURED = {
    "score": lambda room, step: [f"at {room} 0.{step * 37 % 50 + 50}"],
    "percent": lambda room, step: [f"at {room} {step * 37 % 50 + 50}"],
    "labelled": lambda room, step: [f"at {room} p=0.{step * 37 % 50 + 50}"],
    "pose": lambda room, step: [f"at {ROOMS[room][0] + step % 7 / 100} {step % 5 / 10}"],
    "battery": lambda room, step: [f"in {room}", f"at {100 - step // 6}"],
}


@pytest.mark.parametrize("kind", MEASURED)
def test_numbers_in_states_are_named(kind):
    verdict = learn(walk(MEASURED[kind]), None).verdict
    assert re.match(r"argument.* of `at` .* a number that seldom repeats", verdict.mistake)
    assert not verdict.fits and "fits" not in str(verdict)


@pytest.mark.parametrize("form", ["0.{}", "{}"])
def test_also_where_fast_states_outvote_each_score(form):
    rng = random.Random(0)

    def scored(text):
        return f"{text} {form.format(rng.randint(50, 99))}" if text.startswith("at") else text

    events = [
        replace(each, true_fluents=[*map(scored, each.true_fluents)]) if frames > 1 else each
        for each in walk()
        for frames in [12 if isinstance(each, State) else 1]
        for _ in range(frames)
    ]
    assert "a number that seldom repeats" in learn(events, None).verdict.mistake


@pytest.mark.parametrize("form", ["{}", "{}.5"])
def test_coordinates_in_commands_are_named(form):
    verdict = learn(walk(command_of=lambda room: [*map(form.format, ROOMS[room])]), None).verdict
    assert "1 and 2 of `go` are each a number that no state names" in verdict.problems[0]


def test_with_a_vocabulary_the_score_is_named_in_the_error():
    with pytest.raises(InputError, match=r"if '0.9' is a score"):
        Learner(BLOCKS_DOMAIN).add(State(["clear a 0.9"]))


@pytest.mark.parametrize("form", ["{}", "2.1{}"])
def test_objects_may_be_called_by_numbers(form):
    numbers = {room: form.format(n) for n, room in enumerate(ROOMS)}
    lasting = ["weight lamp 2.5", "next 7 8", "next 7 9", "next 8 9"]
    events = walk(lambda room, _: [f"at {numbers[room]}", *lasting], lambda room: [numbers[room]])
    assert learn(events, None).verdict.fits


def by_node(state, closed=True):
    groups = [{"on", "clear"}, {"holding", "arm-free", "on-table"}]
    for names in groups:
        own = [text for text in state.true_fluents if parse_atom(text)[0] in names]
        yield State(own, closed_world=closed)


def contradiction(events, window=1000):
    codebook = Codebook(None, "d")
    for each in events:
        (codebook.encode_state if isinstance(each, State) else codebook.encode_attempt)(each)
    return codebook.describe_rival_states(window)


def split(closed, times=1):
    return [
        part
        for each in EVENTS
        for part in (times * [*by_node(each, closed)] if isinstance(each, State) else [each])
    ]


@pytest.mark.parametrize("times", [1, 5])
def test_nodes_that_each_claim_a_closed_world(times):
    events = [replace(each, stamp=0, sequence=0) for each in split(True, times)]
    for verdict in (learn(events).verdict, fed(events).check(BLOCKS_DOMAIN)):
        assert "contradict each other by whole predicates" in str(verdict)
        assert not verdict.fits
    assert not contradiction(split(False, times))


def test_that_is_forgotten_with_the_window():
    mended = 8 * [*EVENTS]
    assert contradiction(split(True, 4) + mended, window=2000)
    assert not contradiction(split(True, 4) + mended, window=500)


def test_a_tiny_or_noisy_world_is_no_such_case():
    moving = [State(["at a"], [], True), State(["moving"], [], True), Attempt("go")] * 50
    rng, facts = random.Random(0), ["at a", "lit b", "free", "open c"]
    frames = (State([f for f in facts if rng.random() < 0.6], [], True) for _ in range(2000))
    assert not contradiction(moving)
    assert not contradiction([Attempt("go"), *frames, Attempt("go")])
