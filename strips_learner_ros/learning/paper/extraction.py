"""Extracts from each perceptron the rules for its bit's change (Mourão et al. 2012, section 5).

Each support vector that the perceptron predicts a change for is the *seed* of a rule. The seed is
generalised by setting its least discriminative bit to `*`, again and again, until the next step
would make it cover an example in which the bit did not change.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Masks
from ..jit.kernels import inlined, kernel, popcount
from .coverage import Coverage
from .perceptrons import LABEL, SUPPORT, VOTES, Classifier, Perceptrons, compute_weight
from .vectors import (
    SEEN,
    VALUE,
    WORD,
    Vector,
    count_agreement,
    group_examples_by_value,
    mask_bit,
    unpack_bits,
)

# The columns of `terms`: what a mistake adds to the activation if a negation lowers the agreement,
# leaves it or raises it; and the mistake's votes.
_DOWN, _LEVEL, _UP, _VOTES = range(4)
_LANES = 8  # the widest vector instructions take this many numbers


class ExtractedRule(NamedTuple):
    """Says that where `precondition` holds, bit `effect` changes from the value `from_true`."""

    weight: float
    effect: int
    from_true: bool
    precondition: Vector


class Examples(NamedTuple):
    """Holds an action's examples, and sets of them as masks with one bit for each example."""

    priors: Masks  # the packed state before each example
    by_value: Masks  # [value, bit, word]: the examples in which the bit has that value
    unchanged: Masks  # those in which the perceptron's bit did not change, unless taken for noise


def extract_rules(
    perceptrons: Perceptrons, coverage: Coverage, effects: Mapping[int, bool] | None = None
) -> list[ExtractedRule]:
    """Returns an action's per-effect rules, the highest weight first.

    If `effects` is given, they are only those for its bits, from the old values that it names.
    """
    rules = []
    priors, bits = perceptrons.priors, perceptrons.bits
    by_value = group_examples_by_value(priors, bits)
    unchanged, _ = group_examples_by_value(perceptrons.changes, bits)
    for bit in np.flatnonzero(perceptrons.lengths).tolist():
        if effects is not None and bit not in effects:
            continue
        classifier = perceptrons.get_classifier(bit)
        seeds = classifier.support[np.unique(classifier.mistakes[SUPPORT, : classifier.length])]
        seeds = seeds[generalise(classifier, Examples(priors, by_value, unchanged[bit]), seeds)]
        for vector, packed in {Vector.unpack(seed): seed for seed in seeds}.items():
            from_true = coverage.is_changed_from_true(vector, bit)
            if effects is None or effects[bit] == from_true:
                weight = compute_weight(classifier, packed)
                rules.append(ExtractedRule(weight, bit, from_true, vector))
    return sorted(rules, key=lambda rule: (-rule.weight, *rule[1:]))


def estimate_extraction_work(perceptrons: Perceptrons) -> float:
    """Returns a rough upper bound on the operations that `extract_rules` would take.

    Each mistake may be a seed, and for each bit that a seed drops, all its other bits are weighed
    again against every mistake.
    """
    latest = perceptrons.support[: perceptrons.support_count][-WORD:]
    seen = unpack_bits(latest[:, SEEN], perceptrons.bits)
    observed, words = seen.sum() / max(len(seen), 1), perceptrons.words
    return float((perceptrons.lengths**2).sum() * observed * (observed + words * (words + _LANES)))


@kernel
def generalise(classifier: Classifier, examples: Examples, seeds: Masks) -> np.ndarray:
    """Generalises the seeds in place, as in Figure 1(a).

    Returns, for each seed, whether a change is predicted for it. Only those seeds give rules.
    """
    positive = np.empty(len(seeds), np.bool_)
    holding = np.empty(len(examples.unchanged), np.uint64)
    for index in range(len(seeds)):
        rule = seeds[index]
        positive[index] = compute_weight(classifier, rule) > 0
        while positive[index]:
            bit = find_least_discriminative_bit(classifier, rule)
            if bit < 0:
                break
            rule[SEEN, bit >> 6] &= ~mask_bit(bit)
            _find_holding(rule, examples, holding)
            if _has_counterexample(classifier, examples, holding):
                rule[SEEN, bit >> 6] |= mask_bit(bit)
                break
            rule[VALUE, bit >> 6] &= ~mask_bit(bit)
    return positive


@inlined
def _find_holding(rule: Masks, examples: Examples, holding: Masks) -> None:
    """Writes into `holding` the unchanged examples that show all of the rule's values."""
    for word in range(len(holding)):
        holding[word] = examples.unchanged[word]
    for bit in range(examples.by_value.shape[1]):
        if rule[SEEN, bit >> 6] & mask_bit(bit):
            value = 1 if rule[VALUE, bit >> 6] & mask_bit(bit) else 0
            for word in range(len(holding)):
                holding[word] &= examples.by_value[value, bit, word]


@kernel
def _has_counterexample(classifier: Classifier, examples: Examples, holding: Masks) -> bool:
    """Tells whether the perceptron rightly predicts no change for some example in `holding`.

    An example for which it predicts a change all the same is taken for noise, and is removed from
    `examples.unchanged`.
    """
    for word in range(len(holding)):
        for index in range(WORD * word, WORD * (word + 1) if holding[word] else 0):
            if holding[word] & mask_bit(index):
                if compute_weight(classifier, examples.priors[index]) <= 0:
                    return True
                examples.unchanged[word] &= ~mask_bit(index)
    return False


@kernel
def find_least_discriminative_bit(classifier: Classifier, rule: Masks) -> int:
    """Returns the rule's bit whose negation lowers the weight least, or -1 if all are `*`.

    Votes often tie, and then the last perceptron's activation decides.
    """
    best, best_weight, best_total = -1, -np.inf, -np.inf
    totals, votes, flags = np.empty(WORD), np.empty(WORD), np.zeros(WORD, np.uint64)
    terms, masks = np.empty((classifier.length, 4)), np.empty((classifier.length, 2), np.uint64)
    for word in range(rule.shape[1]):
        observed = 0
        for bit in range(WORD):
            flags[observed] = mask_bit(bit)
            observed += rule[SEEN, word] & mask_bit(bit) != 0
        if not observed:
            continue
        _compare_with_mistakes(classifier, rule, word, terms, masks)
        _weigh_negations(terms, masks, flags, observed, totals, votes)
        for lane in range(observed):
            weight = votes[lane] if classifier.voted else totals[lane]
            if (weight, totals[lane]) > (best_weight, best_total):
                best = WORD * word + popcount(flags[lane] - np.uint64(1))
                best_weight, best_total = weight, totals[lane]
    return best


@inlined
def _compare_with_mistakes(
    classifier: Classifier, rule: Masks, word: int, terms: Floats, masks: Masks
) -> None:
    """Fills `terms` and `masks` with a row for each mistake, for one word of the rule.

    Negating a bit moves the rule's agreement with a mistake's vector one step down or up, or not at
    all. So the mistake adds one of three terms to the activation. Which one follows from its
    `masks`: the bits that it has observed, and those in which it differs from the rule.
    """
    support, mistakes, length, table, penalty, _ = classifier
    for index in range(length):
        place, label = np.uint32(mistakes[SUPPORT, index]), mistakes[LABEL, index]
        count = count_agreement(support, int(place), rule, penalty)
        masks[index, SEEN] = support[place, SEEN, word]
        masks[index, VALUE] = support[place, VALUE, word] ^ rule[VALUE, word]
        terms[index, _DOWN] = label * table[count - 1 - penalty]
        terms[index, _LEVEL] = label * table[count]
        terms[index, _UP] = label * table[count + 1 + penalty]
        terms[index, _VOTES] = mistakes[VOTES, index]


@inlined
def _weigh_negations(
    terms: Floats, masks: Masks, flags: Masks, count: int, totals: Floats, votes: Floats
) -> None:
    """Writes the activation and the vote of the rule with each of `count` bits negated.

    `flags` has the masks of those bits. They share one pass over the mistakes, which lets the
    compiler use vector instructions.
    """
    for lane in range(WORD):
        totals[lane] = votes[lane] = 0.0
    for index in range(len(terms)):
        seen, differing, vote = masks[index, SEEN], masks[index, VALUE], terms[index, _VOTES]
        down, level, up = terms[index, _DOWN], terms[index, _LEVEL], terms[index, _UP]
        for lane in range(-(-count // _LANES) * _LANES):
            moved = up if differing & flags[lane] else down
            total = totals[lane] + (moved if seen & flags[lane] else level)
            totals[lane] = total
            votes[lane] += vote if total > 0 else -vote if total < 0 else 0.0
