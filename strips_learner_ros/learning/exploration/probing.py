"""Scores attempts by what they may show that lies outside the known rules.

Where no rule applies, an attempt may meet an unknown one. Its score is a worth times the novelty of
its situation (see `tries.py`). The worth is highest for a command that has no rule. Next comes an
attempt that could close a gap (see `gaps.py`). One success is too little to learn a rule from, so
an attempt also scores by its likeness to an earlier one that changed something unexplained.

A few slips can make a command that has no rule look hopeless. So its scores grow with each attempt
that passes it over, until it is tried again where it is likeliest to work.

Where a rule applies, an attempt may show that the rule lacks a precondition. It scores by the
features that all successes had, and that it lacks.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...model.answers import Suggestion
from ...model.operators import Binding, Operator
from ...model.steps import GroundAction
from ...model.vocabulary import Signature, Vocabulary
from ..results import Model
from .context import RankingContext
from .gaps import Change, find_gaps
from .situations import FeatureTable, Scene, Situation
from .trials import Trial
from .tries import Tries

# The worth of repeating a lead, of a first rule, of one that closes a gap, and of any other.
_LEAD, _FIRST_RULE, _GAP, _FURTHER_RULE = 3.0, 1.0, 0.8, 0.1
_FURTHER_NEED = 0.8  # the worth of finding a precondition that a rule lacks
_PATIENCE = 100  # the failures that halve the worth of seeking a rule
_NEGLECT = 10  # the attempts at other commands that double the scores of one that has no rule
_IF_INDIRECT = 0.4  # the factor for a rule that needs more than true facts of objects with a role
# The factors for a rule that would act on no anchor, and on something that is not even near one.
_IF_NO_ANCHOR, _IF_REMOTE = 0.6, 0.1
_MOST_TUPLES, _DRAWS = 32, 4  # of arguments: up to which all are scored, and else how many
_MOST_REMEMBERED = 4096  # failures of a command, and scores; beyond this they start anew


class Hope(NamedTuple):
    """Holds what an attempt may teach: its score, and the reason in words."""

    score: float
    reason: str


class Prober:
    """Remembers the situations in which each command was tried. It outlives the models."""

    def __init__(self) -> None:
        self.vocabulary = Vocabulary()  # has the commands
        self._features = FeatureTable()
        self._tries: defaultdict[str, Tries] = defaultdict(Tries)
        self._hopes: defaultdict[str, dict[Situation, Hope]] = defaultdict(dict)  # a cache
        self._rules: dict[str, list[Operator]] = {}  # by command, those that have effects
        self._gaps: frozenset[Change] = frozenset()
        self._gap_worth = _GAP
        self._attempts = 0  # of all commands
        self._last_tried: dict[str, int] = {}  # by command, that count when it was last tried

    def adopt(self, model: Model, vocabulary: Vocabulary) -> None:
        """Takes a new model, and drops the leads that its rules explain."""
        self.vocabulary, self._rules = vocabulary, {}
        self._features.adopt(vocabulary)
        self._hopes.clear()
        for operator in model.domain.distinct_operators:
            self._rules.setdefault(operator.command_key, []).append(operator)
        # A command without a rule is likelier to close a gap than a further rule of another is.
        self._gap_worth = _GAP / (1 + len(vocabulary.actions.keys() - self._rules.keys()))
        for tries in self._tries.values():
            tries.drop_leads(self._is_explained)

    def note_attempt(self, trial: Trial) -> None:
        """Remembers the situation of a new attempt."""
        name, arguments, _ = trial.attempt
        self._attempts += 1
        self._last_tried[name] = self._attempts
        if command := self.vocabulary.actions.get(name):
            if self._tries[name].count == _MOST_REMEMBERED:
                del self._tries[name]
            self._tries[name].add(trial, self._features.describe(trial.scene, command, arguments))
            self._hopes.pop(name, None)

    def note_outcome(self, trial: Trial) -> None:
        """Takes what the readings have shown of an attempt that was noted."""
        tries = self._tries[trial.attempt.name]
        tries.review(trial)
        tries.drop_leads(self._is_explained)
        self._hopes.pop(trial.attempt.name, None)

    def suggest(
        self, commands: Sequence[str], scene: Scene, context: RankingContext
    ) -> Iterator[Suggestion]:
        """Yields safe attempts at the commands, with their scores in the present scene."""
        gaps = find_gaps(context.deriver.model.domain, {fact[0] for fact in scene.facts})
        if gaps != self._gaps:
            self._gaps = gaps
            self._hopes.clear()
        for name in commands:
            command, rng = self.vocabulary.actions[name], context.rng
            choices = [*map(context.objects.list_choices, command.parameters)]
            shares = dict.fromkeys(_list_tuples(choices, scene), 1.0)
            if (count := math.prod(map(len, choices))) > _MOST_TUPLES:
                # Among so many, a blind try is seldom the right one.
                for row in rng.integers([*map(len, choices)], size=(_DRAWS, len(choices))).tolist():
                    shares.setdefault(tuple(map(list.__getitem__, choices, row)), _DRAWS / count)
            for arguments, share in shares.items():
                attempt = GroundAction(name, arguments)
                if context.guard.allows(name, arguments, context.cautious):
                    shows = self._would_show(attempt, scene)
                    if hope := self.weigh_attempt(attempt, scene, shows, context):
                        score = hope.score * share * (1 + 0.2 * rng.random())
                        yield Suggestion(command.name, arguments, score, hope.reason)

    def bound_score(self, name: str) -> float:
        """Returns the highest score of an attempt at this command at which no rule applies."""
        tries = self._tries[name]
        worth = max(self._gap_worth, _FURTHER_RULE) if name in self._rules else _FIRST_RULE
        bound = max(_LEAD * tries.best_likeness, worth / (1 + tries.count / _PATIENCE))
        return self._make_up_for_neglect(name, bound)

    def list_attempts(
        self, name: str, scene: Scene, near: set[str], context: RankingContext
    ) -> list[GroundAction]:
        """Returns the attempts at a command that `suggest` would score, if they are all `near`."""
        choices = [*map(context.objects.list_choices, self.vocabulary.actions[name].parameters)]
        return [GroundAction(name, e) for e in _list_tuples(choices, scene) if near.issuperset(e)]

    def weigh_attempt(
        self, attempt: GroundAction, scene: Scene, shows: bool | None, context: RankingContext
    ) -> Hope | None:
        """Returns the hope of an attempt, if any.

        `shows` says whether the rule that applies changes something, and is None if none applies.
        """
        if shows is False:
            return None
        name, arguments, _ = attempt
        command, tries, hopes = self.vocabulary.actions[name], self._tries[name], self._hopes[name]
        situation = self._features.describe(scene, command, arguments)
        if shows:
            score = _FURTHER_NEED * tries.measure_doubt(situation) * context.in_order.get(name, 1)
            reason = f"{command.name} applies by its rules, but is not known to work like this"
            return Hope(score, reason) if score else None
        if situation not in hopes:
            if len(hopes) > _MOST_REMEMBERED:
                hopes.clear()
            hopes[situation] = max(self._list_hopes(command, tries, situation))
        score, reason = hopes[situation]
        if scene.anchors and not scene.surroundings.issuperset(arguments):
            score *= _IF_REMOTE
        elif arguments and scene.roles.keys().isdisjoint(arguments):
            score *= _IF_NO_ANCHOR
        return Hope(self._make_up_for_neglect(name, score), reason)

    def _make_up_for_neglect(self, name: str, score: float) -> float:
        """Returns the score, raised by the time for which a command with no rule has waited."""
        if name in self._rules:
            return score
        waited = self._attempts - self._last_tried.get(name, 0)
        return max(score, min(score * (1 + waited / _NEGLECT), _FIRST_RULE))

    def _list_hopes(self, command: Signature, tries: Tries, situation: Situation) -> Iterator[Hope]:
        """Yields each reason to try the command where no known rule applies, with its score."""
        name, patience = command.name, 1 / (1 + tries.count / _PATIENCE)
        yield Hope(
            _LEAD * tries.measure_likeness(situation),
            f"{name} may have changed something in a situation like this, which no rule explains",
        )
        direct = situation & self._features.endings.keys()
        true = [each for each in direct if not self._features.endings[each][1][1]]
        novelty = patience * max(
            tries.measure_novelty(direct, true) if true else 0.0,
            tries.measure_novelty(situation, situation) * _IF_INDIRECT,
        )
        if name.lower() not in self._rules:
            yield Hope(_FIRST_RULE * novelty, f"{name} has no rule yet, and is worth a try")
            return
        yield Hope(
            _FURTHER_RULE * novelty, f"no known rule of {name} applies, but it may have another"
        )
        features: defaultdict[Change, list[int]] = defaultdict(list)
        for each in direct:
            role, change = self._features.endings[each]
            # A command that names objects is expected to act on those, and on nothing else.
            if change in self._gaps and not (isinstance(role, str) and command.parameters):
                features[change].append(each)
        for (predicate, value), own in features.items():
            spelled = self.vocabulary.predicates[predicate].name
            yield Hope(
                self._gap_worth * patience * tries.measure_novelty(situation, own),
                f"no operator {'adds' if value else 'deletes'} `{spelled}`, "
                f"and {name} may have an unknown rule that does",
            )

    def _would_show(self, attempt: GroundAction, scene: Scene) -> bool | None:
        """Tells whether the rule that applies would change something. It is None if none does."""
        for rule, binding in self._find_applicable(attempt, scene):
            effects = scene.ground_effects(rule.effects, binding)
            return any(new != (atom in scene.facts) for atom, new in effects.items())
        return None

    def _is_explained(self, lead: Trial) -> bool:
        """Tells whether some known rule applied in the state of a lead."""
        return any(self._find_applicable(lead.attempt, lead.scene))

    def _find_applicable(
        self, attempt: GroundAction, scene: Scene
    ) -> Iterator[tuple[Operator, Binding]]:
        """Yields each known rule that applies to the attempt, with its objects."""
        for rule in self._rules.get(attempt.name, ()):
            terms = rule.signature.parameters
            told = {term.name: name for term, name in zip(terms, attempt.arguments, strict=False)}
            for binding in scene.solve(terms[rule.arity :], rule.preconditions, told):
                yield rule, binding


def _list_tuples(choices: Sequence[Sequence[str]], scene: Scene) -> list[tuple[str, ...]]:
    """Returns all tuples of different objects if they are few, or else those around anchors."""
    if math.prod(map(len, choices)) > _MOST_TUPLES:
        choices = [[name for name in own if name in scene.surroundings] for own in choices]
    tuples = product(*choices) if math.prod(map(len, choices)) <= _MOST_TUPLES else ()
    return [each for each in tuples if len(set(each)) == len(each)]
