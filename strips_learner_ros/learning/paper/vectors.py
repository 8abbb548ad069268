"""Stores the paper's three-valued vectors as two bit masks (Mourão et al. 2012, section 4).

Each bit stands for a fluent over an action's parameters, and is 1, 0 or unobserved (`*`). A
*packed* vector is an array of 2 rows by 64-bit words. Row SEEN marks the observed bits, and row
VALUE those that are 1. An unobserved bit is 0 in both.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import TRUE, UNKNOWN, Integers, Masks
from ..jit.kernels import brief_kernel, inlined, popcount

SEEN, VALUE = 0, 1
WORD = 64  # the bits in one word of a mask


class Vector(NamedTuple):
    """Holds the two masks as Python integers. As a precondition, `*` means "either value"."""

    seen: int = 0
    value: int = 0

    @classmethod
    def unpack(cls, packed: Masks) -> Vector:
        """Converts a packed vector to a `Vector`."""
        return cls(*(int.from_bytes(row.astype("<u8").tobytes(), "little") for row in packed))

    def pack(self, words: int) -> Masks:
        """Converts this vector to a packed one of so many words."""
        data = bytearray(b"".join(mask.to_bytes(8 * words, "little") for mask in self))
        return np.frombuffer(data, "<u8").reshape(2, words)

    def get(self, bit: int) -> bool | None:
        """Returns the bit's value, or None if it is `*`."""
        return bool(self.value >> bit & 1) if self.seen >> bit & 1 else None

    def replace_bit(self, bit: int, value: bool | None) -> Vector:
        """Returns a copy in which the bit has this value. None stands for `*`."""
        rest = self.clear(1 << bit)
        return rest if value is None else Vector(rest.seen | 1 << bit, rest.value | value << bit)

    def clear(self, mask: int) -> Vector:
        """Returns a copy in which the bits of `mask` are `*`."""
        return Vector(self.seen & ~mask, self.value & ~mask)


def list_bits(mask: int) -> list[int]:
    """Returns the numbers of the bits that are set in `mask`, the lowest first."""
    bits = []
    while mask:
        bits.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return bits


def count_words(bits: int) -> int:
    """Returns the number of words that a mask of so many bits needs, which is at least one."""
    return max(1, -(-bits // WORD))


def unpack_bits(masks: Masks, bits: int) -> np.ndarray:
    """Converts the words along the last axis to one boolean for each bit."""
    octets = np.ascontiguousarray(masks, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=bits, bitorder="little").astype(bool)


def group_examples_by_value(vectors: Masks, bits: int) -> Masks:
    """Returns, for each bit, the set of packed vectors that have it as 0, and as 1.

    The result is indexed by value, bit and word. Each set is a mask with one bit for each vector.
    """
    masks = np.zeros((2, WORD * count_words(len(vectors)), vectors.shape[2]), np.uint64)
    masks[:, : len(vectors)] = vectors[:, SEEN] & ~vectors[:, VALUE], vectors[:, VALUE]
    octets = np.packbits(unpack_bits(masks, bits).swapaxes(1, 2), axis=2, bitorder="little")
    return np.ascontiguousarray(octets).view("<u8")


@inlined
def mask_bit(bit: int) -> np.uint64:
    """Returns the mask that selects this bit within its word, which is word `bit >> 6`."""
    return np.uint64(1) << np.uint64(bit & 63)


@inlined
def count_agreement(vectors: Masks, index: int, other: Masks, penalty: int) -> int:
    """Counts the bits that are observed and equal in `vectors[index]` and `other`.

    It takes off `penalty` for each bit that is observed in both and differs.
    """
    count = 0
    for word in range(other.shape[1]):
        both = vectors[index, SEEN, word] & other[SEEN, word]
        differing = both & (vectors[index, VALUE, word] ^ other[VALUE, word])
        count += popcount(both) - (1 + penalty) * popcount(differing)
    return count


@brief_kernel
def pack_values(values: Integers, vector: Masks) -> None:
    """Writes FALSE, TRUE or UNKNOWN values, one for each bit, into the packed `vector`."""
    for word in range(vector.shape[1]):
        vector[SEEN, word] = vector[VALUE, word] = 0
    for bit in range(len(values)):
        if values[bit] != UNKNOWN:
            vector[SEEN, bit >> 6] |= mask_bit(bit)
        if values[bit] == TRUE:
            vector[VALUE, bit >> 6] |= mask_bit(bit)


@brief_kernel
def encode_example(before: Integers, after: Integers, prior: Masks, changes: Masks) -> None:
    """Writes a transition's values into the packed vectors `prior` and `changes`.

    `prior` is the state before. In `changes` a bit is 1 if it changed, 0 if it did not, and `*`
    unless it was observed both before and after.
    """
    pack_values(before, prior)
    pack_values(after, changes)
    for word in range(prior.shape[1]):
        changes[SEEN, word] &= prior[SEEN, word]
        changes[VALUE, word] = (changes[VALUE, word] ^ prior[VALUE, word]) & changes[SEEN, word]
