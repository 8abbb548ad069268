"""The worked example of the paper's section 4."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from strips_learner_ros import State
from strips_learner_ros.formats.pddl.vocabulary import parse_vocabulary
from strips_learner_ros.learning.encoding.codebook import Codebook
from strips_learner_ros.learning.encoding.readings import look_up_values
from strips_learner_ros.learning.encoding.schema import Schema
from strips_learner_ros.learning.paper.vectors import Vector, count_words, encode_example

VOCABULARY = parse_vocabulary(
    """(define (domain bw) (:predicates (armempty) (clear ?x) (ontable ?x) (holding ?x) (on ?x ?y))
       (:action pickup :parameters (?a)) (:action stack :parameters (?a ?b)))"""
)
ORDER = [("armempty",)] + [
    atom
    for one, other in (("?a", "?b"), ("?b", "?a"))
    for atom in (("clear", one), ("ontable", one), ("holding", one), ("on", one, other))
]
S0 = State(["armempty", "ontable B2", "holding B1", "clear B1"], ["on B1 B2", "holding B2"])
S1 = State(["holding B1"], ["clear B1", "on B1 B2", "ontable B2", "on B2 B1"])
S2 = State(["armempty", "clear B1", "clear B2", "ontable B2"], ["holding B1"])


def values(state, action, arguments):
    schema = Schema.complete(VOCABULARY, action).irreflexive
    reading = Codebook(VOCABULARY, "").encode_state(state)
    found = dict(zip(schema.atoms, look_up_values(reading, schema.keys(arguments)), strict=True))
    return np.array([found.get(atom, 2) for atom in ORDER])


def printed(vector):
    return ",".join(("-1", "1", "*")[value] for value in vector)


def example(before, after):
    prior, changes = np.zeros((2, 2, count_words(len(before))), np.uint64)
    encode_example(np.array(before), np.array(after), prior, changes)
    vectors = Vector.unpack(prior), Vector.unpack(changes)
    return [[vector.get(bit) for bit in range(len(before))] for vector in vectors]


def test_stack_has_the_papers_nine_bits():
    assert set(Schema.complete(VOCABULARY, "stack").irreflexive.atoms) == set(ORDER)


def test_vectors_of_pickup():
    assert printed(values(S0, "pickup", ["b1"])) == "1,1,*,1,*,*,*,*,*"
    assert printed(values(S1, "pickup", ["b1"])) == "*,-1,*,1,*,*,*,*,*"


def test_vectors_of_stack():
    assert printed(values(S1, "stack", ["b1", "b2"])) == "*,-1,*,1,-1,*,-1,*,-1"
    assert printed(values(S2, "stack", ["b1", "b2"])) == "1,1,*,-1,*,1,1,*,*"


def test_changes_of_stack():
    _, changes = example(values(S1, "stack", ["b1", "b2"]), values(S2, "stack", ["b1", "b2"]))
    assert changes == [None, True, None, True, None, None, True, None, None]


def test_a_repeated_argument_gives_one_fluent_several_bits():
    assert printed(values(S0, "stack", ["b1", "b1"])) == "1,1,*,1,*,1,*,1,*"


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=1, max_size=200))
def test_packing_matches_the_definition(pairs):
    prior, changes = example(*zip(*pairs, strict=True))
    assert prior == [None if old == 2 else bool(old) for old, _ in pairs]
    assert changes == [None if 2 in pair else pair[0] != pair[1] for pair in pairs]
