"""Rank the attempts that would teach the most."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..model.answers import Suggestion
from ..model.fluents import EQUALS, format_atom, ground
from ..model.operators import Literal
from ..model.steps import Floats, GroundAction, Integers
from .doubts import blame_failures, clipped_needs, prior_need
from .estimate import Belief
from .grounding import chances_of, search_groundings
from .objects import Objects
from .results import ActionModel, Model, Sensing
from .schema import Schema

E = lambda k, d: type(d)(os.environ.get(k, d))

_FEW_SUCCESSES = 10
_FIRST_SUCCESS = E(
    "FS", 6.0
)  # the worth of each thing to be gained, against that of settling a doubt
_EARLY_SUCCESS = E("ES", 2.0)
_NEW_PLACE = E("NP", 0.15)


class ActionExplorer:
    """One action's doubts under one model, which also take in what was tried since."""

    def __init__(self, model: Model, action: ActionModel, schema: Schema) -> None:
        operator = self._operator = action.operator
        self._vocabulary = model.domain.vocabulary
        needs = {literal.atom: literal for literal in action.needs}
        if not needs and not operator.effects:
            needs = {a: Literal(a, confidence=prior_need(len(schema.atoms))) for a in schema.atoms}
        self._equalities = [each for each in operator.preconditions if each.atom[0] == EQUALS]
        atoms = [*dict.fromkeys([*needs, *(effect.atom for effect in operator.effects)])]
        self._schema = Schema.of(operator.signature, atoms)
        literals = [needs.get(atom, Literal(atom, confidence=0.0)) for atom in atoms]
        self._wanted = np.array([literal.positive for literal in literals], float)
        self._needs = clipped_needs(np.array([literal.confidence for literal in literals], float))
        self._effect_bits = np.array([atoms.index(e.atom) for e in operator.effects], np.int64)
        self._adds = np.array([effect.positive for effect in operator.effects], bool)
        self._usual = np.array(
            [model.sensing.get(a[0], Sensing(base_rate=0.2)).base_rate for a in atoms]
        )
        self._successes = operator.successes

    def note_attempt(self, arguments: Sequence[str], belief: Belief) -> None:
        """Until a relearn says how it went, a doubtful attempt counts as failed."""
        keys = self._schema.keys(arguments)[None, :]
        broken, shows = self._outlook(keys, belief)
        works = float(shows[0] * (1 - self._needs * broken[0]).prod())
        if self._operator.effects and works > 0.8:
            self._successes += works
        else:
            blame_failures(self._needs, broken, 0.95 * shows, np.ones(1))

    def suggest(
        self,
        belief: Belief,
        objects: Objects,
        tried: Counter[tuple[str, ...]],
        rng: np.random.Generator,
        count: int,
    ) -> Iterator[Suggestion]:
        signature = self._operator.signature
        choices = objects.choices(signature)
        if not all(choices):
            return
        known, chances, closed = belief.chances()
        otherwise = self._usual * (not closed)
        rows, keys = search_groundings(
            self._schema, choices, (known, chances), otherwise, self._wanted, self._needs, rng
        )
        groundings = [tuple(map(list.__getitem__, choices, row)) for row in rows.tolist()]
        repeats = np.array([tried[signature.name.lower(), *each] for each in groundings])
        broken, shows = self._outlook(keys, belief)
        passes = 1 - self._needs * broken
        works = shows * passes.prod(axis=1) * [self._allowed(each) for each in groundings]
        # A test is worth what is in doubt, as far as that alone is broken.
        tests = works[:, None] / passes * broken**2 * _entropy(self._needs)
        if self._operator.effects:
            gain = _EARLY_SUCCESS / (1 + self._successes) + _NEW_PLACE / (1 + repeats) ** 2
            scores = tests.sum(axis=1) / (1 + repeats) + works * gain
        else:
            distinct = [1.0 if len(set(each)) == len(each) else E("DI", 0.1) for each in groundings]
            scores = works * _FIRST_SUCCESS * distinct / (1 + repeats)
        scores *= 1 + 0.2 * rng.random(len(scores))
        for row in np.argsort(-scores)[:count].tolist():
            tested = int(tests[row].argmax()) if 2 * tests[row].sum() > scores[row] else None
            reason = self._reason(groundings[row], float(works[row]), tested, int(repeats[row]))
            yield Suggestion(signature.name, groundings[row], float(scores[row]), reason)

    def _outlook(self, keys: Integers, belief: Belief) -> tuple[Floats, Floats]:
        """Per attempt: the chance that each bit is broken, and that its effects would show."""
        known, chances, closed = belief.chances()
        true = chances_of(known, chances, np.ascontiguousarray(keys), self._usual * (not closed))
        broken = abs(self._wanted - true)
        if not self._operator.effects:
            return broken, np.ones(len(keys))
        changing, old = keys[:, self._effect_bits], true[:, self._effect_bits]
        added_back = (changing[:, :, None] == changing[:, None, self._adds]).any(axis=2)
        idle = np.where(self._adds, old, np.where(added_back, 1, 1 - old))
        return broken, 1 - idle.prod(axis=1)

    def _allowed(self, arguments: Sequence[str]) -> bool:
        return all(
            e.holds(set(), self._operator.signature.bind(arguments)) for e in self._equalities
        )

    def _reason(
        self, arguments: Sequence[str], works: float, tested: int | None, repeats: int
    ) -> str:
        operator = self._operator
        name = operator.signature.name
        if not operator.effects:
            return f"{name} has never been seen to work; of its attempts, this seems likeliest to"
        if tested is not None:
            atom = ground(self._schema.atoms[tested], operator.signature.bind(arguments))
            literal = format_atom(self._vocabulary.spell_atom(atom), bool(self._wanted[tested]))
            return f"tests whether {name} needs {literal}, which does not seem to hold now"
        if works < 0.2:
            return f"unlikely to change anything, but the best that {name} offers here"
        if operator.successes < _FEW_SUCCESSES:
            return (
                f"likely to work, and {name} has only {operator.successes:.0f} success(es) so far"
            )
        if repeats:
            return f"likely to work and move the world on, though tried {repeats} time(s) lately"
        return "likely to work, and leads somewhere new: it has not been tried lately"


class Explorer:
    def __init__(self, model: Model, schemas: dict[str, Schema]) -> None:
        self.model = model
        self._actions = {
            name: ActionExplorer(model, action, schemas[name])
            for name, action in model.actions.items()
        }

    def note_attempt(self, attempt: GroundAction, belief: Belief) -> None:
        if attempt.name in self._actions:
            self._actions[attempt.name].note_attempt(attempt.arguments, belief)

    def suggest(
        self,
        belief: Belief,
        actions: Sequence[str],
        objects: Objects,
        recent: Sequence[GroundAction],
        count: int,
        seed: int,
    ) -> list[Suggestion]:
        rng = np.random.default_rng(seed)
        tried = Counter((attempt.name, *attempt.arguments) for attempt in recent)
        found = [
            suggestion
            for name in actions
            if name in self._actions
            for suggestion in self._actions[name].suggest(belief, objects, tried, rng, count)
        ]
        return sorted(found, key=lambda suggestion: -suggestion.score)[:count]


def _entropy(chances: Floats) -> Floats:
    chances = chances.clip(1e-12, 1 - 1e-12)
    return -chances * np.log2(chances) - (1 - chances) * np.log2(1 - chances)
