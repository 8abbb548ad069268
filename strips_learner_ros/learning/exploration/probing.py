"""Scores commands by how seldom they have been tried in a situation like the present one.

A *short* command, such as `step`, does not name all the objects that it acts on. What it needs lies
outside its arguments, so the fluents over those cannot say where to try it. Instead, random
arguments are drawn. With p for the chance that a known rule applies, and n for the earlier tries in
a like situation,

    score = worth * (1 - p) / (1 + n)^2  +  _MOVING_ON * p / (1 + n)

The first term is the hope of finding a new rule. The second keeps the robot moving to new states.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from ...model.answers import Suggestion
from ...model.fluents import Atom
from ...model.steps import GroundAction
from ...model.vocabulary import Signature
from ..prediction.deriving import Completion, Deriver
from .context import RankingContext
from .objects import AvailableObjects

# The worth of a command's first rule, of a further one, and of reaching another state.
_FIRST_RULE, _FURTHER_RULE, _MOVING_ON = 1.0, 0.15, 0.05
_PATIENCE = 100  # the failures that halve the worth of seeking a first rule
_DRAWS = 12  # how many tuples of arguments are drawn for each command
_MOST_SITUATIONS = 100_000  # beyond this, the counts of tries start anew, to bound the memory


class AbstractState:
    """Holds a state without its objects' names, so that like situations compare equal.

    Each object stands for its *traits*, which are the unary predicates that are true of it.
    """

    def __init__(self, deriver: Deriver) -> None:
        by_predicate = deriver.state.facts.values()
        self._facts = sorted(a for own in by_predicate for a, chance in own.items() if chance > 0.5)
        self._traits: dict[str, tuple[str, ...]] = {}
        for predicate, name in (atom for atom in self._facts if len(atom) == 2):
            self._traits[name] = (*self._traits.get(name, ()), predicate)
        self._overview = frozenset(self._abstract(a, ()) for a in self._facts if len(a) <= 2)

    def describe_situation(self, attempt: GroundAction, steps: Sequence[Completion]) -> Hashable:
        """Returns a value that is equal for two attempts if they are made in like situations.

        It has the command, the nullary and unary facts, the traits of the objects that each rule
        finds in `steps`, and the facts about the arguments.
        """
        name, arguments, _ = attempt
        found = frozenset(
            tuple(self._traits.get(each, ()) for each in step.arguments if step.chance > 0.5)
            for step in steps
        )
        near = (atom for atom in self._facts if not set(arguments).isdisjoint(atom[1:]))
        return name, self._overview, found, frozenset(self._abstract(a, arguments) for a in near)

    def _abstract(self, atom: Atom, arguments: Sequence[str]) -> Hashable:
        """Replaces each object by its place among the arguments, or else by its traits."""
        roles = (arguments.index(n) if n in arguments else self._traits.get(n) for n in atom[1:])
        return atom[0], *roles


class Prober:
    """Counts the tries in each situation. It outlives the models, which do not keep those."""

    def __init__(self) -> None:
        self._tries: Counter[Hashable] = Counter()

    def note_attempt(self, attempt: GroundAction, deriver: Deriver) -> None:
        """Counts an attempt that was made in the deriver's state."""
        if len(self._tries) > _MOST_SITUATIONS:
            self._tries.clear()
        steps = deriver.complete(attempt)
        self._tries[AbstractState(deriver).describe_situation(attempt, steps)] += 1

    def suggest(
        self, commands: Sequence[Signature], objects: AvailableObjects, context: RankingContext
    ) -> Iterator[Suggestion]:
        """Yields some random attempts at each of the commands, with their scores."""
        deriver, rng = context.deriver, context.rng
        model, state = deriver.model, AbstractState(deriver)
        for command in commands:
            key, choices = command.name.lower(), [*map(objects.list_choices, command.parameters)]
            rules = [model.operators[name] for name in model.domain.rules.get(key, ())]
            worth = _FURTHER_RULE
            if not any(rule.effects for rule in rules):
                worth = _FIRST_RULE / (1 + sum(rule.failures for rule in rules) / _PATIENCE)
            draws = range(_DRAWS if all(choices) else 0)
            drawn = [tuple(each[rng.integers(len(each))] for each in choices) for _ in draws]
            for arguments in dict.fromkeys(drawn):
                steps = deriver.complete(attempt := GroundAction(key, arguments))
                known = sum(deriver.estimate_applicability(s) for s in steps if s.operator.effects)
                tries = self._tries[state.describe_situation(attempt, steps)]
                probe = worth * max(1 - known, 0.0) / (1 + tries) ** 2
                score = probe + _MOVING_ON * known / (1 + tries)
                outlook = "no known rule of {} applies" if 2 * probe > score else "{} should work"
                reason = (
                    f"{outlook.format(command.name)}, and it was tried {tries} time(s) "
                    "in a situation like this"
                )
                yield Suggestion(command.name, arguments, score * (1 + 0.2 * rng.random()), reason)
