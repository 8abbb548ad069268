"""Scores how close a learned domain is to the true one, as text and as a predictor."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass

from ..model.babbling import Babbling
from ..model.f_score import FScore
from ..model.fluents import EQUALS, NUMERIC, Atom, format_atom, ground
from ..model.operators import Binding, Domain, Literal, Operator
from .babbler import choose_mixed
from .robot import Robot
from .world import Facts, World

Signed = tuple[Atom, bool]  # an atom, and whether it is positive

TEST_ATTEMPTS, _TEST_EPISODE = 2000, 200  # the attempts in a whole test, and in each episode
_APPLIES_EVERY, _MOST_GROUNDINGS = 20, 5000  # applicability is costly, so it is sampled
_MOST_PAIRINGS = 720  # of one rule's derived parameters with the true ones


@dataclass(frozen=True)
class Difference:
    """How one learned operator differs from the true one, in the true one's parameters."""

    missing_preconditions: Set[Signed]
    extra_preconditions: Set[Signed]
    missing_effects: Set[Signed]
    extra_effects: Set[Signed]

    def __len__(self) -> int:
        return sum(map(len, vars(self).values()))


def find_differences(true: Domain, learned: Domain) -> dict[str, Difference]:
    """Returns, for each true operator, how the nearest learned rule of its command differs."""
    found = {}
    for name, operator in true.operators.items():
        needs, effects = _normalize(operator, [t.name for t in operator.signature.parameters])
        differences = (
            Difference(needs - got, got - needs, effects - made, made - effects)
            for got, made in _list_guesses(learned, operator)
        )
        found[name] = min(differences, key=len, default=Difference(needs, set(), effects, set()))
    return found


def _list_guesses(learned: Domain, true: Operator) -> Iterator[tuple[set[Signed], set[Signed]]]:
    """Yields the preconditions and effects of each learned rule of the true operator's command.

    A rule comes once for each pairing of its derived parameters with the true ones.
    """
    names = [term.name for term in true.signature.parameters]
    for guess in (learned.operators[name] for name in learned.rules.get(true.command_key, ())):
        if guess.effects and guess.arity == true.arity:
            count, hidden = len(guess.definitions), names[true.arity :]
            spare = [f"?extra{number + 1}" for number in range(count - len(hidden))]
            pairings = itertools.permutations(hidden + spare, count)
            for each in itertools.islice(pairings, _MOST_PAIRINGS):
                yield _normalize(guess, [*names[: true.arity], *each])


def score_text(true: Domain, learned: Domain) -> dict[str, float]:
    """Returns two scores of the learned operators' literals against the true ones.

    `error` is the paper's (section 7.1). `effects` is the share of the actions whose effects are
    all right.
    """
    vocabulary, errors, exact = true.vocabulary, [], []
    for name, difference in find_differences(true, learned).items():
        terms = vocabulary.actions[name].parameters + vocabulary.constants
        bits = vocabulary.count_atoms_over(terms)
        errors.append(len(difference) / (2 * max(bits, 1)))
        exact.append(not difference.missing_effects and not difference.extra_effects)
    return {"error": sum(errors) / max(len(errors), 1), "effects": sum(exact) / max(len(exact), 1)}


class Examination:
    """A fixed set of clean attempts, half of them applicable, on which to score domains."""

    def __init__(self, worlds: Sequence[World]) -> None:
        self.attempts = list(_draw_test_attempts(worlds))
        # Some of the states, each with a command and the arguments with which it truly has effect.
        self._samples = [
            (world, state, command, _find_effective(world, world.domain, state, command))
            for world, state, *_ in self.attempts[::_APPLIES_EVERY]
            for command in world.commands
        ]

    def score_changes(self, learned: Domain) -> float:
        """Returns the paper's F-score of predicted changes. A rule's nearest outcome counts."""
        score = FScore()
        for world, state, action, arguments, after in self.attempts:
            guess = next(world.find_applicable(learned, state, action, arguments), None)
            options = world.apply(guess[0], state, guess[1]) if guess else [state]
            score.count(state ^ after, state ^ min(options, key=lambda each: len(each ^ after)))
        return score.value

    def score_applicability(self, learned: Domain) -> float:
        """Returns the F-score of the attempts that would change a state, averaged over commands."""
        scores: dict[str, FScore] = {}
        for world, state, command, wanted in self._samples:
            predicted = _find_effective(world, learned, state, command)
            scores.setdefault(command, FScore()).count(wanted, predicted)
        return sum(score.value for score in scores.values()) / len(scores)


def _draw_test_attempts(
    worlds: Sequence[World],
) -> Iterator[tuple[World, Facts, str, tuple[str, ...], Facts]]:
    """Yields each attempt as (world, state before, command, arguments, state after)."""
    rng = random.Random(0)
    for world in itertools.islice(itertools.cycle(worlds), TEST_ATTEMPTS // _TEST_EPISODE):
        robot = Robot(world, Babbling())
        for _ in range(_TEST_EPISODE):
            state, (action, arguments) = robot.state, choose_mixed(robot, rng)
            robot.attempt(action, arguments)
            yield world, state, action, arguments, robot.state


def _find_effective(
    world: World, domain: Domain, state: Facts, command: str
) -> set[tuple[str, ...]]:
    """Returns the arguments with which the command would change the state, by this domain."""
    ways = world.find_applicable(domain, state, command)
    return {
        arguments[: operator.arity]
        for operator, arguments in itertools.islice(ways, _MOST_GROUNDINGS)
        if world.apply(operator, state, arguments).keys() != {state}
    }


def _normalize(operator: Operator, names: Sequence[str]) -> tuple[set[Signed], set[Signed]]:
    """Returns the preconditions and the effects as sets, with these `names` for the parameters.

    Equalities and comparisons are left out. The effects are those of all outcomes, without the ones
    that can change nothing.
    """
    binding = operator.signature.bind(names)

    def convert(literals: Sequence[Literal]) -> set[Signed]:
        """Returns the flattened literals, without equalities and comparisons."""
        return {
            (_flatten(e, binding), e.positive)
            for e in literals
            if e.atom[0] not in (EQUALS, NUMERIC)
        }

    needs, effects = convert(operator.preconditions), set[Signed]()
    for _, own in operator.outcomes:
        late = convert([e for e in own if not e.at_start])  # they override those at the start
        made = {e for e in convert(own) if e in late or (e[0], not e[1]) not in late}
        effects |= {(atom, value) for atom, value in made if value or (atom, True) not in made}
    return needs, effects - needs


def _flatten(literal: Literal, binding: Binding) -> Atom:
    """Converts the literal to one tuple, so that literals with the same meaning compare equal.

    The tuple is the atom with its variables numbered, and then its conditions. A condition that
    only says that the effect would change something is left out.
    """
    variables = [name for name in literal.atom if name in {v.name for v in literal.variables}]
    own = {**binding, **{name: f"?each{number}" for number, name in enumerate(variables, 1)}}
    idle = (literal.atom, not literal.positive)
    when = (e for e in literal.when if (e.atom, e.positive) != idle)
    conditions = sorted(f"when {format_atom(_flatten(e, own), e.positive)}" for e in when)
    return (*ground(literal.atom, own), *conditions)
