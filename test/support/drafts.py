"""Domains as people write them, with mistakes put in."""

from strips_learner_ros.formats.pddl.domain import parse_domain
from strips_learner_ros.simulation.scores import find_differences

from .worlds import BLOCKS, BLOCKS_DOMAIN, world_of

BLOCKS_TEXT, BLOCKS_DRAFT = BLOCKS_DOMAIN.read_text(), BLOCKS_DOMAIN.with_name("draft.pddl")
LAUNDRY_TEXT = """; A robot does the washing.
(define (domain Laundry)
  (:requirements :strips :typing)
  (:types shirt sock - cloth basket)
  (:predicates (in ?c - cloth ?b - basket) (Wet ?c - cloth) (dry ?c - cloth) (near ?b - basket)
               (beside ?a ?b - basket))
  (:action Walk :parameters (?From ?To - basket)
    :precondition (and (near ?From) (beside ?From ?To))
    :effect (and (near ?To) (not (near ?From))))
  (:action toss :parameters (?c - cloth ?a ?b - basket)
    :precondition (and (in ?c ?a) (near ?a))
    :effect (and (in ?c ?b) (not (in ?c ?a))))
  (:action rinse :parameters (?c - cloth ?b - basket)
    :precondition (and
      (in ?c ?b)  ; where it lies
      (near ?b)
      (dry ?c))
    :effect (and (Wet ?c) (not (dry ?c))))
  (:action wring :parameters (?c - cloth)
    :precondition (Wet ?c)
    :effect (and (dry ?c) (not (Wet ?c)))))
"""
LAUNDRY = world_of(
    LAUNDRY_TEXT,
    "polo tee - shirt left right - sock b1 b2 b3 b4 - basket",
    "(near b1) (beside b1 b2) (beside b2 b3) (beside b3 b4) (beside b4 b1) (beside b1 b3) "
    "(in polo b1) (in tee b2) (in left b3) (in right b1) (dry polo) (dry tee) (dry left) "
    "(wet right)",
)


def spoil(text, *changes):
    """Returns the text with the first of each pair of `changes` replaced by the second."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    return text


def save(tmp_path, text):
    (path := tmp_path / "draft.pddl").write_text(text)
    return path


def is_true_domain(text, world=BLOCKS):
    return not any(find_differences(world.domain, parse_domain(text)).values())
