"""Sensors as they are, and the learner's check of itself."""

import random
from dataclasses import replace

import pytest
from support.commanded import CORRIDOR, LONG_CORRIDOR, behaves_as, learner_of
from support.seeds import passes
from support.worlds import BLOCKS, fed, learn, mistakes, run, texts, world_of

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.robot import Robot

ERRANDS = world_of(
    """(define (domain d) (:types room item)
    (:predicates (in ?r - room) (door ?a ?b - room) (lies ?i - item ?r - room) (has ?i - item))
    (:action go :parameters (?a ?b - room)
      :precondition (and (in ?a) (door ?a ?b)) :effect (and (in ?b) (not (in ?a))))
    (:action get :parameters (?i - item ?r - room)
      :precondition (and (in ?r) (lies ?i ?r)) :effect (and (has ?i) (not (lies ?i ?r))))
    (:action put :parameters (?i - item ?r - room)
      :precondition (and (in ?r) (has ?i)) :effect (and (lies ?i ?r) (not (has ?i)))))""",
    "a b c d - room cup pen hat key - item",
    "(in a) (door a b) (door b c) (door c d) (door d a) (door a c) "
    "(lies cup a) (lies pen b) (lies hat c) (lies key c)",
)


def restated(events, change):
    return [replace(e, **change(e)) if isinstance(e, State) else e for e in events]


def detected(events, missed=0.0):
    rng = random.Random(0)
    return restated(
        events,
        lambda state: {
            "true_fluents": [each for each in state.true_fluents if rng.random() >= missed],
            "false_fluents": (),
        },
    )


def in_view(state):
    """The fluents of the robot's own room, and the map's true ones."""
    (room,) = (each[4:-1] for each in state.true_fluents if each.startswith("(in "))

    def seen(fluents):
        return [f for f in fluents if f.endswith(f" {room})") or f.startswith("(has")]

    doors = [each for each in state.true_fluents if each.startswith("(door")]
    false = [each for each in seen(state.false_fluents) if not each.startswith("(door")]
    return {"true_fluents": {*seen(state.true_fluents), *doors}, "false_fluents": false}


def with_mishaps(events, unlogged=0.0, late=0.0):
    rng, kept, previous = random.Random(0), [], events[0]
    for event in events:
        if isinstance(event, State):
            shown = previous if rng.random() < late else event
            kept.append(replace(shown, stamp=event.stamp, sequence=0))
            previous = event
        elif rng.random() >= unlogged:
            kept.append(replace(event, sequence=0))
    return kept


@pytest.mark.parametrize(("steps", "missed"), [(30, 0.0), (800, 0.2)])
@passes(8, of=10)
def test_only_true_facts_are_listed(steps, missed, seed):
    events = run(steps=steps, noise=missed / 40, seed=seed)
    model = learn(detected(events, missed))
    assert model.pddl == learn(run(steps=steps, seed=seed)).pddl
    assert "were taken for false" in model.verdict.notes[0]


@passes(10, of=10)
def test_missed_readings_do_not_make_a_deleted_fact_pass_for_one_out_of_sight(seed):
    """A held block is neither clear nor on anything, and is clear again when it is put down."""
    learner = fed(detected(run(steps=1500, noise=0.005, seed=seed), 0.25))
    learner.end_recording()
    assert not learner.snapshot().refinement().readings.sight_rules


def test_a_prediction_knows_what_is_left_out():
    learner = fed(detected(run(steps=300)))
    learner.relearn()
    assert learner.predict("put-down", ["a"], State(["arm-free"])).unmet == ("(holding a)",)


def test_the_user_may_say_which_predicates_are_closed():
    events = detected(run(steps=300))
    assert not any(
        each.effects for each in learn(events, closed_predicates="none").operators.values()
    )
    model = learn(events, closed_predicates="Holding, clear")
    assert texts(model.operators["put-down"].effects) == {"(not (holding ?b))", "(clear ?b)"}
    with pytest.raises(InputError, match="closed_predicates: unknown predicate 'holdng'"):
        fed([], closed_predicates="holdng")


def test_the_room_that_the_robot_left_is_never_reported_false():
    model = learn(restated(run(ERRANDS, 600), in_view), ERRANDS)
    assert mistakes(model, ERRANDS) == {}
    assert model.perception.closed == {"in", "door"}


def test_what_is_listed_only_in_view_stays_when_the_robot_leaves():
    model = learn(detected(restated(run(ERRANDS, 600), in_view)), ERRANDS)
    assert mistakes(model, ERRANDS) == {}
    assert model.verdict.fits


def test_a_map_that_is_listed_once():
    def without_map(state):
        return {"true_fluents": [each for each in state.true_fluents if "door" not in each]}

    first, *others = detected(run(ERRANDS, 600))
    assert mistakes(learn([first, *restated(others, without_map)], ERRANDS), ERRANDS) == {}


def test_what_is_merely_always_true_is_not_closed():
    rng = random.Random(0)

    def powered(state):
        return {"true_fluents": [*state.true_fluents, *["(powered)"] * (rng.random() < 0.25)]}

    assert not learn(restated(run(steps=300, seen=0.25), powered), None).perception.closed


@pytest.mark.parametrize(("steps", "noise"), [(300, 0.0), (1000, 0.05)])
@passes(8, of=10)
def test_changes_with_no_action_logged(steps, noise, seed):
    model = learn(with_mishaps(run(steps=steps, noise=noise, seed=seed), unlogged=0.3))
    assert behaves_as(model, BLOCKS)
    assert model.noise == pytest.approx(noise, abs=0.005)
    assert model.verdict.fits
    assert "the world changed with no action logged" in model.verdict.notes[0]


@pytest.mark.parametrize("seed", [0, 1])
def test_unlogged_actions_give_the_logged_ones_no_parameters(seed):
    events = with_mishaps(run(ERRANDS, 800, noise=0.05, seed=seed), unlogged=0.3)
    model = learn(events, ERRANDS)
    assert all(each.is_plain for each in model.operators.values())
    assert mistakes(model, ERRANDS) == {}


@passes(4, of=10)
def test_unlogged_actions_with_no_state_of_their_own(seed):
    # On some seeds, a rule takes over the unlogged changes.
    rng, events, kept = random.Random(seed), run(steps=1200, noise=0.02, seed=seed), []
    for attempt, state in zip(events[1::2], events[2::2], strict=True):
        kept += [replace(each, sequence=0) for each in (attempt, state)] * (rng.random() > 0.1)
    assert behaves_as(learn(kept), BLOCKS)


def test_short_commands_through_every_mishap_at_once():
    events = run(CORRIDOR, 1500, noise=0.03, bad_frames=0.1, swaps=0.05)
    model = learner_of(CORRIDOR, with_mishaps(events, unlogged=0.1, late=0.1)).model
    assert behaves_as(model, LONG_CORRIDOR)
    assert 0.03 < model.perception.late < 0.15  # a late state shows only after a change


@passes(7, of=10)
def test_a_predicate_that_is_read_by_chance_is_named(seed):
    # On some seeds, the verdict names `has` for changing with no cause instead.
    model = learn(run(ERRANDS, 600, noise=0.02, by_chance="has", seed=seed), ERRANDS)
    assert model.perception.by_chance == {"has"}
    assert "`has` is read little better than by chance" in str(model.verdict)
    assert "go" not in mistakes(model, ERRANDS)


def test_the_right_domain_fits():
    verdict = learn(run(steps=1000, seen=0.25, noise=0.05)).verdict
    assert (verdict.fits, verdict.notes) == (True, ())
    assert verdict.tally.changes.explained > 0.98 * verdict.tally.changes.total > 100


def test_failures_that_a_retry_mends_are_luck():
    verdict = learn(run(steps=3000, slips=0.6)).verdict
    assert verdict.tally.successes.explained / verdict.tally.successes.total < 0.5
    assert verdict.fits
    assert any("`stack` fails about" in note for note in verdict.notes)


def with_a_false_door(state):
    """The map shows a door that is not there, so that `go` always fails through it."""
    hidden = "(door b d)"
    false = [each for each in state.false_fluents if each != hidden]
    return {"true_fluents": [*state.true_fluents, hidden], "false_fluents": false}


@passes(6, of=20)
def test_a_hidden_obstacle_that_is_often_met_is_a_misfit(seed):
    # On some seeds, the door makes less than a tenth of the tries fail, which gets only a note.
    events = restated(run(ERRANDS, 3000, "random", seed=seed), with_a_false_door)
    assert "`go` failed" in str(learn(events, ERRANDS).verdict)


@passes(3, of=20)
def test_a_hidden_obstacle_that_is_seldom_met_gets_a_note(seed):
    # On some seeds, the door makes over a tenth of the tries fail, which is a misfit instead.
    events = restated(run(ERRANDS, 6000, "random", seed=seed), with_a_false_door)
    notes = learn(events, ERRANDS).verdict.notes
    assert any("again and again with the same objects" in note for note in notes)


def test_slips_are_no_hidden_obstacle():
    slipping = learn(run(ERRANDS, 3000, "random", slips=0.2), ERRANDS).verdict
    assert slipping.fits
    assert any("`go` fails about" in note for note in slipping.notes)


def test_a_fact_that_no_state_shows_is_no_precondition():
    def without_doors(state):
        return {
            "true_fluents": [each for each in state.true_fluents if "door" not in each],
            "false_fluents": [*(f for f in state.false_fluents if "door" not in f), "(door a a)"],
        }

    go = learn(restated(run(ERRANDS, 1200), without_doors), ERRANDS).operators["go"]
    assert [each.atom[0] for each in go.preconditions] == ["in"]


def test_too_many_readings_to_smooth_are_the_reason_given(monkeypatch):
    monkeypatch.setattr("strips_learner_ros.learning.readings.interpretation.MAX_CELLS", 1000)
    verdict = learner_of(CORRIDOR, run(CORRIDOR, 800, noise=0.05, seed=0)).model.verdict
    assert "only the latest states fit in memory" in verdict.notes[0]


def test_a_barred_action_has_its_reason():
    learner = Learner(BLOCKS.domain.vocabulary)
    for event in [State(closed_world=True), Attempt("put-down", ["a"]), State(closed_world=True)]:
        learner.add(event)
    actions = learner.relearn().actions
    assert actions["stack"].why_barred == "it was never tried"
    assert actions["put-down"].why_barred not in ("", actions["stack"].why_barred)


@pytest.mark.parametrize("stuck", [slice(200, 400), slice(400, None)])
def test_a_recorder_that_is_stuck_is_named_and_teaches_nothing(stuck):
    events = [*run(steps=300, outcomes=True)]
    frozen = events[stuck][0]
    events[stuck] = restated(
        events[stuck],
        lambda _: {"true_fluents": frozen.true_fluents, "false_fluents": frozen.false_fluents},
    )
    model = learn(events)
    assert mistakes(model) == {}
    assert model.verdict.fits
    assert any("the recorder seems to have been stuck" in note for note in model.verdict.notes)


@passes(9, of=10)
def test_an_argument_that_shows_where_the_robot_went_does_not_move_it(seed):
    rng, robot = random.Random(seed), Robot(ERRANDS, Babbling(noise=0.05, seed=seed))
    events = [robot.observe()]
    for _ in range(1200):
        (here,) = (each[1] for each in robot.state if each[0] == "in")
        name, item = rng.choice(["go", "get", "put"]), rng.choice(["cup", "pen", "hat", "key"])
        arguments = [here, rng.choice("abcd")] if name == "go" else [item, here]
        events += [robot.attempt(name, arguments), robot.observe()]
    model = learn(with_mishaps(events, unlogged=0.15, late=0.1), ERRANDS)
    moving = {
        o.command_key for o in model.operators.values() for e in o.effects if e.atom[0] == "in"
    }
    assert moving == {"go"}
