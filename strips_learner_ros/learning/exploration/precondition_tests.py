"""Test the rule of an action that has worked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...model.answers import Suggestion
from ...model.fluents import EQUALS, format_atom, ground
from ...model.formulas import evaluate_built_in
from ...model.operators import Literal
from ...model.steps import Floats, Integers
from ..preconditions.blame import blame_failures, clipped_needs
from ..prediction.beliefs import Belief
from ..prediction.deriving import Deriver
from ..results import ActionModel, Model
from .occasion import BelievedBits, Occasion

_EARLY_DAYS = 10  # successes
# The worth of each thing to be gained, against that of settling one doubt.
_EARLY_SUCCESS, _NEW_PLACE = 2.0, 0.1


class Tester:
    """Breaks one doubtful precondition at a time, and otherwise gathers successes."""

    def __init__(self, model: Model, action: ActionModel) -> None:
        operator = self._operator = action.operator
        self._vocabulary = model.domain.vocabulary
        self._model = model
        needs = {literal.atom: literal for literal in action.needs if literal.is_simple}
        effects = [each for each in operator.effects if each.is_simple]
        atoms = [*dict.fromkeys([*needs, *(effect.atom for effect in effects)])]
        self._bits = BelievedBits(model, action, atoms)
        literals = [needs.get(atom, Literal(atom, confidence=0.0)) for atom in atoms]
        self._wanted = np.array([literal.positive for literal in literals], float)
        self._needs = clipped_needs(np.array([literal.confidence for literal in literals], float))
        self._equalities = [each for each in operator.preconditions if each.atom[0] == EQUALS]
        self._effect_bits = np.array([atoms.index(e.atom) for e in effects], np.int64)
        self._adds = np.array([effect.positive for effect in effects], bool)
        self._successes = operator.successes

    def note_attempt(self, arguments: Sequence[str], belief: Belief) -> None:
        """Until a relearn says how it went, a doubtful attempt counts as failed."""
        broken, shows = self._outlook(
            [arguments], self._bits.schema.keys(arguments)[None, :], belief
        )
        works = float(shows[0] * (1 - self._needs * broken[0]).prod())
        if works > 0.8:
            self._successes += works
        else:
            blame_failures(self._needs, broken, 0.9 * shows, np.ones(1))

    def suggest(self, occasion: Occasion) -> Iterator[Suggestion]:
        groundings, keys, repeats = self._bits.search(occasion, self._wanted, self._needs)
        broken, shows = self._outlook(groundings, keys, occasion.belief)
        passes = 1 - self._needs * broken
        works = shows * passes.prod(axis=1) * [self._allowed(each) for each in groundings]
        # A test is worth what is in doubt, as far as that alone is broken.
        tests = (
            works[:, None]
            / passes
            * broken**2
            * _entropy(self._needs)
            / (1 + repeats[:, None]) ** 2
        )
        gain = _EARLY_SUCCESS / (1 + self._successes) + _NEW_PLACE / (1 + repeats) ** 2
        scores = (tests.sum(axis=1) + works * gain) * (1 + 0.2 * occasion.rng.random(len(works)))
        for row in np.argsort(-scores, kind="stable")[: occasion.count].tolist():
            tested = int(tests[row].argmax()) if 2 * tests[row].sum() > scores[row] else None
            reason = self._reason(groundings[row], float(works[row]), tested, int(repeats[row]))
            yield Suggestion(
                self._operator.signature.name, groundings[row], float(scores[row]), reason
            )

    def _outlook(
        self, groundings: Sequence[Sequence[str]], keys: Integers, belief: Belief
    ) -> tuple[Floats, Floats]:
        """Per attempt: the chance that each bit is broken, and that its effects would show."""
        true = self._bits.true(keys, belief)
        changing, old = keys[:, self._effect_bits], true[:, self._effect_bits]
        added_back = (changing[:, :, None] == changing[:, None, self._adds]).any(axis=2)
        idle = np.where(self._adds, old, np.where(added_back, 1, 1 - old))
        shows = 1 - idle.prod(axis=1)
        if not all(each.is_simple for each in self._operator.literals):
            deriver = Deriver(self._model, belief)
            shows = np.array([self._would_show(each, deriver, belief) for each in groundings])
        return abs(self._wanted - true), shows

    def _would_show(self, arguments: Sequence[str], deriver: Deriver, belief: Belief) -> float:
        """With quantifiers, which the bits do not have. A failure has shown each such condition."""
        binding = self._operator.signature.bind(arguments)
        quantified = (each for each in self._operator.preconditions if not each.is_simple)
        if any(
            deriver.weigh_evidence(each, binding) ** (1 if each.positive else -1) < 1
            for each in quantified
        ):
            return 0.0
        effects = deriver.ground_effects(self._operator, arguments)
        return float(any(belief.judge(atom)[0] != value for atom, value in effects.items()))

    def _allowed(self, arguments: Sequence[str]) -> bool:
        bind = self._operator.signature.bind
        return all(
            evaluate_built_in(ground(each.atom, bind(arguments))) == each.positive
            for each in self._equalities
        )

    def _reason(
        self, arguments: Sequence[str], works: float, tested: int | None, repeats: int
    ) -> str:
        operator = self._operator
        name = operator.signature.name
        if tested is not None:
            atom = ground(self._bits.schema.atoms[tested], operator.signature.bind(arguments))
            literal = format_atom(self._vocabulary.spell_atom(atom), bool(self._wanted[tested]))
            return f"tests whether {name} needs {literal}, which does not seem to hold now"
        if works < 0.2:
            return f"unlikely to change anything, but among the best that {name} offers here"
        if operator.successes < _EARLY_DAYS:
            return (
                f"likely to work, and {name} has only {operator.successes:.0f} success(es) so far"
            )
        if repeats:
            return f"likely to work and move the world on, though tried {repeats} time(s) lately"
        return "likely to work, and leads somewhere new: it has not been tried lately"


def _entropy(chances: Floats) -> Floats:
    chances = chances.clip(1e-12, 1 - 1e-12)
    return -chances * np.log2(chances) - (1 - chances) * np.log2(1 - chances)
