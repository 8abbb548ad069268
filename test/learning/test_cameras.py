"""Sensors that see only a part of the world, or that repeat their mistakes."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest
from support.commanded import behaves_as
from support.courier import COURIER
from support.seeds import passes
from support.worlds import BLOCKS, fed, run

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.learning.inference.rates import Rates
from strips_learner_ros.learning.inference.sensor_errors.lasting import LastingMistakes
from strips_learner_ros.learning.inference.smoother import Smoother
from strips_learner_ros.learning.readings.cues import Cue, SightRule
from strips_learner_ros.learning.readings.frames import steps_to_frames
from strips_learner_ros.learning.readings.interpretation import Interpretation
from strips_learner_ros.learning.rules.object_types import ObjectTypes
from strips_learner_ros.model.operators import NO_OWNER


def refine(events):
    """Returns the learned model, and the refinement behind it."""
    learner = Learner(COURIER.vocabulary)
    for event in events:
        learner.add(event)
    learner.end_recording()
    relearning = learner.snapshot()
    found = relearning.refinement()
    return relearning.build_model(found)[0], found


def smooth_one_sweep(states, **rates):
    """Returns the smoother after one sweep with no rule. An attempt comes between the states."""
    learner = Learner(closed_predicates="none")
    for number, state in enumerate(states):
        if number:
            learner.add(Attempt("wait", []))
        learner.add(state)
    learner.end_recording()
    found = learner.snapshot().refinement().smoother
    start = Rates.guess(found.table, 0.1, 0.0)
    start = replace(start, flips=np.zeros_like(start.flips), **rates)
    smoother = Smoother(found.table, ObjectTypes(found.table, found.types.vocabulary), start)
    smoother.smooth([], 1)
    return smoother


@pytest.mark.parametrize("seed", range(3))
def test_filtering_a_group_is_exact(seed):
    rng, places, prior = random.Random(seed), ["at a", "at b", "at c"], 0.3
    rows = [[1, 0, 0], *(rng.choices([0, 1, None], k=3) for _ in range(4))]
    states = [
        State(*([f for f, v in zip(places, row, strict=True) if v == x] for x in (1, 0)))
        for row in rows
    ]
    smoother = smooth_one_sweep(
        states, first=np.full((2, 1), prior), invariants=({"at": NO_OWNER},)
    )
    weights = np.array([prior, prior, prior, 1 - 3 * prior])  # the last is for none of them
    for row, where in itertools.product(rows, range(4)):
        right = [v == (place == where) for place, v in enumerate(row) if v is not None]
        weights[where] *= np.where(right, 0.9, 0.1).prod()
    table = smoother.table
    order = np.argsort([table.atoms[number][1] for number in table.atom_numbers])
    believed = smoother.beliefs.past[table.grid.rows[-1] + order]
    assert believed == pytest.approx(weights[:3] / weights.sum(), abs=1e-4)
    assert smoother.findings.evidence.sum() == pytest.approx(np.log(weights.sum()), abs=1e-3)


def test_a_reading_that_is_only_repeated_counts_once():
    states = [State(["open door"], ["open gate"])] * 12
    lasting = LastingMistakes(np.array([[0.9999, 0.0]]))
    smoother = smooth_one_sweep(states, first=np.full((2, 1), 0.5), errors=(lasting,))
    last = smoother.table.grid.rows[-1]
    assert sorted(smoother.beliefs.past[last : last + 2]) == pytest.approx([0.1, 0.9], abs=0.01)


@passes(9, of=10)
def test_a_detector_that_sees_one_room_teaches_the_whole_world(seed):
    model, found = refine(run(COURIER, 800, seed=seed, sight="in", detections=True))
    assert behaves_as(model, COURIER)
    assert model.verdict.fits
    assert found.readings.sight_rules == {
        "lies": SightRule(1, (Cue("in", 0),)),
        "lit": SightRule(0, (Cue("hangs", 0, 1, Cue("in", 0)),)),
    }


@passes(9, of=10)
def test_a_parcel_seen_here_is_nowhere_else(seed):
    model, found = refine(run(COURIER, 800, seed=seed, sight="in"))
    assert behaves_as(model, COURIER)
    assert all(literal.is_simple for each in model.operators.values() for literal in each.literals)
    assert {"lies": 0, "has": 0} in found.smoother.rates.invariants


@passes(8, of=10)
def test_mistakes_that_last_until_the_scene_changes_are_not_luck(seed):
    model, _ = refine(run(COURIER, 1200, seed=seed, episode_length=50, habits=0.08))
    assert behaves_as(model, COURIER)
    assert not any(each.luck for each in model.operators.values())
    assert model.sensing["lies"].repetition > 0.5


@pytest.mark.parametrize("noise", [0.0, 0.05])
@passes(9, of=10)
def test_a_sensor_that_sees_everything_gets_no_rule_of_sight_and_no_lasting_mistakes(noise, seed):
    _, found = refine(run(COURIER, 500, seed=seed, noise=noise, detections=not noise))
    assert not (
        found.readings.sight_rules or found.smoother.rates.errors or found.smoother.rates.invariants
    )


def test_a_map_does_not_pass_for_what_decides_the_sight():
    rng, rooms, learner, here = random.Random(0), "abcdef", Learner(), 0
    doors = [f"door {rooms[n]} {rooms[(n + step) % 6]}" for n in range(6) for step in (1, 5)]
    lit = {room for room in rooms if rng.random() < 0.6}
    for _ in range(400):
        near = {rooms[(here + step) % 6] for step in (0, 1, 5)}
        learner.add(State([*doors, f"in {rooms[here]}", *(f"lit {each}" for each in lit & near)]))
        if rng.random() < 0.2:
            lit ^= {rooms[here]}
            learner.add(Attempt("switch", []))
        else:
            here = (here + rng.choice([1, 5])) % 6
            learner.add(Attempt("go", [rooms[here]]))
    assert learner.relearn().perception.in_view == {"lit"}


def test_a_sensor_that_names_only_what_it_sees_says_what_is_not_here():
    """It lists true and false fluents, but none of a parcel that is in another room."""
    events = []
    for event in run(COURIER, 800):
        if isinstance(event, State):
            facts = [each.strip("()").split() for each in event.true_fluents]
            (here,) = (atom[1] for atom in facts if atom[0] == "in")
            away = {a[1] for a in facts if a[0] == "lies" and a[2] != here} | {*"abcde"} - {here}
            lists = (
                [e for e in own if "lies" not in e or away.isdisjoint(e.strip("()").split())]
                for own in (event.true_fluents, event.false_fluents)
            )
            event = replace(event, true_fluents=next(lists), false_fluents=next(lists))
        events.append(event)
    model, found = refine(events)
    assert found.readings.sight_rules == {"lies": SightRule(1, (Cue("in", 0),))}
    assert behaves_as(model, COURIER)
    assert model.verdict.fits


def test_a_sensor_that_samples_at_random_gets_no_rule_of_sight():
    assert not refine(run(COURIER, 500, seen=0.3, noise=0.02))[1].readings.sight_rules


@passes(8, of=10)
def test_an_effect_that_one_bin_often_hides_is_not_split_off(seed):
    """A third of the tools that are put into the deep bin go unseen until they are taken out."""
    rng, learner, tools = random.Random(seed), Learner(), [f"t{n}" for n in range(5)]
    for episode in range(30):
        where, hidden = dict.fromkeys(tools, "tray"), set()
        for _ in range(50):
            facts = [
                f"in {t} {b}" if b else f"held {t}" for t, b in where.items() if t not in hidden
            ]
            facts += ["deep tub", "shallow tray", *["free"] * all(where.values())]
            learner.add(State(facts, closed_world=True, episode=episode))
            name, tool, bin_ = (
                rng.choice(["stow", "take"]),
                rng.choice(tools),
                rng.choice(["tub", "tray"]),
            )
            if rng.random() < 0.6:
                tool = next((t for t in tools if not where[t]), tool)
                name, bin_ = ("take", where[tool]) if where[tool] else ("stow", bin_)
            learner.add(Attempt(name, [tool, bin_], episode=episode))
            if name == "stow" and not where[tool]:
                where[tool] = bin_
                hidden |= {tool} if bin_ == "tub" and rng.random() < 1 / 3 else set()
            elif name == "take" and where[tool] == bin_ and all(where.values()):
                where[tool] = ""
                hidden -= {tool}
    operators = learner.relearn().operators
    assert sorted(operators) == ["stow", "take"]
    assert ("in", "?x1", "?x2") in {each.atom for each in operators["stow"].effects}
    assert ("in", "?x1", "?x2") in {each.atom for each in operators["take"].preconditions}


def test_misses_are_not_held_against_a_rule_of_sight():
    rng, rooms = random.Random(0), [f"r{n}" for n in range(6)]
    learner = Learner()
    for episode in range(10):
        lamps = {(f"l{n}", room): rng.random() < 0.85 for room in rooms for n in range(3)}
        here = rooms[0]
        for _ in range(150):
            seen = [k for k, lit in lamps.items() if lit and k[1] == here and rng.random() > 0.08]
            facts = [f"at {here}", *(f"lit {lamp} {room}" for lamp, room in seen)]
            learner.add(State(facts, episode=episode))
            if rng.random() < 0.3:
                lamp = f"l{rng.randrange(3)}"
                lamps[lamp, here] = rng.random() < 0.85
                learner.add(Attempt("flip", [lamp], episode=episode))
            else:
                learner.add(Attempt("go", [here := rng.choice(rooms)], episode=episode))
    frames = steps_to_frames(learner.experience.window.steps)
    assert [*Interpretation(frames, learner.atoms, learner.settings).sight_rules] == ["lit"]


@passes(8, of=10)
def test_what_is_known_of_a_thing_goes_out_of_sight_with_it(seed):
    """The log never shows a hot mug again, as the robot does not go back to one."""
    rng, learner, rooms = random.Random(seed), Learner(), [f"r{n}" for n in range(5)]
    for episode in range(30):
        places = {f"mug{n}": rng.choice(rooms) for n in range(12)}
        here, hot = rooms[0], set()
        for _ in range(40):
            mugs = [mug for mug, room in places.items() if room == here]
            facts = [f"at {here}", *(f"lies {mug} {here}" for mug in mugs)]
            facts += [f"hot {mug}" for mug in mugs if mug in hot]
            learner.add(State([e for e in facts if rng.random() > 0.08], episode=episode))
            if mugs and not hot and rng.random() < 0.1:
                hot.add(mug := rng.choice(mugs))
                learner.add(Attempt("heat", [mug], episode=episode))
            elif mugs and not hot and rng.random() < 0.3:
                places[mug := rng.choice(mugs)] = here = rng.choice(rooms)
                learner.add(Attempt("carry", [mug, here], episode=episode))
            else:
                here = rng.choice([e for e in rooms if e not in map(places.get, hot)])
                learner.add(Attempt("go", [here], episode=episode))
    frames = steps_to_frames(learner.experience.window.steps)
    assert {*Interpretation(frames, learner.atoms, learner.settings).sight_rules} == {"lies", "hot"}


def watch_doors(seed, *, near_only, made_up=0.0):
    """A robot on a ring of eight doors, of which a detector sees some. It toggles the next one."""
    rng, learner = random.Random(seed), Learner()
    ring = [f"next d{n} d{(n + 1) % 8}" for n in range(8)]
    for episode in range(12):
        here, is_open = 0, [rng.random() < 0.5 for _ in range(8)]
        for _ in range(120):
            if near_only:
                facts = [f"open d{n}" for n in (here, (here + 1) % 8) if is_open[n]]
            else:  # it sees its half of the ring, and no fact says which doors those are
                half = range(here // 4 * 4, here // 4 * 4 + 4)
                facts = [f"{'open' if is_open[n] else 'shut'} d{n}" for n in half]
            facts += [f"at d{n}" for n in range(8) if n == here or rng.random() < made_up]
            learner.add(State(ring + [e for e in facts if rng.random() > 0.05], episode=episode))
            if rng.random() < 0.2:
                is_open[here] ^= True
                learner.add(Attempt("toggle", [f"d{here}"], episode=episode))
            else:
                learner.add(Attempt("go", [f"d{(here := (here + 1) % 8)}"], episode=episode))
    frames = steps_to_frames(learner.experience.window.steps)
    return set(Interpretation(frames, learner.atoms, learner.settings).sight_rules)


@passes(9, of=10)
def test_a_door_that_is_listed_neither_open_nor_shut_is_out_of_sight(seed):
    assert watch_doors(seed, near_only=False) == {"open", "shut"}


@passes(9, of=10)
def test_a_cue_that_is_made_up_now_and_then_does_not_spoil_a_rule_of_sight(seed):
    assert watch_doors(seed, near_only=True, made_up=0.02) == {"open"}


@pytest.mark.parametrize("sensing", [{"habits": 0.15}, {"noise": 0.2}, {}], ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_a_block_that_is_neither_held_nor_clear_is_not_out_of_sight(sensing, seed):
    learner = fed(run(BLOCKS, 1500, seed=seed, detections=True, **sensing))
    frames = steps_to_frames(learner.experience.window.steps)
    assert not Interpretation(frames, learner.atoms, learner.settings).sight_rules


@pytest.mark.parametrize("seed", range(3))
def test_a_door_that_is_locked_instead_is_not_out_of_sight(seed):
    rng, learner, values = random.Random(seed), Learner(), ["open", "shut", "locked"]
    doors = [0, 1, 2, 2]
    for _ in range(1500):
        listed = [
            f"{name} d{door}"
            for door, value in enumerate(doors)
            for name in values
            if rng.random() < (0.85 if name == values[value] else 0.01)
        ]
        learner.add(State(listed))
        if rng.random() < 0.3:
            door = rng.randrange(4)
            doors[door] = (doors[door] + rng.choice([1, 2])) % 3
        learner.add(Attempt("fiddle"))
    frames = steps_to_frames(learner.experience.window.steps)
    assert not Interpretation(frames, learner.atoms, learner.settings).sight_rules
