"""Answers a request for suggestions, and remembers what has been tried since the last relearn."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...model.answers import Suggestion
from ...model.errors import unknown_name
from ...model.steps import GroundAction, Interval, Step
from ..encoding.codebook import Codebook
from ..experience.experience import Experience
from ..prediction.beliefs import Belief
from ..prediction.deriving import Deriver
from ..prediction.tracking import Tracker
from ..results import Model
from .context import RankingContext
from .objects import AvailableObjects
from .probing import Prober
from .strategies import Strategy, choose_strategies, suggest_commands

_RECENT = 400  # the steps within which an attempt counts as tried lately
_RUNNERS_UP = 8  # kept of each operator, since they may do better once repeats are counted


class Guide:
    """Runs all strategies, and returns their best suggestions.

    A model may be many attempts old. The strategies are told of each attempt since then, so that
    they do not suggest the same again and again.
    """

    def __init__(self, codebook: Codebook, experience: Experience, tracker: Tracker) -> None:
        self._codebook, self._experience, self._tracker = codebook, experience, tracker
        self._model: Model | None = None  # the one for which the strategies were chosen
        self._strategies: dict[str, list[Strategy]] = {}  # by operator
        self._noted = 0  # the number of the last attempt that they know of
        self._prober = Prober()
        # The latest attempts at short commands, each as an operator's name and all its arguments.
        self._plan_steps: deque[tuple[str, ...]] = deque(maxlen=_RECENT)
        # The latest attempts, each as the hash of its state, its command and its arguments.
        self._visits: deque[tuple[object, ...]] = deque(maxlen=_RECENT)

    def suggest(
        self,
        model: Model,
        given: Belief | None,
        source: str,
        pending: Sequence[Interval],
        actions: Sequence[str],
        objects: Sequence[str],
        count: int,
        avoid: str,
    ) -> list[Suggestion]:
        """Returns the `count` best attempts in the `given` state, or in the source's present one.

        `pending` has the source's intervals that the experience lacks. Unless they are empty,
        `actions` and `objects` are the only ones that may be used.
        """
        vocabulary, commands = self._codebook.vocabulary, self._read_commands(actions)
        # Counting further attempts moves no confidence, so the strategies keep what they noted.
        if not self._model or (model.weighed, model.pddl) != (
            self._model.weighed,
            self._model.pddl,
        ):
            schemas = self._experience.classifiers.schemas
            self._strategies = {n: [*choose_strategies(model, n, schemas)] for n in model.actions}
            self._model, self._noted = model, model.attempts
        steps: list[Step | Interval] = [*self._experience.window.steps[-_RECENT:], *pending]
        recent = _list_attempts(steps, source)
        belief = given
        if belief is None or recent:  # even for a given state, the new attempts must be noted
            present = self._tracker.estimate_present(model, source, pending, self._note_attempt)
            belief = belief or present
        # The present state may also have the objects that only this episode's attempts have named.
        episode_start = max((n for n, step in enumerate(steps) if step.fresh), default=0)
        episode = [] if given else _list_attempts(steps[episode_start:], source)
        fluents = filter(None, map(belief.atoms.get, belief.keys.tolist()))
        available = AvailableObjects(vocabulary, fluents, episode, objects)
        tried = Counter([*((each.name, *each.arguments) for each in recent), *self._plan_steps])
        rng = np.random.default_rng(self._experience.attempts + len(pending))
        context = RankingContext(Deriver(model, belief), tried, rng, max(count, _RUNNERS_UP))
        found: list[Suggestion] = []
        for name in (name for command in commands for name in model.domain.rules.get(command, ())):
            for strategy in self._strategies[name]:
                found += suggest_commands(strategy, model.actions[name], available, context)
        if _has_short_commands(model):
            signatures = [vocabulary.actions[name] for name in commands]
            found += self._prober.suggest(signatures, available, context)
        return self._rank(found, belief)[:count]

    def _read_commands(self, names: Sequence[str]) -> list[str]:
        """Returns the keys of the named commands, or of all. An unknown one raises `InputError`."""
        known = self._codebook.vocabulary.actions
        for name in names:
            if name.strip().lower() not in known:
                raise unknown_name("action", name, (each.name for each in known.values()))
        return list(dict.fromkeys(name.strip().lower() for name in names) or known)

    def _rank(self, found: Sequence[Suggestion], belief: Belief) -> list[Suggestion]:
        """Returns the best suggestion of each attempt, the best first.

        Whatever the model expects of it, an attempt teaches less if it was made in this very state
        before.
        """
        state, visits = _hash_likeliest_state(belief), Counter(self._visits)
        discounted = (
            replace(e, score=e.score / (1 + visits[(state, e.action.lower(), *e.arguments)]))
            for e in found
        )
        best: dict[tuple[str, ...], Suggestion] = {}
        for each in sorted(discounted, key=lambda suggestion: -suggestion.score):
            best.setdefault((each.action, *each.arguments), each)
        return list(best.values())

    def _note_attempt(self, number: int, attempt: GroundAction, belief: Belief) -> None:
        """Tells the strategies of an attempt and the state before it, unless they know of it."""
        if not self._model or number <= self._noted:
            return
        deriver = Deriver(self._model, belief)
        for step in deriver.complete(attempt):
            if step.is_whole and step.chance > 0.5:
                name = step.operator.signature.name.lower()
                for strategy in self._strategies[name]:
                    strategy.note_attempt(step.arguments, deriver)
                if not step.operator.is_plain:
                    self._plan_steps.append((name, *step.arguments))
        if _has_short_commands(self._model):
            self._prober.note_attempt(attempt, deriver)
        self._visits.append((_hash_likeliest_state(belief), attempt.name, *attempt.arguments))
        self._noted = number


def _list_attempts(steps: Sequence[Step | Interval], source: str) -> list[GroundAction]:
    """Returns the attempts that this source made in these steps."""
    return [step.action for step in steps if step.action and step.source == source]


def _has_short_commands(model: Model) -> bool:
    """Tells whether some command has derived parameters, or several rules."""
    return not all(each.is_plain for each in model.operators.values())


def _hash_likeliest_state(belief: Belief) -> int:
    """Returns a hash of the set of fluents that are more likely true than false."""
    return int(np.bitwise_xor.reduce(belief.keys[belief.chances > 0.5]))
