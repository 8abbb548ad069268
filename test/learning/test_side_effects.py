"""Quantified effects and preconditions, and random outcomes."""

import random
from dataclasses import replace

import pytest
from support.cafe import CAFE, waiter
from support.commanded import behaves_as, learner_of, world
from support.seeds import passes
from support.worlds import run

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.formats.pddl.literals import format_condition, format_effect

AT_BAR = [
    *("beside bar", "stands tea bar", "within-reach tea"),
    *("stands latte window", "stands mocha window", "on-tray cocoa", "on-tray espresso"),
]


def written(model, name, part="effects"):
    form = format_effect if part == "effects" else format_condition
    return {form(model.domain.vocabulary, each) for each in getattr(model.operators[name], part)}


def predicted(action, facts=AT_BAR, closed=True):
    return waiter().predict(action, state=State(facts, closed_world=closed))


@pytest.mark.parametrize("noise", [0, 0.05])
@passes(7, of=10)
def test_the_cafe_is_learned(noise, seed):
    # On a rare seed, no tipped cup is tried, and `collect` lacks that condition.
    model = waiter(noise, seed=seed).model
    assert behaves_as(model, CAFE)
    assert model.verdict.fits
    assert model.noise == pytest.approx(noise, abs=0.005)
    assert written(model, "wipe", "preconditions") & {
        f"(forall (?cup - cup) (not {atom}))"
        for atom in ("(stands ?cup ?t)", "(within-reach ?cup)")
    }  # beside the table, the two say the same
    assert "(forall (?cup - cup) (when (on-tray ?cup) (stands ?cup ?t)))" in written(model, "serve")


def test_an_outcome_that_nothing_else_can_give_has_an_operator_of_its_own():
    model = waiter().model
    assert "(on-tray ?c)" in written(model, "collect--1")
    assert written(model, "collect--2") == {"(tipped-over ?c)"}
    chances = [each.chance for each in model.operators["collect--1"].luck]
    assert chances == pytest.approx([0.7, 0.3], abs=0.1)
    assert any("`collect--1` takes luck" in note for note in model.verdict.notes)


def test_a_prediction_has_every_fluent_that_a_quantifier_changes():
    prediction = predicted("roll window")
    assert prediction.added == ("(beside window)", "(within-reach latte)", "(within-reach mocha)")
    assert prediction.deleted == ("(beside bar)", "(within-reach tea)")
    assert predicted("serve bar").deleted == ("(on-tray cocoa)", "(on-tray espresso)")


def test_a_quantified_precondition_names_what_breaks_it():
    (unmet,) = predicted("wipe bar").unmet
    assert unmet in ("(not (stands tea bar))", "(not (within-reach tea))")
    assert predicted("wipe bar").probability < 0.05
    assert predicted("wipe bar", ["beside bar"]).probability > 0.9
    assert unmet.replace("tea", "?cup") in predicted("wipe bar", ["beside bar"], False).unknown


def test_a_prediction_gives_the_likeliest_outcome_and_its_chance():
    command, step = predicted("collect tea bar"), predicted("collect--2 tea bar")
    assert (command.added, step.added) == (("(on-tray tea)",), ("(tipped-over tea)",))
    assert (command.probability, step.probability) == pytest.approx((0.7, 0.3), abs=0.1)


def test_the_present_state_follows_side_effects_that_were_not_seen():
    learner = learner_of(CAFE, run(CAFE, 1000, noise=0, episode_length=100))
    for event in (State(AT_BAR, closed_world=True), Attempt("roll window"), State()):
        learner.add(replace(event, source="other"))
    assert learner.predict("collect latte window", source="other").probability > 0.5
    assert "(within-reach tea)" in learner.predict("collect tea bar", source="other").unmet


def test_suggestions_are_commands_and_use_what_quantifiers_change():
    suggestions = waiter().suggest(State(AT_BAR, closed_world=True), count=30)
    assert {each.action for each in suggestions} <= {*CAFE.commands}
    (serving,) = (e for e in suggestions if (e.action, *e.arguments) == ("serve", "bar"))
    assert "should work" in serving.reason


GARDEN = world(
    "plant",
    "(wet ?p - plant) (covered ?p - plant) (outside ?p - plant)",
    {
        "sprinkle": (
            "",
            "",
            "(forall (?p - plant) (when (and (outside ?p) (not (covered ?p))) (wet ?p)))",
        ),
        "dry": ("?p - plant", "(wet ?p)", "(not (wet ?p))"),
        "uncover": ("?p - plant", "(covered ?p)", "(not (covered ?p))"),
        "cover-all": ("", "", "(forall (?p - plant) (and (covered ?p) (not (wet ?p))))"),
    },
    {"sprinkle": "", "dry": "?p - plant", "uncover": "?p - plant", "cover-all": ""},
    "a b c d e f - plant",
    "(outside a) (outside b) (outside c) (outside d)",
)


def test_a_condition_may_have_an_exception_and_an_add_may_have_none():
    model = learner_of(GARDEN, run(GARDEN, 1000, noise=0.02, episode_length=12)).model
    assert behaves_as(model, GARDEN)
    assert "(forall (?plant - plant) (covered ?plant))" in written(model, "cover-all")


def shunting_yard(gates):
    """An engine on a ring of four sidings may pass where every gate is up. A horn wakes all."""
    ring = [(f"s{n}", f"s{(n + 1) % 4}") for n in range(4)]
    gates_up = "(forall (?g - gate) (imply (bars ?g ?a ?b) (up ?g)))"
    actions = {
        "shunt": (
            "?a ?b - siding",
            f"(at ?a) (track ?a ?b) {gates_up}",
            "(not (at ?a)) (at ?b)",
        ),
        "raise": ("?g - gate", "(not (up ?g))", "(up ?g)"),
        "lower": ("?g - gate", "(up ?g)", "(not (up ?g))"),
        "doze": ("?c - cat", "(awake ?c)", "(not (awake ?c))"),
        "hoot": ("", "", "(forall (?c - cat) (awake ?c))"),
    }
    return world(
        "siding gate cat",
        "(at ?s - siding) (track ?a ?b - siding) (bars ?g - gate ?a ?b - siding) (up ?g - gate) "
        "(awake ?c - cat)",
        actions,
        {name: terms for name, (terms, _, _) in actions.items()},
        f"s0 s1 s2 s3 - siding {' '.join(f'g{n}' for n in range(gates))} - gate c0 c1 c2 - cat",
        " ".join(
            ["(at s0)", *(f"(track {a} {b})" for a, b in ring)]
            + [f"(bars g{n} {a} {b})" for n, (a, b) in enumerate(ring[:gates])]
        ),
    )


@passes(8, of=10)
def test_a_quantifier_is_not_spelled_out_in_cases_that_suit_only_a_small_world(seed):
    yard = shunting_yard(gates=1)
    model = learner_of(yard, run(yard, 1500, noise=0.02, episode_length=30, seed=seed)).model
    assert behaves_as(model, shunting_yard(gates=3))


def thrower(chance):
    throw = f"(not (held ?b)) (probabilistic {chance} (scored ?b))"
    return world(
        "ball",
        "(held ?b - ball) (scored ?b - ball)",
        {
            "throw": ("?b - ball", "(held ?b)", throw),
            "fetch": ("?b - ball", "(not (held ?b))", "(held ?b) (not (scored ?b))"),
        },
        dict.fromkeys(["throw", "fetch"], "?b - ball"),
        "a b c - ball",
        "",
    )


@pytest.mark.parametrize("chance", [0.25, 0.75])
def test_luck_is_told_from_noise_and_from_slips(chance):
    own = thrower(chance)
    model = learner_of(own, run(own, 2000, noise=0.05, slips=0.1)).model
    throw = model.operators.get("throw") or model.operators["throw--1"]
    (scoring,) = (each for each in throw.luck if len(each.effects) == 2)
    assert scoring.chance == pytest.approx(chance, abs=0.07)
    assert throw.reliability == pytest.approx(0.9, abs=0.05)
    assert model.noise == pytest.approx(0.05, abs=0.01)
    assert ("throw--2" in model.operators) == (chance < 0.5)


def test_a_skill_that_works_half_of_the_time_fits_if_trying_again_helps():
    own = thrower(1)
    verdict = learner_of(own, run(own, 1000, slips=0.5)).model.verdict
    assert verdict.fits
    assert any("`throw` fails about" in note for note in verdict.notes)


def lucky_dip(steps):
    rng, inside = random.Random(0), set("abcde")
    for _ in range(steps):
        yield State([f"{'inside' if n in inside else 'out'} {n}" for n in "abcde"], (), True)
        if rng.random() < 0.4:
            inside -= {rng.choice(sorted(inside) or "a")}
            yield Attempt("draw")
        else:
            inside.add(name := rng.choice("abcde"))
            yield Attempt("return", [name])


def test_an_object_that_no_fact_settles_is_picked_by_luck(tmp_path):
    learner = Learner()
    for event in lucky_dip(400):
        learner.add(event)
    model = learner.relearn()
    assert written(model, "draw") == {"(not (inside ?y1))", "(out ?y1)"}
    assert model.verdict.fits
    assert any("no fact settles which" in note for note in model.verdict.notes)
    state = State(["inside a", "inside b", "inside c", "inside d", "out e"], closed_world=True)
    assert learner.predict("draw", state=state).probability == pytest.approx(0.25, abs=0.02)
    (tmp_path / "domain.pddl").write_text(model.pddl)
    assert learner.check(tmp_path / "domain.pddl").fits


def test_what_depends_on_the_state_is_not_taken_for_luck():
    hands = ("left", "right")
    own = world(
        "item",
        "(lies ?i - item) (left ?i - item) (right ?i - item) (no-left) (no-right) (waved) "
        "(no-luck)",
        {
            f"put--{n}": ("?i - item", f"({h} ?i)", f"(not ({h} ?i)) (no-{h}) (lies ?i)")
            for n, h in enumerate(hands)
        }
        | {
            f"take-{h}": (
                "?i - item",
                f"(lies ?i) (no-{h})",
                f"({h} ?i) (not (no-{h})) (not (lies ?i))",
            )
            for h in hands
        }
        | {"wave": ("", "", "(probabilistic 0.5 (and (no-luck) (waved)) 0.5 (waved))")}
        | {"rest": ("", "", "(not (waved)) (not (no-luck))")},
        dict.fromkeys(["put", "take-left", "take-right"], "?i - item") | {"wave": "", "rest": ""},
        "a b c d - item",
        "(no-left) (no-right) (lies a) (lies b) (lies c) (lies d)",
    )
    model = learner_of(own, run(own, 800, noise=0.02, episode_length=40)).model
    assert {each.command_key for each in model.operators.values() if each.luck} == {"wave"}
    assert model.domain.rules["put"] == ["put--1", "put--2"]


@pytest.mark.slow
def test_all_of_two_is_not_taken_for_a_pick_of_each():
    own = world(
        "lamp",
        "(wired ?l - lamp) (lit ?l - lamp)",
        {
            "wire": (
                "?a - lamp ?b - lamp",
                "",
                "(forall (?l - lamp) (and (not (wired ?l)) (not (lit ?l)))) (wired ?a) (wired ?b)",
            ),
            "switch-on": ("", "", "(forall (?l - lamp) (when (wired ?l) (lit ?l)))"),
            "switch-off": ("", "", "(forall (?l - lamp) (not (lit ?l)))"),
        },
        {"wire": "?a - lamp ?b - lamp", "switch-on": "", "switch-off": ""},
        "a b c d e f - lamp",
        "",
    )
    model = learner_of(own, run(own, 400, "random", episode_length=25)).model
    assert not any(each.picked for each in model.operators.values())
    assert behaves_as(model, own)


@pytest.mark.slow
def test_a_misread_first_state_gives_a_lucky_command_no_further_rule():
    move = "(not (at ?a)) (at ?b) (probabilistic 0.7 (not (fuelled)))"
    own = world(
        "stop",
        "(at ?s - stop) (road ?a - stop ?b - stop) (fuelled)",
        {
            "drive": ("?a - stop ?b - stop", "(at ?a) (road ?a ?b) (fuelled)", move),
            "refuel": ("", "(not (fuelled))", "(fuelled)"),
        },
        {"drive": "?b - stop", "refuel": ""},
        "a b c d e - stop",
        "(at a) (fuelled) (road a b) (road b c) (road c d) (road d e) (road e a) (road a c)",
    )
    model = learner_of(own, run(own, 1200, noise=0.05, episode_length=8)).model
    assert model.domain.rules["drive"] == ["drive"]
    assert behaves_as(model, own)


def test_luck_with_a_lone_fluent_is_a_rule_and_no_stray_change():
    own = world(
        "bell",
        "(rung ?b - bell) (awake)",
        {
            "ring": ("?b - bell", "(awake)", "(rung ?b) (probabilistic 0.3 (not (awake)))"),
            "mute": ("?b - bell", "", "(not (rung ?b))"),
            "wake": ("", "", "(awake)"),
        },
        {"ring": "?b - bell", "mute": "?b - bell", "wake": ""},
        "a b c - bell",
        "(awake)",
    )
    model = learner_of(own, run(own, 900, "random")).model
    assert model.verdict.fits
    assert model.operators["ring--1"].luck[1].chance == pytest.approx(0.3, abs=0.1)


def test_an_add_that_only_wins_over_a_delete_is_kept():
    fly = "(forall (?b - box) (and (not (by ?b)) (when (slung ?b) (by ?b)))) (by ?to)"
    own = world(
        "box",
        "(by ?b - box) (slung ?b - box)",
        {
            "fly": ("?to - box", "", fly),
            "sling": ("?b - box", "(by ?b)", "(slung ?b)"),
            "release": ("?b - box", "(slung ?b)", "(not (slung ?b))"),
        },
        {"fly": "?to - box", "sling": "?b - box", "release": "?b - box"},
        "a b c d e - box",
        "",
    )
    assert behaves_as(learner_of(own, run(own, 500, episode_length=50)).model, own)
