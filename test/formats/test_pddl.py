import pytest
from pyperplan.pddl.parser import Parser
from support.files import SAVINGS
from support.worlds import BLOCKS, BLOCKS_DOMAIN, BLOCKS_PROBLEM, HOUSEHOLD, learn, run
from unified_planning.io import PDDLReader

from strips_learner_ros import Attempt, InputError, Learner, State
from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.formats.pddl.syntax import parse_expressions
from strips_learner_ros.formats.pddl.vocabulary import parse_vocabulary, read_vocabulary
from strips_learner_ros.formats.pddl.writer import format_domain
from strips_learner_ros.simulation.planning import find_plan, score_plans
from strips_learner_ros.simulation.world import example_folder

AS_PEOPLE_WRITE = """; Zoë's robot
(DEFINE (DOMAIN Tidy_Up)
  (:durative-action Pick-Up :parameters (?Thing - (either Cup Plate) ?r -Room)
     :duration (= ?duration 2) :condition (at start (Lies_In ?Thing ?r))
     :effect (at end (increase (total-cost) 1)))
  (:predicates (Lies_In ?x - (either Cup Plate Robot) ; a comment (with a parenthesis
                        ?r - Room)
               (Held ?x))
  (:functions (total-cost) - number)
  (:constants Kitchen - Room)
  (:action Wait :effect (and))
  (:types Cup Plate Robot Room - object object))
"""


def tidy_learner(**settings):
    learner = Learner(parse_vocabulary(AS_PEOPLE_WRITE), **settings)
    for event in (
        State(["lies_in c kitchen"], [], True),
        Attempt("pick-up", ["c", "KITCHEN"]),
        State(["held c"], [], True),
    ):
        learner.add(event)
    return learner


def test_names_are_kept_as_typed():
    pddl = tidy_learner().relearn().pddl
    for part in (
        "(domain Tidy_Up)",
        "(:action Pick-Up",
        "(Held ?Thing)",
        "Kitchen - Room",
        "(:action Wait",
    ):
        assert part in pddl


def test_either_becomes_a_type_that_planners_read():
    pddl = tidy_learner().relearn().pddl
    problem = """(define (problem p) (:domain Tidy_Up) (:objects c - Cup r - Robot)
      (:init (Lies_In c Kitchen) (Lies_In r Kitchen)) (:goal (Held %s)))"""
    assert find_plan(pddl, problem % "c") == [("pick-up", "c", "kitchen")]
    assert find_plan(pddl, problem % "r") is None
    assert len(PDDLReader().parse_problem_string(pddl, problem % "c").actions) == 2


def test_overlapping_either_types_stay_type_correct():
    domain = parse_domain("""(define (domain d) (:types a b c)
      (:predicates (p ?x - (either a b)) (q ?x - (either b c)))
      (:action f :parameters (?x - (either a b)) :effect (p ?x))
      (:action g :parameters (?x - (either b c)) :effect (q ?x)))""")
    assert len(PDDLReader().parse_problem_string(format_domain(domain)).actions) == 2


def test_a_predicate_may_repeat_a_variable():
    domain = parse_domain("""(define (domain d) (:types a b)
      (:predicates (p ?x - a ?X - b ?x_ ?x - a))
      (:action f :parameters (?x - a ?y - b) :effect (p ?x ?y ?x ?x)))""")
    (fluent,) = PDDLReader().parse_problem_string(format_domain(domain)).fluents
    assert [str(each.type.name) for each in fluent.signature] == ["a", "b", "a", "a"]
    assert len({each.name for each in fluent.signature}) == 4


def test_the_layout_suits_plansys2():
    lines = tidy_learner().relearn().pddl.split("\n")
    assert lines[1] == "  (:requirements :strips :typing)"
    assert "    (Held ?x - object)" in lines
    assert (
        sum(":parameters" in line for line in lines)
        == sum(":effect" in line for line in lines)
        == 2
    )
    types = lines[lines.index("  (:types") + 1 : lines.index("  )")]
    assert not any("object" in line.split(" - ")[0] for line in types)


def test_durative_actions():
    pddl = learn(run(), durative=True).pddl
    assert pddl.count(":duration (= ?duration 1)") == 4
    assert PDDLReader().parse_problem_string(pddl).kind.has_continuous_time()
    assert parse_vocabulary(pddl) == BLOCKS.domain.vocabulary


@pytest.mark.parametrize("world", [BLOCKS, HOUSEHOLD], ids=["blocks", "household"])
def test_round_trip(world):
    assert parse_domain(format_domain(world.domain)) == world.domain


@pytest.mark.parametrize("steps", [0, 300])
@pytest.mark.parametrize("world", [BLOCKS, None], ids=["typed", "discovered"])
def test_other_tools_read_it(tmp_path, world, steps):
    (path := tmp_path / "d.pddl").write_text(pddl := learn(run(steps=steps), world).pddl)
    count = 4 if world or steps else 0
    assert len(PDDLReader().parse_problem_string(pddl).actions) == count
    assert len(Parser(str(path)).parse_domain().actions) == count


def test_a_domain_with_nothing_learned_gives_no_plan():
    assert find_plan(learn([]).pddl, BLOCKS_PROBLEM.read_text()) is None


@pytest.mark.parametrize(("name", "world"), [("blocks", BLOCKS), ("household", HOUSEHOLD)])
def test_plans_made_with_a_learned_domain_work(name, world):
    pddl, folder = learn(run(world, 5000, seen=0.5, noise=0.05), world).pddl, example_folder(name)
    scores = score_plans(pddl, world.domain, sorted(folder.glob("solve-*")))
    assert scores == {"solved": 1, "false_plans": 0}


@pytest.mark.parametrize("saving", SAVINGS)
def test_however_it_was_saved(tmp_path, saving):
    (tmp_path / "d").write_bytes(SAVINGS[saving](AS_PEOPLE_WRITE))
    assert read_vocabulary(tmp_path / "d") == parse_vocabulary(AS_PEOPLE_WRITE)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("", ":1: expected .define"),
        (BLOCKS_DOMAIN.read_text().rstrip()[:-1], r":2: missing '\)'"),
        ("(define (domain d))\n)", r":2: this '\)' closes nothing"),
        ("(define (domain d))\n(:action a)", r":2: expected the end of the file"),
        ("(define (problem p))", r":1: expected \(domain NAME\)"),
        ("(define (domain d)\n(:predicate (p)))", ":2: expected a section"),
        (
            "(define (domain d) (:types room)\n(:predicates (p ?x - rom)))",
            ":2: unknown type 'rom'.*'room'",
        ),
        ("(define (domain d)\n(:predicates (p x)))", ":2: expected a parameter"),
        ("(define (domain d) (:predicates (p)\n(P ?x)))", ":2: 'P' is declared twice"),
        ("(define (domain d)\n(:action a :parameters (?x ?X)))", ":2: '.X' is declared twice"),
        ("(define (domain d) (:types a - b\nb - a))", ":2: type 'b' is its own ancestor"),
        ("(define (domain d)\n(:action a :params (?x)))", ":2: expected :parameters"),
        ("(define (domain d)\n(:predicates (größe)))", ":2: 'größe' is not a PDDL name"),
        ("(" * 5000, ":1: nested more than 100 deep"),
    ],
)
def test_errors_name_the_line_and_the_cause(text, error):
    with pytest.raises(InputError, match=f"^d.pddl{error}"):
        parse_vocabulary(text, "d.pddl")


@pytest.mark.parametrize("order", ["parents first", "children first", "odd ones first"])
def test_the_limit_on_nested_types_holds_in_any_order(order):
    def parse_chain(depth):
        links = [f"t{n + 1} - t{n}" for n in range(1, depth)]
        orders = {"children first": links[::-1], "odd ones first": links[1::2] + links[::2]}
        text = f"(define (domain d)\n(:types {' '.join(orders.get(order, links))}))"
        return parse_vocabulary(text, "d.pddl")

    assert len(parse_chain(100).parents) == 100
    for depth in (101, 5000):
        with pytest.raises(InputError, match=r"d\.pddl:2: types are nested more than 100 deep"):
            parse_chain(depth)


def test_too_many_bits_are_refused_at_once():
    names = " ".join(f"?{letter}" for letter in "abcdefghijklmnopqrst")
    with pytest.raises(InputError, match="limit is 4096"):
        Learner(
            parse_vocabulary(
                f"(define (domain d) (:predicates (p {names})) (:action a :parameters ({names})))"
            )
        )


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_spans_point_into_the_text_as_the_file_has_it(newline):
    text = """\ufeff; Zoë's (lamp
      (define (domain d) (:predicates (lit ?x) (worn ?x))
        (:action\u00a0flick ; first
          ; Otherwise, with the chance 0.25: (and (worn ?x))
          :parameters (?x) :precondition (NOT ; so far
             (Lit ?x)) :effect (forall (?y) (when (worn ?y) (l\u200bit ?y)))))\x1a"""
    text = text.replace("\n", newline)
    flick = parse_domain(text).operators["flick"]
    (need,), (effect,), (other,) = flick.preconditions, flick.effects, flick.luck[1].effects
    assert [text[slice(*each.span)] for each in (need, effect, *effect.when, other)] == [
        f"(NOT ; so far{newline}             (Lit ?x))",
        "(l\u200bit ?y)",
        "(worn ?y)",
        "(worn ?x)",
    ]
    (define,) = parse_expressions(text, "d.pddl")
    assert text[slice(*define.span)] == text[text.index("(define") : -1]
    assert define.items[-1].items[-1].place == "d.pddl:6"


def test_a_vocabularys_preconditions_and_effects_are_not_read():
    assert not any(
        operator.effects for operator in Learner(BLOCKS_DOMAIN).relearn().operators.values()
    )


def test_a_type_may_have_two_parents():
    text = "(define (domain d) (:types cart - vehicle cart - load) (:predicates (at ?l - load)))"
    vocabulary = parse_vocabulary(text)
    assert vocabulary.list_ancestors("cart") == ["cart", "vehicle", "load", "object"]
    written = parse_vocabulary(format_domain(parse_domain(text)))
    assert {*written.list_parents("cart")} == {"vehicle", "load"}


@pytest.mark.parametrize(
    ("actions", "words"),
    [
        ("(:action a :effect (p)\n:effect (not (p)))", ":2: 'a' has :effect twice"),
        ("(:action a :effect (p))\n(:action A :effect (not (p)))", ":2: .* twice"),
    ],
)
def test_no_part_of_an_action_is_silently_dropped(actions, words):
    with pytest.raises(InputError, match=words):
        parse_domain(f"(define (domain d) (:predicates (p)) {actions})")
