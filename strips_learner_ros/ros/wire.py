"""Events straight from serialised messages. rclpy takes longer to build one than we to learn it."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.serialization import deserialize_message

from .. import msg
from ..formats.messages import event_of
from ..learning.compiled import brief_kernel, inlined
from ..model.events import NANOSECONDS, Attempt, Event, State

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_PREAMBLE = 4  # bytes; alignment counts from its end
_TIME, _BYTE, _WORD, _LONG = map(struct.Struct, ("<iI", "<B", "<I", "<Q"))


def decode_event(data: bytes, kind: Any) -> Event:
    """Other encodings, and damaged messages, are left to rclpy."""
    if data.startswith(_LITTLE_ENDIAN_CDR):
        try:
            fields = _Fields(data)
            return _state(fields) if kind is msg.SymbolicState else _attempt(fields)
        except struct.error:
            pass
    return event_of(deserialize_message(data, kind))


def warm_up_decoding() -> None:
    decode_event(_LITTLE_ENDIAN_CDR + bytes(64), msg.SymbolicState)


def _state(fields: _Fields) -> State:
    stamp, _frame = fields.time(), fields.text()
    true, false, closed = fields.texts(), fields.texts(), bool(fields.number(_BYTE))
    return State(true, false, closed, stamp=stamp, **fields.envelope())


def _attempt(fields: _Fields) -> Attempt:
    stamp, _frame, start = fields.time(), fields.text(), fields.time()
    name, arguments, outcome = fields.text(), fields.texts(), fields.number(_BYTE)
    return Attempt(name, arguments, outcome, stamp=stamp, start=start, **fields.envelope())


class _Fields:
    """Reads a message's fields in order. Bytes that are not UTF-8 give names that are rejected."""

    def __init__(self, data: bytes) -> None:
        self._data, self._place = data, _PREAMBLE

    def number(self, layout: struct.Struct) -> int:
        return self._unpack(layout, layout.size)[0]

    def time(self) -> int:
        seconds, nanoseconds = self._unpack(_TIME, _WORD.size)
        return seconds * NANOSECONDS + nanoseconds

    def text(self) -> str:
        size = self.number(_WORD)
        start, self._place = self._place, self._place + size
        return self._data[start : self._place].partition(b"\0")[0].decode(errors="replace")

    def texts(self) -> list[str]:
        count, joined = self.number(_WORD), np.empty(len(self._data), np.uint8)
        data = np.frombuffer(self._data, np.uint8)
        self._place, size = _join_strings(data, self._place, count, joined)
        return joined[:size].tobytes().decode(errors="replace").split("\0")[:-1]

    def envelope(self) -> dict[str, Any]:
        source, episode, sequence = self.text(), self.number(_WORD), self.number(_LONG)
        return {"source": source, "episode": episode, "sequence": sequence}

    def _unpack(self, layout: struct.Struct, alignment: int) -> tuple[int, ...]:
        start = self._place + (_PREAMBLE - self._place) % alignment
        self._place = start + layout.size
        return layout.unpack_from(self._data, start)


@inlined
def _word_at(data: NDArray[np.uint8], place: int) -> int:
    word = 0
    for byte in range(4):
        word |= int(data[place + byte]) << 8 * byte
    return word


@brief_kernel
def _join_strings(
    data: NDArray[np.uint8], place: int, count: int, joined: NDArray[np.uint8]
) -> tuple[int, int]:
    """Copy the strings, each with a zero after it. Gives where they end in both arrays.

    Past a cut-off message's end, the next field fails to unpack.
    """
    size = 0
    for _ in range(count):
        start = place + -place % 4 + 4
        if start > len(data):
            return start, size
        place = start + _word_at(data, start - 4)
        for index in range(start, min(place, len(data))):
            if not data[index]:
                break
            joined[size] = data[index]
            size += 1
        joined[size] = 0
        size += 1
    return place, size
