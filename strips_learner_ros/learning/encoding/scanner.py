"""Converts the text of a trace's state straight to codes, without a string for each fluent.

It hashes each fluent's bytes, and finds the hash among those of the fluents that the codebook has
already checked. A new fluent, or anything but plain literals, is left to the trace parser, which
can also say what is wrong.

A *trace* is a log in text form. A fluent's *key* is the 64-bit number that stands for it (see
keys.py), and a literal's *code* is that key plus FALSE or TRUE. The *codebook* holds the key of
each fluent that the learner has met.
"""

from __future__ import annotations

import itertools

import numpy as np

from ...model.limits import MAX_FLUENTS_PER_STATE
from ...model.steps import FALSE, TRUE, Integers, Octets
from ..jit.kernels import brief_kernel, inlined
from .keys import wrap_to_int64
from .readings import place_of

_OPEN, _CLOSE, _SPACE, _NEWLINE = b"() \n"
_NOT = tuple(b"(not (")
_FNV_START, _FNV_FACTOR = wrap_to_int64(0xCBF29CE484222325), 0x100000001B3


class Scanner:
    """A table from the hashes of fluents' texts to their keys.

    `keys` maps the fluents as they were typed to their keys. It may grow, but must lose nothing.
    """

    def __init__(self, keys: dict[str, int]) -> None:
        self._source = keys
        self._hashes: Integers = np.zeros(0, np.int64)  # of the texts, sorted
        self._keys = self._hashes.copy()

    def scan(self, text: str) -> Integers | None:
        """Returns the code of each literal in the text, or None if the text must be parsed.

        The text is the rest of a state's section: its literals, and then the closing `)`.
        """
        self._catch_up()
        # The shortest literal, such as `(p)`, has three characters.
        codes = np.empty(min(len(text) // 3, MAX_FLUENTS_PER_STATE), np.int64)
        count = _scan(np.frombuffer(text.encode(), np.uint8), self._hashes, self._keys, codes)
        return codes[:count].copy() if count >= 0 else None

    def _catch_up(self) -> None:
        """Adds the fluents that the codebook has met since the last call."""
        if not (unknown := len(self._source) - len(self._keys)):
            return
        newest = itertools.islice(reversed(self._source.items()), unknown)
        hashes, keys = np.array(sorted((_hash(text), key) for text, key in newest), np.int64).T
        places = np.searchsorted(self._hashes, hashes)
        self._hashes = np.insert(self._hashes, places, hashes)
        self._keys = np.insert(self._keys, places, keys)


def _hash(text: str) -> int:
    """Returns the text's FNV-1a hash. Two texts share one as seldom as two fluents share a key."""
    number = _FNV_START
    for octet in text.encode():
        number = (number ^ octet) * _FNV_FACTOR % 2**64
    return wrap_to_int64(number)


@brief_kernel
def _scan(text: Octets, hashes: Integers, keys: Integers, codes: Integers) -> int:
    """Fills in the codes and returns their number, or -1 for a text that it cannot read."""
    count, at = 0, _skip_spaces(text, 0)
    while at < len(text) and text[at] == _OPEN:
        negated = _is_negation(text, at)
        number, at = _hash_fluent(text, at + negated * (len(_NOT) - 1))
        place = place_of(hashes, number)
        if place == len(hashes) or hashes[place] != number or count == len(codes):
            return -1
        if negated and (at == len(text) or text[at] != _CLOSE):
            return -1
        codes[count] = keys[place] + (FALSE if negated else TRUE)
        count, at = count + 1, _skip_spaces(text, at + negated)
    closed = at < len(text) and text[at] == _CLOSE and _skip_spaces(text, at + 1) == len(text)
    return count if closed else -1


@inlined
def _skip_spaces(text: Octets, at: int) -> int:
    while at < len(text) and (text[at] == _SPACE or text[at] == _NEWLINE):
        at += 1
    return at


@inlined
def _is_negation(text: Octets, at: int) -> bool:
    matches = 0
    if at + len(_NOT) <= len(text):
        for offset in range(len(_NOT)):
            matches += text[at + offset] == _NOT[offset]
    return matches == len(_NOT)


@inlined
def _hash_fluent(text: Octets, start: int) -> tuple[int, int]:
    """Returns `_hash` of the text up to and including the next `)`, and the index after that."""
    number = _FNV_START
    for at in range(start, len(text)):
        octet = text[np.uint64(at)]
        number = (number ^ octet) * _FNV_FACTOR
        if octet == _CLOSE:
            return number, at + 1
    return 0, len(text)
