"""Events to serialised messages and back."""

import json
import zlib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from support.worlds import fed, run

from strips_learner_ros import Attempt, InputError, Learner, State, msg
from strips_learner_ros.formats.logs.journal import encode_batch
from strips_learner_ros.ros.conversions import deserialise_event, event_to_message

TEXT = st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=9)
TEXTS = st.lists(TEXT, max_size=5)
TIME = st.integers(-(2**31) * 10**9, 2**31 * 10**9 - 1)
ENVELOPE = {
    "stamp": TIME,
    "source": TEXT,
    "episode": st.integers(0, 2**32 - 1),
    "sequence": st.integers(0, 2**64 - 1),
}
STATES = st.builds(State, TEXTS, TEXTS, st.booleans(), **ENVELOPE)
ATTEMPTS = st.builds(Attempt, TEXT, TEXTS, st.integers(0, 255), start=TIME, **ENVELOPE)
SERIALISED = serialize_message(
    event_to_message(State(["on a b", "clear a"], ["clear b"], sequence=7))
)


def received(event):
    message = event_to_message(event)
    return deserialise_event(serialize_message(message), type(message))


@given(STATES | ATTEMPTS, TEXT)
@example(State(["a" * 300, "é" * 40_000, "b"] + ["c"] * 300, []), "")
def test_an_event_survives_its_message(event, frame):
    message = event_to_message(event)
    message.header.frame_id = frame
    data, kind = serialize_message(message), type(message)
    assert deserialise_event(data, kind) == event


@given(st.lists(STATES | ATTEMPTS, max_size=3))
@example([State(['a"b', "c"], ["\\u0000", "d\n"]), State([""], ["", ""]), State(["on a b"], [])])
def test_the_journal_gets_what_was_sent(events):
    records = json.loads(zlib.decompress(encode_batch([*map(received, events)])))
    kinds = {"state": State, "action": Attempt}
    assert [kinds[record.pop("kind")](**record) for record in records] == events


def test_messages_teach_what_their_events_do():
    events = [*run(seen=0.5, noise=0.05), State(["clear a", "CLEAR a"], ["(clear a)", "clear é"])]
    direct, decoded = fed(events), fed(map(received, events))
    steps = [each.experience.window.steps + each.snapshot().pending for each in (direct, decoded)]
    assert steps[0] == steps[1]
    with pytest.raises(InputError, match="takes 1 argument"):
        decoded.add(received(State(["clear a", "clear a b"])))


def test_big_endian_is_read_too():
    data = bytes(4 + 8) + b"\0\0\0\1\0..." + b"\0\0\0\1" + b"\0\0\0\4lit\0" + bytes(4)
    data += b"\1..." + b"\0\0\0\1\0..." + bytes(4) + (7).to_bytes(8, "big")
    assert deserialise_event(data, msg.SymbolicState) == State(["lit"], [], True, sequence=7)


def test_bytes_that_are_not_utf_8_are_rejected_as_a_bad_name():
    state = deserialise_event(SERIALISED.replace(b"clear a", b"cl\xe9ar a"), msg.SymbolicState)
    with pytest.raises(InputError, match="not a PDDL name"):
        Learner().add(state)


def test_a_message_that_is_cut_short_is_never_half_read():
    for size in range(4, SERIALISED.rindex(b"\7") + 8):
        with pytest.raises(RuntimeError, match="deserialize"):
            deserialise_event(SERIALISED[:size], msg.SymbolicState)
