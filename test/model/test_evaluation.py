"""The reader's normal form and the evaluator's joins, against the textbook's semantics."""

import itertools
import random
from functools import cached_property

import pytest

from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.model.evaluation import Evaluator, FactIndex
from strips_learner_ros.model.vocabulary import Term

ARITIES = {"p": 1, "q": 1, "r": 2, "s": 0}


class TableState(Evaluator):
    """Has the listed values. Other fluents of `r` are unknown, unless it is `closed`."""

    def __init__(self, values, objects, closed=True):
        self.values, self.objects, self.closed, self.questions = values, objects, closed, 0

    @cached_property
    def index(self):
        return FactIndex(atom for atom, value in self.values.items() if value is not False)

    def evaluate_fluent(self, atom):
        self.questions += 1
        return self.values.get(atom, False if self.is_closed(atom[0]) else None)

    def list_objects(self, variable):
        return [] if variable.types == ("none",) else self.objects

    def is_closed(self, predicate):
        return self.closed or predicate != "r"


def read_action(precondition, effect="(and)"):
    return parse_domain(f"""(define (domain d) (:types none) (:constants a)
      (:predicates (p ?x) (q ?x) (r ?x ?y) (s))
      (:action f :parameters (?x ?y) :precondition {precondition} :effect {effect}))""").operators[
        "f"
    ]


def draw_formula(rng, terms, depth):
    kind = rng.choice(["and", "and", "or", "not", "imply", "forall", "exists", "atom"])
    if not depth or kind == "atom":
        name = rng.choice([*ARITIES, "r", "=", "<"])
        return (
            (name, "(f)", "1")
            if name == "<"
            else (name, *rng.choices(terms, k=ARITIES.get(name, 2)))
        )
    if kind in ("forall", "exists"):
        names = rng.sample(["?x", "?u", "?v", "?w"], rng.choice([1, 1, 2, 3]))
        types = ("-", "none") if rng.random() < 0.05 else ()
        return kind, (*names, *types), draw_formula(rng, [*terms, *names, *names], depth - 1)
    count = {"not": 1, "imply": 2}.get(kind, rng.choice([0, 1, 2, 2, 2, 3, 3]))
    return kind, *(draw_formula(rng, terms, depth - 1) for _ in range(count))


def write(formula):
    return formula if isinstance(formula, str) else f"({' '.join(map(write, formula))})"


def evaluate(formula, state, binding):
    """Returns 0, 1 or one half, by Kleene's tables."""
    kind, *parts = formula
    if kind in ("forall", "exists"):
        names = [name for name in parts[0] if name[0] == "?"]
        choices = itertools.product([] if "none" in parts[0] else state.objects, repeat=len(names))
        values = [
            evaluate(parts[1], state, binding | dict(zip(names, c, strict=True))) for c in choices
        ]
    elif kind in ("and", "or", "not", "imply"):
        values = [evaluate(part, state, binding) for part in parts]
        if kind in ("not", "imply"):
            values[0] = 1 - values[0]
    else:
        names = [binding.get(each, each) for each in parts]
        value = names[0] == names[1] if kind == "=" else state.evaluate_fluent((kind, *names))
        return 0.5 if value is None or kind == "<" else int(value)
    return min(values, default=1) if kind in ("and", "forall") else max(values, default=0)


@pytest.mark.parametrize("seed", range(4))
def test_any_formula_has_the_solutions_that_trying_all_objects_gives(seed):
    rng, objects = random.Random(seed), ["a", "b", "c"]
    atoms = [
        (n, *each) for n, k in ARITIES.items() for each in itertools.product(objects, repeat=k)
    ]
    for _ in range(100):
        values = {atom: rng.choice([True, True, False, None]) for atom in rng.sample(atoms, 10)}
        state = TableState(values, objects, closed=rng.random() < 0.5)
        formula = draw_formula(rng, ["?x", "?y", "a"], 3)
        needs = read_action(write(formula)).preconditions
        truths = {
            (x, y): evaluate(formula, state, {"?x": x, "?y": y}) for x in objects for y in objects
        }
        for lenient, least in ((False, 1), (True, 0.5)):
            found = state.solve([Term("?x"), Term("?y")], needs, {}, lenient)
            wanted = [pair for pair, truth in truths.items() if truth >= least]
            assert sorted((each["?x"], each["?y"]) for each in found) == wanted, write(formula)


@pytest.mark.parametrize(
    "body",
    [
        "(r ?t ?u) (r ?v ?w) (r ?w ?t) (r ?u ?v)",
        "(p ?t) (p ?u) (p ?v) (not (p ?w)) (not (= ?t ?w)) (not (= ?u ?w)) (not (= ?v ?w))",
        "(p ?t) (p ?u) (r ?v ?w) (not (p ?w))",
        "(p ?t) (p ?u) (r ?v ?w) (r ?w ?v)",
        "(or (r ?t ?u) (r ?u ?t)) (or (r ?u ?v) (r ?v ?u)) (r ?w ?v) (= ?w ?v)",
    ],
)
def test_four_variables_cost_far_less_than_all_their_tuples(body):
    objects = [f"o{n}" for n in range(50)]
    facts = [*(("r", *pair) for pair in itertools.pairwise(objects)), *(("p", o) for o in objects)]
    state = TableState(dict.fromkeys(facts, True), objects)
    assert state.holds(read_action(f"(not (exists (?t ?u ?v ?w) (and {body})))").preconditions, {})
    assert state.questions < 1000


def test_a_variable_may_hide_a_parameter():
    effects = read_action("(and)", "(when (p ?x) (forall (?x) (q ?x)))").effects
    state = TableState({("p", "a"): True}, ["a", "b"])
    assert state.ground_effects(effects, {"?x": "a"}) == {("q", "a"): True, ("q", "b"): True}
    assert state.ground_effects(effects, {"?x": "b"}) == {}


def test_the_deepest_nesting_that_is_allowed_can_be_evaluated():
    formula = "(p ?x)"
    for level in range(31):
        formula = f"(or (and (q ?x) (s)) (exists (?v{level}) (and {formula} (p ?v{level}))))"
    needs = read_action(formula).preconditions
    state = TableState({("p", "a"): True}, ["a", "b"])
    assert [state.holds(needs, {"?x": each}) for each in "ab"] == [True, False]
