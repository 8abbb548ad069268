"""Three-valued vectors as two bit masks (section 4).

A packed vector has the shape [2, words]: row SEEN marks the bits that are not `*`, and row VALUE
those that are 1. VALUE is zero wherever SEEN is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import TRUE, UNKNOWN, Integers, Masks
from ..jit.kernels import brief_kernel, inlined, popcount

SEEN, VALUE = 0, 1
WORD = 64


class Vector(NamedTuple):
    """The same two masks as Python integers, for rules."""

    seen: int = 0
    value: int = 0

    @classmethod
    def unpacked(cls, packed: Masks) -> Vector:
        return cls(*(int.from_bytes(row.astype("<u8").tobytes(), "little") for row in packed))

    def packed(self, words: int) -> Masks:
        data = bytearray(b"".join(mask.to_bytes(8 * words, "little") for mask in self))
        return np.frombuffer(data, "<u8").reshape(2, words)

    def get(self, bit: int) -> bool | None:
        return bool(self.value >> bit & 1) if self.seen >> bit & 1 else None

    def with_bit(self, bit: int, value: bool | None) -> Vector:
        rest = self.without(1 << bit)
        return rest if value is None else Vector(rest.seen | 1 << bit, rest.value | value << bit)

    def without(self, mask: int) -> Vector:
        return Vector(self.seen & ~mask, self.value & ~mask)


def bits_of(mask: int) -> list[int]:
    bits = []
    while mask:
        bits.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return bits


def count_words(bits: int) -> int:
    return max(1, -(-bits // WORD))


def unpack_bits(masks: Masks, bits: int) -> np.ndarray:
    """The last axis as one boolean per bit."""
    octets = np.ascontiguousarray(masks, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=bits, bitorder="little").astype(bool)


def example_sets(vectors: Masks, bits: int) -> Masks:
    """As [value, bit, word]: the vectors in which the bit is observed as 0, and as 1."""
    masks = np.zeros((2, WORD * count_words(len(vectors)), vectors.shape[2]), np.uint64)
    masks[:, : len(vectors)] = vectors[:, SEEN] & ~vectors[:, VALUE], vectors[:, VALUE]
    octets = np.packbits(unpack_bits(masks, bits).swapaxes(1, 2), axis=2, bitorder="little")
    return np.ascontiguousarray(octets).view("<u8")


@inlined
def flag(bit: int) -> np.uint64:
    return np.uint64(1) << np.uint64(bit & 63)


@inlined
def agreement(vectors: Masks, index: int, other: Masks, penalty: int) -> int:
    """Of the bits observed in both `vectors[index]` and `other`, the number that are equal, less
    `penalty` for each that is not."""
    count = 0
    for word in range(other.shape[1]):
        both = vectors[index, SEEN, word] & other[SEEN, word]
        differing = both & (vectors[index, VALUE, word] ^ other[VALUE, word])
        count += popcount(both) - (1 + penalty) * popcount(differing)
    return count


@brief_kernel
def pack(values: Integers, vector: Masks) -> None:
    """Write FALSE, TRUE or UNKNOWN values into a packed vector."""
    for word in range(vector.shape[1]):
        vector[SEEN, word] = vector[VALUE, word] = 0
    for bit in range(len(values)):
        if values[bit] != UNKNOWN:
            vector[SEEN, bit >> 6] |= flag(bit)
        if values[bit] == TRUE:
            vector[VALUE, bit >> 6] |= flag(bit)


@brief_kernel
def encode_example(before: Integers, after: Integers, prior: Masks, changes: Masks) -> None:
    """The prior vector, and the changes vector: 1 changed, 0 did not, `*` was not seen twice."""
    pack(before, prior)
    pack(after, changes)
    for word in range(prior.shape[1]):
        changes[SEEN, word] &= prior[SEEN, word]
        changes[VALUE, word] = (changes[VALUE, word] ^ prior[VALUE, word]) & changes[SEEN, word]
