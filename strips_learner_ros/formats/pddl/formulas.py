"""Reads conditions and effects into the normal form of `model/formulas.py`.

This is the one reader of action bodies, `:derived` rules and goals. It takes ADL, the time tags of
durative actions, and random outcomes. A numeric condition or effect becomes an atom as
`model/arithmetic.py` describes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ...model.arithmetic import ASSIGNMENTS
from ...model.errors import unknown_name
from ...model.fluents import EQUALS, NUMERIC, make_fresh_name
from ...model.formulas import Conjunction, imply, negate, restrict
from ...model.operators import Literal, Possibility
from ...model.vocabulary import Term, Vocabulary
from .syntax import Expression
from .vocabulary import read_terms

_TIMES = (("at", "start"), ("over", "all"), ("at", "end"))
_MOST_OUTCOMES = 256  # the most random outcomes that one action may have
_ROUNDING = 1e-6  # the error that is allowed in a sum of chances
_NO_EFFECT = Possibility(1.0, ())


@dataclass(frozen=True)
class FormulaReader:
    """Reads the formulas of one scope. All that is written `at start` gets the mark `at_start`."""

    vocabulary: Vocabulary
    # The objects and variables in scope, each with the name that it has in the literals.
    scope: Mapping[str, str]

    def enter(self, terms: Sequence[Term]) -> tuple[FormulaReader, list[Term]]:
        """Returns a reader for the scope of these further terms, and the terms as it names them.

        A variable that hides another is renamed, since quantifiers move outward.
        """
        scope, renamed = dict(self.scope), []
        for term in terms:
            scope[term.name] = make_fresh_name(term.name, {*scope.values(), *self.scope.values()})
            renamed.append(replace(term, name=scope[term.name]))
        return replace(self, scope=scope), renamed

    def read_condition(self, formula: Expression | None) -> Conjunction:
        """Returns the literals that all hold just when the formula does. An empty one is true."""
        if formula is None or not (formula.items or formula.word):
            return ()
        head, parts = formula.head, formula.items[1:]
        if head == "and":
            return tuple(each for part in parts for each in self.read_condition(part))
        if head == "or":
            *others, last = [self.read_condition(part) for part in parts] or [negate(())]
            return imply([each for other in others for each in negate(other)], last)
        if head == "not" and len(parts) == 1:
            if self._is_atom(parts[0]):
                return (self._read_literal(formula),)
            return negate(self.read_condition(parts[0]))
        if head == "imply" and len(parts) == 2:
            return imply(*map(self.read_condition, parts))
        if head in ("forall", "exists") and len(parts) == 2:
            inner, variables = self._enter_quantifier(parts[0])
            body = inner.read_condition(parts[1])
            if head == "forall":
                return restrict(body, variables)
            return negate(restrict(negate(body), variables))
        if is_timed(formula):
            return _mark_time(self.read_condition(parts[1]), parts[0])
        if formula.is_comparison and len(parts) == 2:
            return (self._read_numeric(formula),)
        return (self._read_literal(formula),)

    def read_effect(self, formula: Expression | None) -> list[Possibility]:
        """Returns the formula's outcomes. Without luck, that is one with the chance 1."""
        if formula is None or not (formula.items or formula.word):
            return [_NO_EFFECT]
        head, parts = formula.head, formula.items[1:]
        if head == "and":
            return _combine_outcomes([self.read_effect(part) for part in parts], formula)
        if head == "when" and len(parts) == 2:
            condition = self.read_condition(parts[0])
            outcomes = self.read_effect(parts[1])
            return [Possibility(p, restrict(effects, when=condition)) for p, effects in outcomes]
        if head == "forall" and len(parts) == 2:
            inner, variables = self._enter_quantifier(parts[0])
            (_, effects), *others = inner.read_effect(parts[1])
            if others:
                raise formula.error(
                    "luck for each object apart, as under this `forall`, is not supported"
                )
            return [Possibility(1.0, restrict(effects, variables))]
        if is_timed(formula):
            return [Possibility(p, _mark_time(e, parts[0])) for p, e in self.read_effect(parts[1])]
        if head in ("probabilistic", "oneof") and not self._is_atom(formula):
            return [
                Possibility(chance * own, effects)
                for chance, part in _read_chances(formula)
                for own, effects in self.read_effect(part)
            ]
        if head in ASSIGNMENTS and len(parts) == 2 and not self._is_atom(formula):
            return [Possibility(1.0, (self._read_numeric(formula),))]
        literal = self._read_literal(formula)
        if literal.atom[0] == EQUALS:
            raise formula.error("an equality cannot be an effect")
        return [Possibility(1.0, (literal,))]

    def _enter_quantifier(self, variables: Expression) -> tuple[FormulaReader, list[Term]]:
        """Reads a quantifier's list of variables, and returns what `enter` does for them."""
        if variables.word:
            raise variables.expected("a list of variables")
        return self.enter(read_terms(variables.items, self.vocabulary, {}, "?"))

    def _is_atom(self, formula: Expression) -> bool:
        """Tells whether it applies a predicate to names. One may well be called `assign`."""
        is_predicate = formula.head == EQUALS or formula.head in self.vocabulary.predicates
        return is_predicate and not formula.has_numeric_operand

    def _read_numeric(self, formula: Expression) -> Literal:
        """Reads a comparison or a numeric effect, whose functions need not be declared."""
        words = str(formula).lower().replace("(", " ( ").replace(")", " ) ").split()
        return Literal((NUMERIC, *(self.scope.get(e, e) for e in words)), span=formula.span)

    def _read_literal(self, literal: Expression) -> Literal:
        """Reads an atom or its negation, and checks its predicate and its terms."""
        negated = literal.head == "not" and len(literal.items) == 2
        formula = literal.items[1] if negated else literal
        words = tuple(item.word for item in formula.items)
        if not words or not all(words) or (words[0] == EQUALS and len(words) != 3):
            raise formula.expected("a literal such as (on ?x ?y)")
        with formula.locating_errors():
            if words[0] != EQUALS:
                self.vocabulary.signature("predicate", words)
            for term in words[1:]:
                if term.lower() not in self.scope:
                    raise unknown_name("parameter or object", term, self.scope)
        atom = (formula.head, *(self.scope[term.lower()] for term in words[1:]))
        return Literal(atom, not negated, span=literal.span)


def is_timed(formula: Expression) -> bool:
    """Tells whether it has a time tag. `(at start x)` with an object x is a fluent."""
    items = formula.items
    return len(items) == 3 and not items[2].word and (formula.head, items[1].word.lower()) in _TIMES


def _mark_time(literals: Conjunction, time: Expression) -> Conjunction:
    return tuple(replace(each, at_start=time.word.lower() == "start") for each in literals)


def _combine_outcomes(
    parts: Sequence[list[Possibility]], conjunction: Expression
) -> list[Possibility]:
    """Returns the outcomes of a conjunction, whose parts turn out independently."""
    outcomes = [_NO_EFFECT]
    for part in parts:
        if len(outcomes) * len(part) > _MOST_OUTCOMES:
            raise conjunction.error(f"this effect has more than {_MOST_OUTCOMES} random outcomes")
        outcomes = [Possibility(p * q, first + then) for p, first in outcomes for q, then in part]
    return outcomes


def _read_chances(formula: Expression) -> list[tuple[float, Expression | None]]:
    """Returns the parts of a `probabilistic` or `oneof` with their chances.

    What the chances leave over is a part of None.
    """
    if formula.head == "oneof":
        if not (parts := formula.items[1:]):
            raise formula.expected("(oneof EFFECT ...)")
        return [(1 / len(parts), part) for part in parts]
    words, parts = formula.items[1::2], formula.items[2::2]
    try:
        chances = [float(Fraction(each.word)) for each in words]
    except (ValueError, ZeroDivisionError, OverflowError):
        chances = []
    if not chances or len(chances) != len(parts):
        raise formula.expected("(probabilistic CHANCE EFFECT ...)")
    if min(chances) < 0 or sum(chances) > 1 + _ROUNDING:
        raise formula.error("the chances must not be negative, nor add up to more than 1")
    pairs = [*zip(chances, parts, strict=True), (1 - sum(chances), None)]
    return [(chance, part) for chance, part in pairs if chance > _ROUNDING]
