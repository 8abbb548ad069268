"""A fit's parameters: where they start, and how they follow from counts."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...model.operators import Operator
from ...model.steps import Floats
from .chains import Chains
from .inference import FALLS, IN_FAILURE, IN_SLIP, IN_SUCCESS, RISES
from .simplest import Guess

SURE = 1e-6  # no chance is nearer to 0 or 1
USUAL_KIND_RATES, FAULTLESS_KIND_RATES = (0.45, 0.05, 0.5), (0.999, 0.0005, 0.0005)
# As [kind, outcome]. Reports are trusted at first, and then as far as they prove right.
REPORT_PRIOR = np.array([[1.0, 0.9, 0.1], [1.0, 0.3, 0.7], [1.0, 0.1, 0.9]])
_PRIOR_WORTH = 5  # in attempts
_LEAST_CHANCE, _LEAST_SHARE = 1e-3, 0.15  # of being true in a success; the latter against failures
_SUPPOSED = 0.9  # the chance that a start gives to each of its literals
_SUPPOSED_SAY = 0.7  # how far a guess trusts what its supposed successes had in common
_SUPPOSED_SLIPS = 0.1  # among the attempts that a guess leaves out


def usual_change(chains: Chains) -> Floats:
    """Per bit. An action has a few effects, however many bits it has."""
    sizes = np.diff(chains.links.bit_starts)
    return np.repeat(np.minimum(0.1, 0.5 / sizes.clip(1)), sizes)


def initial_bits(chains: Chains, seeds: Mapping[str, Operator], change: float) -> Floats:
    """`change` is how many times the usual chance of changing the bits start with."""
    bits = np.full((len(chains.bit_predicates), 5), 0.5)
    bits[:, RISES] = bits[:, FALLS] = change * usual_change(chains)
    for action, (name, schema) in enumerate(chains.schemas.items()):
        if name in seeds and seeds[name].effects:
            own = bits[chains.bits_of(action)]
            own[:, [RISES, FALLS]] /= 4
            rows = dict(zip(schema.atoms, own, strict=True))
            for literal in (each for each in seeds[name].preconditions if each.atom in rows):
                rows[literal.atom][IN_SUCCESS] = _SUPPOSED
            for literal in (each for each in seeds[name].effects if each.atom in rows):
                _suppose_effect(rows[literal.atom], literal.positive)
    return bits


def guessed_bits(guess: Guess, true: Floats) -> Floats:
    """One action's. `true` is as [attempt, bit]."""
    bits, worked = np.full((true.shape[1], 5), SURE), guess.worked
    bits[:, IN_FAILURE] = ((1 - worked) @ true + 1) / ((1 - worked).sum() + 2)
    seen = worked @ true / (worked.sum() + SURE)
    bits[:, IN_SUCCESS] = bits[:, IN_FAILURE] + _SUPPOSED_SAY * (seen - bits[:, IN_FAILURE])
    for bit, value in guess.effects.items():
        _suppose_effect(bits[bit], value)
    return bits


def guessed_kind_rates(guess: Guess) -> Floats:
    worked, idle = guess.worked.sum(), guess.idle.sum()
    others = len(guess.worked) - worked - idle
    slips = _SUPPOSED_SLIPS * others
    return _rows_normalised(np.array([worked, idle + slips, others - slips]) + 1)


def _suppose_effect(bit: Floats, value: bool) -> None:
    bit[RISES if value else FALLS] = _SUPPOSED
    bit[IN_SUCCESS] = 1 - _SUPPOSED if value else _SUPPOSED


def temper(bits: Floats) -> None:
    """Bits vote on an attempt as if independent, which they are not. Limit each one's say."""
    success = bits[:, IN_SUCCESS]
    changes = np.maximum(bits[:, RISES] * (1 - success), bits[:, FALLS] * success)
    # Else a success with a few unusual true fluents is taken for a failure.
    floor = _LEAST_SHARE * (1 - changes) * bits[:, IN_FAILURE]
    bits[:, IN_SUCCESS] = success = np.maximum(success, floor).clip(
        _LEAST_CHANCE, 1 - _LEAST_CHANCE
    )
    # The slips include the attempts whose effects held already.
    bits[:, IN_SLIP] = success + changes * (0.5 - success) / 2


def kind_rates(counts: Floats) -> Floats:
    """A robot that seldom fails at other actions probably seldom does at this one."""
    overall = _rows_normalised(counts.sum(axis=0) + 0.1)
    return _rows_normalised(counts + _PRIOR_WORTH * overall)


def report_rates(counts: Floats) -> Floats:
    """From counts as [kind, outcome]. An attempt with no report favours no kind."""
    rates = REPORT_PRIOR.copy()
    rates[:, 1:] = _rows_normalised(counts[:, 1:] + _PRIOR_WORTH * rates[:, 1:])
    return rates


def _rows_normalised(counts: Floats) -> Floats:
    rates: Floats = counts / counts.sum(axis=-1, keepdims=True)
    return rates
