"""Relearns go on from each other, and the domain that they publish is steady."""

from dataclasses import replace

import pytest
from support.cafe import CAFE
from support.commanded import CORRIDOR, CROCKERY, SHORT_HOUSEHOLD, behaves_as, learner_of
from support.kiln import GLAZES, NEEDS_HEAT, PLAIN, log_eras
from support.worlds import BLOCKS, fed, learn, mistakes, run, texts

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.learning.inference.smoother import Smoother
from strips_learner_ros.learning.revisions import describe_revision
from strips_learner_ros.learning.search.loop import Search
from strips_learner_ros.model.operators import Possibility


def follow(events, world=BLOCKS, first=100, learner=None):
    """Yields the model of a relearn after every 100 attempts, from the `first` on."""
    learner, attempts = learner or Learner(world.vocabulary), 0
    for event in events:
        if isinstance(event, Attempt):
            if attempts >= first and attempts % 100 == 0:
                yield learner.relearn()
            attempts += 1
        learner.add(event)
    yield learner.relearn()


@pytest.fixture
def smoothed(monkeypatch):
    """The number of frames in each table that is smoothed."""
    sizes, smooth = [], Smoother.smooth

    def note(smoother, *arguments):
        sizes.append(len(smoother.table.frames))
        smooth(smoother, *arguments)

    monkeypatch.setattr(Smoother, "smooth", note)
    return sizes


@pytest.mark.parametrize(
    "sensing",
    [{}, {"noise": 0.05}, {"noise": 0.05, "seen": 0.25}, {"detections": True, "noise": 0.02}],
    ids=str,
)
def test_most_relearns_smooth_only_the_new_attempts(smoothed, sensing):
    events, largest = run(steps=4000, episode_length=400, **sensing), []
    for model in follow(events, first=2000):  # noqa: B007
        largest.append(max(smoothed))
        smoothed.clear()
    assert sorted(largest)[len(largest) // 2] < 200
    assert mistakes(model) == {}


def test_the_new_attempts_are_counted():
    events = run(steps=2100, noise=0.05)
    *_, model = follow(events, first=2000)
    whole = learn(events)
    assert (model.weighed, model.attempts) == (2000, 2100)
    assert model.verdict.tally.changes.total == pytest.approx(
        whole.verdict.tally.changes.total, abs=10
    )
    assert f"{model.verdict.tally.changes.total:,} changes" in str(model.verdict)
    for name, operator in whole.operators.items():
        assert model.operators[name].successes == pytest.approx(operator.successes, abs=1.5)
        assert model.operators[name].failures == pytest.approx(operator.failures, abs=1.5)


def test_a_command_that_first_works_late_is_learned():
    events = log_eras((PLAIN, 3000), noise=0.02)
    cut = 2 * 2500
    unlogged = [e for e in events[:cut] if not (isinstance(e, Attempt) and e.name == "ruin")]
    *_, model = follow([*unlogged, *events[cut:]], PLAIN, first=2000)
    assert texts(model.operators["ruin"].effects) == {"(not (raw ?p))", "(fired ?p)"}


def test_one_exact_success_removes_an_untested_precondition():
    careful, hot = fed([], PLAIN), False
    for event in log_eras((NEEDS_HEAT, 2000)):
        if isinstance(event, State):
            hot = "(hot)" in event.true_fluents
        if isinstance(event, State) or hot or event.name != "fire":
            careful.add(event)
    assert "(hot)" in texts(careful.relearn().operators["fire"].preconditions)
    careful.end_recording()
    careful.add(State(["raw p1", "cold"], closed_world=True))
    careful.add(Attempt("fire", ["p1"]))
    careful.add(State(["fired p1", "cold"], closed_world=True))
    assert "(hot)" not in texts(careful.relearn().operators["fire"].preconditions)


@pytest.mark.parametrize(
    "world",
    [pytest.param(CORRIDOR, marks=pytest.mark.slow), CROCKERY],
    ids=["corridor", "crockery"],
)
def test_what_few_attempts_got_wrong_does_not_last(world):
    events, learner = run(world, 1600, noise=0.05), Learner(world.vocabulary)
    for event in events[:30]:
        learner.add(event)
    learner.relearn()
    *_, model = follow(events[30:], learner=learner)
    assert behaves_as(model, world)


def test_the_text_stays_while_chances_only_move_a_little():
    models = [*follow(run(CAFE, 3000, noise=0.05, episode_length=100), CAFE, first=2000)]
    assert any(each.luck for each in models[0].operators.values())
    assert len({each.weighed for each in models}) > 1
    assert len({each.pddl for each in models}) <= 2


@pytest.mark.slow
def test_a_chance_that_has_clearly_moved_is_published():
    learner = fed(run(CAFE, 1000, noise=0.05, episode_length=100), CAFE)
    model = learner.relearn()
    name, lucky = next((n, e) for n, e in model.operators.items() if len(e.luck) == 2)

    def relearn_after(shift):
        (first, one), (second, other) = lucky.luck
        luck = Possibility(first + shift, one), Possibility(second - shift, other)
        operators = {**model.operators, name: replace(lucky, luck=luck)}
        learner.model = replace(model, domain=replace(model.domain, operators=operators))
        return learner.relearn().operators[name].luck[0].chance - first

    assert relearn_after(0.03) == pytest.approx(0.03)
    assert relearn_after(-0.4) == pytest.approx(0)


def test_sliding_the_window_runs_no_search(monkeypatch):
    events = run(steps=1300, noise=0.05)
    learner = fed(events[: 2 * 1100], window=1200)
    learner.relearn()
    monkeypatch.setattr(Search, "ask", None)
    for event in events[2 * 1100 :]:
        learner.add(event)
    assert learner.experience.window.dropped == 600
    assert learner.experience.window.kept


def test_other_settings_start_from_nothing():
    learner = Learner(SHORT_HOUSEHOLD.vocabulary)
    *_, model = follow(run(SHORT_HOUSEHOLD, 800, noise=0.05), first=800, learner=learner)
    assert not all(each.is_plain for each in model.operators.values())
    learner.configure(derive_parameters=False)
    assert not any(each.definitions for each in learner.relearn().operators.values())


def test_a_step_of_an_earlier_domain_is_still_answered():
    learner = Learner()
    for room in "abcbacabcacb":
        learner.add(Attempt("go", [room]))
        learner.add(State([f"in {room}"], closed_world=True))
    assert len(learner.relearn().operators["go"].signature.parameters) == 2
    learner.configure(derive_parameters=False)
    assert len(learner.relearn().operators["go"].signature.parameters) == 1
    state = State(["in a"], closed_world=True)
    assert learner.predict("go", ["b", "a"], state) == learner.predict("go", ["b"], state)
    with pytest.raises(InputError):
        learner.predict("go", ["b", "a", "c"], state)


def test_a_rule_keeps_its_number_whatever_it_would_get_anew():
    learner = learner_of(CROCKERY, run(CROCKERY, 800, noise=0.05))
    model = learner.model
    swapped = {"drop--1": "drop--2", "drop--2": "drop--1"}
    operators = {
        swapped.get(name, name): replace(e, signature=replace(e.signature, name=swapped[name]))
        if name in swapped
        else e
        for name, e in model.operators.items()
    }
    learner.model = replace(model, domain=replace(model.domain, operators=operators))
    again = learner.relearn().operators
    assert texts(again["drop--1"].effects) == texts(model.operators["drop--2"].effects)


def test_a_revision_says_what_changed_and_why():
    blank, plain = Learner(PLAIN.vocabulary).model, learn(log_eras((PLAIN, 400)), PLAIN)
    assert describe_revision(blank, plain)[0].startswith("`fire` is learned: it has had ")
    assert describe_revision(plain, blank)[0] == "`fire` is withdrawn: it was never tried"
    lines = describe_revision(plain, learn(log_eras((GLAZES, 400)), PLAIN))
    assert lines[0].startswith("`fire` now gives `(glossy ?p)`: that best explains its ")


def test_preconditions_keep_their_order_whatever_it_would_be_anew():
    learner = learner_of(BLOCKS, run())
    model, stack = learner.model, learner.model.operators["stack"]
    turned = replace(stack, preconditions=stack.preconditions[::-1])
    operators = {**model.operators, "stack": turned}
    learner.model = replace(model, domain=replace(model.domain, operators=operators))
    again = learner.relearn().actions["stack"]
    assert again.operator.preconditions == turned.preconditions
    assert again.met_otherwise == model.actions["stack"].met_otherwise[::-1]
