"""One action's voted kernel perceptrons, one per bit (section 4; Freund and Schapire, 1999).

The classifiers share their support vectors, so one kernel row serves them all. Each keeps the
list of its mistakes: the support vector, its label, and the votes of the perceptron it gave.
"""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.settings import Settings
from ...model.steps import Floats, Integers, Masks
from ..jit.kernels import brief_kernel, inlined
from .kernels import kernel_penalty, kernel_table
from .vectors import SEEN, VALUE, agreement, count_words, encode_example, flag, pack

VoteCounts = NDArray[np.int32]
SUPPORT, LABEL, VOTES = 0, 1, 2


class Classifier(NamedTuple):
    """One bit's perceptron, as kernels read it."""

    support: Masks
    mistakes: VoteCounts  # [field, mistake]
    length: int
    table: Floats
    penalty: int
    voted: bool


class Perceptrons:
    def __init__(self, settings: Settings, bits: int) -> None:
        self._settings = settings
        self.voted = settings.voted
        self._penalty = kernel_penalty(settings.kernel)
        self.count = 0  # of examples
        self.support_count = 0
        self._longest = 0
        self._priors: Masks = np.zeros((0, 2, 1), np.uint64)
        self._changes = self._priors.copy()
        self.support = self._priors.copy()
        self.mistakes: VoteCounts = np.zeros((0, 3, 0), np.int32)  # [bit, field, mistake]
        self.lengths: Integers = np.zeros(0, np.int64)
        self._resize(bits, 16, 16)

    @property
    def bits(self) -> int:
        return len(self.lengths)

    @property
    def words(self) -> int:
        return self.support.shape[2]

    @property
    def priors(self) -> Masks:
        return self._priors[: self.count]

    @property
    def changes(self) -> Masks:
        return self._changes[: self.count]

    def copy(self) -> Perceptrons:
        twin = copy.copy(self)
        twin._resize(self.bits, self.count + 16, self._longest + 16)
        return twin

    def learn(self, before: Integers, after: Integers) -> None:
        """Update on one transition, given each bit's value. New bits may follow the known ones."""
        self._make_room(len(before))
        encode_example(before, after, self._priors[self.count], self._changes[self.count])
        self._update()

    def learn_packed(self, prior: Masks, changes: Masks, bits: int) -> None:
        self._make_room(bits)
        self._priors[self.count, :, : prior.shape[1]] = prior
        self._changes[self.count, :, : prior.shape[1]] = changes
        self._update()

    def classifier(self, bit: int) -> Classifier:
        return Classifier(
            self.support, self.mistakes[bit], self.lengths[bit], self.table, self._penalty,
            self.voted,
        )  # fmt: skip

    def weight(self, bit: int, vector: Masks) -> float:
        """The vote before thresholding (section 5). Above zero, the bit is predicted to change."""
        return weigh(self.classifier(bit), vector)

    def compute_vote_shares(self, values: Integers) -> Floats:
        """For each bit, the share of the votes that say it will change. Unvoted, that is 0 or 1."""
        vector = np.empty((2, self.words), np.uint64)
        pack(values[: self.bits], vector)
        weights = np.array([self.weight(bit, vector) for bit in range(self.bits)])
        if not self.voted:
            return (weights > 0).astype(float)
        votes = self.mistakes[:, VOTES].sum(axis=1)
        return np.where(votes > 0, (1 + weights / votes.clip(1)) / 2, 0.0)

    def _update(self) -> None:
        self.support_count, self._longest = update(
            self.support, self.support_count, self.mistakes, self.lengths, self.table,
            self._penalty, self._priors[self.count], self._changes[self.count],
        )  # fmt: skip
        self.count += 1

    def _make_room(self, bits: int) -> None:
        examples, mistakes = len(self._priors), self.mistakes.shape[2]
        if bits > self.bits or self.count == examples or self._longest == mistakes:
            self._resize(max(bits, self.bits), 2 * self.count + 16, 2 * self._longest + 16)

    def _resize(self, bits: int, examples: int, mistakes: int) -> None:
        shape = (examples, 2, count_words(bits))
        self._priors = _resized(self._priors, shape)
        self._changes = _resized(self._changes, shape)
        self.support = _resized(self.support, shape)
        self.mistakes = _resized(self.mistakes, (bits, 3, mistakes))
        self.lengths = _resized(self.lengths, (bits,))
        self.table = kernel_table(self._settings.kernel, self._settings.k, bits)


def _resized(array: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    result = np.zeros(shape, array.dtype)
    common = tuple(slice(min(sizes)) for sizes in zip(shape, array.shape, strict=True))
    result[common] = array[common]
    return result


@inlined
def sign(number: float) -> float:
    return (1.0 if number > 0 else 0.0) - (1.0 if number < 0 else 0.0)


@brief_kernel
def weigh(classifier: Classifier, vector: Masks) -> float:
    support, mistakes, length, table, penalty, voted = classifier
    total = vote = 0.0
    for index in range(length):
        place = mistakes[SUPPORT, index]
        total += mistakes[LABEL, index] * table[agreement(support, place, vector, penalty)]
        vote += mistakes[VOTES, index] * sign(total)
    return vote if voted else total


@brief_kernel
def update(
    support: Masks,
    support_count: int,
    mistakes: VoteCounts,
    lengths: Integers,
    table: Floats,
    penalty: int,
    prior: Masks,
    changes: Masks,
) -> tuple[int, int]:
    """Train each classifier whose bit was seen both before and after.

    A classifier without support vectors predicts no change (section 5), so it starts at its bit's
    first change. From then on a zero activation gives no vote, and is a mistake for either label.

    Returns the number of support vectors, and the length of the longest list of mistakes.
    """
    row = np.empty(support_count)
    for index in range(support_count):
        row[index] = table[agreement(support, index, prior, penalty)]
    place, longest = -1, 0
    for bit in range(len(lengths)):
        length = lengths[bit]
        label = 1 if changes[VALUE, bit >> 6] & flag(bit) else -1
        if changes[SEEN, bit >> 6] & flag(bit) and (length or label > 0):
            if label * _activation(row, mistakes, bit, length) > 0:
                mistakes[bit, VOTES, length - 1] += 1
            else:
                if place < 0:
                    place = _store(support, support_count, prior)
                mistakes[bit, SUPPORT, length] = place
                mistakes[bit, LABEL, length] = label
                mistakes[bit, VOTES, length] = 1
                lengths[bit] += 1
        longest = max(longest, lengths[bit])
    return max(support_count, place + 1), longest


@inlined
def _activation(row: Floats, mistakes: VoteCounts, bit: int, length: int) -> float:
    first = second = 0.0  # two sums, so that an addition need not wait for the last
    for pair in range(length // 2):
        first += _term(row, mistakes, bit, 2 * pair)
        second += _term(row, mistakes, bit, 2 * pair + 1)
    return first + second + (_term(row, mistakes, bit, length - 1) if length % 2 else 0.0)


@inlined
def _term(row: Floats, mistakes: VoteCounts, bit: int, index: int) -> float:
    unsigned = np.uint64(index)  # spares the check for indices that count from the end
    term: float = mistakes[bit, LABEL, unsigned] * row[np.uint32(mistakes[bit, SUPPORT, unsigned])]
    return term


@inlined
def _store(support: Masks, count: int, vector: Masks) -> int:
    """The vector's place among the support vectors. Equal ones are stored once."""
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
