"""Quantifiers, luck and derived predicates, in each form of PDDL."""

import json
from dataclasses import replace

import pytest
from support.cafe import CAFE, CAFE_FOLDER, waiter
from support.commanded import behaves_as
from support.worlds import BLOCKS, BLOCKS_DOMAIN, mistakes, run
from unified_planning.io import PDDLReader

from strips_learner_ros import InputError, Learner, command_of
from strips_learner_ros.cli.main import main
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.vocabulary import parse_vocabulary
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.settings import Settings
from strips_learner_ros.simulation.planning import find_plan


def action(effect, precondition="(and)"):
    text = f"""(define (domain d) (:predicates (p ?x) (q ?x) (r))
      (:action a :parameters (?y) :precondition {precondition}
        :effect {effect}))"""
    return parse_domain(text, "d.pddl").operators["a"]


def test_a_planner_reaches_the_goal_with_the_learned_domain(tmp_path, capsys):
    (learned := tmp_path / "learned.pddl").write_text(waiter().model.pddl)
    true, problem = CAFE_FOLDER / "domain.pddl", CAFE_FOLDER / "solve-1.pddl"
    main(["evaluate", str(learned), "--reference", str(true), "--problems", str(problem)])
    scores = json.loads(capsys.readouterr().out)
    assert (scores["solved"], scores["false_plans"], scores["f_score"]) == (1, 0, 1)
    assert command_of(waiter().model.pddl, "(collect--2 tea bar)") == ("collect", ("tea", "bar"))


@pytest.mark.parametrize("settings", [{}, {"durative": True}, {"ppddl": True}], ids=str)
def test_each_form_passes_check(settings, tmp_path):
    (path := tmp_path / "domain.pddl").write_text(
        format_domain(waiter(0).model.domain, Settings(**settings))
    )
    verdict = waiter(0).check(path)
    assert verdict.fits
    assert "durative" in settings or "collect--2" not in "".join(verdict.notes)
    if "ppddl" not in settings:
        assert PDDLReader().parse_problem_string(path.read_text()).kind.has_forall_effects()


def test_ppddl_has_one_operator_for_all_outcomes():
    model = waiter(0, ppddl=True).model
    assert ":probabilistic-effects" in model.pddl
    read = parse_domain(model.pddl)
    assert read.operators.keys() == CAFE.commands.keys()
    chances = [each.chance for each in read.operators["collect"].luck]
    assert chances == pytest.approx([0.7, 0.3], abs=0.1)
    assert behaves_as(replace(model, domain=read), CAFE)
    with pytest.raises(InputError, match="ppddl cannot be combined"):
        Learner(ppddl=True, durative=True)


def test_a_durative_action_keeps_what_its_conditions_ask_about_until_its_end():
    text = format_domain(CAFE.domain, Settings(durative=True))
    assert "(when (at end (on-tray ?c)) (at end (stands ?c ?t)))" in text
    assert "(at end (not (on-tray ?c)))" in text
    assert "(forall (?c - cup) (at start (not (within-reach ?c))))" in text


def test_plain_strips_leaves_quantifiers_out_and_names_them(caplog):
    model = waiter(0, plain_strips=True).model
    assert "forall" not in "".join(line.partition(";")[0] for line in model.pddl.splitlines())
    assert "wipe needs (forall (?cup - cup) (not (stands ?cup ?t)))" in caplog.text
    assert "serve has the effect (forall" in caplog.text
    assert not model.verdict.fits


def test_variables_get_discovered_types():
    pddl = waiter(0, named=False, discover_types=True).model.pddl
    assert "(forall (?y1 - type" in pddl
    assert PDDLReader().parse_problem_string(pddl).kind.has_forall_effects()


def test_independent_chances_multiply_and_what_is_left_changes_nothing():
    operator = action("(and (probabilistic 1/4 (r)) (probabilistic 0.5 (p ?y) 0.5 (q ?y)))")
    states = BLOCKS.apply(operator, frozenset(), ["o"])
    assert states[frozenset({("p", "o")})] == pytest.approx(0.375)
    assert states[frozenset({("r",), ("q", "o")})] == pytest.approx(0.125)
    assert sum(states.values()) == pytest.approx(1)


def test_nothing_exists_is_read_as_a_quantified_precondition():
    first = action("(r)", "(not (exists (?x) (and (p ?x) (q ?x))))")
    assert first == action("(r)", "(forall (?x) (imply (p ?x) (not (q ?x))))")


@pytest.mark.parametrize(
    ("effect", "cause"),
    [
        ("(probabilistic 0.8 (r) 0.3 (p ?y))", "more than 1"),
        ("(probabilistic often (r))", "CHANCE EFFECT"),
        ("(probabilistic 0.5)", "CHANCE EFFECT"),
        ("(forall (?x) (probabilistic 0.5 (p ?x)))", "each object apart"),
        ("(oneof)", "oneof EFFECT"),
        ("(forall ?x (p ?x))", "list of variables"),
        ("(= ?y ?y)", "cannot be an effect"),
        ("(or (r) (p ?y))", "expected a literal"),
        ("(assign ?y)", "unknown predicate 'assign'"),
    ],
)
def test_a_bad_effect_is_refused_with_its_line(effect, cause):
    with pytest.raises(InputError, match=f"d.pddl:3: .*{cause}"):
        action(effect)


STACKED = "(:derived (stacked ?x - block) (exists (?y - block) (on ?x ?y)))"


def test_a_derived_predicate_keeps_its_rule_and_is_no_effect():
    text = BLOCKS_DOMAIN.read_text().replace("(:predicates", "(:predicates (stacked ?x - block)")
    learner = Learner(parse_vocabulary(text.replace("(:action", f"{STACKED} (:action", 1)))
    for event in run():
        if true := getattr(event, "true_fluents", None):
            stacked = [f"stacked {e.split()[1]}" for e in true if e.strip("(").startswith("on ")]
            event = replace(event, true_fluents=[*true, *stacked], closed_world=True)
        learner.add(event)
    model = learner.relearn()
    assert model.verdict.fits
    assert all(kinds.keys() == {"extra_preconditions"} for kinds in mistakes(model).values())
    problem = """(define (problem p) (:domain blocks) (:objects a b - block)
      (:init (arm-free) (clear a) (clear b) (on-table a) (on-table b)) (:goal (stacked a)))"""
    assert len(find_plan(model.pddl, problem)) == 2


def test_a_derived_predicate_is_no_change_to_predict(tmp_path, capsys):
    (domain := tmp_path / "d.pddl").write_text("""(define (domain d)
      (:predicates (lit ?x) (bright)) (:derived (bright) (exists (?x) (lit ?x)))
      (:action light :parameters (?x) :effect (lit ?x)))""")
    (trace := tmp_path / "t.trace").write_text(
        "(:trajectory (:state) (:action (light a)) (:state (lit a) (bright)))"
    )
    assert main(["evaluate", str(domain), "--traces", str(trace)]) == 0
    assert json.loads(capsys.readouterr().out)["held_out_f_score"] == 1
