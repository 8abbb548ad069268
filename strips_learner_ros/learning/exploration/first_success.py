"""Scores attempts at an action that has never, or hardly ever, been seen to work.

Preconditions are mostly positive. So it is best to try where many fluents over the arguments are
true, but not where a failure already had all of those. The score is a product:

    worth      falls as failures, or successes, pile up
    novelty    is high if each failure lacked something that is true now
    promise    falls with each true fluent that the attempt has fewer than the best one
    freshness  falls with each recent try of the same attempt in a like state
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...model.answers import Suggestion
from ...model.operators import Operator
from ...model.steps import Floats
from ..prediction.deriving import Deriver
from ..results import FailedStates, Model
from .context import RankingContext
from .grounding import ArgumentChoices, Grounder

_FIRST_SUCCESS = 2.0  # its worth, where settling one doubtful precondition is worth 1
# The failures that halve that worth are as many as there are tuples of arguments, within these
# bounds. With few tuples, failures soon show that it is the state that must change.
_LEAST_PATIENCE, _MOST_PATIENCE = 10, 100
_RULED_OUT = 0.75  # the share of the novelty that one failure in a like state takes away
_LEAST_HOPE = 0.005  # the novelty that is left after any number of them
# The factor for each true fluent that an attempt has fewer than the attempt with the most.
_PER_FLUENT_FEWER = 0.7
_IF_REPEATED = 0.03  # with a repeated argument, a success may change nothing, and so not show


class SuccessSeeker:
    """Suggests attempts at one operator that are unlike its `failed` ones."""

    def __init__(self, model: Model, operator: Operator, failed: FailedStates) -> None:
        self._operator, self._failures = operator, operator.failures
        self._grounder = Grounder(model, operator.signature, failed.atoms)
        self._failed = failed.true  # [failure, bit]: the chance that it was true

    def note_attempt(self, arguments: Sequence[str], deriver: Deriver) -> bool:
        """Counts an attempt as a failure in this state, until a relearn says how it went.

        It returns False, as such an attempt tests no precondition.
        """
        self._failures += 1
        if len(set(arguments)) == len(arguments):
            keys = self._grounder.schema.keys(arguments)[None, :]
            self._failed = np.vstack([self._failed, self._grounder.look_up(keys, deriver.belief)])
        return False

    def suggest(self, context: RankingContext, choices: ArgumentChoices) -> Iterator[Suggestion]:
        """Yields attempts with arguments among the choices, the best first."""
        operator, bits = self._operator, self._failed.shape[1]
        # Weights drawn anew each time lead to different sets of true fluents.
        weights = 0.9 * np.square(context.rng.random(bits))
        groundings, keys, repeats = self._grounder.search(context, choices, np.ones(bits), weights)
        true = self._grounder.look_up(keys, context.deriver.belief)
        # [attempt, failure]: about how many fluents only the attempt has, and only the failure.
        more = (true**2) @ ((1 - self._failed) ** 2).T
        fewer = ((1 - true) ** 2) @ (self._failed**2).T
        novelty, sameness = _measure_novelty(more), 1 - _measure_novelty(more + fewer)
        # The same attempt in another state is no repeat, or one with no parameters would starve.
        freshness = 1 / (1 + repeats * sameness) ** 2
        patience = min(max(math.prod(map(len, choices)), _LEAST_PATIENCE), _MOST_PATIENCE)
        worth = _FIRST_SUCCESS / (1 + self._failures / patience) / (1 + operator.successes)
        scores = worth * (novelty + _LEAST_HOPE) * _measure_promise(groundings, true) * freshness
        name = operator.signature.name
        status = "hardly ever worked" if operator.effects else "not clearly been seen to work"
        for row in np.argsort(-scores, kind="stable").tolist():
            is_new = novelty[row] > 0.5
            hope = "no failure had all that holds here" if is_new else "is worth another try"
            reason = f"{name} has {status}, and {hope}"
            yield Suggestion(name, groundings[row], float(scores[row]), reason)


def _measure_promise(groundings: Sequence[Sequence[str]], true: Floats) -> Floats:
    """Returns each attempt's promise, which is 1 for the one with the most true fluents."""
    distinct = np.array([len(set(each)) == len(each) for each in groundings])
    counts = true.sum(axis=1)
    fewer = (counts.max(where=distinct, initial=0) - counts).clip(0)
    return np.asarray(np.where(distinct, 1, _IF_REPEATED) * _PER_FLUENT_FEWER**fewer)


def _measure_novelty(distances: Floats) -> Floats:
    """Returns, from `distances[attempt, failure]`, how unlike all failures each attempt is.

    One like failure leaves some hope, since it may have slipped or been misread. Several do not.
    """
    return np.asarray((1 - _RULED_OUT * (1 - np.minimum(distances, 1.0)) ** 2).prod(axis=1))
