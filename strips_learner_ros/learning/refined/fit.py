"""Stage 3: fit effects, successes and noise to each other.

At first each bit's chance of changing is free, which lets effects grow from weak hints. Then each
bit must be an add, a delete or neither.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...model.operators import Operator
from ...model.steps import Floats, Integers
from .chains import ALIAS, Chains
from .hypotheses import (
    ADD,
    DELETE,
    NONE,
    PREVALENCES,
    USUAL,
    log_priors,
    prevalence_grid,
    weigh_hypotheses,
)
from .inference import (
    APPLIED,
    FAILED,
    FALLS,
    IDLE,
    IN_FAILURE,
    IN_SLIP,
    IN_SUCCESS,
    RISES,
    SLIPPED,
    Beliefs,
    Parameters,
    sweep,
)
from .posteriors import (
    COLUMNS,
    FAILURES,
    FELL,
    TRUE_IN_FAILURE,
    segment_posteriors,
    touch_posteriors,
)
from .sensor import Sensor, refit_sensor, weigh_segments

_SETTLED = 5e-3
_SURE = 1e-6
_LEAST_CHANCE, _LEAST_SHARE = 1e-3, 0.15  # of being true in a success; the latter against failures
_SUPPOSED = 0.9  # the chance that a start gives to each of its literals
_SUPPOSED_SAY = 0.7  # how far a new start trusts what its supposed successes had in common
# As [kind, outcome]. Reports are trusted at first, and then as far as they prove right.
_REPORT_PRIOR = np.array([[1.0, 0.9, 0.1], [1.0, 0.3, 0.7], [1.0, 0.1, 0.9]])
_REPORT_PRIOR_WORTH, _OVERALL_WORTH = 4, 5  # in attempts
_ALIASED_WORTH = 0.05  # what happens under a repeated argument could be any of its bits'
_USUAL_KIND_RATES, _FAULTLESS_KIND_RATES = (0.45, 0.05, 0.5), (0.999, 0.0005, 0.0005)


class Fit:
    """A `faultless` fit supposes that every attempt worked, as in recorded plans."""

    def __init__(
        self, chains: Chains, sensor: Sensor, seeds: Mapping[str, Operator], faultless: bool = False
    ) -> None:
        self.chains = chains
        self.sensor = sensor
        self._faultless = faultless
        self._sizes = np.diff(chains.links.bit_starts)
        self._priors = log_priors(self._sizes)
        # An action has a few effects, however many bits it has.
        self._usual_change = np.repeat(np.minimum(0.1, 0.5 / self._sizes.clip(1)), self._sizes)
        self.unread = chains.unread_bits()
        self._segments = weigh_segments(chains.segments, chains.segment_predicates, sensor)
        self._attempts_evidence = 0.0
        usual = _FAULTLESS_KIND_RATES if faultless else _USUAL_KIND_RATES
        kind_rates = np.tile(usual, (len(self._sizes), 1))
        bits = self._initial_bits(seeds)
        _temper(bits, self.unread)
        self.parameters = Parameters(bits, kind_rates, _REPORT_PRIOR.copy(), float(not faultless))
        self.beliefs = _initial_beliefs(chains)
        self.posteriors = np.zeros((len(bits), 3, PREVALENCES))
        self._infer()

    def iterate(self, most_rounds: int, strict: bool) -> None:
        for _ in range(most_rounds):
            previous = self.parameters.bits
            self._refit(strict)
            self._infer()
            if np.abs(self.parameters.bits - previous).max(initial=0) < _SETTLED:
                return

    def tighten(self) -> None:
        """Suppose that what most successes had is needed.

        Where it is unclear which of two attempts worked, this credits the one that had it. Clear
        counterexamples undo it in the next round.
        """
        bits = self.parameters.bits
        bits[bits[:, IN_SUCCESS] > np.maximum(0.7, bits[:, IN_FAILURE] + 0.1), IN_SUCCESS] = 1
        _temper(bits, self.unread)
        self._infer_afresh()

    def refit_sensor(self) -> None:
        chains = self.chains
        self.sensor = refit_sensor(chains, self.sensor, self.segment_posteriors())
        self._segments = weigh_segments(chains.segments, chains.segment_predicates, self.sensor)
        self._infer()

    def score(self) -> float:
        """The log evidence (Bethe's estimate), less the cost of the choices made. It compares fits
        that share a sensor."""
        _, chains_evidence = segment_posteriors(self.chains.links, self._segments, self.beliefs)
        priors = np.repeat(self._priors, self._sizes, axis=0)
        choices = self.posteriors * (priors - np.log(self.posteriors + 1e-300))
        failures = self._kind_counts()[:, FAILED]
        cost = choices[~self.unread].sum() - 0.5 * self._sizes @ np.log1p(failures / 4)
        return float(self._attempts_evidence + chains_evidence + cost + self._states_entropy())

    def _states_entropy(self) -> float:
        """Each attempt's likelihood pays anew for the state that it met. Unless that is given
        back, a fit gains by denying that a fluent ever varies."""
        links = self.chains.links
        sums = touch_posteriors(links, self.parameters.bits, self.beliefs, np.empty((0, COLUMNS)))
        attempts = np.repeat(np.bincount(links.actions, minlength=len(self._sizes)), self._sizes)
        true = (sums[:, :, FELL:COLUMNS].sum(axis=(0, 2)) / attempts.clip(1)).clip(1e-9, 1 - 1e-9)
        counted = np.bincount(self.chains.touch_bits, links.previous != ALIAS, len(true))
        return float(-counted @ (true * np.log(true) + (1 - true) * np.log1p(-true)))

    def effects(self, action: int) -> dict[int, bool]:
        """The action's bits that are likeliest an effect, with the value that each gets."""
        likeliest = self.posteriors[self.chains.bits_of(action)].sum(axis=2).argmax(axis=1)
        return {bit: kind == ADD for bit, kind in enumerate(likeliest.tolist()) if kind != NONE}

    def beliefs_of(self, action: int) -> tuple[Floats, Floats, Integers]:
        """As [attempt, bit]: `before`, `after`, and the first bit that names the same fluent."""
        _, touches = self.chains.touches_of(action)
        leaders = self.chains.links.leaders[touches]
        return self.beliefs.before[leaders], self.beliefs.after[leaders], leaders - touches[:, :1]

    def readings_around(self, touches: Integers) -> tuple[Floats, Floats]:
        """The chance of true just before and just after, by the readings there alone."""
        leaders = self.chains.links.leaders[touches]
        before, after = (
            self._segments[leaders],
            self._segments[self.chains.links.following[leaders]],
        )
        return (
            (before[..., 1] + before[..., 3]) / before.sum(axis=-1),
            (after[..., 2] + after[..., 3]) / after.sum(axis=-1),
        )

    def supposing(self, guesses: Mapping[int, tuple[Mapping[int, bool], Floats]]) -> Fit:
        """A twin in which these actions have these effects, at attempts with these chances."""
        twin = self._twin()
        for action, (effects, worked) in guesses.items():
            before, after, _ = self.beliefs_of(action)
            true = before * after / (before * after + (1 - before) * (1 - after))
            own = self.chains.bits_of(action)
            bits = twin.parameters.bits[own]
            bits[:, IN_FAILURE] = ((1 - worked) @ true + 1) / ((1 - worked).sum() + 2)
            seen = worked @ true / (worked.sum() + 1e-9)
            bits[:, IN_SUCCESS] = bits[:, IN_FAILURE] + _SUPPOSED_SAY * (seen - bits[:, IN_FAILURE])
            bits[:, [RISES, FALLS]] = _SURE
            for bit, value in effects.items():
                _suppose_effect(bits[bit], value)
            _temper(bits, self.unread[own])
            if not self._faultless:
                rate = (worked.sum() + 1) / (len(worked) + 2)
                twin.parameters.kind_rates[action] = rate, 0.1 * (1 - rate), 0.9 * (1 - rate)
        twin._infer_afresh()
        return twin

    def _twin(self) -> Fit:
        twin = copy.copy(self)
        twin.parameters, twin.beliefs = copy.deepcopy((self.parameters, self.beliefs))
        return twin

    def with_action_of(self, other: Fit, action: int) -> Fit:
        twin, own = self._twin(), self.chains.bits_of(action)
        twin.parameters.bits[own] = other.parameters.bits[own]
        twin.parameters.kind_rates[action] = other.parameters.kind_rates[action]
        twin._infer()
        return twin

    def changed(self) -> Floats:
        """Per attempt, the chance that it changed the world."""
        weights = self.beliefs.weights
        chances: Floats = np.clip(weights[:, APPLIED] - weights[:, IDLE], 0, 1)
        return chances

    def segment_posteriors(self) -> Floats:
        return segment_posteriors(self.chains.links, self._segments, self.beliefs)[0]

    def touch_posteriors(self) -> Floats:
        joint = np.empty((len(self.chains.links.previous), COLUMNS))
        touch_posteriors(self.chains.links, self.parameters.bits, self.beliefs, joint)
        return joint

    def _infer(self) -> None:
        for forward in (True, False):
            self._attempts_evidence = sweep(
                self.chains.links, self._segments, self.parameters, self.beliefs, forward
            )

    def _infer_afresh(self) -> None:
        self.beliefs = _initial_beliefs(self.chains)  # the old ones would hold on to their verdicts
        self._infer()
        self._infer()

    def _kind_counts(self, by_outcome: bool = False) -> Floats:
        """As [action, kind], or as [outcome, kind]."""
        links, weights = self.chains.links, self.beliefs.weights
        groups, count = (links.outcomes, 3) if by_outcome else (links.actions, len(self._sizes))
        kinds = (self.changed(), weights[:, SLIPPED], weights[:, FAILED])
        return np.column_stack([np.bincount(groups, kind, count) for kind in kinds])

    def _refit(self, strict: bool) -> None:
        old, counts = self.parameters, self._kind_counts()
        bits = old.bits.copy()
        plain, aliased = touch_posteriors(
            self.chains.links, old.bits, self.beliefs, np.empty((0, COLUMNS))
        )
        sums = plain + _ALIASED_WORTH * aliased
        bits[:, IN_FAILURE] = (sums[:, TRUE_IN_FAILURE] + 1) / (sums[:, FAILURES] + 2)
        if strict:
            self._choose_among_hypotheses(bits)
        else:
            self._count_changes(bits, sums)
        kind_rates = old.kind_rates if self._faultless else _kind_rates(counts)
        reports = _report_rates(self._kind_counts(by_outcome=True).T)
        _temper(bits, self.unread)
        self.parameters = Parameters(bits, kind_rates, reports, old.must_show)

    def _count_changes(self, bits: Floats, sums: Floats) -> None:
        """Until successes say otherwise, a bit is true before them as often as before failures."""
        stayed_false, rose, fell, stayed_true = sums.T[:4]
        false, true = stayed_false + rose, fell + stayed_true
        bits[:, RISES] = (rose + self._usual_change) / (false + 1)
        bits[:, FALLS] = (fell + self._usual_change) / (true + 1)
        bits[:, IN_SUCCESS] = (true + bits[:, IN_FAILURE]) / (false + true + 1)

    def _choose_among_hypotheses(self, bits: Floats) -> None:
        links, old = self.chains.links, self.parameters.bits
        prevalences = prevalence_grid(self.beliefs)
        self.posteriors = np.concatenate(
            [
                weigh_hypotheses(links, old, self.beliefs, prevalences, *each)
                for each in enumerate(self._priors)
            ]
        )
        self.posteriors[self.unread] = 0
        self.posteriors[self.unread, NONE, USUAL] = 1
        effects = np.clip(self.posteriors.sum(axis=2), _SURE, 1 - _SURE)
        bits[:, RISES], bits[:, FALLS] = effects[:, ADD], effects[:, DELETE]
        shares = self.posteriors.sum(axis=1)
        bits[:, IN_SUCCESS] = shares @ prevalences + shares[:, USUAL] * old[:, IN_FAILURE]

    def _initial_bits(self, seeds: Mapping[str, Operator]) -> Floats:
        bits = np.full((len(self._usual_change), 5), 0.5)
        bits[:, RISES] = bits[:, FALLS] = 2.5 * self._usual_change
        for action, (name, schema) in enumerate(self.chains.schemas.items()):
            if name in seeds and seeds[name].effects:
                own = bits[self.chains.bits_of(action)]
                own[:, [RISES, FALLS]] /= 4
                for literal in seeds[name].preconditions:
                    own[schema.atoms.index(literal.atom), IN_SUCCESS] = _SUPPOSED
                for literal in seeds[name].effects:
                    _suppose_effect(own[schema.atoms.index(literal.atom)], literal.positive)
        return bits


def _temper(bits: Floats, unread: NDArray[np.bool_]) -> None:
    """Bits vote on an attempt as if independent, which they are not. Limit each one's say."""
    success = bits[:, IN_SUCCESS]
    changes = np.maximum(bits[:, RISES] * (1 - success), bits[:, FALLS] * success)
    # Else a success with a few unusual true fluents is taken for a failure.
    floor = _LEAST_SHARE * (1 - changes) * bits[:, IN_FAILURE]
    bits[:, IN_SUCCESS] = success = np.clip(
        np.maximum(success, floor), _LEAST_CHANCE, 1 - _LEAST_CHANCE
    )
    # The slips include the attempts whose effects held already.
    bits[:, IN_SLIP] = success + changes * (0.5 - success) / 2
    bits[unread] = _SURE, _SURE, 0.5, 0.5, 0.5


def _suppose_effect(bit: Floats, value: bool) -> None:
    bit[RISES if value else FALLS] = _SUPPOSED
    bit[IN_SUCCESS] = 1 - _SUPPOSED if value else _SUPPOSED


def _kind_rates(counts: Floats) -> Floats:
    """A robot that seldom fails at other actions probably seldom does at this one."""
    overall = _rows_normalised(counts.sum(axis=0) + 0.1)
    return _rows_normalised(counts + _OVERALL_WORTH * overall)


def _report_rates(counts: Floats) -> Floats:
    """From counts as [kind, outcome]. An attempt with no report favours no kind."""
    rates = _REPORT_PRIOR.copy()
    rates[:, 1:] = _rows_normalised(counts[:, 1:] + _REPORT_PRIOR_WORTH * rates[:, 1:])
    return rates


def _rows_normalised(counts: Floats) -> Floats:
    rates: Floats = counts / counts.sum(axis=-1, keepdims=True)
    return rates


def _initial_beliefs(chains: Chains) -> Beliefs:
    starts = chains.links.starts
    before, after, onward, backward = (np.full(starts[-1], 0.5) for _ in range(4))
    for start, kept in zip(starts, chains.kept, strict=False):
        known = len(kept.before)  # without a vocabulary, the action may have gained bits since
        before[start : start + known], after[start : start + known] = kept.before, kept.after
    return Beliefs(before, after, onward, backward, np.zeros((len(chains.attempts), 4)))
