from dataclasses import replace

import pytest
from support.worlds import BLOCKS, BLOCKS_DOMAIN, fed, learn, mistakes, run, texts

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.model.steps import VALUE_BITS
from strips_learner_ros.simulation.world import World

NOISY = {"seen": 0.5, "noise": 0.05}


def after(first, second):
    return [
        *first,
        *(replace(e, episode=1, stamp=e.stamp + first[-1].stamp, sequence=0) for e in second),
    ]


def test_what_is_held_stops_growing():
    experience = fed(run(steps=4000, **NOISY), window=400).experience
    assert len(experience.window.steps) <= 401
    assert sum(step.action is not None for step in experience.window.kept) <= 4 * 4 * 40
    assert max(each.count for each in experience.classifiers.perceptrons.values()) <= 400


@pytest.mark.parametrize(("method", "sensing"), [("refined", NOISY), ("paper", {})])
def test_a_rare_action_outlives_the_window(method, sensing):
    operators = {name: BLOCKS.domain.operators[name] for name in ("pick-up", "put-down")}
    without_stacking = World(replace(BLOCKS.domain, operators=operators), BLOCKS.problem)
    events = after(run(steps=400, **sensing), run(without_stacking, 2500, **sensing))
    model = learn(events, window=400, method=method)
    found = mistakes(model).get("stack", {})
    assert len(model.operators["stack"].effects) == 5
    assert not found or (method == "paper" and not any("effects" in kind for kind in found))


@pytest.mark.slow
def test_the_domain_follows_a_changed_effect_within_the_window():
    text = BLOCKS_DOMAIN.read_text().replace(
        "(and (holding ?b) (not (on-table ?b)) (not (clear ?b))",
        "(and (holding ?b) (not (on-table ?b))",
    )
    changed = World(parse_domain(text), BLOCKS.problem)
    model = learn(after(run(steps=2000, **NOISY), run(changed, 600, **NOISY)), window=600)
    assert model.operators["pick-up"].effects
    assert "extra_effects" not in mistakes(model, changed).get("pick-up", {})


@pytest.mark.slow
def test_an_action_that_stops_working_is_barred():
    text = BLOCKS_DOMAIN.read_text().replace(
        "(and (holding ?top) (clear ?below))", "(and (holding ?top) (arm-free))"
    )
    broken = World(parse_domain(text), BLOCKS.problem)
    events = after(run(steps=1000, **NOISY), run(broken, 6000, "random", **NOISY))
    assert not learn(events, window=1000).operators["stack"].effects


def test_sliding_on_another_thread_gives_the_same():
    events = run(steps=1000, **NOISY)
    learner = fed([], window=200)
    learner.slides_in_relearn = True
    job = learner.snapshot()
    for count, event in enumerate(events):
        learner.add(event)
        if count % 530 == 0:
            learner.adopt(job.run())
            job = learner.snapshot()
    assert learner.relearn().pddl == learn(events, window=200).pddl
    assert learner.counts().attempts == sum(isinstance(event, Attempt) for event in events)


def test_a_question_stores_nothing():
    learner = fed(run(steps=100))
    known, pddl = dict(learner.atoms), learner.relearn().pddl
    state = State(["clear new", "on-table new", "arm-free"], closed_world=True)
    assert learner.predict("pick-up", ["new"], state).applicable
    assert learner.suggest(state)
    assert learner.atoms == known
    assert learner.relearn().pddl == pddl


def test_ever_new_names_cost_neither_memory_nor_the_domain(monkeypatch):
    monkeypatch.setattr("strips_learner_ros.learning.encoding.codebook._CACHE_SIZE", 40)
    learner, sizes = Learner(window=100), []
    for box in (f"Box{number}" for number in range(400)):
        for fact, command in (("waiting", "lift"), ("held", "send"), ("sent", "rest")):
            learner.add(State([f"{fact} {box}"], closed_world=True))
            learner.add(Attempt(command, [box]))
        sizes.append(len(learner.atoms))
    assert max(sizes) < 1200 * 0.7
    for step in learner.experience.window.steps:
        assert set((step.reading.codes & ~VALUE_BITS).tolist()) <= learner.atoms.keys()
    assert texts(learner.relearn().operators["lift"].effects) == {
        "(held ?x1)",
        "(not (waiting ?x1))",
    }


def test_kept_attempts_do_not_make_true_facts_seem_usual():
    smoother = fed(run(steps=1500, **NOISY), window=400).snapshot().refinement().smoother
    assert smoother.kept.any()
    assert smoother.rates.first[0, smoother.table.predicates.index("on")] < 0.3
