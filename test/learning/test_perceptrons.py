"""The bit-packed perceptrons and extraction, against twins written straight from the paper."""

import math

import numpy as np
import pytest

from strips_learner_ros.learning.paper.coverage import Coverage
from strips_learner_ros.learning.paper.extraction import extract_rules
from strips_learner_ros.learning.paper.perceptrons import Perceptrons
from strips_learner_ros.learning.paper.vectors import Vector
from strips_learner_ros.model.settings import Settings

VARIANTS = [
    {},
    {"k": 2},
    {"kernel": "dnf"},
    {"kernel": "linear"},
    {"kernel": "linear", "voted": False},
    {"kernel": "dot"},
    {"kernel": "dot", "voted": False},
]
SIGNED = {True: 1, False: -1, None: 0}


class SlowPerceptron:
    """Vectors are lists of True, False and None."""

    def __init__(self, settings):
        self.settings, self.mistakes, self.examples = settings, [], []

    def kernel(self, x, y):
        if self.settings.kernel == "dot":
            return sum(SIGNED[a] * SIGNED[b] for a, b in zip(x, y, strict=True))
        same = sum(a is not None and a == b for a, b in zip(x, y, strict=True))
        if self.settings.kernel == "k-dnf":
            return sum(math.comb(same, size) for size in range(self.settings.k + 1))
        return 2**same if self.settings.kernel == "dnf" else same

    def activations(self, x):
        return np.cumsum([0] + [label * self.kernel(seen, x) for seen, label, _ in self.mistakes])

    def learn(self, x, label):
        self.examples.append((x, label))
        if label < 0 and not self.mistakes:
            return
        if label * self.activations(x)[-1] > 0:
            self.mistakes[-1][2] += 1
        else:
            self.mistakes.append([x, label, 1])

    def weight(self, x):
        activations = self.activations(x)
        votes = [mistake[2] for mistake in self.mistakes]
        return np.sign(activations[1:]) @ votes if self.settings.voted else activations[-1]

    def rules(self):
        negatives = [x for x, label in self.examples if label < 0 and self.weight(x) <= 0]
        seeds = [x for x, _, _ in self.mistakes if self.weight(x) > 0]
        return {tuple(self.generalised(seed, negatives)) for seed in seeds}

    def generalised(self, rule, negatives):
        def with_bit(bit, value):
            return [*rule[:bit], value, *rule[bit + 1 :]]

        def flipped_weight(bit):
            flipped = with_bit(bit, not rule[bit])
            return self.weight(flipped), self.activations(flipped)[-1]

        while valued := [bit for bit, value in enumerate(rule) if value is not None]:
            child = with_bit(max(valued, key=flipped_weight), None)
            if any(holds(child, x) for x in negatives):
                break
            rule = child
        return rule


def covers(rule, x):
    return all(None in (a, b) or a == b for a, b in zip(rule, x, strict=True))


def holds(rule, x):
    return all(a in (None, b) for a, b in zip(rule, x, strict=True))


def listed(values):
    return [None if value == 2 else bool(value) for value in values]


def vector(values):
    result = Vector()
    for bit, value in enumerate(values):
        result = result.replace_bit(bit, value)
    return result


def trained(settings, bits, seen, examples=60, seed=0):
    """The last bit changes where the first and the one before the last are true."""
    rng = np.random.default_rng(bits + seed)
    fast, slow = Perceptrons(settings, bits), [SlowPerceptron(settings) for _ in range(bits)]
    for _ in range(examples):
        before = rng.integers(0, 2, bits)
        after = before ^ (rng.random(bits) < 0.03)
        after[-1] ^= before[0] & before[-2]
        for values in (before, after):
            values[1:-2][rng.random(bits - 3) > seen] = 2
        fast.learn(before, after)
        for bit in np.flatnonzero((before != 2) & (after != 2)):
            slow[bit].learn(listed(before), 1 if before[bit] != after[bit] else -1)
    return fast, slow


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize(("bits", "seen"), [(6, 1.0), (12, 0.6), (64, 0.2), (131, 0.1)])
def test_weights_match_the_slow_perceptron(variant, bits, seen):
    fast, slow = trained(Settings(**variant), bits, seen)
    for x, _ in slow[-1].examples[:5]:
        packed = vector(x).pack(fast.words)
        assert [fast.weigh(bit, packed) for bit in range(bits)] == [s.weight(x) for s in slow]


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
@pytest.mark.parametrize(("bits", "seen"), [(6, 1.0), (12, 0.6), (70, 0.1)])
def test_rules_match_the_slow_extraction(variant, bits, seen):
    # The twins must agree on every seed. On some, the weakest variant finds no rule, so the
    # comparison goes on until there has been something to compare.
    for seed in range(10):
        fast, slow = trained(Settings(**variant), bits, seen, examples=40, seed=seed)
        rules = extract_rules(fast, Coverage(fast))
        expected = {(bit, vector(rule)) for bit in range(bits) for rule in slow[bit].rules()}
        assert {(rule.effect, rule.precondition) for rule in rules} == expected
        assert [rule.weight for rule in rules] == sorted((r.weight for r in rules), reverse=True)
        if expected:
            break
    assert expected


def test_f_score_matches_its_definition():
    fast, slow = trained(Settings(), 12, 0.6)
    rule = [True, False, *[None] * 10]
    hits = sum(covers(rule, x) and label > 0 for x, label in slow[-1].examples)
    predicted = sum(covers(rule, x) for x, _ in slow[-1].examples)
    actual = sum(label > 0 for _, label in slow[-1].examples)
    assert Coverage(fast).compute_f_score(vector(rule), 11) == pytest.approx(
        2 * hits / (predicted + actual)
    )


def test_a_bit_not_seen_twice_trains_nothing():
    perceptrons = Perceptrons(Settings(), 3)
    perceptrons.learn(np.array([1, 2, 0]), np.array([2, 1, 1]))
    assert perceptrons.lengths.tolist() == [0, 0, 1]


def test_a_bit_that_never_changed_has_no_support_vectors():
    perceptrons = Perceptrons(Settings(), 2)
    for before, after in (([1, 0], [1, 0]), ([1, 1], [1, 0]), ([1, 0], [1, 0])):
        perceptrons.learn(np.array(before), np.array(after))
    assert perceptrons.lengths.tolist() == [0, 2]


@pytest.mark.parametrize(("kernel", "weight"), [("dot", -1), ("linear", 1)])
def test_only_the_dot_product_counts_differing_bits_against(kernel, weight):
    perceptrons = Perceptrons(Settings(kernel=kernel, voted=False), 4)
    perceptrons.learn(np.array([1, 1, 0, 1]), np.array([0, 1, 0, 1]))
    assert perceptrons.weigh(0, vector([True, False, True, None]).pack(1)) == weight
