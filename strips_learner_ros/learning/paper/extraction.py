"""Rule extraction (section 5): from each classifier, the conditions under which its bit changes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...model.steps import Floats, Masks
from ..compiled import inlined, kernel
from .coverage import Coverage
from .perceptrons import LABEL, SUPPORT, VOTES, Counts, Perceptrons, sign, weigh
from .vectors import SEEN, VALUE, WORD, Vector, flag, same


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
    for bit, length in enumerate(perceptrons.lengths.tolist()):
        mistakes = perceptrons.mistakes[bit]
        classifier = (perceptrons.support, mistakes, length, perceptrons.table, perceptrons.voted)
        seeds = perceptrons.support[np.unique(mistakes[SUPPORT, :length])]
        seeds = seeds[predict_changes(*classifier, seeds)]
        if not len(seeds):
            continue
        word, mask = bit // WORD, np.uint64(1 << bit % WORD)
        unchanged = priors[(changes[:, SEEN, word] & ~changes[:, VALUE, word] & mask) != 0]
        # Where the classifier expects a change all the same, the example is taken for noise.
        negatives = unchanged[~predict_changes(*classifier, unchanged)]
        generalise(*classifier, negatives, seeds)
        rules += [
            Rule(perceptrons.weight(bit, packed), bit, coverage.changes_from(vector, bit), vector)
            for vector, packed in {Vector.unpacked(seed): seed for seed in seeds}.items()
        ]
    return sorted(rules, key=lambda rule: (-rule.weight, *rule[1:]))


@kernel
def predict_changes(
    support: Masks, mistakes: Counts, length: int, table: Floats, voted: bool, vectors: Masks
) -> np.ndarray:
    changes = np.empty(len(vectors), np.bool_)
    for index in range(len(vectors)):
        changes[index] = weigh(support, mistakes, length, table, voted, vectors[index]) > 0
    return changes


@kernel
def generalise(
    support: Masks,
    mistakes: Counts,
    length: int,
    table: Floats,
    voted: bool,
    negatives: Masks,
    seeds: Masks,
) -> None:
    """Figure 1(a), in place: drop each seed's bits until its child would cover a negative.

    A seed that covers one itself stays as it is.
    """
    for index in range(len(seeds)):
        rule = seeds[index]
        while True:
            bit = least_discriminative_bit(support, mistakes, length, table, voted, rule)
            if bit < 0:
                break
            rule[SEEN, bit >> 6] &= ~flag(bit)
            if _covers_any(rule, negatives):
                rule[SEEN, bit >> 6] |= flag(bit)
                break
            rule[VALUE, bit >> 6] &= ~flag(bit)


@inlined
def _covers_any(rule: Masks, examples: Masks) -> bool:
    """Whether there is an example in which no observed fluent contradicts the rule."""
    for index in range(len(examples)):
        against = np.uint64(0)
        for word in range(rule.shape[1]):
            both = rule[SEEN, word] & examples[index, SEEN, word]
            against |= both & (examples[index, VALUE, word] ^ rule[VALUE, word])
        if not against:
            return True
    return False


@kernel
def least_discriminative_bit(
    support: Masks, mistakes: Counts, length: int, table: Floats, voted: bool, rule: Masks
) -> int:
    """The valued bit whose negation lowers the weight least; -1 if there is none.

    Votes often tie, and then the last perceptron's activation decides.
    Negating a bit moves `same` by at most one, so one pass weighs all the negations.
    """
    best, best_weight, best_total = -1, -np.inf, -np.inf
    totals, votes = np.empty(WORD), np.empty(WORD)
    for word in range(rule.shape[1]):
        if not rule[SEEN, word]:
            continue
        width = min(WORD, len(table) - 2 - WORD * word)
        totals[:] = 0.0
        votes[:] = 0.0
        for index in range(length):
            place, label = mistakes[SUPPORT, index], mistakes[LABEL, index]
            count = same(support, place, rule)
            both = support[place, SEEN, word] & rule[SEEN, word]
            differing = both & (support[place, VALUE, word] ^ rule[VALUE, word])
            lower, equal = label * table[max(count - 1, 0)], label * table[count]
            higher, vote = label * table[count + 1], float(mistakes[VOTES, index])
            for bit in range(width):
                moved = higher if differing & flag(bit) else lower
                total = totals[bit] + (moved if both & flag(bit) else equal)
                totals[bit] = total
                votes[bit] += vote * sign(total)
        for bit in range(width):
            weight = votes[bit] if voted else totals[bit]
            if rule[SEEN, word] & flag(bit) and (weight, totals[bit]) > (best_weight, best_total):
                best, best_weight, best_total = WORD * word + bit, weight, totals[bit]
    return best
