"""No suggestion makes a fact true that the setting `avoid` names."""

import pickle

import pytest
from support.bindery import BINDERY, follow, train
from support.seeds import passes
from support.worlds import BLOCKS

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.formats.pddl.written import WrittenDomain
from strips_learner_ros.learning.exploration.hazards import parse_hazards
from strips_learner_ros.model.babbling import Babbling
from strips_learner_ros.simulation.babbler import babble

WHOLE = State(["fragile cup", "fragile vase"], closed_world=True)
BROKEN = State([*WHOLE.true_fluents, "broken cup"], closed_world=True)

KITCHEN = """(define (domain kitchen) (:requirements :adl :probabilistic-effects)
  (:predicates (on ?x ?t) (broken ?x) (lit ?t) (slippery ?x) (held ?x))
  (:action tilt :parameters (?t) :precondition (lit ?t)
    :effect (forall (?x) (when (on ?x ?t) (broken ?x))))
  (:action lift :parameters (?x) :precondition (slippery ?x)
    :effect (probabilistic 0.99 (held ?x) 0.01 (broken ?x))))"""


def list_attempts(learner, state=None):
    return {" ".join((e.action, *e.arguments)) for e in learner.suggest(state, count=100)}


def log_drop(after, avoid="broken ?x", whole=WHOLE):
    """A learner that saw `drop cup`, then the states `after` it with `look` between them."""
    learner = Learner(avoid=avoid)
    for event in (whole, Attempt("look"), whole, Attempt("drop cup"), after[0]):
        learner.add(event)
    for state in after[1:]:
        learner.add(Attempt("look"))
        learner.add(state)
        learner.suggest()
    return learner


@pytest.mark.parametrize(
    "text",
    [
        "(on ?x Stove) (spilled)",
        "on ?X stove, spilled",
        "on(?x, stove), spilled()",
        " (on ?x stove),spilled, ",
    ],
)
def test_hazards_as_people_type_them(text):
    assert parse_hazards(text, None) == [("on", "?x", "stove"), ("spilled",)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tron ?b", "unknown predicate 'tron'; the nearest known is 'torn'"),
        ("torn", "takes 1 argument"),
        ("(torn ?b", "cannot read"),
        ("(not (free))", "without `not`"),
        ("not free", "is negated"),
    ],
)
def test_a_bad_hazard_names_the_setting(text, cause):
    with pytest.raises(InputError, match=f"^avoid: .*{cause}") as raised:
        Learner(BINDERY.vocabulary).configure(avoid=text)
    assert raised.value.culprit == "avoid"


@pytest.mark.parametrize("closed_world", [True, False])
@pytest.mark.parametrize("readings", [1, 2, 30])
def test_a_command_that_did_harm_once_is_left_out_without_a_relearn(readings, closed_world):
    whole, broken = (State(e.true_fluents, closed_world=closed_world) for e in (WHOLE, BROKEN))
    assert list_attempts(log_drop([broken] * readings, whole=whole)) == {"look"}


def test_harm_is_remembered_over_relearns_and_episodes_and_found_when_avoid_is_set_late():
    learner = log_drop([BROKEN] * 12, avoid="")
    assert "drop vase" in list_attempts(learner)
    learner.configure(avoid="(broken ?x)")
    learner.end_recording()
    learner.relearn()
    assert list_attempts(learner, WHOLE) == {"look"}


def test_a_single_odd_reading_bans_nothing_for_good():
    assert "drop cup" in list_attempts(log_drop([BROKEN, WHOLE, WHOLE]))


def test_a_ground_hazard_bars_only_what_would_reach_its_object():
    assert list_attempts(log_drop([BROKEN] * 3, "broken Vase")) == {"look", "drop cup"}


def test_quantified_effects_rare_outcomes_and_unknown_preconditions_count():
    written = WrittenDomain(KITCHEN, "kitchen")
    learner = Learner(written.domain.vocabulary, avoid="broken ?x")
    learner.start_from(written)
    facts = ["lit tray", "lit shelf", "on cup tray", "slippery cup"]
    found = list_attempts(learner, State(facts, closed_world=True))
    assert {"tilt shelf", "lift tray"} <= found
    assert found.isdisjoint({"tilt tray", "lift cup"})
    assert "lift tray" not in list_attempts(learner, State(facts, ["broken cup"]))


@passes(8, of=10)
def test_no_route_leads_through_a_hazard(seed):
    learner, robot = train(seed, {"emboss"}, avoid="torn ?b, robot-in store")
    for _ in follow(learner, robot, 50):
        assert ("robot-in", "store") not in robot.state
    assert {fact[0] for fact in robot.state} >= {"embossed"}
    assert "torn" not in {fact[0] for fact in robot.state}


def test_a_curious_robot_without_advice_stops():
    events = []
    with pytest.raises(InputError, match="suggests nothing"):
        events.extend(babble([BLOCKS], Babbling(policy="curious"), lambda objects: []))
    assert [type(each) for each in events] == [State]


def test_harm_outlives_the_window_and_a_checkpoint():
    learner = Learner(avoid="broken ?x", window=100)
    for event in (WHOLE, Attempt("look"), WHOLE, Attempt("drop cup"), BROKEN):
        learner.add(event)
    for step in range(300):
        learner.add(Attempt("look"))
        learner.add(BROKEN)
        if step % 30 == 0:
            learner.relearn()
            learner.suggest()
    assert list_attempts(pickle.loads(pickle.dumps(learner)), WHOLE) == {"look"}
