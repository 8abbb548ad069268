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
from .changes import SPAN
from .context import RankingContext
from .guard import CautiousState, Guard
from .hazards import parse_hazards
from .incidents import IncidentLog
from .navigation import Navigator
from .objects import AvailableObjects
from .precondition_tests import PreconditionTester
from .probing import Prober
from .situations import Scene
from .strategies import Strategy, choose_strategies, suggest_commands
from .trials import Trial, TrialLog

_RECENT = 400  # the steps within which an attempt counts as tried lately
_RUNNERS_UP = 8  # kept of each operator, since they may do better once repeats are counted
_Lasting = tuple[Codebook, Experience, Tracker, IncidentLog]


class Guide:
    """Runs all strategies, and returns their best suggestions.

    A model may be many attempts old. The strategies are told of each attempt since then, so that
    they do not suggest the same again and again.
    """

    def __init__(self, codebook: Codebook, experience: Experience, tracker: Tracker) -> None:
        self._codebook, self._experience, self._tracker = codebook, experience, tracker
        self._model: Model | None = None  # the one for which the strategies were chosen
        self._strategies: dict[str, list[Strategy]] = {}  # by operator
        self._learned = 0  # the number of the last attempt that their model knew of
        # The attempts that have been noted, by identity, since their numbers may still change.
        self._known: dict[int, GroundAction] = {}
        self._prober, self._trials = Prober(), TrialLog()
        self._navigator, self._incidents = Navigator(self._prober), IncidentLog(experience)
        # The latest attempts at short commands, each as an operator's name and all its arguments.
        self._plan_steps: deque[tuple[str, ...]] = deque(maxlen=_RECENT)
        # For each of the latest attempts, the plan steps as which it tested a precondition.
        self._tests: deque[list[tuple[str, ...]]] = deque(maxlen=_RECENT)
        # The latest attempts, each as the hash of its state, its command and its arguments.
        self._visits: deque[tuple[object, ...]] = deque(maxlen=_RECENT)

    def __getstate__(self) -> _Lasting:
        """Leaves the latest tries out of a checkpoint, as they know attempts by their identity."""
        return self._codebook, self._experience, self._tracker, self._incidents

    def __setstate__(self, state: _Lasting) -> None:
        vars(self).update(vars(Guide(*state[:3])), _incidents=state[3])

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
        `actions` and `objects` are the only ones that may be used. `avoid` is the setting.
        """
        vocabulary, commands = self._codebook.vocabulary, self._read_commands(actions)
        self._adopt(model)
        steps: list[Step | Interval] = [*self._experience.window.steps[-_RECENT:], *pending]
        recent = _list_attempts(steps, source)
        belief = given
        if belief is None or recent:  # even for a given state, the new attempts must be noted
            present = self._tracker.estimate_present(model, source, pending, self._note_attempt)
            belief = belief or present
            for stale in [*self._known][: -len(pending) - _RECENT]:
                del self._known[stale]
        # The present state may also have the objects that only this episode's attempts have named.
        episode_start = max((n for n, step in enumerate(steps) if step.fresh), default=0)
        episode = [] if given else _list_attempts(steps[episode_start:], source)
        fluents = filter(None, map(belief.atoms.get, belief.keys.tolist()))
        available = AvailableObjects(vocabulary, fluents, episode, objects)
        tried = Counter([*((each.name, *each.arguments) for each in recent), *self._plan_steps])
        latest = self._list_latest_steps(source, pending)
        for trial in self._trials.review(latest, model, self._codebook.atoms):
            self._prober.note_outcome(trial)
        context = RankingContext(
            Deriver(model, belief),
            available,
            tried,
            Counter(each for own in self._tests for each in own),
            self._trials.in_order,
            self._build_guard(model, avoid, pending),
            CautiousState(model, belief),
            np.random.default_rng(self._experience.attempts + len(pending)),
        )
        return self._rank(self._gather(commands, context, max(count, _RUNNERS_UP)), belief)[:count]

    def _adopt(self, model: Model) -> None:
        """Chooses the strategies anew, if the model has learned anything since they were chosen."""
        last, vocabulary = self._model, self._codebook.vocabulary
        # Counting further attempts moves no confidence, so the strategies keep what they noted.
        is_new = not last or (model.weighed, model.pddl) != (last.weighed, last.pddl)
        if is_new:
            schemas = self._experience.classifiers.schemas
            self._strategies = {n: [*choose_strategies(model, n, schemas)] for n in model.actions}
            self._model, self._learned = model, model.attempts
        if is_new or vocabulary is not self._prober.vocabulary:
            self._prober.adopt(model, vocabulary)

    def _build_guard(self, model: Model, avoid: str, pending: Sequence[Interval]) -> Guard:
        """Returns the guard against the hazards that the setting names."""
        if not (hazards := parse_hazards(avoid, None)):
            return Guard(model, (), {})
        predicates, atoms = frozenset(each[0] for each in hazards), self._codebook.atoms
        known = self._incidents.list_consequences(predicates, model, pending, atoms)
        return Guard(model, hazards, known)

    def _list_latest_steps(self, source: str, pending: Sequence[Interval]) -> list[Step]:
        """Returns the source's last few steps, up to its present state."""
        final = [e for e in self._experience.window.steps[-_RECENT:] if e.source == source]
        return [*final[-2 * SPAN :], *self._experience.streams.preview(pending, present=True)]

    def _gather(
        self, commands: Sequence[str], context: RankingContext, limit: int
    ) -> list[Suggestion]:
        """Returns the strategies' suggestions, and a step towards a state with better ones."""
        model, scene = context.deriver.model, Scene.from_belief(context.deriver)
        names = [name for command in commands for name in model.domain.rules.get(command, ())]
        strategies = [(each, model.actions[n]) for n in names for each in self._strategies[n]]
        found = [e for each in strategies for e in suggest_commands(*each, context, limit)]
        found += self._prober.suggest(commands, scene, context)
        testers = [each for each, _ in strategies if isinstance(each, PreconditionTester)]
        best = self._rank(found, context.deriver.belief)[:1]
        rival = best[0].score if best else 0.0
        return [*found, *self._navigator.suggest(scene, testers, commands, context, rival)]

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
        if not self._model or id(attempt) in self._known:
            return
        self._known[id(attempt)] = attempt
        deriver, tests = Deriver(self._model, belief), []
        steps = deriver.complete(attempt)
        for step in (each for each in steps if each.is_whole and each.chance > 0.5):
            name = step.operator.signature.name.lower()
            for strategy in self._strategies[name] if number > self._learned else ():
                if strategy.note_attempt(step.arguments, deriver):
                    tests.append((name, *step.arguments))
            if not step.operator.is_plain:
                self._plan_steps.append((name, *step.arguments))
        trial = Trial.foresee(attempt, steps, deriver)
        self._trials.add(trial)
        self._prober.note_attempt(trial)
        self._navigator.note_attempt(attempt)
        self._tests.append(tests)
        self._visits.append((_hash_likeliest_state(belief), attempt.name, *attempt.arguments))


def _list_attempts(steps: Sequence[Step | Interval], source: str) -> list[GroundAction]:
    """Returns the attempts that this source made in these steps."""
    return [step.action for step in steps if step.action and step.source == source]


def _hash_likeliest_state(belief: Belief) -> int:
    """Returns a hash of the set of fluents that are more likely true than false."""
    return int(np.bitwise_xor.reduce(belief.keys[belief.chances > 0.5]))
