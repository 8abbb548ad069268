"""Stage 3: fit effects, successes and noise to each other.

At first each bit's chance of changing is free, which lets effects grow from weak hints. Then each
bit must be an add, a delete or neither.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping

import numpy as np

from ...model.operators import Operator
from ...model.steps import Floats, Integers
from . import rates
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
    STAYED_FALSE,
    STAYED_TRUE,
    TRUE_IN_FAILURE,
    segment_posteriors,
    touch_posteriors,
)
from .sensor import Sensor, lasting_predicates, refit_sensor, weigh_segments
from .simplest import Guess

_SETTLED = 5e-3
_ALIASED_WORTH = 0.05  # what happens under a repeated argument could be any of its bits'
_EAGER, _WARY = 2.5, 0.3  # how many times the usual chance of changing a bit starts with
_BLIND_ROUNDS = 4
_NO_JOINT = np.empty((0, COLUMNS))


class Fit:
    """A `faultless` fit supposes that every attempt worked, as in recorded plans."""

    def __init__(
        self, chains: Chains, sensor: Sensor, seeds: Mapping[str, Operator], faultless: bool = False
    ) -> None:
        self.chains = chains
        self.sensor = sensor
        self.unread = chains.unread_bits()
        self.silent = np.zeros_like(self.unread)  # the bits with no say in an attempt's kind
        self._inert = self.unread  # those that are no effect either
        self._faultless = faultless
        self._sizes = np.diff(chains.links.bit_starts)
        self._priors = log_priors(self._sizes)
        self._segments = weigh_segments(chains.segments, chains.segment_predicates, sensor)
        usual = rates.FAULTLESS_KIND_RATES if faultless else rates.USUAL_KIND_RATES
        self.parameters = Parameters(
            self._tempered(rates.initial_bits(chains, seeds, _EAGER)),
            np.tile(usual, (len(self._sizes), 1)),
            rates.REPORT_PRIOR.copy(),
            float(not faultless),
        )
        self.beliefs = _initial_beliefs(chains)
        self.posteriors = np.zeros((len(self.unread), 3, PREVALENCES))
        self._infer()

    @classmethod
    def by_arguments(cls, chains: Chains, sensor: Sensor) -> Fit:
        """A fit in which only the fluents over an attempt's arguments tell whether it applied.

        The others are the same for every action. Where several of them are false only early in an
        episode, an ordinary fit sorts the attempts into early and late, not by their success.
        """
        fit = cls(chains, sensor, {}, faultless=True)
        bits = fit.parameters.bits
        fit.silent[:] = True
        bits[:] = fit._tempered(rates.initial_bits(chains, {}, _WARY))
        fit._infer_afresh()
        fit.iterate(_BLIND_ROUNDS, strict=False)
        fit.silent, fit._faultless = chains.parameterless_bits(), False
        fit.parameters.kind_rates[:] = rates.USUAL_KIND_RATES
        bits = fit.parameters.bits
        bits[~(fit.silent | fit.unread), IN_SUCCESS] = 0.6  # so that the kinds can part
        fit._infer()
        return fit

    @classmethod
    def by_changes(cls, chains: Chains, sensor: Sensor) -> Fit:
        """A fit in which the predicates that never change have no say, and are no effect.

        Where objects have many attributes, an ordinary fit sorts the attempts by their objects,
        not by their success.
        """
        fit = cls(chains, sensor, {})
        fit.silent = lasting_predicates(chains, sensor)[chains.bit_predicates]
        fit._inert = fit.unread | fit.silent
        fit._tempered(fit.parameters.bits)
        fit._infer_afresh()
        return fit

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
        self._infer_afresh()

    def idle_chances(self) -> Floats:
        """Per attempt, the chance that it would have changed nothing had it applied."""
        links, weights, joint = self.chains.links, self.beliefs.weights, self.touch_posteriors()
        attempts = np.repeat(np.arange(len(weights)), np.diff(links.starts))
        steady = joint[:, STAYED_FALSE] + joint[:, STAYED_TRUE]
        shares = (steady / (weights[attempts, APPLIED] + 1e-300)).clip(rates.SURE, 1)
        logs = np.bincount(attempts, np.log(shares) * (links.previous != ALIAS), len(weights))
        return np.exp(logs)

    def set_idle_attempts_aside(self) -> None:
        """The last step, where attempts may have counted as successes that changed nothing.
        Unless nothing failed, those may as well have lacked a precondition."""
        if not (self._faultless or self.parameters.must_show):
            weights = self.beliefs.weights
            weights[:, IDLE] = weights[:, APPLIED] * self.idle_chances()
            weights[:, SLIPPED] += weights[:, IDLE]

    def refit_sensor(self) -> None:
        chains = self.chains
        self.sensor = refit_sensor(chains, self.sensor, self.segment_posteriors())
        self._segments = weigh_segments(chains.segments, chains.segment_predicates, self.sensor)
        self._infer()

    def foresight(self) -> float:
        """The log likelihood of each segment's readings, given what came before them."""
        return segment_posteriors(self.chains.links, self._segments, self.beliefs)[1]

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

    def supposing(self, guesses: Mapping[int, Guess]) -> Fit:
        """A twin in which these actions start anew."""
        twin = self._twin()
        for action, guess in guesses.items():
            before, after, _ = self.beliefs_of(action)
            true = before * after / (before * after + (1 - before) * (1 - after))
            twin.parameters.bits[self.chains.bits_of(action)] = rates.guessed_bits(guess, true)
            if not self._faultless:
                twin.parameters.kind_rates[action] = rates.guessed_kind_rates(guess)
        twin._tempered(twin.parameters.bits)
        twin._infer_afresh()
        return twin

    def without_effects(self, bits: Integers) -> Fit:
        """A twin in which these bits change nothing."""
        twin = self._twin()
        twin.parameters.bits[bits, RISES] = twin.parameters.bits[bits, FALLS] = rates.SURE
        twin.posteriors = self.posteriors.copy()
        twin.posteriors[bits] = 0
        twin.posteriors[bits, NONE] = self.posteriors[bits].sum(axis=1)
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
        twin.silent, twin._inert = self.silent.copy(), self._inert.copy()
        twin.silent[own], twin._inert[own] = other.silent[own], other._inert[own]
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
            sweep(self.chains.links, self._segments, self.parameters, self.beliefs, forward)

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
        """Set the parameters to what the beliefs now say."""
        old = self.parameters
        plain, aliased = touch_posteriors(self.chains.links, old.bits, self.beliefs, _NO_JOINT)
        sums, bits = plain + _ALIASED_WORTH * aliased, old.bits.copy()
        bits[:, IN_FAILURE] = (sums[:, TRUE_IN_FAILURE] + 1) / (sums[:, FAILURES] + 2)
        if strict:
            self._choose_among_hypotheses(bits)
        else:
            self._count_changes(bits, sums)
        self.parameters = Parameters(
            self._tempered(bits),
            old.kind_rates if self._faultless else rates.kind_rates(self._kind_counts()),
            rates.report_rates(self._kind_counts(by_outcome=True).T),
            old.must_show,
        )

    def _count_changes(self, bits: Floats, sums: Floats) -> None:
        """Until successes say otherwise, a bit is true before them as often as before failures."""
        stayed_false, rose, fell, stayed_true = sums.T[:4]
        false, true = stayed_false + rose, fell + stayed_true
        usual = rates.usual_change(self.chains)
        bits[:, RISES], bits[:, FALLS] = (rose + usual) / (false + 1), (fell + usual) / (true + 1)
        bits[:, IN_SUCCESS] = (true + bits[:, IN_FAILURE]) / (false + true + 1)

    def _choose_among_hypotheses(self, bits: Floats) -> None:
        prevalences = prevalence_grid(self.beliefs)
        posteriors = self._weigh_hypotheses(prevalences)
        if (self.silent & ~self._inert).any():
            posteriors[self.silent] = self._weigh_hypotheses(0 * prevalences + 0.5)[self.silent]
        posteriors[self._inert] = 0
        posteriors[self._inert, NONE, USUAL] = 1
        effects = posteriors.sum(axis=2).clip(rates.SURE, 1 - rates.SURE)
        bits[:, RISES], bits[:, FALLS] = effects[:, ADD], effects[:, DELETE]
        shares, usual = posteriors.sum(axis=1), self.parameters.bits[:, IN_FAILURE]
        bits[:, IN_SUCCESS] = shares @ prevalences + shares[:, USUAL] * usual
        self.posteriors = posteriors

    def _weigh_hypotheses(self, prevalences: Floats) -> Floats:
        given = self.chains.links, self.parameters.bits, self.beliefs, prevalences
        return np.concatenate([weigh_hypotheses(*given, *each) for each in enumerate(self._priors)])

    def _tempered(self, bits: Floats) -> Floats:
        """In place."""
        rates.temper(bits)
        bits[self.silent | self.unread, IN_SUCCESS:] = 0.5
        bits[self._inert, RISES] = bits[self._inert, FALLS] = rates.SURE
        return bits


def _initial_beliefs(chains: Chains) -> Beliefs:
    starts = chains.links.starts
    before, after, onward, backward = (np.full(starts[-1], 0.5) for _ in range(4))
    for start, kept in zip(starts, chains.kept, strict=False):
        known = len(kept.before)  # without a vocabulary, the action may have gained bits since
        before[start : start + known], after[start : start + known] = kept.before, kept.after
    return Beliefs(before, after, onward, backward, np.zeros((len(chains.attempts), 4)))
