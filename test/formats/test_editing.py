"""An edit changes only its own characters of a domain's text, and the result is valid PDDL."""

import pytest
from support.files import SAVINGS
from unified_planning.io import PDDLReader

from strips_learner_ros.formats.pddl.commands import command_of
from strips_learner_ros.formats.pddl.editing import apply_edits
from strips_learner_ros.formats.pddl.written import WrittenDomain
from strips_learner_ros.formats.verbatim import read_verbatim
from strips_learner_ros.model.edits import EFFECT, ORDER, PRECONDITION, TYPE, Edit
from strips_learner_ros.model.operators import Literal
from strips_learner_ros.model.vocabulary import Term

HEAD = """; Café
(define (domain d) (:requirements :strips :typing) (:types cup mug - ware)
  (:predicates (Hot ?w - ware) (cold ?w - ware) (wet ?w - ware))
  (:action Fill :parameters (?W ?v - cup)"""
HOT, COLD, WET = (Literal((name, "?w")) for name in ("hot", "cold", "wet"))


def edit(body, part, removed=None, added=None, **more):
    written = WrittenDomain(f"{HEAD}{body}))\n", "d.pddl")
    change = Edit(written.domain.operators["fill"], part, removed, added, **more)
    assert written.allows(change, plain_strips=False)
    text = apply_edits(written, [change])
    PDDLReader().parse_problem_string(text)
    return text


@pytest.mark.parametrize(
    ("before", "removed", "added", "after"),
    [
        ("(cold ?w)", None, HOT, "(and (cold ?w) (Hot ?W))"),
        ("(cold ?w)", COLD, None, "(and)"),
        ("()", None, HOT, "(and (Hot ?W))"),
        ("(AND (cold ?w) (and (wet ?w)))", WET, None, "(AND (cold ?w) (and))"),
        ("(and (cold ?v) (wet ?w))", Literal(("cold", "?v")), COLD, "(and (cold ?W) (wet ?w))"),
        ("(and\n\t(cold ?w)\n\t(wet ?w))", COLD, None, "(and\n\t(wet ?w))"),
        ("(and\n  (cold ?w) ; why\n  (wet ?w))", COLD, None, "(and\n  ; why\n  (wet ?w))"),
        ("(and\n  (wet ?w) ; why\n  )", None, HOT, "(and\n  (Hot ?W)\n  (wet ?w) ; why\n  )"),
    ],
)
def test_a_literal_is_edited_in_the_layout_of_its_neighbours(before, removed, added, after):
    body = " :precondition {} :effect (wet ?v)"
    assert (
        edit(body.format(before), PRECONDITION, removed, added) == f"{HEAD}{body.format(after)}))\n"
    )


def test_a_missing_field_and_a_missing_requirement_are_written():
    text = edit("\n    :effect (wet ?v)", PRECONDITION, added=Literal(("hot", "?w"), False))
    assert "\n    :precondition (and (not (Hot ?W)))\n    :effect" in text
    assert "(:requirements :strips :typing :negative-preconditions)" in text


def test_parameters_get_another_order_or_a_wider_type():
    cups = Term("?v", ("cup",)), Term("?w", ("cup",))
    assert "(?v ?W - cup)" in edit(" :effect (wet ?v)", ORDER, parameters=cups)
    wider = Term("?w", ("ware",)), cups[0]
    assert "(?W - ware ?v - cup)" in edit(" :effect (wet ?v)", TYPE, parameters=wider)


@pytest.mark.parametrize(
    "body", [" :effect (and (wet ?w) ;KEEP\n (cold ?w))", " :effect (when (hot ?w) (wet ?w))"]
)
def test_a_marked_or_nested_literal_may_not_be_removed(body):
    written = WrittenDomain(f"{HEAD}{body}))", "d.pddl")
    operator = written.domain.operators["fill"]
    assert not written.allows(Edit(operator, EFFECT, operator.effects[0]), plain_strips=False)


@pytest.mark.parametrize("saving", SAVINGS)
def test_an_edited_file_is_saved_as_the_original_was(tmp_path, saving):
    text = HEAD + " :effect (and\n (wet ?w)\n (cold ?w))))\n"
    (path := tmp_path / "d.pddl").write_bytes(SAVINGS[saving](text))
    file = read_verbatim(path)
    written = WrittenDomain(file.text, str(path))
    assert file.encode(apply_edits(written, [])) == path.read_bytes()
    edited = apply_edits(
        written, [Edit(written.domain.operators["fill"], EFFECT, WET, Literal(WET.atom, False))]
    )
    assert file.encode(edited) == SAVINGS[saving](text.replace("(wet ?w)\n", "(not (wet ?W))\n"))


COMMENTED = b"""(define (domain d) (:types t) (:predicates (p ?x - t) (q ?x - t))
(:action a--1 ; LETTER
 ; The robot is told (a ?x).
 ; ?y is what makes (p ?y) true.
 ; Where several would do, luck picks ?y.
 ; Otherwise, with the chance 0.25: (and (p ?x))
 :parameters (?x ?y - t) :precondition (and (p ?y) ; keep
 ) :effect (q ?x)))
"""


@pytest.mark.parametrize("letter", [b"e", "é".encode(), "é".encode("cp1252")])
@pytest.mark.parametrize("stray", [*(each.encode() for each in "\u200b\ufeff\x1a\xa0"), b"\xa0"])
def test_an_invisible_character_changes_nothing_wherever_it_is(tmp_path, letter, stray):
    def read(data):
        (path := tmp_path / "d.pddl").write_bytes(data.replace(b"\0", letter))
        file = read_verbatim(path)
        assert file.encode(file.text + "\n") == path.read_bytes() + b"\n"
        written = WrittenDomain(file.text, "d.pddl")
        operator = written.domain.operators["a--1"]
        removal = Edit(operator, PRECONDITION, operator.preconditions[0])
        return written.domain, written.allows(removal, False), command_of(file.text, "a--1 u v")

    plain, is_space = COMMENTED.replace(b"LETTER", b"\0"), stray.endswith(b"\xa0")
    expected = read(plain)
    assert expected[1:] == (False, ("a", ("u",)))
    for place in range(len(plain)):
        if not is_space or plain[place] == ord(" "):
            assert read(plain[:place] + stray + plain[place + is_space :]) == expected


def test_an_edit_of_types_keeps_the_invisible_characters_in_parameters():
    text = HEAD.replace("?v", "?\u200bv") + " :effect (wet ?v)))"
    written = WrittenDomain(text, "d.pddl")
    wider = (Term("?w", ("ware",)), Term("?v", ("cup",)))
    edited = apply_edits(written, [Edit(written.domain.operators["fill"], TYPE, parameters=wider)])
    assert edited == text.replace("(?W ", "(?W - ware ")
