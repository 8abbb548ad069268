"""Try commands in kinds of situation that are new to them, above all where no rule applies.

What a short command needs lies outside its arguments, so its own bits cannot say where to try it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from ...model.answers import Suggestion
from ...model.fluents import Atom
from ...model.steps import GroundAction
from ...model.vocabulary import Signature
from ..prediction.deriving import Completion, Deriver
from ..results import Model
from .occasion import Occasion

# Against the worth of settling one doubt.
_FIRST_RULE, _FURTHER_RULE, _MOVING_ON = 1.0, 0.15, 0.05
_PATIENCE = 100  # the failures that halve the worth of seeking a first rule
_DRAWS = 12
_MOST_SITUATIONS = 100_000

Traits = tuple[str, ...]


class AbstractState:
    """A state without the names: each object stands for the properties that it has."""

    def __init__(self, deriver: Deriver) -> None:
        self._deriver = deriver
        self._facts = [
            a for atoms in deriver.facts.values() for a, chance in atoms.items() if chance > 0.5
        ]
        self._traits: dict[str, Traits] = {}
        for atom in sorted(self._facts):
            if len(atom) == 2:
                self._traits[atom[1]] = (*self._traits.get(atom[1], ()), atom[0])
        plain = (self._nameless(atom, ()) for atom in self._facts if len(atom) <= 2)
        self._whole = frozenset(plain)

    def around(self, command: str, arguments: Sequence[str]) -> tuple[object, ...]:
        near = (atom for atom in self._facts if not set(arguments).isdisjoint(atom[1:]))
        ways = self._deriver.complete(GroundAction(command, tuple(arguments)))
        return (
            command,
            self._whole,
            frozenset(map(self._reached, ways)),
            frozenset(self._nameless(atom, arguments) for atom in near),
        )

    def _reached(self, way: Completion) -> tuple[Traits, ...]:
        """The objects that a rule finds here, as far as it finds any."""
        return tuple(self._traits.get(name, ()) for name in way.arguments if way.chance > 0.5)

    def _nameless(self, atom: Atom, arguments: Sequence[str]) -> tuple[object, ...]:
        roles = (arguments.index(n) if n in arguments else self._traits.get(n) for n in atom[1:])
        return atom[0], *roles


class Prober:
    """Outlives the models, as they do not keep where a command has been tried."""

    def __init__(self) -> None:
        self._tries: Counter[tuple[object, ...]] = Counter()

    def note_attempt(self, attempt: GroundAction, deriver: Deriver) -> None:
        if len(self._tries) > _MOST_SITUATIONS:
            self._tries.clear()
        self._tries[AbstractState(deriver).around(attempt.name, attempt.arguments)] += 1

    def suggest(
        self, model: Model, commands: Sequence[Signature], occasion: Occasion
    ) -> Iterator[Suggestion]:
        deriver = Deriver(model, occasion.belief)
        situation = AbstractState(deriver)
        for command in commands:
            key, choices = command.name.lower(), occasion.objects.choices(command)
            rules = [model.operators[name] for name in model.domain.rules.get(key, ())]
            worth = _FURTHER_RULE
            if not any(rule.effects for rule in rules):
                worth = _FIRST_RULE / (1 + sum(rule.failures for rule in rules) / _PATIENCE)
            draws = range(_DRAWS if all(choices) else 0)
            for arguments in dict.fromkeys(
                tuple(each[occasion.rng.integers(len(each))] for each in choices) for _ in draws
            ):
                ways = deriver.complete(GroundAction(key, arguments))
                known = sum(
                    w.estimate_applicability(deriver) for w in ways if w.action.operator.effects
                )
                tries = self._tries[situation.around(key, arguments)]
                probe = worth * max(1 - known, 0.0) / (1 + tries) ** 2
                score = probe + _MOVING_ON * known / (1 + tries)
                outlook = "no known rule of {} applies" if 2 * probe > score else "{} should work"
                reason = (
                    f"{outlook.format(command.name)}, and it was tried {tries} time(s) "
                    "in a situation like this"
                )
                yield Suggestion(
                    command.name, arguments, score * (1 + 0.2 * occasion.rng.random()), reason
                )


def has_short_commands(model: Model) -> bool:
    return not all(each.is_plain for each in model.operators.values())
