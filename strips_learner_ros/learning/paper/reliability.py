"""Guards the paper's method against noise, in two steps that the paper does not have.

A fluent that was misread seems to change back at the next reading. Its perceptron learns that, and
gives a strong rule for a false effect. The paper's Figure 6 names the remedy as future work: leave
out the unreliable classifiers. Misreadings make a bit rise as often as fall, whereas an effect
moves it one way only, and that tells them apart.

After combination, the precondition is held against the states in which the action worked. The
setting `paper_as_printed` turns both steps off.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from .coverage import Coverage
from .vectors import Vector

_DEVIATIONS = 3.0  # an action may have hundreds of bits, so two would let several through by chance
_MOST_LACKING = 0.3  # the share of the successes that may seem to lack a precondition
_LEAST_EVIDENCE = 1.0  # the log likelihood ratio from which a bit becomes a precondition
_LEAST_NOISE = 0.01


def find_reliable_effects(coverage: Coverage) -> dict[int, bool]:
    """Returns the bits that change one way more than noise can explain, each with its old value.

    Among n examples that show a bit before and after, noise e gives its falls less its rises a
    variance of about 2 * e * n. So without noise, a single change is enough.
    """
    counts = _count_changes(coverage)
    noise, reliable = _estimate_noise(counts), {}
    for bit, (rises, falls, shown) in enumerate(counts):
        if abs(falls - rises) > _DEVIATIONS * math.sqrt(2 * noise * shown):
            reliable[bit] = falls > rises
    return reliable


def revise_precondition(
    precondition: Vector, effects: Mapping[int, bool], coverage: Coverage
) -> Vector:
    """Returns the precondition as the successes bear it out. `effects` has each one's old value.

    A bit goes if many successes lacked it. One comes in if it was true before the successes more
    often than before the failures. A deleted fluent is a precondition, and an added one is not.
    """
    successes, failures = coverage.split_examples(effects)
    noise = max(_estimate_noise(_count_changes(coverage)), _LEAST_NOISE)
    for bit, (true, false) in enumerate(zip(coverage.true, coverage.false, strict=True)):
        met, lacking = (true & successes).bit_count(), (false & successes).bit_count()
        otherwise = estimate_rate(true & failures, false & failures)
        evidence = met * math.log((1 - noise) / otherwise)
        evidence += lacking * math.log(noise / (1 - otherwise))
        if bit in effects:
            precondition = precondition.replace_bit(bit, effects[bit])
        elif lacking > _MOST_LACKING * (met + lacking):
            if precondition.get(bit):
                precondition = precondition.replace_bit(bit, None)
        elif evidence > _LEAST_EVIDENCE:
            precondition = precondition.replace_bit(bit, True)
    return precondition


def estimate_rate(examples: int, others: int) -> float:
    """Returns the first set's share of both sets, with half an example added to each."""
    return (examples.bit_count() + 0.5) / (examples.bit_count() + others.bit_count() + 1)


def _count_changes(coverage: Coverage) -> list[tuple[int, int, int]]:
    """Returns each bit's rises, its falls, and the examples that showed it before and after."""
    sets = coverage.changed, coverage.unchanged, coverage.true
    return [
        ((changed & ~true).bit_count(), (changed & true).bit_count(), (changed | same).bit_count())
        for changed, same, true in zip(*sets, strict=True)
    ]


def _estimate_noise(counts: Sequence[tuple[int, int, int]]) -> float:
    """Returns the chance of a wrong reading, from each bit's changes in its rarer direction."""
    rarer = sum(min(rises, falls) for rises, falls, _ in counts)
    return rarer / max(sum(shown for _, _, shown in counts), 1)
