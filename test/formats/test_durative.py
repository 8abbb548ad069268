"""Durative actions may overlap only where that is as good as one after the other."""

from fractions import Fraction

import pytest
from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.io import PDDLReader
from unified_planning.plans import TimeTriggeredPlan

from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.settings import Settings

GARAGE = parse_domain("""(define (domain garage)
  (:predicates (taken ?b) (open ?b) (washed ?b) (lit ?b) (changing-lit) (heard ?b))
  (:action hush :parameters (?b) :effect (not (heard ?b)))
  (:action park :parameters (?b) :precondition (not (taken ?b)) :effect (taken ?b))
  (:action leave :parameters (?b) :precondition (taken ?b) :effect (not (taken ?b)))
  (:action unlock :parameters (?b) :precondition (not (open ?b)) :effect (open ?b))
  (:action wash :parameters (?b) :precondition (and (open ?b) (not (taken ?b))) :effect (washed ?b))
  (:action light :parameters (?b) :effect (and (lit ?b) (forall (?o) (not (lit ?o))))))""")
PROBLEM = """(define (problem p) (:domain garage) (:objects full free spare)
  (:init (taken full) (open full)) (:goal (and)))"""


def is_valid(first, second, delay):
    pddl = format_domain(GARAGE, Settings(durative=True))
    problem = PDDLReader().parse_problem_string(pddl, PROBLEM)
    # The validator looks at `over all` only when something happens, hence the third step.
    plan = {0: first.split(), delay: second.split(), "0.75": ["hush", "spare"]}
    steps = [
        (Fraction(start), problem.action(name)(problem.object(bay)), Fraction(1))
        for start, (name, bay) in plan.items()
    ]
    return bool(TimeTriggeredPlanValidator().validate(problem, TimeTriggeredPlan(steps)))


@pytest.mark.parametrize(
    ("first", "second", "at_once", "in_turn"),
    [
        ("park free", "park free", False, False),
        ("park free", "park spare", True, True),
        ("leave full", "park full", False, True),
        ("leave full", "wash full", False, True),
        ("unlock free", "wash free", False, True),
        ("light free", "light spare", False, True),
        ("light free", "park free", True, True),
    ],
)
def test_no_action_relies_on_a_fact_that_is_changing(first, second, at_once, in_turn):
    assert (is_valid(first, second, "0.5"), is_valid(first, second, "1.5")) == (at_once, in_turn)


def test_plain_strips_needs_no_locks():
    pddl = format_domain(GARAGE, Settings(durative=True, plain_strips=True))
    assert "changing-taken" not in pddl
    assert ":negative-preconditions" not in pddl
