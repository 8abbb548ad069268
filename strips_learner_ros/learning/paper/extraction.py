"""Rule extraction (section 5): from each classifier, the conditions under which its bit changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Integers, Masks
from ..compiled import inlined, kernel, popcount
from .coverage import Coverage
from .perceptrons import LABEL, SUPPORT, VOTES, Classifier, Perceptrons, sign, weigh
from .vectors import SEEN, VALUE, WORD, Vector, agreement, flag

_LANES = 8  # the widest vector instructions take this many numbers


class Rule(NamedTuple):
    """Bit `effect` changes, from `from_true`, where `precondition` holds."""

    weight: float
    effect: int
    from_true: bool
    precondition: Vector


def extract_rules(perceptrons: Perceptrons, coverage: Coverage) -> list[Rule]:
    """All of an action's per-effect rules, the highest weight first."""
    rules = []
    priors, changes = perceptrons.priors, perceptrons.changes
    for bit in range(perceptrons.bits):
        classifier = perceptrons.classifier(bit)
        seeds = classifier.support[np.unique(classifier.mistakes[SUPPORT, : classifier.length])]
        word, mask = bit // WORD, np.uint64(1 << bit % WORD)
        unchanged = priors[(changes[:, SEEN, word] & ~changes[:, VALUE, word] & mask) != 0]
        seeds = seeds[generalise(classifier, unchanged, seeds)]
        rules += [
            Rule(weigh(classifier, packed), bit, coverage.changes_from(vector, bit), vector)
            for vector, packed in {Vector.unpacked(seed): seed for seed in seeds}.items()
        ]
    return sorted(rules, key=lambda rule: (-rule.weight, *rule[1:]))


@kernel
def generalise(classifier: Classifier, unchanged: Masks, seeds: Masks) -> np.ndarray:
    """Figure 1(a), in place: drop each seed's bits until its child would hold in a counterexample.

    Only the seeds that are predicted to change the bit give rules. Returns which those are.
    """
    positive, suspects = np.empty(len(seeds), np.bool_), np.arange(len(unchanged))
    count = len(suspects)
    for index in range(len(seeds)):
        rule = seeds[index]
        positive[index] = weigh(classifier, rule) > 0
        while positive[index]:
            bit = least_discriminative_bit(classifier, rule)
            if bit < 0:
                break
            rule[SEEN, bit >> 6] &= ~flag(bit)
            refuted, count = _refute(classifier, rule, unchanged, suspects, count)
            if refuted:
                rule[SEEN, bit >> 6] |= flag(bit)
                break
            rule[VALUE, bit >> 6] &= ~flag(bit)
    return positive


@kernel
def _refute(
    classifier: Classifier, rule: Masks, unchanged: Masks, suspects: Integers, count: int
) -> tuple[bool, int]:
    """Whether the rule holds in a counterexample, and how many of the suspects are left.

    An example that is predicted to change all the same is taken for noise, and struck off.
    """
    for place in range(count - 1, -1, -1):
        if _holds(rule, unchanged, suspects[place]):
            if weigh(classifier, unchanged[suspects[place]]) <= 0:
                return True, count
            count -= 1
            suspects[place] = suspects[count]
    return False, count


@inlined
def _holds(rule: Masks, examples: Masks, index: int) -> bool:
    """Whether each of the rule's fluents is observed in the example, with the rule's value."""
    unmet = np.uint64(0)
    for word in range(rule.shape[1]):
        differing = examples[index, VALUE, word] ^ rule[VALUE, word]
        unmet |= rule[SEEN, word] & (differing | ~examples[index, SEEN, word])
    return not unmet


@kernel
def least_discriminative_bit(classifier: Classifier, rule: Masks) -> int:
    """The valued bit whose negation lowers the weight least; -1 if there is none.

    Votes often tie, and then the last perceptron's activation decides.
    Negating a bit moves the agreement by one step at most, so one pass weighs all the negations.
    """
    support, mistakes, length, table, penalty, voted = classifier
    best, best_weight, best_total = -1, -np.inf, -np.inf
    totals, votes, flags = np.empty(WORD), np.empty(WORD), np.zeros(WORD, np.uint64)
    for word in range(rule.shape[1]):
        valued = 0
        for bit in range(WORD):
            if rule[SEEN, word] & flag(bit):
                flags[valued] = flag(bit)
                valued += 1
        totals[:] = 0.0
        votes[:] = 0.0
        for index in range(length if valued else 0):
            place, label = mistakes[SUPPORT, index], mistakes[LABEL, index]
            count, seen = agreement(support, place, rule, penalty), support[place, SEEN, word]
            differing = seen & (support[place, VALUE, word] ^ rule[VALUE, word])
            lower, equal = label * table[count - 1 - penalty], label * table[count]
            higher, vote = label * table[count + 1 + penalty], float(mistakes[VOTES, index])
            for lane in range(-(-valued // _LANES) * _LANES):
                moved = higher if differing & flags[lane] else lower
                total = totals[lane] + (moved if seen & flags[lane] else equal)
                totals[lane] = total
                votes[lane] += vote * sign(total)
        for lane in range(valued):
            weight = votes[lane] if voted else totals[lane]
            if (weight, totals[lane]) > (best_weight, best_total):
                best = WORD * word + popcount(flags[lane] - np.uint64(1))
                best_weight, best_total = weight, totals[lane]
    return best
