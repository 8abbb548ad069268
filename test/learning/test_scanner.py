"""The scanner, against the trace reader and the codebook."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from strips_learner_ros import InputError, State
from strips_learner_ros.formats.logs.traces import parse_trace
from strips_learner_ros.learning.encoding.codebook import Codebook

FLUENTS = ["(on a b)", "(on b a)", "(On A b)", "(free)", "(note Zoë)", "( clear  a )", "clear(b)"]
LITERALS = [f"(not {fluent})" for fluent in FLUENTS] + FLUENTS
ODDITIES = ["(", ")", "(not ", "(not (", "(NOT (free))", "(clear c)", "(= (fuel) 3)", "x", "()"]


def codebook():
    known = Codebook(None, "d")
    for fluent in FLUENTS:
        known.encode_state(State([fluent]))
    return known


def read(body, scanning):
    known, text = codebook(), f"(:observation (:state{body}(:state))"
    try:
        records = parse_trace([text], "t", known.scan if scanning else None)
        return [known.encode_state(record.event) for record in records]
    except InputError as error:
        return str(error)


@given(
    st.lists(st.sampled_from(4 * LITERALS + ODDITIES), max_size=6),
    st.sampled_from(["", " ", "\n  ", "\t"]),
    st.sampled_from([")", ")\n", " ) ", "", "))"]),
)
def test_scanning_changes_neither_readings_nor_errors(pieces, gap, end):
    body = f" {gap.join(pieces)}{end}"
    assert read(body, scanning=True) == read(body, scanning=False)


@pytest.mark.parametrize(
    ("body", "count"),
    [(" (on a b) (not (note Zoë))\n(free))\n", 3), (")", 0), (" (on a c))", None), ("", None)],
)
def test_it_takes_plain_literals_of_known_fluents(body, count):
    codes = codebook().scan(body)
    assert (None if codes is None else len(codes)) == count


def test_it_forgets_with_the_codebook():
    known = codebook()
    assert known.scan("(free))") is not None
    known.keep_only(np.zeros(0, np.int64), set())
    known.encode_state(State(["(clear c)"]))
    assert known.scan("(free))") is None
    assert known.scan("(clear c))") is not None
