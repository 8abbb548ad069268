"""The verdict on a learned domain, and on one that the user wrote."""

import itertools
import random
from dataclasses import replace

import pytest
from support.commanded import learner_of
from support.seeds import passes
from support.worlds import BLOCKS, BLOCKS_DOMAIN, HOUSEHOLD, fed, learn, run

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.cli.main import main
from strips_learner_ros.formats.pddl.literals import format_condition
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.model.fluents import format_atom
from strips_learner_ros.model.operators import Literal

POOR = {"seen": 0.25, "noise": 0.05}
TRAY = """(define (domain tray) (:requirements :adl) (:types cup)
  (:predicates (on ?c - cup) (full ?c - cup) (wet)) (:functions (effort))
  (:action load :parameters (?c - cup) :precondition (and (not (on ?c)) (< (effort) 9))
    :effect (and (on ?c) (increase (effort) 1)))
  (:action fill :parameters (?c - cup) :precondition (or (on ?c) (wet)) :effect (full ?c))
  (:durative-action wipe :parameters () :duration (= ?duration 2)
    :condition (at start (forall (?c - cup) (not (on ?c)))) :effect (at end (not (wet))))
  (:action tip :parameters () :precondition (and)
    :effect (forall (?c - cup) (and (not (on ?c))
      (when (and (on ?c) (full ?c)) (and (wet) (not (full ?c))))))))"""


def tray_log(steps=600):
    rng, on, full, wet, lines = random.Random(0), set(), set(), False, []
    for _ in range(steps):
        facts = [*(f"(on {c})" for c in on), *(f"(full {c})" for c in full), *["(wet)"] * wet]
        name, cup = rng.choice(["load", "load", "fill", "tip", "wipe"]), rng.choice("abc")
        lines += [f"(:state {' '.join(sorted(facts))})"]
        lines += [f"(:action ({name} {cup * (name in ('load', 'fill'))}))"]
        if name == "tip":
            on, full, wet = set(), full - on, wet or bool(on & full)
        on |= {cup} if name == "load" else set()
        full |= {cup} if name == "fill" and (cup in on or wet) else set()
        wet &= not (name == "wipe" and not on)
    return "(:trajectory\n" + "\n".join(lines[:-1]) + ")"


def checked(tmp_path, capsys, domain, log, *flags):
    (tmp_path / "domain.pddl").write_text(domain)
    (tmp_path / "run.trace").write_text(log)
    status = main(["check", str(tmp_path / "domain.pddl"), str(tmp_path / "run.trace"), *flags])
    output, errors = capsys.readouterr()
    return status, output or errors


def changed(tmp_path, name, **parts):
    parts = {key: tuple(each) for key, each in parts.items()}
    operators = {**BLOCKS.domain.operators, name: replace(BLOCKS.domain.operators[name], **parts)}
    (path := tmp_path / "changed.pddl").write_text(
        format_domain(replace(BLOCKS.domain, operators=operators))
    )
    return fed(run(steps=1200, **POOR)).check(path)


def spelled(literal):
    return f"`{format_condition(BLOCKS.domain.vocabulary, literal)}`"


def test_a_true_domain_fits():
    verdict = fed(run(steps=1200, **POOR)).check(BLOCKS_DOMAIN)
    assert verdict.fits
    assert verdict.lines()[-1].startswith("the domain fits")


@pytest.mark.parametrize("place", [0, 2])
def test_a_missing_precondition_is_named(tmp_path, place):
    needs = [*BLOCKS.domain.operators["pick-up"].preconditions]
    lost = needs.pop(place)
    verdict = changed(tmp_path, "pick-up", preconditions=needs)
    assert verdict.problems[0].startswith(f"`pick-up` also needs {spelled(lost)}: it failed")


@pytest.mark.parametrize("place", [0, -1])
def test_a_missing_effect_is_named(tmp_path, place):
    effects = [*BLOCKS.domain.operators["stack"].effects]
    lost = effects.pop(place)
    verdict = changed(tmp_path, "stack", effects=effects)
    assert verdict.problems[0].startswith(f"`stack` also has the effect {spelled(lost)}")


@pytest.mark.parametrize(
    ("part", "words"), [("effects", "does not have the effect"), ("preconditions", "does not need")]
)
def test_a_false_literal_is_named(tmp_path, part, words):
    false = Literal(("on-table", "?top"))
    verdict = changed(
        tmp_path, "stack", **{part: [*getattr(BLOCKS.domain.operators["stack"], part), false]}
    )
    assert verdict.problems[0].startswith(f"`stack` {words} {spelled(false)}")


def test_a_condition_that_no_success_met_is_no_mend():
    learner = Learner(BLOCKS_DOMAIN)
    for episode, block in enumerate("abc" * 10):
        before = State([f"on-table {block}", f"clear {block}", "arm-free", "on y z"], [], True)
        after = State([f"holding {block}", "on y z"], [], True) if episode % 5 < 2 else before
        for event in (before, Attempt("pick-up", [block]), after):
            learner.add(replace(event, episode=episode))
    verdict = learner.check(BLOCKS_DOMAIN)
    assert "`pick-up` failed 18 of 30" in verdict.problems[0]
    assert not any("also needs" in line for line in verdict.lines())


def test_quantifiers_conditions_and_durations_are_replayed(tmp_path, capsys):
    status, output = checked(tmp_path, capsys, TRAY, tray_log())
    assert (status, output.splitlines()[-1][:15]) == (0, "the domain fits")


@pytest.mark.parametrize(
    ("right", "wrong", "culprit"),
    [
        ("(forall (?c - cup) (not (on ?c)))", "(exists (?c - cup) (on ?c))", "wipe"),
        ("(when (and (on ?c) (full ?c))", "(when (and (full ?c))", "tip"),
        ("(or (on ?c) (wet))", "(on ?c)", "fill"),
    ],
)
def test_a_misfit_is_shown_by_file_and_line(tmp_path, capsys, right, wrong, culprit):
    page, log = tmp_path / "page.html", tray_log()
    status, output = checked(
        tmp_path, capsys, TRAY.replace(right, wrong), log, "--report", str(page)
    )
    assert status == 1
    assert "does not fit" in output.splitlines()[-1]
    line = int(output.partition("run.trace:")[2].partition(":")[0])
    assert log.splitlines()[line - 1].startswith(f"(:action ({culprit}")
    html = page.read_text()
    assert f"<code>{culprit}</code>" in html
    assert "`" not in html
    assert html.count("run.trace:") >= 3


def test_a_short_log_cannot_tell(tmp_path, capsys):
    status, output = checked(tmp_path, capsys, TRAY, tray_log(4))
    assert status == 3
    assert "log more attempts" in output
    assert "the domain fits" not in output
    assert "does not fit" not in output


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("(or (on ?c) (wet))", "(or (on ?d) (wet))", "domain.pddl:5: unknown parameter"),
        (":action fill", ":action pour", "run.trace:"),
    ],
)
def test_bad_input_is_an_error(tmp_path, capsys, right, wrong, cause):
    status, output = checked(tmp_path, capsys, TRAY.replace(right, wrong), tray_log(50))
    assert status == 2
    assert cause in output


def test_there_must_be_something_to_check():
    with pytest.raises(InputError, match="nothing pairs"):
        Learner(BLOCKS_DOMAIN).check(BLOCKS_DOMAIN)


def test_what_plain_strips_leaves_out_counts_against_the_domain():
    events = run(HOUSEHOLD, 4000)
    assert learn(events, HOUSEHOLD).verdict.fits
    verdict = learn(events, HOUSEHOLD, plain_strips=True).verdict
    assert verdict.problems[0].startswith("plain_strips leaves out parts of `go`")
    assert len(verdict.problems) == 1


@passes(8, of=10)
def test_an_exact_sensor_is_never_blamed_and_a_stamp_shows_the_attempt(seed):
    # On some seeds, these lamps pass for noise, and the log cannot tell.
    rng, learner = random.Random(seed), Learner()
    for step in range(1, 400):
        lit = [f"lit {lamp}" for lamp in "abc" if rng.random() < 0.5]
        learner.add(State([*lit, "wired a", "wired b"], closed_world=True, stamp=2 * step * 10**9))
        learner.add(Attempt("shake", stamp=(2 * step + 1) * 10**9))
    verdict = learner.relearn().verdict
    assert verdict.problems
    assert "sensor" not in str(verdict)
    assert all("at stamp " in line for line in verdict.lines() if line.startswith("for example"))


def test_a_barred_command_that_changed_the_world_is_a_misfit():
    rng, learner, held = random.Random(0), Learner(), set()
    for step in range(300):
        learner.add(State([format_atom(("held", each)) for each in held], closed_world=True))
        learner.add(Attempt("wait"))
        held ^= {rng.choice("abcdef")} if step % 60 == 7 else set()
    model = learner.relearn()
    assert not model.operators["wait"].effects
    assert "`wait` has no operator, but the world changed" in str(model.verdict)


def test_operators_that_seldom_worked_are_named():
    model = learner_of(BLOCKS, run(steps=70, **POOR)).model
    assert any(
        "too few clear successes" in note and "`pick-up` (" in note for note in model.verdict.notes
    )


@passes(8, of=10)
def test_a_short_and_very_noisy_log_vouches_for_no_domain(seed):
    # The log is near the limit, so on some seeds a right domain does fit.
    assert not learn(run(steps=200, noise=0.3, seed=seed)).verdict.fits


def test_an_operator_that_seldom_worked_leaves_a_learned_domain_unsure():
    events = [*run(steps=300)]
    tries = [n for n, e in enumerate(events) if isinstance(e, Attempt) and e.name == "put-down"]
    worked = [n for n in tries if events[n - 1].true_fluents != events[n + 1].true_fluents]
    learner, episode = Learner(BLOCKS_DOMAIN), 0
    for number, event in enumerate(events):
        if number in worked[3:]:
            episode += 1
        else:
            learner.add(replace(event, episode=episode))
    verdict = learner.relearn().verdict
    assert not (verdict.sure or verdict.problems)
    assert "`put-down` worked too seldom; log more attempts" in str(verdict)
    assert learner.check(BLOCKS_DOMAIN).fits


@passes(8, of=10)
def test_noise_on_all_predicates_is_no_misfit(seed):
    assert not learn(run(steps=300, episode_length=15, noise=0.25, seed=seed)).verdict.problems


def test_a_seldom_used_command_that_often_does_more_keeps_a_domain_from_fitting(tmp_path):
    text = """(define (domain dice) (:predicates (up ?d) (rolled ?d))
      (:action lift :parameters (?d) :effect (up ?d))
      (:action lay :parameters (?d) :effect (and (not (up ?d)) (not (rolled ?d))))
      (:action roll :parameters (?d) :effect (rolled ?d)))"""
    (path := tmp_path / "dice.pddl").write_text(text)
    learner, rng, facts = Learner(path), random.Random(0), set()
    for turn in range(3000):
        learner.add(State(sorted(facts), closed_world=True))
        name, die = "roll" if turn % 100 == 0 else rng.choice(["lift", "lay"]), rng.choice("abc")
        learner.add(Attempt(name, [die]))
        facts = {each for each in facts if name != "lay" or each[-1] != die}
        facts |= {f"up {die}"} if name == "lift" else {f"rolled {die}"} if name == "roll" else set()
        facts ^= {f"up {die}"} if turn % 300 == 0 else set()  # every third roll
    verdict = learner.check(path)
    assert not verdict.fits
    assert "the effects of `roll` often differ" in verdict.summary


def test_an_action_that_fails_half_of_its_few_attempts_leaves_the_verdict_unsure(tmp_path):
    text = """(define (domain bells) (:predicates (up ?b) (rung ?b))
      (:action lift :parameters (?b) :effect (up ?b))
      (:action lay :parameters (?b) :effect (and (not (up ?b)) (not (rung ?b))))
      (:action ring :parameters (?b) :effect (rung ?b)))"""
    (path := tmp_path / "bells.pddl").write_text(text)
    learner = Learner(path)
    for turn in range(80):
        up, rung = f"up b{turn}", [f"rung b{turn}"] * (turn % 20 == 0)
        steps = [([], "lift"), *[([up], "ring")] * (turn % 10 == 0), ([up, *rung], "lay")]
        for facts, name in steps:
            learner.add(State(facts, closed_world=True))
            learner.add(Attempt(name, [f"b{turn}"]))
    verdict = learner.check(path)
    assert (verdict.sure, verdict.problems) == (False, ())
    assert "failures of `ring`" in verdict.summary


@pytest.mark.parametrize("retry_works", [True, False])
def test_the_rare_slips_of_many_commands_do_not_add_up_to_a_misfit(retry_works):
    """Each of eight commands fails twice in 30 attempts. One failure is tried again at once."""
    learner = Learner()
    for number, job in itertools.product(range(30), range(8)):
        before = State([f"ready{job} part{number}"], closed_world=True)
        after = State([f"done{job} part{number}"], closed_world=True)
        results = {7: [before], 19: [before, after if retry_works else before]}.get(number, [after])
        learner.add(before)
        for result in results:
            learner.add(Attempt(f"job{job}", [f"part{number}"]))
            learner.add(result)
        learner.end_recording()
    assert learner.relearn().verdict.fits == retry_works
