"""Scores attempts at an operator that has worked, by what they would show of its preconditions.

Each fluent that might be a precondition is a *bit* b, which is needed with the chance n_b. An
attempt *breaks* it with the chance k_b that the fluent has the wrong value. With s for the chance
that the attempt's effects would show,

    P(works) = s * prod over b of (1 - n_b k_b)

A test of b tells something only if nothing else stops the attempt. It is worth

    P(works) / (1 - n_b k_b) * k_b^2 * entropy(n_b)

An attempt's score is the sum of its tests, plus P(works) times the worth of a success itself. That
worth falls as the operator gathers successes, and faster if no rule undoes its effects: it would
use up the objects that tests of other rules need unchanged. With r recent tests by the same
attempt, the tests are divided by (1 + r)^2. Up to 20% is added at random, so that close scores take
turns.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model.answers import Suggestion
from ...model.fluents import EQUALS, format_atom, ground
from ...model.formulas import BUILT_IN
from ...model.operators import Literal, Operator
from ...model.steps import Flags, Floats, GroundAction, Integers
from ..inference.certainty import FEW
from ..preconditions.blame import blame_failures, clipped_needs
from ..prediction.deriving import Deriver
from ..results import Model
from .context import RankingContext
from .gaps import list_changes
from .grounding import ArgumentChoices, Grounder

_FEW_SUCCESSES = 10  # below this, a suggestion's reason says that more are wanted
# What a first success is worth, and one with arguments that have not been tried lately. Both are in
# the unit of the tests, which is bits of entropy.
_EARLY_SUCCESS, _UNTRIED_SUCCESS = 2.0, 0.1
_IF_ONE_WAY = 0.15  # the factor for the success of an established rule that nothing undoes
_LIKELY, _UNLIKELY = 0.8, 0.2  # the chances at which a reason's words change
_SLIGHT = 0.03  # the chance to work, or the worth of a test, that counts for nothing
# For looking ahead: the groundings that are kept, and the weight of a bit that steps can change.
_BEAM_AHEAD, _CHANGEABLE = 192, 0.3


class PreconditionTester:
    """Suggests attempts that break one doubtful precondition, or else that should work.

    `candidates` are the literals that might be preconditions. The confidence of each is the chance
    that it is needed. The operator is *tentative* if the model has not published it. The methods
    take a `Deriver`, which holds what is believed of the state, and grounds operators in it.
    """

    def __init__(self, model: Model, operator: Operator, candidates: Sequence[Literal]) -> None:
        self._operator, self._vocabulary = operator, model.domain.vocabulary
        needs = {e.atom: e for e in candidates if e.is_simple and e.atom[0] not in BUILT_IN}
        effects = [each for each in operator.effects if each.is_simple]
        for literal in operator.preconditions:
            if literal.is_simple and literal.atom[0] not in BUILT_IN:
                needs.setdefault(literal.atom, literal)
        for effect in effects:  # these are looked up too, to tell whether a success would show
            needs.setdefault(effect.atom, Literal(effect.atom, confidence=0.0))
        atoms = list(needs)
        self._grounder = Grounder(model, operator.signature, atoms)
        self._wanted = np.array([each.positive for each in needs.values()], float)
        self._needs = clipped_needs(np.array([each.confidence for each in needs.values()], float))
        self._effect_bits = np.array([atoms.index(effect.atom) for effect in effects], np.int64)
        self._adds = np.array([effect.positive for effect in effects], bool)
        self._successes = operator.successes
        self._is_tentative = not model.operators[operator.signature.name.lower()].effects
        required = {each.atom for each in operator.preconditions if each.is_simple}
        self._is_required = np.array([atom in required for atom in atoms], bool)
        self._has_quantifiers = not all(each.is_simple for each in operator.literals)
        made = list_changes(model.domain)
        changing = {predicate for predicate, _ in made}
        self._is_changeable = np.array([atom[0] in changing for atom in atoms], bool)
        is_one_way = all((each.atom[0], not each.positive) not in made for each in operator.effects)
        self._sparing = _IF_ONE_WAY if is_one_way and operator.successes >= FEW else 1.0

    def note_attempt(self, arguments: Sequence[str], deriver: Deriver) -> bool:
        """Counts an attempt as failed unless it was likely to work, until a relearn can tell.

        It returns whether the attempt tested a precondition.
        """
        keys = self._grounder.schema.keys(arguments)[None, :]
        broken, shows = self._assess([arguments], keys, deriver)
        works, tests = self._weigh_tests(broken, shows)
        if works[0] > _LIKELY:
            self._successes += float(works[0])
        else:
            # The failure is only assumed, so the attempt may also have failed for no reason.
            blame_failures(self._needs, broken, 0.9 * shows, np.ones(1))
        return bool(tests.sum() > _SLIGHT)

    def suggest(self, context: RankingContext, choices: ArgumentChoices) -> Iterator[Suggestion]:
        """Yields attempts with arguments among the choices, the best first."""
        signature, deriver = self._operator.signature, context.deriver
        groundings, keys, repeats = self._grounder.search(
            context, choices, self._wanted, self._needs
        )
        broken, shows = self._assess(groundings, keys, deriver)
        if equalities := [each for each in self._operator.preconditions if each.atom[0] == EQUALS]:
            shows *= [deriver.state.holds(equalities, signature.bind(each)) for each in groundings]
        works, tests = self._weigh_tests(broken, shows)
        tests *= self._discount_tests(groundings, context)[:, None]
        gain = self._weigh_success(_UNTRIED_SUCCESS / (1 + repeats) ** 2)
        in_order = context.in_order.get(self._operator.command_key, 1.0)
        scores = (tests.sum(axis=1) + works * gain) * (1 + 0.2 * context.rng.random(len(works)))
        for row in np.argsort(-scores, kind="stable").tolist():
            if 2 * tests[row].sum() > scores[row]:  # the tests make up most of the score
                bit = int(tests[row].argmax())
                reason = self._describe_test(groundings[row], bit, broken[row, bit])
            else:
                reason = self._describe_prospect(float(works[row]), in_order, int(repeats[row]))
            yield Suggestion(signature.name, groundings[row], float(scores[row] * in_order), reason)

    def ground(self, context: RankingContext) -> GroundRule | None:
        """Returns the groundings that a few steps are likeliest to make applicable, if any."""
        operator, objects = self._operator, context.objects
        terms, arity = operator.signature.parameters, operator.arity
        choices = [
            *map(objects.list_choices, terms[:arity]),
            *map(objects.list_fillers, terms[arity:]),
        ]
        if not all(choices):
            return None
        weights = np.where(self._is_changeable, _CHANGEABLE * self._needs, self._needs)
        groundings, keys, _ = self._grounder.search(
            context, choices, self._wanted, weights, _BEAM_AHEAD
        )
        in_order = context.in_order.get(operator.command_key, 1.0)
        luck = max(chance for chance, effects in operator.outcomes if effects)
        unlisted = [e for e in operator.preconditions if not e.is_simple or e.atom[0] in BUILT_IN]
        weight = (
            0.0 if self._is_tentative else in_order * operator.reliability * luck * self._sparing
        )
        discounts = self._discount_tests(groundings, context)
        return GroundRule(self, operator, groundings, keys, discounts, in_order, weight, unlisted)

    def assess_ahead(self, rule: GroundRule, true: Flags) -> Iterator[tuple[int, int, float, bool]]:
        """Takes imagined states as `true[state, row, bit]`, and yields the attempts that may work.

        Each comes as its state, its row, its score, and whether a route may rely on it.
        """
        broken = true != self._wanted.astype(bool)
        applies = ~(broken @ self._is_required) & (rule.weight > 0)
        states, rows = np.nonzero(applies | (broken @ np.log1p(-self._needs) > np.log(_SLIGHT)))
        shows = self._estimate_visibility(rule.keys[rows], true[states, rows].astype(float))
        works, tests = self._weigh_tests(broken[states, rows].astype(float), shows)
        scores = tests.sum(axis=1) * rule.discounts[rows] + works * self._weigh_success(0.0)
        columns = states, rows, scores * rule.in_order, applies[states, rows]
        return zip(*(each.tolist() for each in columns), strict=True)

    def describe_ahead(self, true: Flags) -> str:
        """Returns the reason for an attempt in an imagined state, where its bits are `true`."""
        name, broken = self._operator.signature.name, (true != self._wanted).astype(float)
        (works,), (tests,) = self._weigh_tests(broken[None, :], np.ones(1))
        if tests.sum() <= works * self._weigh_success(0.0):
            return f"{name}, which has {self._describe_successes()}, can be repeated"
        bit = int(tests.argmax())
        predicate = self._vocabulary.spell_atom(self._grounder.schema.atoms[bit])[0]
        value = "true" if self._wanted[bit] else "false"
        return f"{name} can be tested for whether it needs `{predicate}` to be {value}"

    def _weigh_tests(self, broken: Floats, shows: Floats) -> tuple[Floats, Floats]:
        """Returns each attempt's chance to work visibly, and as [attempt, bit] its tests' worth."""
        passes = 1 - self._needs * broken
        works = shows * passes.prod(axis=1)
        return works, works[:, None] / passes * broken**2 * _compute_entropy(self._needs)

    def _weigh_success(self, further: Floats | float) -> Floats | float:
        """Returns the worth of a success, of which `further` does not depend on their number."""
        worth = _EARLY_SUCCESS / (1 + self._successes) + further
        return worth * self._sparing

    def _discount_tests(
        self, groundings: Sequence[Sequence[str]], context: RankingContext
    ) -> Floats:
        """Returns the factor for each attempt's tests, by how often it has lately been one."""
        name, tested = self._operator.signature.name.lower(), context.tested
        return np.array([1 / (1 + tested.get((name, *each), 0)) ** 2 for each in groundings])

    def _assess(
        self, groundings: Sequence[Sequence[str]], keys: Integers, deriver: Deriver
    ) -> tuple[Floats, Floats]:
        """Returns the chances that each attempt breaks each bit, and that a success would show."""
        true = self._grounder.look_up(keys, deriver.belief)
        broken = abs(self._wanted - true)
        if self._has_quantifiers:
            return broken, np.array([self._would_show(each, deriver) for each in groundings], float)
        return broken, self._estimate_visibility(keys, true)

    def _estimate_visibility(self, keys: Integers, true: Floats) -> Floats:
        """Returns the chance that each attempt's simple effects would change something."""
        changing, old = keys[:, self._effect_bits], true[:, self._effect_bits]
        added_back = (changing[:, :, None] == changing[:, None, self._adds]).any(axis=2)
        unchanged = np.where(self._adds, old, np.where(added_back, 1, 1 - old))
        return np.asarray(1 - unchanged.prod(axis=1))

    def _would_show(self, arguments: Sequence[str], deriver: Deriver) -> bool:
        """Tells whether an operator with quantifiers, which have no bits, would change something.

        A quantified precondition is not in doubt, since it is learned only from a failure.
        """
        binding = self._operator.signature.bind(arguments)
        for literal in (each for each in self._operator.preconditions if not each.is_simple):
            ratio = deriver.weigh_evidence(literal, binding)
            if ratio < 1 if literal.positive else ratio > 1:
                return False
        effects = deriver.ground_effects(self._operator, arguments)
        return any(deriver.judge(atom)[0] != value for atom, value in effects.items())

    def _describe_test(self, arguments: Sequence[str], bit: int, broken: float) -> str:
        """Returns the reason for an attempt that mainly tests whether this bit is needed."""
        signature = self._operator.signature
        atom = ground(self._grounder.schema.atoms[bit], signature.bind(arguments))
        literal = format_atom(self._vocabulary.spell_atom(atom), bool(self._wanted[bit]))
        doubt = "does not seem to" if broken > _LIKELY else "may not"
        return f"tests whether {signature.name} needs {literal}, which {doubt} hold now"

    def _describe_prospect(self, works: float, in_order: float, repeats: int) -> str:
        """Returns the reason for an attempt that tests little.

        `works` is the chance that the state lets it change something.
        """
        name, chance = self._operator.signature.name, works * self._operator.reliability * in_order
        if works < _UNLIKELY:
            return f"unlikely to change anything, but among the best that {name} offers here"
        if self._is_tentative:
            return f"{name} has {self._describe_successes()}, and a repeat would tell more"
        if in_order < _LIKELY:
            return f"{name} has lately failed where its rules apply, and may be out of order"
        is_proven = self._operator.successes >= FEW
        outlook = f"{name} {'should' if chance > _LIKELY and is_proven else 'may'} work"
        if self._operator.successes < _FEW_SUCCESSES:
            return f"{outlook}, and has {self._describe_successes()}"
        if repeats:
            return f"{outlook} and move the world on, though tried {repeats} time(s) lately"
        return f"{outlook} and lead somewhere new: it has not been tried lately"

    def _describe_successes(self) -> str:
        """Returns how often the operator had worked by the last relearn, as words after `has`."""
        if self._is_tentative:
            return "perhaps worked before"
        return f"{self._operator.successes:.0f} known success(es) so far"


class GroundRule(NamedTuple):
    """Holds some groundings of an operator, one in each *row*, to be scored in imagined states."""

    tester: PreconditionTester
    operator: Operator
    groundings: Sequence[tuple[str, ...]]
    keys: Integers  # [row, bit]
    discounts: Floats  # for each row, the factor for its tests
    in_order: float  # the chance that its command still works as its rules say
    weight: float  # the factor for a route that relies on it, which is zero if it is tentative
    unlisted: Sequence[Literal]  # the preconditions that have no bits

    def get_command(self, row: int) -> GroundAction:
        """Returns what the robot is told for a row."""
        return GroundAction(self.operator.command_key, self.groundings[row][: self.operator.arity])


def _compute_entropy(chances: Floats) -> Floats:
    """Returns the entropy, in bits, of a coin with each of these chances."""
    chances = chances.clip(1e-12, 1 - 1e-12)
    return -chances * np.log2(chances) - (1 - chances) * np.log2(1 - chances)
