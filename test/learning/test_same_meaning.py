"""Domains that mean the same get the same verdict, however they are written."""

import random
from functools import cache

import pytest

from strips_learner_ros import Attempt, Learner, State
from strips_learner_ros.formats.pddl.vocabulary import parse_vocabulary

HEAD = """(define (domain library) (:types book desk) (:constants front - desk)
  (:predicates (assign ?b - book) (idle) (seated ?d - desk) (lamp ?d - desk) (unread ?b - book))"""
COMMANDS = """(:action borrow :parameters (?b - book)) (:action read)
  (:action sit :parameters (?d - desk)) (:action leave)"""
ACTIONS = """
  (:action borrow :parameters (?b - book) :precondition (and (idle) {borrow})
    :effect (and (assign ?b) (not (idle)) (assign (fee) 2) {borrowed}))
  (:action read :parameters (?b - book ?d - desk {more}) :precondition (and {read})
    :effect (and (not (unread ?b)) (not (assign ?b)) (idle)))
  (:action sit :parameters (?d ?old - desk) :precondition (seated ?old)
    :effect (and (not (seated ?old)) (seated ?d)))
  (:action leave :parameters (?old ?new - desk ?b ?same - book)
    :precondition (and (= ?same ?b) (= ?new front) (seated ?old) (assign ?b))
    :effect (and (not (seated ?old)) (seated ?new) (not (assign ?same)) (idle))))"""
READ = "(assign ?b) (seated ?d) (lamp ?d)"


@cache
def library():
    """Returns a learner with an exact log. Reading takes a desk with a lamp."""
    rng, learner = random.Random(0), Learner(parse_vocabulary(f"{HEAD} {COMMANDS})"))
    books, desks = [f"b{n}" for n in range(40)], [*(f"d{n}" for n in range(15)), "front"]
    book, desk, unread = None, "d0", set(books)
    for _ in range(300):
        facts = [f"assign {book}" if book else "idle", f"seated {desk}"]
        facts += [
            *(f"lamp {each}" for each in desks[::2]),
            *(f"unread {b}" for b in sorted(unread)),
        ]
        learner.add(State(facts, closed_world=True))
        name = rng.choice(["borrow", "borrow", "read", "read", "sit", "sit", "leave"])
        arguments = {"borrow": [rng.choice(books)], "sit": [rng.choice(desks)]}.get(name, [])
        learner.add(Attempt(name, arguments))
        if name == "borrow":
            book = book or arguments[0]
        elif name == "sit":
            desk = arguments[0]
        elif name == "leave" and book:
            book, desk = None, "front"
        elif name == "read" and book and desk in desks[::2]:
            book, unread = None, unread - {book}
    return learner


def write_domain(tmp_path, borrow="", borrowed="", read=READ, more=""):
    text = HEAD + ACTIONS.format(borrow=borrow, borrowed=borrowed, read=read, more=more)
    (path := tmp_path / "library.pddl").write_text(text)
    return path


@pytest.mark.parametrize(
    "parts",
    [
        {"read": "(lamp ?d) (or (unread ?b) (not (unread ?b))) (seated ?d) (assign ?b)"},
        {"read": f"(= ?e ?d) (= ?b ?c) {READ}", "more": "?c - book ?e - desk"},
        {"borrow": "(imply (< (fee) 9) (not (idle)))"},
        {"borrowed": "(when (> (fee) 9) (idle)) (when (< fee 0) (not (unread ?b)))"},
    ],
    ids=["order", "equalities", "comparison under imply", "comparisons under when"],
)
def test_a_true_domain_fits_however_it_is_written(tmp_path, parts):
    verdict = library().check(write_domain(tmp_path, **parts))
    assert verdict.fits, verdict.lines()
    assert not verdict.notes[1:]
    assert verdict.tally.changes.unexplained == 0


@pytest.mark.parametrize("read", [f"(idle) {READ}", "(lamp ?d) (seated ?d) (assign ?b) (idle)"])
def test_a_false_precondition_is_named_in_any_order(tmp_path, read):
    verdict = library().check(write_domain(tmp_path, read=read))
    assert verdict.problems[0].startswith("`read` does not need `(idle)`")


def test_attempts_with_too_many_bindings_are_not_judged(tmp_path):
    verdict = library().check(write_domain(tmp_path, more="?any - book ?other - desk"))
    assert not verdict.problems
    assert any("of `read` were not judged" in note for note in verdict.notes)


def test_failures_that_a_comparison_could_explain_are_no_misfit(tmp_path):
    (path := tmp_path / "fans.pddl").write_text("""(define (domain fans) (:predicates (on ?f))
      (:action start :parameters (?f) :precondition (> (sun ?f) 5) :effect (on ?f))
      (:action stop :parameters (?f) :effect (not (on ?f))))""")
    rng, learner, running = random.Random(0), Learner(path), set()
    for _ in range(300):
        learner.add(State([f"on {fan}" for fan in sorted(running)], closed_world=True))
        name, fan = rng.choice(["start", "stop"]), rng.choice("abcdef")
        learner.add(Attempt(name, [fan]))
        running = running | {fan} if name == "start" and fan in "abc" else running - {fan}
    verdict = learner.check(path)
    assert (verdict.sure, verdict.problems) == (False, ())
    assert "`start` often failed where only a fact or a number" in verdict.summary
