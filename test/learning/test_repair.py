"""`repair` undoes the mistakes that people make, and leaves all else as it was written."""

import pytest
from support.commanded import learner_of
from support.courier import COURIER
from support.drafts import (
    BLOCKS_DRAFT,
    BLOCKS_TEXT,
    LAUNDRY,
    LAUNDRY_TEXT,
    is_true_domain,
    save,
    spoil,
)
from support.seeds import passes
from support.worlds import BLOCKS_DOMAIN, fed, run, texts

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.operators import Domain
from strips_learner_ros.simulation.world import World

POOR = {"seen": 0.6, "noise": 0.05}
MISTAKES = {
    "a missing precondition": ("(in ?c ?a) (near ?a)", "(in ?c ?a)"),
    "a false precondition": ("(in ?c ?a) (near ?a)", "(in ?c ?a) (near ?a) (near ?b)"),
    "a missing add": ("(and (dry ?c) (not (Wet ?c)))", "(and (not (Wet ?c)))"),
    "a missing delete": ("(near ?To) (not (near ?From))", "(near ?To)"),
    "a false effect": ("(in ?c ?b) (not (in ?c ?a))", "(in ?c ?b) (not (in ?c ?a)) (near ?b)"),
    "a precondition's sign": ("      (dry ?c))", "      (not (dry ?c)))"),
    "an effect's sign": ("(Wet ?c) (not (dry ?c))", "(Wet ?c) (dry ?c)"),
    "swapped arguments": ("(beside ?From ?To)", "(beside ?To ?From)"),
    "another argument": ("(in ?c ?a) (near ?a)", "(in ?c ?a) (near ?b)"),
    "the order of parameters": ("(?From ?To - basket)", "(?To ?From - basket)"),
}


def laundry(seed=0, **sensing):
    return fed(run(LAUNDRY, 500, seed=seed, **sensing), LAUNDRY)


@pytest.mark.parametrize("mistake", MISTAKES)
@passes(9, of=10)
def test_one_edit_undoes_one_mistake(tmp_path, mistake, seed):
    repair = laundry(seed, **POOR).repair(save(tmp_path, spoil(LAUNDRY_TEXT, *MISTAKES[mistake])))
    assert is_true_domain(repair.pddl, LAUNDRY)
    assert len(repair.edits) == 1
    assert repair.fits


@pytest.mark.parametrize("sensing", [{}, POOR, {"noise": 0.2}, {"slips": 0.1}], ids=str)
@passes(9, of=10)
def test_a_right_domain_comes_back_as_it_was(tmp_path, sensing, seed):
    repair = laundry(seed, **sensing).repair(save(tmp_path, LAUNDRY_TEXT))
    assert (repair.pddl, repair.edits) == (LAUNDRY_TEXT, ())


@pytest.mark.parametrize("camera", [{"habits": 0.08}, {"sight": "in", "detections": True}], ids=str)
@passes(9, of=10)
def test_a_camera_is_no_reason_for_an_edit(tmp_path, camera, seed):
    learner = Learner(COURIER.vocabulary)
    for event in run(COURIER, 600, seed=seed, episode_length=50, **camera):
        learner.add(event)
    assert learner.repair(save(tmp_path, format_domain(COURIER.domain))).edits == ()


@passes(9, of=10)
def test_check_names_the_edits_that_repair_makes(seed):
    learner = fed(run(seed=seed, **POOR))
    repair, verdict = learner.repair(BLOCKS_DRAFT), learner.check(BLOCKS_DRAFT)
    assert is_true_domain(repair.pddl)
    assert verdict.problems == tuple(map(str, repair.edits))
    assert {each.action for each in repair.edits} == {"pick-up", "stack"}
    assert all(each.examples for each in repair.edits)


def test_several_mistakes_in_one_action_are_undone(tmp_path):
    false = "(near ?From) (beside ?From ?To) (near ?To) (beside ?To ?To)"
    draft = spoil(
        LAUNDRY_TEXT,
        *("(near ?From) (beside ?From ?To)", false),
        *("(near ?To) (not (near ?From))", "(not (near ?To)) (near ?From)"),
    )
    assert is_true_domain(laundry().repair(save(tmp_path, draft)).pddl, LAUNDRY)


def test_what_the_log_says_nothing_about_stays(tmp_path):
    draft = spoil(
        LAUNDRY_TEXT, ":precondition (Wet ?c)", ":precondition (and (Wet ?c) (not (dry ?c)))"
    )
    assert laundry(**POOR).repair(save(tmp_path, draft)).pddl == draft


def test_a_kept_action_and_a_kept_line_are_named_but_not_edited(tmp_path):
    draft = spoil(
        LAUNDRY_TEXT, "      (near ?b)\n", "      (near ?b)\n      (beside ?b ?b) ; keep\n"
    )
    draft = spoil(draft, *MISTAKES["a missing delete"])
    repair = laundry().repair(save(tmp_path, draft), keep=["WALK"])
    assert repair.pddl == draft
    assert sum("mend that by hand" in each for each in repair.problems) == 2
    with pytest.raises(InputError, match=r"draft.pddl: cannot keep .* 'wlak'"):
        laundry().repair(tmp_path / "draft.pddl", keep=["wlak"])


def test_a_type_is_widened_to_the_objects_that_worked(tmp_path):
    text = """(define (domain pets) (:types cat dog - pet)
      (:predicates (fed ?p - pet) (purrs ?c - cat) (barks ?d - dog))
      (:action feed :parameters (?p - cat) :precondition (not (fed ?p)) :effect (fed ?p))
      (:action walk :parameters (?p - pet) :effect (not (fed ?p))))"""
    learner, full = Learner(path := save(tmp_path, text)), set()
    for name, pet in [(n, p) for n in ("feed", "walk") for p in ("tom", "rex")] * 15:
        learner.add(
            State(["purrs tom", "barks rex", *(f"fed {p}" for p in full)], closed_world=True)
        )
        learner.add(Attempt(name, [pet]))
        full ^= {pet}
    assert learner.repair(path).pddl == spoil(text, "(?p - cat)", "(?p - pet)")


def test_an_action_that_the_domain_lacks_is_written(tmp_path):
    draft = LAUNDRY_TEXT[: LAUNDRY_TEXT.index("\n  (:action wring")] + ")\n"
    repair = laundry().repair(save(tmp_path, draft))
    assert repair.pddl.startswith(draft[:-2])
    assert is_true_domain(repair.pddl, LAUNDRY)
    assert repair.fits


def test_a_durative_action_gets_timed_literals(tmp_path):
    old = LAUNDRY_TEXT[
        LAUNDRY_TEXT.index("(:action toss") : LAUNDRY_TEXT.index("\n  (:action rinse")
    ]
    new = """(:durative-action toss :parameters (?c - cloth ?a ?b - basket)
    :duration (= ?duration 3) :condition (at start (in ?c ?a))
    :effect (at start (not (in ?c ?a))))"""
    repair = laundry().repair(save(tmp_path, spoil(LAUNDRY_TEXT, old, new)))
    assert "(and (at start (in ?c ?a)) (at start (near ?a)))" in repair.pddl
    assert "(at end (in ?c ?b))" in repair.pddl
    assert repair.fits


def test_rules_with_numbers_and_further_parameters_need_no_comments(tmp_path):
    lines = format_domain(COURIER.domain).splitlines()
    right = "\n".join(line for line in lines if not line.lstrip().startswith(";"))
    learner = learner_of(COURIER, run(COURIER, 600))
    assert learner.check(save(tmp_path, right)).fits
    repair = learner.repair(save(tmp_path, spoil(right, "\n      (door ?r ?to)", "")))
    assert [str(each).partition(":")[0] for each in repair.edits] == [
        "`go` also needs `(door ?r ?to)`"
    ]


def test_a_learner_with_no_vocabulary_takes_the_domains_types():
    learner = fed(run(), world=None)
    assert learner.check(BLOCKS_DOMAIN).fits
    assert is_true_domain(learner.repair(BLOCKS_DRAFT).pddl)


def test_a_log_with_a_mistake_of_its_own_causes_no_edit():
    events = [
        Attempt(e.name, [f"{name}_0" for name in e.arguments]) if isinstance(e, Attempt) else
        State(e.true_fluents, e.false_fluents)
        for e in run()
    ]  # fmt: skip
    repair = fed(events).repair(BLOCKS_DOMAIN)
    assert (repair.pddl, repair.fits) == (BLOCKS_TEXT, False)
    assert "spell each object alike" in str(repair)


def test_plain_strips_brings_in_no_negation(tmp_path):
    text = """(define (domain bell) (:predicates (up ?x) (rung ?x) (jammed ?x))
      (:action ring :parameters (?x) :effect (rung ?x))
      (:action hush :parameters (?x) :effect (not (rung ?x))))"""
    path, repaired = save(tmp_path, text), {}
    for plain_strips in (False, True):
        learner, rung = Learner(path, plain_strips=plain_strips), set()
        for name, bell in [(n, b) for n in ("ring", "hush") for b in "abc"] * 12:
            learner.add(State(["jammed c", *(f"rung {b}" for b in rung)], closed_world=True))
            learner.add(Attempt(name, [bell]))
            rung = rung | {bell} if name == "ring" and bell != "c" else rung - {bell}
        repaired[plain_strips] = learner.repair(path).pddl
    assert repaired[True] == text
    assert parse_domain(repaired[False]).operators["ring"].preconditions[0].atom == ("jammed", "?x")


def test_an_action_that_an_earlier_learned_domain_barred_is_filled_in(tmp_path):
    operators = {key: e for key, e in LAUNDRY.domain.operators.items() if key != "rinse"}
    barred = format_domain(Domain(LAUNDRY.domain.vocabulary, operators))
    repaired = parse_domain(laundry().repair(save(tmp_path, barred)).pddl).operators["rinse"]
    assert texts(repaired.preconditions) >= {"(in ?c ?b)", "(near ?b)"}
    assert "not-yet-learned" not in repaired.predicates
    assert texts(repaired.effects) == {"(wet ?c)", "(not (dry ?c))"}


def test_a_commands_argument_is_moved_before_the_further_parameters(tmp_path):
    right = format_domain(COURIER.domain)
    right = "\n".join(line for line in right.splitlines() if not line.lstrip().startswith(";"))
    draft = spoil(right, "(?to - room ?r - room)", "(?r - room ?to - room)")
    assert learner_of(COURIER, run(COURIER, 600)).repair(save(tmp_path, draft)).pddl == right


def test_an_add_that_shows_only_with_a_repeated_argument_is_removed(tmp_path):
    true = spoil(
        LAUNDRY_TEXT, "(in ?c ?b) (not (in ?c ?a))", "(in ?c ?b) (not (in ?c ?a)) (not (near ?b))"
    )
    true = spoil(true, "(and (near ?From) (beside ?From ?To))", "(beside ?From ?To)")
    world = World(parse_domain(true), LAUNDRY.problem)
    draft = spoil(true, "(not (near ?b))", "(not (near ?b)) (near ?a)")
    repair = fed(run(world, 800), world).repair(save(tmp_path, draft))
    assert (repair.pddl, len(repair.edits)) == (true, 1)


def test_a_precondition_that_no_attempt_tested_is_a_note_and_no_edit(tmp_path):
    events = run(LAUNDRY, 600)
    learner = Learner(LAUNDRY.vocabulary)
    for before, event, after in zip(events[::2], events[1::2], events[2::2], strict=False):
        if {*before.true_fluents} != {*after.true_fluents}:
            learner.add(State(before.true_fluents, before.false_fluents))
            learner.add(Attempt(event.name, event.arguments))
    draft = spoil(LAUNDRY_TEXT, "(near ?From) (beside ?From ?To)", "(near ?From)")
    repair = learner.repair(save(tmp_path, draft))
    assert repair.pddl == draft
    assert repair.notes[-1].endswith("are preconditions too: `(beside ?From ?To)` of `Walk`")
