"""Events straight from serialised messages. rclpy takes longer to build one than we to learn it."""

from __future__ import annotations

from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message

from .. import msg
from ..formats.logs.messages import message_to_event
from ..learning.jit.kernels import brief_kernel, inlined
from ..model.events import NANOSECONDS, Attempt, Event, ReceivedState, State
from ..model.joined import Joined, texts_in
from ..model.steps import Octets, octets

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_PREAMBLE = 4  # bytes; alignment counts from its end
_BYTE, _WORD, _LONG = 1, 4, 8

# A field's reader takes the place where the last one ended, and gives where its own does. Texts
# are copied to `texts` from `size` on, each with a zero after it.


def decode_event(data: bytes, kind: Any) -> Event:
    """Other encodings, and damaged messages, are left to rclpy."""
    decode = _state if kind is msg.SymbolicState else _attempt
    event = decode(data) if data.startswith(_LITTLE_ENDIAN_CDR) else None
    return event or message_to_event(deserialize_message(data, kind))


def warm_up_decoding() -> None:
    for kind in (msg.SymbolicState, msg.ExecutedAction):
        decode_event(_LITTLE_ENDIAN_CDR + bytes(64), kind)


def _state(data: bytes) -> State | None:
    scratch = np.zeros(len(data), np.uint8)
    end, stamp, trues, middle, falses, last, closed, size, episode, sequence = _state_fields(
        octets(data), scratch
    )
    if end > len(data):
        return None
    texts = scratch[:size].tobytes()
    true, false = Joined(texts[:middle], trues), Joined(texts[middle:last], falses)
    (source,) = texts_in(texts[last:])
    return ReceivedState(
        true, false, closed, stamp=stamp, source=source, episode=episode, sequence=sequence
    )


def _attempt(data: bytes) -> Attempt | None:
    scratch = np.zeros(len(data), np.uint8)
    end, stamp, start, outcome, size, episode, sequence = _attempt_fields(octets(data), scratch)
    if end > len(data):
        return None
    name, *arguments, source = texts_in(scratch[:size].tobytes())
    return Attempt(
        name, arguments, outcome,
        stamp=stamp, start=start, source=source, episode=episode, sequence=sequence,
    )  # fmt: skip


@brief_kernel
def _state_fields(data: Octets, texts: Octets) -> tuple[Any, ...]:
    place, stamp = _header(data)
    place, trues, middle = _texts(data, place, texts, 0)
    place, falses, last = _texts(data, place, texts, middle)
    place, closed = _number(data, place, _BYTE)
    place, size, episode, sequence = _envelope(data, place, texts, last)
    return place, stamp, trues, middle, falses, last, closed != 0, size, episode, sequence


@brief_kernel
def _attempt_fields(data: Octets, texts: Octets) -> tuple[int, ...]:
    place, stamp = _header(data)
    place, start = _time(data, place)
    place, size = _text(data, place, texts, 0)
    place, _, size = _texts(data, place, texts, size)
    place, outcome = _number(data, place, _BYTE)
    place, size, episode, sequence = _envelope(data, place, texts, size)
    return place, stamp, start, outcome, size, episode, sequence


@inlined
def _header(data: Octets) -> tuple[int, int]:
    place, stamp = _time(data, _PREAMBLE)
    place, frame_length = _number(data, place, _WORD)
    return place + frame_length, stamp


@inlined
def _envelope(data: Octets, place: int, texts: Octets, size: int) -> tuple[int, int, int, Any]:
    place, size = _text(data, place, texts, size)
    place, episode = _number(data, place, _WORD)
    place, sequence = _number(data, place, _LONG)
    return place, size, episode, np.uint64(sequence)


@inlined
def _time(data: Octets, place: int) -> tuple[int, int]:
    place, seconds = _number(data, place, _WORD)
    place, nanoseconds = _number(data, place, _WORD)
    signed = seconds - (seconds >> 31 << 32)
    return place, signed * NANOSECONDS + nanoseconds


@inlined
def _texts(data: Octets, place: int, texts: Octets, size: int) -> tuple[int, int, int]:
    place, count = _number(data, place, _WORD)
    for _ in range(count):
        if place > len(data):
            break
        place, size = _text(data, place, texts, size)
    return place, count, size


@inlined
def _text(data: Octets, place: int, texts: Octets, size: int) -> tuple[int, int]:
    start, length = _number(data, place, _WORD)
    if start + length <= len(data):
        for index in range(start, start + length):
            octet = data[np.uint64(index)]
            if not octet:
                break
            texts[np.uint64(size)] = octet
            size += 1
    return start + length, size + 1


@inlined
def _number(data: Octets, place: int, width: int) -> tuple[int, int]:
    """Zero past the end of a message that is cut off."""
    start, number = place + ((_PREAMBLE - place) & (width - 1)), 0
    if start + width <= len(data):
        for byte in range(width):
            number |= int(np.int64(data[start + byte])) << 8 * byte
    return start + width, number
