"""Writing a domain in an equivalent way never changes the verdict of `check`."""

from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.commanded import world
from support.worlds import run

from strips_learner_ros import Learner
from strips_learner_ros.formats.pddl.written import WrittenDomain

TYPES, PREDICATES = (
    "pot spot",
    "(on ?p - pot ?s - spot) (at ?s - spot) (lit ?s - spot) (hot ?p - pot)",
)
# By action: the command's parameters, the further ones, preconditions and effects. A pair among the
# preconditions is a disjunction.
ACTIONS = {
    "step": (["?s - spot"], ["?r - spot"], ["(at ?r)"], ["(at ?s)", "(not (at ?r))"]),
    "light": ([], ["?s - spot"], ["(at ?s)", "(not (lit ?s))"], ["(lit ?s)"]),
    "douse": (["?s - spot"], [], ["(lit ?s)"], ["(not (lit ?s))"]),
    "heat": (["?p - pot"], ["?s - spot"], ["(on ?p ?s)", "(lit ?s)"], ["(hot ?p)"]),
    "shift": (
        ["?p - pot"],
        ["?r - spot", "?s - spot"],
        ["(on ?p ?r)", "(at ?s)", ("(hot ?p)", "(lit ?s)")],
        ["(on ?p ?s)", "(not (on ?p ?r))", "(not (hot ?p))"],
    ),
}
# An action, and one of its literals to leave out.
MISTAKES = [("", ""), ("heat", "(lit ?s)"), ("shift", "(not (hot ?p))"), ("step", "(not (at ?r))")]


def write_actions(mistake, rng=None):
    """Returns each action's parameters, preconditions and effects. With `rng`, in any way."""

    def arrange(items):
        return rng.sample(items, len(items)) if rng else items

    def write(item):
        if isinstance(item, str):
            return item
        first, second = arrange([*item])
        return (
            f"(imply (not {first}) {second})"
            if rng and rng.random() < 0.5
            else f"(or {first} {second})"
        )

    actions = {}
    for name in arrange([*ACTIONS]):
        told, further, *bodies = ACTIONS[name]
        parts = [" ".join(told + arrange(further))]
        parts += [
            " ".join(write(e) for e in arrange(own) if (name, e) != mistake) for own in bodies
        ]
        for old, new in zip("prs", arrange(["one", "two", "zed"]), strict=True):
            parts = [each.replace(f"?{old}", f"?_{new}") for each in parts]
        parts = [each.replace("?_", "?") for each in parts]
        actions[name] = [each.upper() if rng and rng.random() < 0.5 else each for each in parts]
    return actions


@cache
def stove(noise):
    commands = {name: " ".join(parts[0]) for name, parts in ACTIONS.items()}
    true = world(
        TYPES, PREDICATES, write_actions(("", "")), commands,
        "p1 p2 p3 - pot a b c - spot", "(at a) (on p1 a) (on p2 b) (on p3 b)",
    )  # fmt: skip
    learner = Learner(true.vocabulary)
    for event in run(true, 250, noise=noise):
        learner.add(event)
    return learner


def judge(actions, noise):
    bodies = (
        f"(:action {name} :parameters ({terms}) :precondition (and {needs}) :effect (and {makes}))"
        for name, (terms, needs, makes) in actions.items()
    )
    text = f"(define (domain d) (:types {TYPES}) (:predicates {PREDICATES}) {' '.join(bodies)})"
    review = stove(noise).review(WrittenDomain(text, "stove.pddl"))
    verdict, edits = review.judge(), review.edits
    return verdict.fits, verdict.sure, sorted((e.action, e.part, e.mended) for e in edits)


@cache
def judge_as_first_written(mistake, noise):
    return judge(write_actions(mistake), noise)


@pytest.mark.parametrize("examples", [8, pytest.param(24, marks=pytest.mark.slow)])
def test_an_equivalent_domain_gets_the_same_verdict(examples):
    @settings(max_examples=examples)
    @given(
        st.randoms(use_true_random=True), st.sampled_from(MISTAKES), st.sampled_from([0.0, 0.03])
    )
    def compare(rng, mistake, noise):
        expected = judge_as_first_written(mistake, noise)
        assert expected[0] == (mistake == ("", ""))
        assert judge(write_actions(mistake, rng), noise) == expected

    compare()
