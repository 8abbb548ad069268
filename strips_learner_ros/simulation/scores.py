"""How close a learned domain is to the true one: as text, and as a predictor."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

from ..model.babbling import Babbling
from ..model.f_score import FScore
from ..model.fluents import EQUALS, Atom, format_atom, ground
from ..model.operators import Binding, Domain, Literal, Operator
from .babbler import choose_mixed
from .robot import Robot
from .world import World

Signed = tuple[Atom, bool]

TEST_ATTEMPTS, _TEST_EPISODE = 2000, 200
_APPLIES_EVERY, _MOST_GROUNDINGS = 20, 5000
_MOST_PAIRINGS = 720


@dataclass(frozen=True)
class Difference:
    """Of one learned operator from the true one, in the true one's parameters."""

    missing_preconditions: Set[Signed]
    extra_preconditions: Set[Signed]
    missing_effects: Set[Signed]
    extra_effects: Set[Signed]

    def __len__(self) -> int:
        return sum(map(len, vars(self).values()))


def find_differences(true: Domain, learned: Domain) -> dict[str, Difference]:
    found = {}
    for name, operator in true.operators.items():
        needs, effects = _normal_form(operator, [t.name for t in operator.signature.parameters])
        guesses = [*_guesses(learned, operator)] or [(set(), set())]
        found[name] = min(
            (
                Difference(needs - got, got - needs, effects - made, made - effects)
                for got, made in guesses
            ),
            key=len,
        )
    return found


def _guesses(learned: Domain, true: Operator) -> Iterator[tuple[set[Signed], set[Signed]]]:
    """Each learned rule of the command, with each pairing of derived and true parameters."""
    names = [term.name for term in true.signature.parameters]
    for guess in (learned.operators[name] for name in learned.rules.get(true.command_key, ())):
        if guess.effects and guess.arity == true.arity:
            count, hidden = len(guess.definitions), names[true.arity :]
            spare = [f"?extra{number + 1}" for number in range(count - len(hidden))]
            for each in itertools.islice(
                itertools.permutations(hidden + spare, count), _MOST_PAIRINGS
            ):
                yield _normal_form(guess, [*names[: true.arity], *each])


def score_text(true: Domain, learned: Domain) -> dict[str, float]:
    """`error` is the paper's (section 7.1); `effects`, the share of actions with all right."""
    vocabulary, errors, exact = true.vocabulary, [], []
    for name, difference in find_differences(true, learned).items():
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
                {name: _applicable(world, world.domain, state, name) for name in world.commands},
            )
            for world, state, *_ in self.attempts[::_APPLIES_EVERY]
        ]

    def score_changes(self, learned: Domain) -> float:
        """The paper's F-score of predicted changes, for the outcome that comes nearest."""
        score = FScore()
        for world, state, action, arguments, after in self.attempts:
            guess = next(world.find_applicable(learned, state, action, arguments), None)
            options = (
                guess[0].next_states(state, guess[1], world.ranging(state)) if guess else [state]
            )
            score.count(state ^ after, state ^ min(options, key=lambda each: len(each ^ after)))
        return score.value

    def score_applicability(self, learned: Domain) -> float:
        """The F-score of the ground actions that would change a state, averaged over actions."""
        scores: dict[str, FScore] = {}
        for world, state, wanted in self._samples:
            for name in world.commands:
                got = _applicable(world, learned, state, name)
                scores.setdefault(name, FScore()).count(wanted[name], got)
        return sum(score.value for score in scores.values()) / len(scores)


def _test_attempts(
    worlds: Sequence[World],
) -> Iterator[tuple[World, frozenset[Atom], str, tuple[str, ...], frozenset[Atom]]]:
    rng = random.Random(0)
    for world in itertools.islice(itertools.cycle(worlds), TEST_ATTEMPTS // _TEST_EPISODE):
        robot = Robot(world, Babbling())
        for _ in range(_TEST_EPISODE):
            state, (action, arguments) = robot.state, choose_mixed(robot, rng)
            robot.attempt(action, arguments)
            yield world, state, action, arguments, robot.state


def _applicable(
    world: World, domain: Domain, state: frozenset[Atom], command: str
) -> set[tuple[str, ...]]:
    return {
        arguments[: operator.arity]
        for operator, arguments in itertools.islice(
            world.find_applicable(domain, state, command), _MOST_GROUNDINGS
        )
        if operator.next_states(state, arguments, world.ranging(state)).keys() != {state}
    }


def _normal_form(operator: Operator, names: Sequence[str]) -> tuple[set[Signed], set[Signed]]:
    """Preconditions without equalities, and the effects of all outcomes, without those that can
    change nothing."""
    binding = operator.signature.bind(names)

    def signed(literals: Sequence[Literal]) -> set[Signed]:
        return {(_atom(e, binding), e.positive) for e in literals if e.atom[0] != EQUALS}

    needs, effects = signed(operator.preconditions), set[Signed]()
    for _, own in operator.outcomes:
        made = signed(own)
        effects |= {(atom, value) for atom, value in made if value or (atom, True) not in made}
    return needs, effects - needs


def _atom(literal: Literal, binding: Binding) -> Atom:
    """Its variables are numbered, and its conditions follow it. A bare delete has none."""
    variables = [name for name in literal.atom if name in {v.name for v in literal.variables}]
    own = {**binding, **{name: f"?each{number}" for number, name in enumerate(variables, 1)}}
    idle = (literal.atom, not literal.positive)
    when = (e for e in literal.when if (e.atom, e.positive) != idle)
    conditions = sorted(f"when {format_atom(_atom(e, own), e.positive)}" for e in when)
    return (*ground(literal.atom, own), *conditions)
