"""Seek an action's first success."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...model.answers import Suggestion
from ...model.steps import Floats
from ..encoding.schema import Schema
from ..prediction.beliefs import Belief
from ..results import ActionModel, Model
from .occasion import BelievedBits, Occasion

_FIRST_SUCCESS = 2.0  # its worth, against that of settling one doubt
_PATIENCE = 100  # the failures that halve the worth of seeking a first success
_RULED_OUT, _LEAST_HOPE = 0.75, 0.005  # by one like failure, and after any number
_PER_FLUENT_FEWER = 0.7
_IF_REPEATED = 0.03  # with a repeated argument, a success may change nothing, and so not show


class Seeker:
    """Preconditions are mostly positive. So try where much is true, but not where a failure
    already had all of that."""

    def __init__(self, model: Model, action: ActionModel, schema: Schema) -> None:
        self._operator = action.operator
        known = action.failed_states
        self._bits = BelievedBits(model, action, known.atoms if known else schema.atoms)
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
        novelty, sameness = self._compare_with_failures(true)
        # The same attempt in another state is no repeat, or one with no parameters would starve.
        freshness = 1 / (1 + repeats * sameness) ** 2
        scores = self._worth() * (novelty + _LEAST_HOPE) * _promise(groundings, true) * freshness
        name = self._operator.signature.name
        for row in np.argsort(-scores, kind="stable")[: occasion.count].tolist():
            yield Suggestion(name, groundings[row], float(scores[row]), self._reason(novelty[row]))

    def _compare_with_failures(self, true: Floats) -> tuple[Floats, Floats]:
        """Per attempt: whether it has what each failure lacked, and whether it just repeats one."""
        more = (true**2) @ ((1 - self._failed) ** 2).T
        less = ((1 - true) ** 2) @ (self._failed**2).T
        return _unlike_failures(more), 1 - _unlike_failures(more + less)

    def _worth(self) -> float:
        return _FIRST_SUCCESS / (1 + self._failures / _PATIENCE) / (1 + self._operator.successes)

    def _reason(self, novelty: float) -> str:
        status = "hardly ever worked" if self._operator.effects else "never been seen to work"
        hope = "no failure had all that holds here" if novelty > 0.5 else "is worth another try"
        return f"{self._operator.signature.name} has {status}, and {hope}"


def _promise(groundings: Sequence[Sequence[str]], true: Floats) -> Floats:
    """Per attempt, against the one in which the most is true."""
    distinct = np.array([len(set(each)) == len(each) for each in groundings])
    counts = true.sum(axis=1)
    fewer = (counts.max(where=distinct, initial=0) - counts).clip(0)
    promise: Floats = np.where(distinct, 1, _IF_REPEATED) * _PER_FLUENT_FEWER**fewer
    return promise


def _unlike_failures(distances: Floats) -> Floats:
    """From [attempt, failure]. One like failure may have slipped or been misjudged; not several."""
    unlike: Floats = (1 - _RULED_OUT * (1 - np.minimum(distances, 1.0)) ** 2).prod(axis=1)
    return unlike
