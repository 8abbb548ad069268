"""The invariants that a learned domain lists, and the rules of sight in the report."""

import itertools
import random
from dataclasses import replace

import pytest
from support.commanded import SHORT_HOUSEHOLD, learner_of
from support.courier import COURIER
from support.seeds import passes
from support.worlds import BLOCKS, fed, learn, run, world_of

from strips_learner_ros import State, object_types
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.learning.prediction.dynamics import build_dynamics
from strips_learner_ros.learning.search.proposers.invariants import propose_invariants
from strips_learner_ros.model.invariants import find_kept_invariants
from strips_learner_ros.model.operators import NO_OWNER
from strips_learner_ros.report.page import render_page

TOKENS = """(define (domain tokens) (:types cell) (:predicates (taken ?c - cell))
  (:action slide :parameters (?a ?b - cell) :precondition (and %s (not (taken ?b)))
    :effect (and (taken ?b) %s)))"""


def find_kept(needs, deletes):
    return find_kept_invariants(parse_domain(TOKENS % (needs, deletes)).distinct_operators)


def test_an_add_is_balanced_only_by_deleting_what_was_true():
    one_token = {"taken": NO_OWNER}
    assert one_token in find_kept("(taken ?a)", "(not (taken ?a))")
    assert one_token in find_kept("", "(forall (?c - cell) (not (taken ?c)))")
    assert one_token not in find_kept("", "(not (taken ?a))")
    assert one_token not in find_kept("(taken ?a)", "")


@passes(10, of=10)
def test_the_domain_lists_the_invariants_of_blocks(seed):
    model = learn(run(steps=400, noise=0.02, seed=seed))
    listed = {line.partition(": ")[2] for line in model.pddl.splitlines() if "; Invariant" in line}
    assert listed == {
        "at most one of (holding ?any), (arm-free) is true",
        "for each ?x, at most one of (on ?x ?any), (on-table ?x), (holding ?x) is true",
        "for each ?x, at most one of (on ?any ?x), (clear ?x), (holding ?x) is true",
    }
    assert parse_domain(model.pddl).operators.keys() == BLOCKS.domain.operators.keys()


def test_each_listed_invariant_holds_in_every_true_state():
    events = run(SHORT_HOUSEHOLD, 800)
    invariants = learner_of(SHORT_HOUSEHOLD, events).model.domain.invariants
    assert invariants
    for invariant, state in itertools.product(invariants, events[::2]):
        facts = (text.strip("()").split() for text in state.true_fluents)
        places = ((invariant[name], terms) for name, *terms in facts if name in invariant)
        owners = [None if place == NO_OWNER else terms[place] for place, terms in places]
        assert len(owners) == len(set(owners))


def test_what_the_operators_keep_but_the_states_break_is_not_listed():
    text = TOKENS % ("(taken ?a)", "(not (taken ?a))")
    for initial, count in (("(taken a)", 1), ("(taken a) (taken b)", 0)):
        world = world_of(text, "a b c d - cell", initial)
        assert len(learn(run(world, 200), world).domain.invariants) == count


def test_invariants_are_not_taken_for_the_types_of_objects():
    pddl = learn(run(COURIER, 300), None, discover_types=True).pddl
    assert "; Invariant" in pddl
    assert object_types(pddl).keys() == {each.name for each in COURIER.problem.objects}


@passes(9, of=10)
def test_the_report_gives_invariants_and_rules_of_sight_in_words(seed):
    learner = learner_of(COURIER, run(COURIER, 800, seed=seed, sight="in", detections=True))
    page = render_page(learner.model, learner.counts(), [], None)
    assert "For each ?x, at most one of (lies ?x ?any), (has ?x) is true." in page
    assert "(lies ?any ?x) is read only while (in ?x)." in page
    assert "(lit ?x) is read only while (hangs ?x ?y) and (in ?y)." in page


DESKS = """(define (domain desks) (:types desk) (:predicates (taken ?d - desk) (post ?d - desk))
  (:action move :parameters (?a ?b - desk)
    :precondition (and (taken ?a) (not (taken ?b)) (not (post ?b)))
    :effect (and (not (taken ?a)) (taken ?b)))
  (:action forward :parameters (?a ?b - desk)
    :precondition (and (post ?a) (not (post ?b)) (not (taken ?b)))
    :effect (and (not (post ?a)) (post ?b))))"""


@passes(9, of=10)
def test_facts_that_are_only_seldom_true_together_are_no_invariant(seed):
    """Each episode begins with post on one taken desk. No action brings that about again."""
    desks = " ".join(f"d{n}" for n in range(12))
    initial = [f"(taken d{n})" for n in range(4)] + [f"(post d{n})" for n in range(3, 7)]
    world = world_of(DESKS, f"{desks} - desk", " ".join(initial))
    learner = fed(run(world, 1500, noise=0.12, episode_length=50, seed=seed), world)
    learner.end_recording()
    assert not learner.snapshot().refinement().smoother.rates.invariants


@pytest.mark.slow
@passes(8, of=10)
def test_a_parcel_that_is_seen_in_the_wrong_room_again_and_again_is_in_only_one(seed):
    def misread(fact, episode):
        habit = random.Random(f"{seed} {episode} {fact}")
        is_misplaced = fact.startswith("(lies") and habit.random() < 0.2
        return f"{fact[:-2]}{habit.choice('abcde')})" if is_misplaced else fact

    events = [*run(COURIER, 1500, seed=seed, episode_length=50, habits=0.05)]
    for place, state in enumerate(events):
        if isinstance(state, State):
            facts = [misread(each, state.episode) for each in state.true_fluents]
            events[place] = replace(state, true_fluents=facts, false_fluents=[], closed_world=True)
    invariants = learner_of(COURIER, events).model.domain.invariants
    assert {"in": NO_OWNER} in invariants
    assert {"lies": 0, "has": 0} in invariants


def test_the_pieces_of_an_invariant_give_way_to_the_whole():
    learner = fed(run(steps=400, seen=0.3, noise=0.12), BLOCKS)
    learner.end_recording()
    found = learner.snapshot().refinement()
    state, whole = found.search.state, found.smoother.rates.invariants
    pieces = tuple({name: place} for each in whole for name, place in each.items())
    assert len(pieces) > len(whole)
    found.smoother.restart(replace(found.smoother.rates, invariants=pieces))
    state = replace(state, best=state.fitter.fit(state.best.rules))
    assert max(whole, key=len) in build_dynamics([], found, whole).rates.invariants
    assert max(map(len, propose_invariants(state).fit.rates.invariants)) > 1
