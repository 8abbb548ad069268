"""Objects as perception stacks and simulators name them."""

import re
from dataclasses import replace

import pytest
from support.worlds import BLOCKS_DOMAIN, fed, learn, run

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.formats.logs.bags import write_bag
from strips_learner_ros.formats.logs.json_lines import format_json_lines
from strips_learner_ros.formats.logs.traces import format_trace

EVENTS = run(steps=200)
NAMES = {
    "robots": ["025_Mug", "pear.n.01_2", "lab:Box-8", "hall/table", "17"],
    "marks": ["?top", "?below", "a;b", "<i>'\"--", "not"],
    "scripts": ["Чашка", "杯子", "Größe", "İp", "☕"],
}


def renamed(names):
    new = dict(zip("abcde", names, strict=True))

    def rename(texts):
        return [re.sub(r"(?<![^ ])[a-e](?![^ )])", lambda m: new[m[0]], text) for text in texts]

    return [
        replace(e, arguments=rename(e.arguments))
        if isinstance(e, Attempt)
        else replace(e, true_fluents=rename(e.true_fluents), false_fluents=rename(e.false_fluents))
        for e in EVENTS
    ]


@pytest.mark.parametrize("kind", NAMES)
def test_names_change_nothing_in_any_format(tmp_path, kind):
    events = renamed(NAMES[kind])
    (tmp_path / "trace").write_text(format_trace(events, False), "utf-8")
    (tmp_path / "json").write_text(format_json_lines(events))
    write_bag(tmp_path / "bag", events, "mcap")
    for name in ("trace", "json", "bag"):
        learner = Learner(BLOCKS_DOMAIN)
        learner.read(tmp_path / name)
        assert learner.relearn().pddl == learn(EVENTS).pddl


@pytest.mark.parametrize("kind", NAMES)
def test_answers_spell_objects_as_typed(kind):
    learner, (below, top, *_) = fed(renamed(NAMES[kind])), NAMES[kind]
    learner.relearn()
    state = State([f"holding({top})", f"clear {below}"], closed_world=True)
    assert f"(on {top} {below})" in learner.predict("stack", [top, below], state).added
    assert not learner.predict("stack", [below, top], state).applicable
    assert {x for each in learner.suggest(count=100) for x in each.arguments} == set(NAMES[kind])


def test_a_suggestion_and_its_reason_follow_the_callers_spelling():
    learner = fed(
        [State(["holding a"], [], True), Attempt("put-down a"), State(["clear a"], [], True)]
    )
    learner.relearn()
    (best,) = learner.suggest(State([], [], True), actions=["put-down"], objects=["?Cup - block"])
    assert best.arguments == ("?Cup",)
    assert "(holding ?Cup)" in best.reason


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [("p x y \u00c9", "p x y e\u0301", True), ("p #2 #3 #1", "p #3 #1 #2", False)],
)
def test_which_names_are_one(caplog, one, other, same):
    Learner().add(State([one], [other]))
    assert ("both true and false" in caplog.text) == same


def test_arguments_given_twice_count_once():
    twice = [
        replace(e, name=f"({e.name} {' '.join(e.arguments).upper()})")
        if isinstance(e, Attempt)
        else e
        for e in EVENTS
    ]
    assert learn(twice, None).pddl == learn(EVENTS, None).pddl
