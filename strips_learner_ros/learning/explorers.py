"""Two ways to find an action's most telling attempts: seek a first success, or test its rule."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..model.answers import Suggestion
from ..model.fluents import EQUALS, Atom, format_atom, ground
from ..model.operators import Literal
from ..model.steps import Floats, Integers
from .doubts import blame_failures, clipped_needs
from .estimate import Belief
from .grounding import chances_of, search_groundings
from .objects import Objects
from .results import ActionModel, Model, Sensing
from .schema import Schema

_EARLY_DAYS = 10  # successes
# The worth of each thing to be gained, against that of settling one doubt.
_FIRST_SUCCESS, _EARLY_SUCCESS, _NEW_PLACE = 2.0, 2.0, 0.1
_PATIENCE = 100  # the failures that halve the worth of seeking a first success
_RULED_OUT = 0.75
_UNSENSED = Sensing(base_rate=0.2)


@dataclass(frozen=True)
class Occasion:
    belief: Belief
    objects: Objects
    tried: Counter[tuple[str, ...]]  # lately
    rng: np.random.Generator
    count: int


class _Bits:
    """Some of an action's bits, looked up in a belief."""

    def __init__(self, model: Model, action: ActionModel, atoms: Sequence[Atom]) -> None:
        self.schema = Schema.of(action.operator.signature, atoms)
        self._usual = np.array([model.sensing.get(a[0], _UNSENSED).base_rate for a in atoms])

    def true(self, keys: Integers, belief: Belief) -> Floats:
        known, chances, closed = belief.chances()
        return chances_of(known, chances, np.ascontiguousarray(keys), self._usual * (not closed))

    def search(
        self, occasion: Occasion, wanted: Floats, needs: Floats
    ) -> tuple[list[tuple[str, ...]], Integers, Floats]:
        """Groundings that mostly have what is wanted, their keys, and how often each was tried."""
        signature = self.schema.signature
        choices = occasion.objects.choices(signature)
        known, chances, closed = occasion.belief.chances()
        otherwise = self._usual * (not closed)
        rows, keys = search_groundings(
            self.schema, choices, (known, chances), otherwise, wanted, needs, occasion.rng
        )
        groundings = [tuple(map(list.__getitem__, choices, row)) for row in rows.tolist()]
        name = signature.name.lower()
        return (
            groundings,
            keys,
            np.array([occasion.tried[name, *each] for each in groundings], float),
        )


class Seeker:
    """Preconditions are mostly positive. So try where much is true, but not where a failure
    already had all of that."""

    def __init__(self, model: Model, action: ActionModel, schema: Schema) -> None:
        self._operator = action.operator
        known = action.failed_states
        self._bits = _Bits(model, action, known.atoms if known else schema.atoms)
        self._failed = known.true if known else np.zeros((0, len(schema.atoms)))
        self._failures = action.operator.failures

    def note_attempt(self, arguments: Sequence[str], belief: Belief) -> None:
        """Until a relearn says how it went, an attempt counts as failed."""
        self._failures += 1
        if len(set(arguments)) == len(arguments):
            true = self._bits.true(self._bits.schema.keys(arguments)[None, :], belief)
            self._failed = np.vstack([self._failed, true])

    def suggest(self, occasion: Occasion) -> Iterator[Suggestion]:
        size = self._failed.shape[1]
        # Weights drawn anew each time lead to different sets of true fluents.
        weights = 0.9 * np.square(occasion.rng.random(size))
        groundings, keys, repeats = self._bits.search(occasion, np.ones(size), weights)
        true = self._bits.true(keys, occasion.belief)
        beyond = (true**2) @ ((1 - self._failed) ** 2).T
        novelty = _unlike_failures(beyond)
        # The same attempt in another state is no repeat, or one with no parameters would starve.
        repeats *= 1 - _unlike_failures(beyond + ((1 - true) ** 2) @ (self._failed**2).T)
        # With a repeated argument, a success may change nothing, and then shows nothing.
        distinct = np.array([len(set(each)) == len(each) for each in groundings])
        fullness = 0.7 ** (
            true.sum(axis=1, where=distinct[:, None]).max(initial=0) - true.sum(axis=1)
        ).clip(0)
        worth = _FIRST_SUCCESS / (1 + self._failures / _PATIENCE) / (1 + self._operator.successes)
        scores = (
            worth * (novelty + 0.005) * fullness * np.where(distinct, 1, 0.03) / (1 + repeats) ** 2
        )
        name = self._operator.signature.name
        status = (
            "has hardly ever worked" if self._operator.effects else "has never been seen to work"
        )
        for row in np.argsort(-scores, kind="stable")[: occasion.count].tolist():
            hope = (
                "no failure had all that holds here"
                if novelty[row] > 0.5
                else "is worth another try"
            )
            yield Suggestion(
                name, groundings[row], float(scores[row]), f"{name} {status}, and {hope}"
            )


class Tester:
    """Breaks one doubtful precondition at a time, and otherwise gathers successes."""

    def __init__(self, model: Model, action: ActionModel) -> None:
        operator = self._operator = action.operator
        self._vocabulary = model.domain.vocabulary
        needs = {literal.atom: literal for literal in action.needs}
        atoms = [*dict.fromkeys([*needs, *(effect.atom for effect in operator.effects)])]
        self._bits = _Bits(model, action, atoms)
        literals = [needs.get(atom, Literal(atom, confidence=0.0)) for atom in atoms]
        self._wanted = np.array([literal.positive for literal in literals], float)
        self._needs = clipped_needs(np.array([literal.confidence for literal in literals], float))
        self._equalities = [each for each in operator.preconditions if each.atom[0] == EQUALS]
        self._effect_bits = np.array([atoms.index(e.atom) for e in operator.effects], np.int64)
        self._adds = np.array([effect.positive for effect in operator.effects], bool)
        self._successes = operator.successes

    def note_attempt(self, arguments: Sequence[str], belief: Belief) -> None:
        """Until a relearn says how it went, a doubtful attempt counts as failed."""
        broken, shows = self._outlook(self._bits.schema.keys(arguments)[None, :], belief)
        works = float(shows[0] * (1 - self._needs * broken[0]).prod())
        if works > 0.8:
            self._successes += works
        else:
            blame_failures(self._needs, broken, 0.9 * shows, np.ones(1))

    def suggest(self, occasion: Occasion) -> Iterator[Suggestion]:
        groundings, keys, repeats = self._bits.search(occasion, self._wanted, self._needs)
        broken, shows = self._outlook(keys, occasion.belief)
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

    def _outlook(self, keys: Integers, belief: Belief) -> tuple[Floats, Floats]:
        """Per attempt: the chance that each bit is broken, and that its effects would show."""
        true = self._bits.true(keys, belief)
        changing, old = keys[:, self._effect_bits], true[:, self._effect_bits]
        added_back = (changing[:, :, None] == changing[:, None, self._adds]).any(axis=2)
        idle = np.where(self._adds, old, np.where(added_back, 1, 1 - old))
        return abs(self._wanted - true), 1 - idle.prod(axis=1)

    def _allowed(self, arguments: Sequence[str]) -> bool:
        bind = self._operator.signature.bind
        return all(each.holds(set(), bind(arguments)) for each in self._equalities)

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


def _unlike_failures(distances: Floats) -> Floats:
    """From [attempt, failure]. One like failure may have slipped or been misjudged; not several."""
    unlike: Floats = (1 - _RULED_OUT * (1 - np.minimum(distances, 1.0)) ** 2).prod(axis=1)
    return unlike


def _entropy(chances: Floats) -> Floats:
    chances = chances.clip(1e-12, 1 - 1e-12)
    return -chances * np.log2(chances) - (1 - chances) * np.log2(1 - chances)
