"""Scores attempts at an operator that has worked, by what they would show of its preconditions.

Each fluent that might be a precondition is a *bit* b, which is needed with the chance n_b. An
attempt *breaks* it with the chance k_b that the fluent has the wrong value. With s for the chance
that the attempt's effects would show,

    P(works) = s * prod over b of (1 - n_b k_b)

A test of b tells something only if nothing else stops the attempt. It is worth

    P(works) / (1 - n_b k_b) * k_b^2 * entropy(n_b)

An attempt's score is the sum of its tests, plus P(works) times the worth of a success itself. That
worth falls as the operator gathers successes. With r recent tries of the same attempt, the tests
are divided by (1 + r)^2. Up to 20% is added at random, so that close scores take turns.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...model.answers import Suggestion
from ...model.fluents import EQUALS, format_atom, ground
from ...model.operators import Literal, Operator
from ...model.steps import Floats, Integers
from ..preconditions.blame import blame_failures, clipped_needs
from ..prediction.deriving import Deriver
from ..results import Model
from .context import RankingContext
from .grounding import ArgumentChoices, Grounder

_FEW_SUCCESSES = 10  # below this, a suggestion's reason says that more are wanted
# What a first success is worth, and one with arguments that have not been tried lately. Both are in
# the unit of the tests, which is bits of entropy.
_EARLY_SUCCESS, _UNTRIED_SUCCESS = 2.0, 0.1


class PreconditionTester:
    """Suggests attempts that break one doubtful precondition, or else that should work.

    `candidates` are the literals that might be preconditions. The confidence of each is the chance
    that it is needed. The methods take a `Deriver`, which holds what is believed of the present
    state, and grounds operators in it.
    """

    def __init__(self, model: Model, operator: Operator, candidates: Sequence[Literal]) -> None:
        self._operator, self._vocabulary = operator, model.domain.vocabulary
        needs = {each.atom: each for each in candidates if each.is_simple}
        effects = [each for each in operator.effects if each.is_simple]
        for effect in effects:  # these are looked up too, to tell whether a success would show
            needs.setdefault(effect.atom, Literal(effect.atom, confidence=0.0))
        atoms = list(needs)
        self._grounder = Grounder(model, operator.signature, atoms)
        self._wanted = np.array([each.positive for each in needs.values()], float)
        self._needs = clipped_needs(np.array([each.confidence for each in needs.values()], float))
        self._effect_bits = np.array([atoms.index(effect.atom) for effect in effects], np.int64)
        self._adds = np.array([effect.positive for effect in effects], bool)
        self._successes = operator.successes

    def note_attempt(self, arguments: Sequence[str], deriver: Deriver) -> None:
        """Counts an attempt as failed unless it was likely to work, until a relearn can tell."""
        keys = self._grounder.schema.keys(arguments)[None, :]
        broken, shows = self._assess([arguments], keys, deriver)
        works = float(shows[0] * (1 - self._needs * broken[0]).prod())
        if works > 0.8:
            self._successes += works
        else:
            # The failure is only assumed, so the attempt may also have failed for no reason.
            blame_failures(self._needs, broken, 0.9 * shows, np.ones(1))

    def suggest(self, context: RankingContext, choices: ArgumentChoices) -> Iterator[Suggestion]:
        """Yields the best attempts with arguments among the choices."""
        signature, deriver = self._operator.signature, context.deriver
        groundings, keys, repeats = self._grounder.search(
            context, choices, self._wanted, self._needs
        )
        broken, shows = self._assess(groundings, keys, deriver)
        passes, repeat_penalty = 1 - self._needs * broken, (1 + repeats) ** 2
        works = shows * passes.prod(axis=1)
        if equalities := [each for each in self._operator.preconditions if each.atom[0] == EQUALS]:
            works *= [deriver.state.holds(equalities, signature.bind(each)) for each in groundings]
        entropies = _compute_entropy(self._needs)
        tests = works[:, None] / passes * broken**2 * entropies / repeat_penalty[:, None]
        gain = _EARLY_SUCCESS / (1 + self._successes) + _UNTRIED_SUCCESS / repeat_penalty
        scores = (tests.sum(axis=1) + works * gain) * (1 + 0.2 * context.rng.random(len(works)))
        for row in np.argsort(-scores, kind="stable")[: context.limit].tolist():
            if 2 * tests[row].sum() > scores[row]:  # the tests make up most of the score
                reason = self._describe_test(groundings[row], int(tests[row].argmax()))
            else:
                reason = self._describe_prospect(float(works[row]), int(repeats[row]))
            yield Suggestion(signature.name, groundings[row], float(scores[row]), reason)

    def _assess(
        self, groundings: Sequence[Sequence[str]], keys: Integers, deriver: Deriver
    ) -> tuple[Floats, Floats]:
        """Returns the chances that each attempt breaks each bit, and that a success would show."""
        true = self._grounder.look_up(keys, deriver.belief)
        broken = abs(self._wanted - true)
        if not all(each.is_simple for each in self._operator.literals):
            return broken, np.array([self._would_show(each, deriver) for each in groundings], float)
        changing, old = keys[:, self._effect_bits], true[:, self._effect_bits]
        added_back = (changing[:, :, None] == changing[:, None, self._adds]).any(axis=2)
        unchanged = np.where(self._adds, old, np.where(added_back, 1, 1 - old))
        return broken, 1 - unchanged.prod(axis=1)

    def _would_show(self, arguments: Sequence[str], deriver: Deriver) -> bool:
        """Tells whether an operator with quantifiers, which have no bits, would change something.

        A quantified precondition is not in doubt, since it is learned only from a failure.
        """
        binding = self._operator.signature.bind(arguments)
        for literal in (each for each in self._operator.preconditions if not each.is_simple):
            ratio = deriver.weigh_evidence(literal, binding)
            if ratio < 1 if literal.positive else ratio > 1:
                return False
        effects = deriver.ground_effects(self._operator, arguments)
        return any(deriver.judge(atom)[0] != value for atom, value in effects.items())

    def _describe_test(self, arguments: Sequence[str], bit: int) -> str:
        """Returns the reason for an attempt that mainly tests whether this bit is needed."""
        signature = self._operator.signature
        atom = ground(self._grounder.schema.atoms[bit], signature.bind(arguments))
        literal = format_atom(self._vocabulary.spell_atom(atom), bool(self._wanted[bit]))
        return f"tests whether {signature.name} needs {literal}, which does not seem to hold now"

    def _describe_prospect(self, works: float, repeats: int) -> str:
        """Returns the reason for an attempt that tests little, by its chance to work."""
        name, successes = self._operator.signature.name, self._operator.successes
        if works < 0.2:
            return f"unlikely to change anything, but among the best that {name} offers here"
        if successes < _FEW_SUCCESSES:
            return f"likely to work, and {name} has only {successes:.0f} success(es) so far"
        if repeats:
            return f"likely to work and move the world on, though tried {repeats} time(s) lately"
        return "likely to work, and leads somewhere new: it has not been tried lately"


def _compute_entropy(chances: Floats) -> Floats:
    """Returns the entropy, in bits, of a coin with each of these chances."""
    chances = chances.clip(1e-12, 1 - 1e-12)
    return -chances * np.log2(chances) - (1 - chances) * np.log2(1 - chances)
