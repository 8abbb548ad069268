"""How close a learned domain is to the true one: as text, and as a predictor."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

from ..model.babbling import Babbling
from ..model.f_score import FScore
from ..model.fluents import EQUALS, Atom, ground
from ..model.operators import Domain, Literal, Operator
from .babbler import mixed_choice
from .robot import Robot
from .world import World

Signed = tuple[Atom, bool]

TEST_ATTEMPTS, _TEST_EPISODE = 2000, 200
_APPLIES_EVERY, _MOST_GROUNDINGS = 20, 5000


@dataclass(frozen=True)
class Difference:
    """Of one learned operator from the true one, in the true one's parameters."""

    missing_preconditions: Set[Signed]
    extra_preconditions: Set[Signed]
    missing_effects: Set[Signed]
    extra_effects: Set[Signed]

    def __len__(self) -> int:
        return sum(map(len, vars(self).values()))


def differences(true: Domain, learned: Domain) -> dict[str, Difference]:
    found = {}
    for name, operator in true.operators.items():
        names = [term.name for term in operator.signature.parameters]
        needs, effects = _normal_form(operator, names)
        guess = usable_operator(learned, operator)
        got_needs, got_effects = _normal_form(guess, names) if guess else (set(), set())
        found[name] = Difference(
            needs - got_needs, got_needs - needs, effects - got_effects, got_effects - effects
        )
    return found


def usable_operator(learned: Domain, true: Operator) -> Operator | None:
    guess = learned.operators.get(true.signature.name.lower())
    fits = guess and len(guess.signature.parameters) == len(true.signature.parameters)
    return guess if guess and fits and guess.effects else None


def text_scores(true: Domain, learned: Domain) -> dict[str, float]:
    """`error` is the paper's (section 7.1); `effects`, the share of actions with all right."""
    vocabulary, errors, exact = true.vocabulary, [], []
    for name, difference in differences(true, learned).items():
        bits = vocabulary.count_atoms_over(
            vocabulary.actions[name].parameters + vocabulary.constants
        )
        errors.append(len(difference) / (2 * max(bits, 1)))
        exact.append(not difference.missing_effects and not difference.extra_effects)
    return {"error": sum(errors) / max(len(errors), 1), "effects": sum(exact) / max(len(exact), 1)}


class Examination:
    """Clean attempts in the test worlds, half of them applicable."""

    def __init__(self, worlds: Sequence[World]) -> None:
        self.attempts = list(_test_attempts(worlds))
        self._samples = [
            (
                world,
                state,
                {n: _applicable(world, o, state) for n, o in world.domain.operators.items()},
            )
            for world, state, *_ in self.attempts[::_APPLIES_EVERY]
        ]

    def f_score(self, learned: Domain) -> float:
        """The paper's F-score of predicted changes."""
        score = FScore()
        for world, state, action, arguments, after in self.attempts:
            guess = usable_operator(learned, world.domain.operators[action])
            score.count(state ^ after, state ^ guess.attempt(state, arguments) if guess else set())
        return score.value

    def applies(self, learned: Domain) -> float:
        """The F-score of the ground actions that would change a state, averaged over actions."""
        scores: dict[str, FScore] = {}
        for world, state, wanted in self._samples:
            for name, operator in world.domain.operators.items():
                guess = usable_operator(learned, operator)
                got = _applicable(world, guess, state) if guess else set()
                scores.setdefault(name, FScore()).count(wanted[name], got)
        return sum(score.value for score in scores.values()) / len(scores)


def _test_attempts(
    worlds: Sequence[World],
) -> Iterator[tuple[World, frozenset[Atom], str, tuple[str, ...], frozenset[Atom]]]:
    rng = random.Random(0)
    for world in itertools.islice(itertools.cycle(worlds), TEST_ATTEMPTS // _TEST_EPISODE):
        robot = Robot(world, Babbling())
        for _ in range(_TEST_EPISODE):
            state, (action, arguments) = robot.state, mixed_choice(robot, rng)
            robot.attempt(action, arguments)
            yield world, state, action, arguments, robot.state


def _applicable(world: World, operator: Operator, state: frozenset[Atom]) -> set[tuple[str, ...]]:
    return {
        arguments
        for arguments in itertools.islice(world.groundings(operator, state), _MOST_GROUNDINGS)
        if any(
            (atom in state) != value for atom, value in operator.ground_effects(arguments).items()
        )
    }


def _normal_form(operator: Operator, names: Sequence[str]) -> tuple[set[Signed], set[Signed]]:
    """Preconditions without equalities, and effects without those that can change nothing."""
    binding = operator.signature.bind(names)

    def signed(literals: Sequence[Literal]) -> set[Signed]:
        return {(ground(e.atom, binding), e.positive) for e in literals if e.atom[0] != EQUALS}

    needs = signed(operator.preconditions)
    return needs, set(operator.ground_effects(names).items()) - needs
