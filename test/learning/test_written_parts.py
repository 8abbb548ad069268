"""`check` judges numbers, derived predicates, types and reports, and names what it cannot judge."""

import random

import pytest
from support.drafts import LAUNDRY, LAUNDRY_TEXT, save, spoil
from support.worlds import fed, run

from strips_learner_ros import Attempt, Learner, Outcome, State

WELL = """(define (domain well) (:requirements :adl :fluents :derived-predicates)
  (:predicates (low ?b) (full ?b) (usable ?b) (tasted ?b)) (:functions (rope))
  (:derived (usable ?b) (and (low ?b) (not (full ?b))))
  (:action lower :parameters (?b) :precondition (and (not (low ?b)) (>= (rope) 4))
    :effect (and (low ?b) (decrease (rope) 4)))
  (:action scoop :parameters (?b) :precondition (usable ?b) :effect (full ?b))
  (:action haul :parameters (?b) :precondition (low ?b)
    :effect (and (not (low ?b)) (increase (rope) 4)))
  (:action pour :parameters (?b) :precondition (not (low ?b)) :effect (not (full ?b)))
  (:action taste :parameters (?b) :precondition (full ?b) :effect (tasted ?b)))"""


def check_well(tmp_path, *changes, rope_shown=True, usable_shown=False):
    """Two of the four buckets can be down at once. No state shows what was tasted."""
    learner = Learner(path := save(tmp_path, spoil(WELL, *changes)))
    rng, low, full = random.Random(0), set(), set()
    for _ in range(500):
        facts = [*(f"low {b}" for b in low), *(f"full {b}" for b in full)]
        facts += [f"usable {b}" for b in low - full if usable_shown]
        facts += [f"(= (rope) {9 - 4 * len(low)})"] * rope_shown
        learner.add(State(sorted(facts), closed_world=True))
        name, bucket = (
            rng.choice(["lower", "lower", "scoop", "haul", "pour", "taste"]),
            rng.choice("abcd"),
        )
        works = {
            "lower": bucket not in low and len(low) < 2,
            "scoop": bucket in low - full,
            "haul": bucket in low,
            "pour": bucket not in low,
            "taste": bucket in full,
        }[name]
        learner.add(Attempt(name, [bucket], Outcome.SUCCEEDED if works else Outcome.FAILED))
        low ^= {bucket} if works and name in ("lower", "haul") else set()
        full = full | {bucket} if works and name == "scoop" else full
        full -= {bucket} if works and name == "pour" else set()
    return learner.check(path)


@pytest.mark.parametrize("usable_shown", [False, True])
def test_the_right_domain_fits_with_its_reservation(tmp_path, usable_shown):
    verdict = check_well(tmp_path, usable_shown=usable_shown)
    assert verdict.fits
    assert "as far as the log can judge it (no state shows `tasted`)" in verdict.summary


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(>= (rope) 4)", "(>= (rope) 7)", "`lower` has a wrong condition, `(>= (rope) 7)`"),
        ("(>= (rope) 4)", "(>= (rope) 1)", "`lower` failed"),
        ("(decrease (rope) 4)", "(decrease (rope) 2)", "`lower` changes the number `rope`"),
        (":precondition (full ?b)", "", "`taste` also needs `(full ?b)`"),
        (":precondition (full ?b)", ":precondition (not (full ?b))", "`taste` needs `(full ?b)`"),
    ],
)
def test_wrong_numbers_and_unseen_actions_are_named(tmp_path, old, new, words):
    assert words in " ".join(check_well(tmp_path, old, new).problems)


def test_a_wrong_derived_rule_is_named_where_the_states_list_its_predicate(tmp_path):
    verdict = check_well(tmp_path, "(and (low ?b) (not (full ?b)))", "(low ?b)", usable_shown=True)
    assert "the rule of the derived predicate `usable` contradicts" in str(verdict)


def test_without_the_numbers_it_cannot_tell(tmp_path):
    verdict = check_well(tmp_path, rope_shown=False)
    assert (verdict.sure, verdict.problems) == (False, ())
    assert "no state gives the number `rope`" in verdict.summary


def test_a_precondition_that_no_state_shows_hides_no_wrong_effect(tmp_path):
    def without_map(fluents):
        return [each for each in fluents if "beside" not in each]

    learner = fed(
        (
            State(without_map(e.true_fluents), without_map(e.false_fluents))
            if isinstance(e, State)
            else Attempt(e.name, e.arguments)
            for e in run(LAUNDRY, 400)
        ),
        LAUNDRY,
    )
    right = learner.check(save(tmp_path, LAUNDRY_TEXT))
    assert not right.problems
    assert "no state shows `beside`" in right.summary
    draft = spoil(LAUNDRY_TEXT, "(near ?To) (not (near ?From))", "(near ?To)")
    (problem,) = learner.check(save(tmp_path, draft)).problems
    assert problem.startswith("`Walk` also has the effect `(not (near ?From))`")


def test_an_action_that_undoes_at_its_start_what_it_needs_throughout_is_a_misfit(tmp_path):
    old = LAUNDRY_TEXT[LAUNDRY_TEXT.index("(:action wring") :]
    new = """(:durative-action wring :parameters (?c - cloth) :duration (= ?duration 1)
      :condition (over all (wet ?c)) :effect (and (at start (not (wet ?c))) (at end (dry ?c)))))"""
    verdict = fed(run(LAUNDRY, 400), LAUNDRY).check(save(tmp_path, spoil(LAUNDRY_TEXT, old, new)))
    assert "no plan can use it" in verdict.problems[0]


@pytest.mark.parametrize("is_declared", [False, True])
def test_a_quantifier_over_a_subtype_leaves_other_objects_alone(tmp_path, is_declared):
    text = """(define (domain yard) (:types hen goat - animal)
      (:predicates (out ?a - animal) (lays ?h - hen))
      (:action free :parameters (?a - animal) :effect (out ?a))
      (:action cluck :effect (forall (?h - hen) (when (out ?h) (not (out ?h))))))"""
    rng, out = random.Random(0), set()
    lines = ["(:objects h1 h2 - hen g1 - goat)"] * is_declared
    for _ in range(150):
        facts = [f"(out {a})" for a in sorted(out)] + ["(lays h1) (lays h2)"] * (not is_declared)
        animal = rng.choice(["h1", "h2", "g1", ""])
        lines += [
            f"(:state {' '.join(facts)})",
            f"(:action ({f'free {animal}' if animal else 'cluck'}))",
        ]
        out = out | {animal} if animal else out & {"g1"}
    (tmp_path / "run.trace").write_text("(:trajectory\n" + "\n".join(lines[:-1]) + ")")
    learner = Learner(path := save(tmp_path, text))
    learner.read(tmp_path / "run.trace")
    assert learner.check(path).fits


@pytest.mark.parametrize("has_cause", [False, True])
def test_rare_failures_are_a_misfit_only_if_the_states_show_their_cause(tmp_path, has_cause):
    """The oven fails to light now and then: at random, or where the robot stands in a draught."""
    text = """(define (domain oven) (:predicates (at ?r) (draughty ?r) (lit))
      (:action go :parameters (?to ?from) :precondition (at ?from)
        :effect (and (at ?to) (not (at ?from))))
      (:action light :effect (lit)) (:action douse :effect (not (lit))))"""
    learner, rng, here, lit = Learner(path := save(tmp_path, text)), random.Random(0), "r0", False
    for _ in range(200):
        for name in ("go", "light", "douse", "douse"):
            facts = [f"at {here}", "draughty r1", "draughty r2", *["lit"] * lit]
            learner.add(State(facts, closed_world=True))
            there = rng.choice([f"r{n}" for n in range(20) if f"r{n}" != here])
            learner.add(Attempt(name, [there, here] * (name == "go")))
            here = there if name == "go" else here
            lit = name == "light" and (here if has_cause else there) not in ("r1", "r2")
    verdict = learner.check(path)
    assert verdict.fits != has_cause
    assert ("for a reason that the states show" in str(verdict)) == has_cause
