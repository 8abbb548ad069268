"""Stage 3: fit effects, successes and noise to each other.

At first each bit's chance of changing is free, which lets effects grow from weak hints. Then each
bit must be an add, a delete or neither.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping

import numpy as np

from ...model.operators import Operator
from ...model.steps import Floats
from .chains import Chains
from .hypotheses import (
    ADD,
    DELETE,
    NONE,
    PREVALENCES,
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
from .posteriors import COLUMNS, TRUE_IN_FAILURE, segment_posteriors, touch_posteriors
from .sensor import Sensor, refit_sensor, weigh_segments

_SETTLED = 5e-3
_SURE = 1e-6
# As [kind, outcome]. Reports are trusted at first, and then as far as they prove right.
_REPORT_PRIOR = np.array([[1.0, 0.9, 0.1], [1.0, 0.3, 0.7], [1.0, 0.1, 0.9]])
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
        self._unread = chains.unread_bits()
        self._segments = weigh_segments(chains.segments, chains.segment_predicates, sensor)
        self._attempts_evidence = 0.0
        usual = _FAULTLESS_KIND_RATES if faultless else _USUAL_KIND_RATES
        kind_rates = np.tile(usual, (len(self._sizes), 1))
        bits = self._tempered(self._initial_bits(seeds))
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
        self._tempered(bits)
        self.beliefs = _initial_beliefs(self.chains)  # the old ones would hold on to their verdicts
        self._infer()
        self._infer()

    def refit_sensor(self) -> None:
        chains = self.chains
        joint, _ = segment_posteriors(chains.links, self._segments, self.beliefs)
        self.sensor = refit_sensor(chains, self.sensor, joint)
        self._segments = weigh_segments(chains.segments, chains.segment_predicates, self.sensor)
        self._infer()

    def score(self) -> float:
        """The log evidence (Bethe's estimate), less the cost of the choices made. It compares fits
        that share a sensor."""
        _, chains_evidence = segment_posteriors(self.chains.links, self._segments, self.beliefs)
        priors = np.repeat(self._priors, self._sizes, axis=0)
        choices = self.posteriors * (priors - np.log(self.posteriors + 1e-300))
        failures = self._kind_counts()[:, FAILED]
        cost = choices[~self._unread].sum() - 0.5 * self._sizes @ np.log1p(failures / 4)
        return float(self._attempts_evidence + chains_evidence + cost)

    def effects(self, action: int) -> Floats:
        chosen: Floats = self.posteriors[self.chains.bits_of(action)].sum(axis=2).argmax(axis=1)
        return chosen

    def with_action_of(self, other: Fit, action: int) -> Fit:
        twin, own = copy.copy(self), self.chains.bits_of(action)
        twin.parameters, twin.beliefs = copy.deepcopy((self.parameters, self.beliefs))
        twin.parameters.bits[own] = other.parameters.bits[own]
        twin.parameters.kind_rates[action] = other.parameters.kind_rates[action]
        twin._infer()
        return twin

    def changed(self) -> Floats:
        """Per attempt, the chance that it changed the world."""
        weights = self.beliefs.weights
        chances: Floats = np.clip(weights[:, APPLIED] - weights[:, IDLE], 0, 1)
        return chances

    def touch_posteriors(self) -> Floats:
        joint = np.empty((len(self.chains.links.previous), COLUMNS))
        touch_posteriors(self.chains.links, self.parameters.bits, self.beliefs, joint)
        return joint

    def _infer(self) -> None:
        for forward in (True, False):
            self._attempts_evidence = sweep(
                self.chains.links, self._segments, self.parameters, self.beliefs, forward
            )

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
        failures = np.repeat(counts[:, FAILED], self._sizes)
        bits[:, IN_FAILURE] = ((plain + aliased)[:, TRUE_IN_FAILURE] + 1) / (failures + 2)
        if strict:
            self._choose_among_hypotheses(bits)
        else:
            # A change under a repeated argument could be any of its bits'.
            stayed_false, rose, fell, stayed_true = (plain + 0.05 * aliased).T[:4]
            false, true = stayed_false + rose, fell + stayed_true
            bits[:, RISES] = (rose + self._usual_change) / (false + 1)
            bits[:, FALLS] = (fell + self._usual_change) / (true + 1)
            bits[:, IN_SUCCESS] = (true + 0.5) / (false + true + 1)
        # A robot that seldom fails at other actions probably seldom does at this one.
        kind_rates = _rows_normalised(counts + 5 * _rows_normalised(counts.sum(axis=0) + 0.1))
        reports = _REPORT_PRIOR.copy()
        reports[:, 1:] = _rows_normalised(
            self._kind_counts(by_outcome=True).T[:, 1:] + 4 * reports[:, 1:]
        )
        if self._faultless:
            kind_rates = old.kind_rates
        self.parameters = Parameters(self._tempered(bits), kind_rates, reports, old.must_show)

    def _choose_among_hypotheses(self, bits: Floats) -> None:
        links, old = self.chains.links, self.parameters.bits
        prevalences = prevalence_grid(self.beliefs)
        self.posteriors = np.concatenate(
            [
                weigh_hypotheses(links, old, self.beliefs, prevalences, *each)
                for each in enumerate(self._priors)
            ]
        )
        self.posteriors[self._unread] = 0
        self.posteriors[self._unread, NONE, PREVALENCES // 2] = 1
        effects = np.clip(self.posteriors.sum(axis=2), _SURE, 1 - _SURE)
        bits[:, RISES], bits[:, FALLS] = effects[:, ADD], effects[:, DELETE]
        bits[:, IN_SUCCESS] = self.posteriors.sum(axis=1) @ prevalences

    def _tempered(self, bits: Floats) -> Floats:
        """Bits vote on an attempt as if independent, which they are not. Limit each one's say."""
        success = bits[:, IN_SUCCESS]
        changes = np.maximum(bits[:, RISES] * (1 - success), bits[:, FALLS] * success)
        # Else a success with a few unusual true fluents is taken for a failure.
        floor = 0.15 * (1 - changes) * bits[:, IN_FAILURE]
        bits[:, IN_SUCCESS] = success = np.clip(np.maximum(success, floor), 1e-3, 1 - 1e-3)
        # The slips include the attempts whose effects held already.
        bits[:, IN_SLIP] = success + changes * (0.5 - success) / 2
        bits[self._unread] = _SURE, _SURE, 0.5, 0.5, 0.5
        return bits

    def _initial_bits(self, seeds: Mapping[str, Operator]) -> Floats:
        bits = np.full((len(self._usual_change), 5), 0.5)
        bits[:, RISES] = bits[:, FALLS] = 2.5 * self._usual_change
        for action, (name, schema) in enumerate(self.chains.schemas.items()):
            if name in seeds and seeds[name].effects:
                own = bits[self.chains.bits_of(action)]
                own[:, [RISES, FALLS]] /= 4
                for literal in seeds[name].preconditions:
                    own[schema.atoms.index(literal.atom), IN_SUCCESS] = 0.9
                for literal in seeds[name].effects:
                    bit = own[schema.atoms.index(literal.atom)]
                    bit[[RISES if literal.positive else FALLS, IN_SUCCESS]] = (
                        0.9,
                        0.1 if literal.positive else 0.9,
                    )
        return bits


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
