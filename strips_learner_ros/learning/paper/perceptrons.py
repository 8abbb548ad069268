"""Trains one action's voted kernel perceptrons (Mourão et al. 2012, section 4).

Each bit has a perceptron that predicts, from the state before, whether the action changes that bit.
It is stored as its list of mistakes (x_i, y_i, c_i): the example, its label, and the number of
examples that the resulting perceptron survived. With the kernel K, the weight of a vector x is that
of Freund and Schapire (1999):

    weight(x) = sum over i of c_i * sign(sum over j <= i of y_j * K(x_j, x))

The perceptrons share their support vectors, so one row of kernel values serves them all.
"""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.settings import Settings
from ...model.steps import Floats, Integers, Masks
from ..jit.kernels import brief_kernel, inlined
from .kernel_functions import build_kernel_table, get_mismatch_penalty
from .vectors import (
    SEEN,
    VALUE,
    count_agreement,
    count_words,
    encode_example,
    mask_bit,
    pack_values,
)

VoteCounts = NDArray[np.int32]
# The fields of a mistake: the index of its support vector, its label (+1 for a change, or -1), and
# the votes of the perceptron that resulted from it.
SUPPORT, LABEL, VOTES = 0, 1, 2


class Classifier(NamedTuple):
    """Holds one bit's perceptron in the form that compiled code reads."""

    support: Masks  # the packed support vectors, which all bits share
    mistakes: VoteCounts  # [field, mistake]
    length: int  # the number of mistakes that are in use
    table: Floats  # the kernel's value for each agreement
    penalty: int  # what a differing bit takes off the agreement
    voted: bool  # if false, only the last perceptron counts


class Perceptrons:
    """Holds one action's examples and perceptrons, in arrays that grow as needed."""

    def __init__(self, settings: Settings, bits: int) -> None:
        self._settings = settings
        self.voted = settings.voted
        self._penalty = get_mismatch_penalty(settings.kernel)
        self.count = 0  # the number of examples
        self.support_count = 0
        self._longest = 0  # the most mistakes that any bit has
        self._priors: Masks = np.zeros((0, 2, 1), np.uint64)
        self._changes = self._priors.copy()
        self.support = self._priors.copy()
        self.mistakes: VoteCounts = np.zeros((0, 3, 0), np.int32)  # [bit, field, mistake]
        self.lengths: Integers = np.zeros(0, np.int64)  # the number of mistakes of each bit
        self._resize(bits, 16, 16)

    @property
    def bits(self) -> int:
        """Returns the number of bits, each of which has a perceptron."""
        return len(self.lengths)

    @property
    def words(self) -> int:
        """Returns the number of 64-bit words in each row of a packed vector."""
        return self.support.shape[2]

    @property
    def priors(self) -> Masks:
        """Returns the state before each example, as packed vectors."""
        return self._priors[: self.count]

    @property
    def changes(self) -> Masks:
        """Returns which bits changed in each example, as packed vectors."""
        return self._changes[: self.count]

    def copy(self) -> Perceptrons:
        """Returns a copy that can learn without affecting these perceptrons."""
        twin = copy.copy(self)
        twin._resize(self.bits, self.count + 16, self._longest + 16)
        return twin

    def learn(self, before: Integers, after: Integers) -> None:
        """Trains on one transition, given each bit's value. New bits may follow the known ones."""
        self._make_room(len(before))
        encode_example(before, after, self._priors[self.count], self._changes[self.count])
        self._update()

    def learn_packed(self, prior: Masks, changes: Masks, bits: int) -> None:
        """Trains on an example of so many bits, from another set's `priors` and `changes`."""
        self._make_room(bits)
        self._priors[self.count, :, : prior.shape[1]] = prior
        self._changes[self.count, :, : prior.shape[1]] = changes
        self._update()

    def get_classifier(self, bit: int) -> Classifier:
        """Returns a view of this bit's perceptron."""
        return Classifier(
            self.support, self.mistakes[bit], self.lengths[bit], self.table, self._penalty,
            self.voted,
        )  # fmt: skip

    def weigh(self, bit: int, vector: Masks) -> float:
        """Returns a packed vector's weight. Above zero, the bit is predicted to change."""
        return compute_weight(self.get_classifier(bit), vector)

    def compute_vote_shares(self, values: Integers) -> Floats:
        """Returns, for each bit, the share of the votes that predict a change from `values`.

        Without voting, each share is 0 or 1.
        """
        vector = np.empty((2, self.words), np.uint64)
        pack_values(values[: self.bits], vector)
        weights = np.array([self.weigh(bit, vector) for bit in range(self.bits)])
        if not self.voted:
            return (weights > 0).astype(float)
        votes = self.mistakes[:, VOTES].sum(axis=1)
        return np.where(votes > 0, (1 + weights / votes.clip(1)) / 2, 0.0)

    def _update(self) -> None:
        """Trains on the example that has just been written after the last one."""
        self.support_count, self._longest = _train_on_example(
            self.support, self.support_count, self.mistakes, self.lengths, self.table,
            self._penalty, self._priors[self.count], self._changes[self.count],
        )  # fmt: skip
        self.count += 1

    def _make_room(self, bits: int) -> None:
        """Enlarges the arrays if they lack room for these bits, an example or a mistake."""
        examples, mistakes = len(self._priors), self.mistakes.shape[2]
        if bits > self.bits or self.count == examples or self._longest == mistakes:
            self._resize(max(bits, self.bits), 2 * self.count + 16, 2 * self._longest + 16)

    def _resize(self, bits: int, examples: int, mistakes: int) -> None:
        shape = (examples, 2, count_words(bits))
        self._priors = _resize_array(self._priors, shape)
        self._changes = _resize_array(self._changes, shape)
        self.support = _resize_array(self.support, shape)
        self.mistakes = _resize_array(self.mistakes, (bits, 3, mistakes))
        self.lengths = _resize_array(self.lengths, (bits,))
        self.table = build_kernel_table(self._settings.kernel, self._settings.k, bits)


def _resize_array(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """Returns a copy of this shape, cut off or padded with zeros."""
    result = np.zeros(shape, array.dtype)
    common = tuple(slice(min(sizes)) for sizes in zip(shape, array.shape, strict=True))
    result[common] = array[common]
    return result


@brief_kernel
def compute_weight(classifier: Classifier, vector: Masks) -> float:
    """Returns the vector's weight, or, without voting, the last perceptron's activation."""
    support, mistakes, length, table, penalty, voted = classifier
    total = vote = 0.0
    for index in range(length):
        place = mistakes[SUPPORT, index]
        total += mistakes[LABEL, index] * table[count_agreement(support, place, vector, penalty)]
        sign = (1.0 if total > 0 else 0.0) - (1.0 if total < 0 else 0.0)
        vote += mistakes[VOTES, index] * sign
    return vote if voted else total


@brief_kernel
def _train_on_example(
    support: Masks,
    support_count: int,
    mistakes: VoteCounts,
    lengths: Integers,
    table: Floats,
    penalty: int,
    prior: Masks,
    changes: Masks,
) -> tuple[int, int]:
    """Trains each perceptron whose bit was observed both before and after, in place.

    A perceptron without support vectors predicts no change (section 5), so it starts at its bit's
    first change. From then on a zero activation gives no vote, and is a mistake for either label.

    Returns the number of support vectors, and the length of the longest list of mistakes.
    """
    row = np.empty(support_count)
    for index in range(support_count):
        row[index] = table[count_agreement(support, index, prior, penalty)]
    place, longest = -1, 0
    for bit in range(len(lengths)):
        length = lengths[bit]
        label = 1 if changes[VALUE, bit >> 6] & mask_bit(bit) else -1
        if changes[SEEN, bit >> 6] & mask_bit(bit) and (length or label > 0):
            if label * _compute_activation(row, mistakes, bit, length) > 0:
                mistakes[bit, VOTES, length - 1] += 1
            else:
                if place < 0:
                    place = _store_support_vector(support, support_count, prior)
                mistakes[bit, SUPPORT, length] = place
                mistakes[bit, LABEL, length] = label
                mistakes[bit, VOTES, length] = 1
                lengths[bit] += 1
        longest = max(longest, lengths[bit])
    return max(support_count, place + 1), longest


@inlined
def _compute_activation(row: Floats, mistakes: VoteCounts, bit: int, length: int) -> float:
    """Sums y_j * K(x_j, x) over the bit's mistakes. `row` has K for each support vector."""
    first = second = 0.0  # two sums, so that an addition need not wait for the last
    for pair in range(length // 2):
        first += _compute_term(row, mistakes, bit, 2 * pair)
        second += _compute_term(row, mistakes, bit, 2 * pair + 1)
    return first + second + (_compute_term(row, mistakes, bit, length - 1) if length % 2 else 0.0)


@inlined
def _compute_term(row: Floats, mistakes: VoteCounts, bit: int, index: int) -> float:
    unsigned = np.uint64(index)  # spares the check for indices that count from the end
    term: float = mistakes[bit, LABEL, unsigned] * row[np.uint32(mistakes[bit, SUPPORT, unsigned])]
    return term


@inlined
def _store_support_vector(support: Masks, count: int, vector: Masks) -> int:
    """Returns the vector's index among the `count` support vectors, and appends it if new."""
    for index in range(count):
        differences = np.uint64(0)
        for word in range(vector.shape[1]):
            differences |= support[index, SEEN, word] ^ vector[SEEN, word]
            differences |= support[index, VALUE, word] ^ vector[VALUE, word]
        if not differences:
            return index
    for word in range(vector.shape[1]):
        support[count, SEEN, word] = vector[SEEN, word]
        support[count, VALUE, word] = vector[VALUE, word]
    return count
