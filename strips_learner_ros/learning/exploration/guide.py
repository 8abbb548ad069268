"""Gather what a suggestion depends on: the state, the objects and what was tried lately."""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...model.answers import Suggestion
from ...model.errors import unknown_name
from ...model.fluents import format_atom
from ...model.steps import GroundAction, Interval, Step
from ..encoding.codebook import Codebook
from ..encoding.schema import Schema
from ..experience.experience import Experience
from ..prediction.beliefs import Belief
from ..prediction.deriving import Deriver
from ..prediction.effects import Speller
from ..prediction.tracking import Tracker
from ..results import Model
from .objects import Objects
from .occasion import Occasion
from .probing import Prober, has_short_commands
from .ranking import Ranking, best_of

_RECENT = 400  # steps within which an attempt counts as tried lately
_RUNNERS_UP = 8  # of each action, which may do better once repeats are counted
_FLUENT = re.compile(r"\(([^()\s]+) ([^()]+)\)")


class Guide:
    def __init__(self, codebook: Codebook, experience: Experience, tracker: Tracker) -> None:
        self._codebook, self._experience = codebook, experience
        self._tracker = tracker
        self._ranking: Ranking | None = None
        self._noted = 0  # how many attempts the ranking knows of
        self._completed: deque[tuple[str, ...]] = deque(maxlen=_RECENT)  # attempts, as rules
        self._prober = Prober()
        self._ruts: deque[tuple[object, ...]] = deque(maxlen=_RECENT)  # attempts, with their states

    def suggest(
        self,
        model: Model,
        given: Belief | None,
        source: str,
        pending: Sequence[Interval],
        actions: Sequence[str],
        objects: Sequence[str],
        count: int,
    ) -> list[Suggestion]:
        vocabulary = self._codebook.vocabulary
        for name in actions:
            if name.strip().lower() not in vocabulary.actions:
                raise unknown_name("action", name, (s.name for s in vocabulary.actions.values()))
        ranking = self._ranking_for(model)
        steps: list[Step | Interval] = [*self._experience.window.steps[-_RECENT:], *pending]
        recent = [step.action for step in steps if step.action and step.source == source]
        belief = given
        if belief is None or recent:
            current = self._tracker.estimate_present(model, source, pending, self._note)
            belief = belief or current
        atoms = belief.atoms
        fluents = (atoms[key] for key in belief.chances()[0].tolist() if key in atoms)
        latest_start = max((i for i, step in enumerate(steps) if step.fresh), default=0)
        episode = (
            []
            if given
            else [s.action for s in steps[latest_start:] if s.action and s.source == source]
        )
        allowed = [*dict.fromkeys(name.strip().lower() for name in actions)] or [
            *vocabulary.actions
        ]
        occasion = Occasion(
            belief,
            Objects(vocabulary, fluents, episode, objects),
            Counter((attempt.name, *attempt.arguments) for attempt in recent)
            + Counter(self._completed),
            np.random.default_rng(self._experience.attempts + len(pending)),
            max(count, _RUNNERS_UP),
        )
        found = [*ranking.suggest(allowed, occasion)]
        if has_short_commands(model):
            found += self._prober.suggest(model, [vocabulary.actions[n] for n in allowed], occasion)
        return best_of(self._out_of_ruts(found, belief), count)

    def _out_of_ruts(self, found: Sequence[Suggestion], belief: Belief) -> Iterator[Suggestion]:
        """Whatever the model expects of it, the same attempt in the same state teaches less."""
        state, ruts = _likeliest(belief), Counter(self._ruts)
        for each in found:
            repeats = ruts[(state, each.action.lower(), *each.arguments)]
            yield replace(each, score=each.score / (1 + repeats))

    def _note(self, number: int, attempt: GroundAction, belief: Belief) -> None:
        """Tell the ranking of each attempt once."""
        if self._ranking and number > self._noted:
            deriver = Deriver(self._ranking.model, belief)
            for each in deriver.complete(attempt):
                if each.is_whole and each.chance > 0.5:
                    name = each.action.operator.signature.name.lower()
                    self._ranking.note_attempt(name, each.arguments, belief)
                    self._completed += [(name, *each.arguments)] * (
                        not each.action.operator.is_plain
                    )
            if has_short_commands(self._ranking.model):
                self._prober.note_attempt(attempt, deriver)
            self._ruts.append((_likeliest(belief), attempt.name, *attempt.arguments))
            self._noted = number

    def _ranking_for(self, model: Model) -> Ranking:
        if self._ranking is None or self._ranking.model is not model:
            known = self._experience.classifiers.schemas
            schemas = {
                name: known.get(name) or Schema.complete(model.domain.vocabulary, name)
                for name, operator in model.operators.items()
                if operator.is_plain
            }
            self._ranking, self._noted = Ranking(model, schemas), model.attempts
        return self._ranking


def _likeliest(belief: Belief) -> int:
    """A digest of the state."""
    keys, chances, _ = belief.chances()
    return int(np.bitwise_xor.reduce(keys[chances > 0.5]))


def as_typed(suggestion: Suggestion, spell: Speller) -> Suggestion:
    """With the user's spelling of each object, also in the fluents that the reason names."""
    names = {name: spell.object(name) for name in suggestion.arguments}

    def fluent(found: re.Match[str]) -> str:
        return format_atom((found[1], *(names.get(term, term) for term in found[2].split())))

    arguments = tuple(names[name] for name in suggestion.arguments)
    return replace(suggestion, arguments=arguments, reason=_FLUENT.sub(fluent, suggestion.reason))
