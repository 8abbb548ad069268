"""Rule extraction (section 5): from each classifier, the conditions under which its bit changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Masks
from ..jit.kernels import inlined, kernel, popcount
from .coverage import Coverage
from .perceptrons import LABEL, SUPPORT, VOTES, Classifier, Perceptrons, weigh
from .vectors import SEEN, VALUE, WORD, Vector, agreement, example_sets, flag, unpack_bits

_DOWN, _LEVEL, _UP, _VOTES = range(4)
_LANES = 8  # the widest vector instructions take this many numbers


class ExtractedRule(NamedTuple):
    """Bit `effect` changes, from `from_true`, where `precondition` holds."""

    weight: float
    effect: int
    from_true: bool
    precondition: Vector


class Examples(NamedTuple):
    """An action's examples, and sets of them."""

    priors: Masks
    meeting: Masks  # [value, bit, word]: those where the bit is observed with that value
    suspects: Masks  # those where a classifier's bit did not change: counterexamples, or noise


def extract_rules(perceptrons: Perceptrons, coverage: Coverage) -> list[ExtractedRule]:
    """All of an action's per-effect rules, the highest weight first."""
    rules = []
    priors, bits = perceptrons.priors, perceptrons.bits
    meeting = example_sets(priors, bits)
    unchanged, _ = example_sets(perceptrons.changes, bits)
    for bit in np.flatnonzero(perceptrons.lengths).tolist():
        classifier = perceptrons.classifier(bit)
        seeds = classifier.support[np.unique(classifier.mistakes[SUPPORT, : classifier.length])]
        seeds = seeds[generalise(classifier, Examples(priors, meeting, unchanged[bit]), seeds)]
        rules += [
            ExtractedRule(
                weigh(classifier, packed), bit, coverage.changes_from(vector, bit), vector
            )
            for vector, packed in {Vector.unpacked(seed): seed for seed in seeds}.items()
        ]
    return sorted(rules, key=lambda rule: (-rule.weight, *rule[1:]))


def estimate_extraction_work(perceptrons: Perceptrons) -> float:
    """At most: each mistake is a seed, and for each of its bits all others are weighed again."""
    seen = unpack_bits(
        perceptrons.support[: perceptrons.support_count][-WORD:, SEEN], perceptrons.bits
    )
    valued, words = seen.sum() / max(len(seen), 1), perceptrons.words
    return float((perceptrons.lengths**2).sum() * valued * (valued + words * (words + _LANES)))


@kernel
def generalise(classifier: Classifier, examples: Examples, seeds: Masks) -> np.ndarray:
    """Figure 1(a), in place: drop each seed's bits until its child would hold in a counterexample.

    Only the seeds that are predicted to change the bit give rules. Returns which those are.
    """
    positive = np.empty(len(seeds), np.bool_)
    holding = np.empty(len(examples.suspects), np.uint64)
    for index in range(len(seeds)):
        rule = seeds[index]
        positive[index] = weigh(classifier, rule) > 0
        while positive[index]:
            bit = least_discriminative_bit(classifier, rule)
            if bit < 0:
                break
            rule[SEEN, bit >> 6] &= ~flag(bit)
            _find_holding(rule, examples, holding)
            if _has_counterexample(classifier, examples, holding):
                rule[SEEN, bit >> 6] |= flag(bit)
                break
            rule[VALUE, bit >> 6] &= ~flag(bit)
    return positive


@inlined
def _find_holding(rule: Masks, examples: Examples, holding: Masks) -> None:
    """The suspects in which each of the rule's fluents is observed, with the rule's value."""
    for word in range(len(holding)):
        holding[word] = examples.suspects[word]
    for bit in range(examples.meeting.shape[1]):
        if rule[SEEN, bit >> 6] & flag(bit):
            value = 1 if rule[VALUE, bit >> 6] & flag(bit) else 0
            for word in range(len(holding)):
                holding[word] &= examples.meeting[value, bit, word]


@kernel
def _has_counterexample(classifier: Classifier, examples: Examples, holding: Masks) -> bool:
    """A suspect that is predicted to change all the same is taken for noise, and struck off."""
    for word in range(len(holding)):
        for index in range(WORD * word, WORD * (word + 1) if holding[word] else 0):
            if holding[word] & flag(index):
                if weigh(classifier, examples.priors[index]) <= 0:
                    return True
                examples.suspects[word] &= ~flag(index)
    return False


@kernel
def least_discriminative_bit(classifier: Classifier, rule: Masks) -> int:
    """The valued bit whose negation lowers the weight least; -1 if there is none.

    Votes often tie, and then the last perceptron's activation decides.
    """
    best, best_weight, best_total = -1, -np.inf, -np.inf
    totals, votes, flags = np.empty(WORD), np.empty(WORD), np.zeros(WORD, np.uint64)
    terms, masks = np.empty((classifier.length, 4)), np.empty((classifier.length, 2), np.uint64)
    for word in range(rule.shape[1]):
        valued = 0
        for bit in range(WORD):
            flags[valued] = flag(bit)
            valued += rule[SEEN, word] & flag(bit) != 0
        if not valued:
            continue
        _compare_with_mistakes(classifier, rule, word, terms, masks)
        _weigh_negations(terms, masks, flags, valued, totals, votes)
        for lane in range(valued):
            weight = votes[lane] if classifier.voted else totals[lane]
            if (weight, totals[lane]) > (best_weight, best_total):
                best = WORD * word + popcount(flags[lane] - np.uint64(1))
                best_weight, best_total = weight, totals[lane]
    return best


@inlined
def _compare_with_mistakes(
    classifier: Classifier, rule: Masks, word: int, terms: Floats, masks: Masks
) -> None:
    """A negation moves the agreement with a mistake's vector one step down or up, or not at all.
    So the mistake adds one of three terms to the activation."""
    support, mistakes, length, table, penalty, _ = classifier
    for index in range(length):
        place, label = np.uint32(mistakes[SUPPORT, index]), mistakes[LABEL, index]
        count = agreement(support, int(place), rule, penalty)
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
    """All in one pass: the activation and the vote with each flag's bit negated."""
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
