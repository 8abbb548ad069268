"""Read a domain's actions for `check`: with quantifiers, conditions, luck and durations."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...model.errors import InputError, quoted
from ...model.operators import Domain, Literal, Operator, Possibility
from ...model.skills import AND, EXISTS, FORALL, NOT, OR, THEN, WHEN, Compound, Formula, Skill
from ...model.vocabulary import Signature, Vocabulary
from ..text import read_text
from .commands import with_commands
from .formulas import _literals, read_literal
from .luck import outcomes_of
from .syntax import Expression
from .vocabulary import ACTION_SECTIONS, action_fields, definition, read_terms, vocabulary_of

_TIMES = {("at", "start"): "start", ("over", "all"): "all", ("at", "end"): "end"}
_NUMERIC = ("<", "<=", ">", ">=", "=", "assign", "increase", "decrease", "scale-up", "scale-down")
_TRUE = Compound(AND, ())


class WrittenDomain(NamedTuple):
    vocabulary: Vocabulary  # its actions are the commands
    skills: list[Skill]
    derived: frozenset[str]  # the predicates that no action needs to name as an effect


def read_domain(path: Path, *, observed: bool = False) -> Domain:
    return parse_domain(read_text(path), str(path), observed=observed)


def parse_domain(text: str, origin: str = "<text>", *, observed: bool = False) -> Domain:
    """If its states are `observed` and not simulated, they show its derived predicates."""
    refused = (":durative-action", ":event", ":process", *[":derived"] * (not observed))
    name, sections = definition(text, origin, "domain")
    vocabulary = vocabulary_of(name, sections)
    operators = {}
    for section in sections:
        if section.head in refused:
            raise section.error(f"a domain with {section.head} cannot be simulated or scored")
        if section.head == ":action":
            key = section.items[1].word.lower()
            signature = vocabulary.actions[key]
            terms = [term.name for term in signature.parameters + vocabulary.constants]
            fields, nothing = action_fields(section), Expression(section.place)
            needs = tuple(_literals(fields.get(":precondition", nothing), vocabulary, terms))
            outcomes = [
                Possibility(chance, tuple(_literals(each, vocabulary, terms)))
                for chance, each in outcomes_of(section, fields.get(":effect", nothing), text)
            ]
            outcomes.sort(key=lambda each: -each.chance)
            effects = next((each.effects for each in outcomes if each.effects), ())
            luck = tuple(outcomes) if len(outcomes) > 1 else ()
            operators[key] = Operator(signature, needs, effects, luck=luck)
    try:
        return Domain(vocabulary, with_commands(operators, text))
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


def read_skills(path: Path) -> WrittenDomain:
    text = read_text(path)
    name, sections = definition(text, str(path), "domain")
    vocabulary = vocabulary_of(name, sections)
    try:
        told = with_commands({n: Operator(s) for n, s in vocabulary.actions.items()}, text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    skills, commands = list[Skill](), dict[str, Signature]()
    for section in (each for each in sections if each.head in ACTION_SECTIONS):
        operator = told[section.items[1].word.lower()]
        signature, key, nothing = (
            operator.signature,
            operator.command_key,
            Expression(section.place),
        )
        effects = outcomes_of(section, action_fields(section).get(":effect", nothing), text)
        bodies = [_Reader(vocabulary).body(section, effect, signature) for _, effect in effects]
        (needs, effect), otherwise = bodies[0], tuple(effect for _, effect in bodies[1:])
        skill = Skill(key, signature, needs, effect, otherwise, operator.picked)
        if not (otherwise and any(_differ_by_luck(skill, each) for each in skills)):
            skills.append(skill)
        own = Signature(operator.command or signature.name, signature.parameters[: operator.arity])
        commands[key] = _widened(own, commands.get(key, own))
    derived = (
        each.items[1].head for each in sections if each.head == ":derived" and each.items[1:]
    )
    return WrittenDomain(replace(vocabulary, actions=commands), skills, frozenset(derived))


def check_agreement(domain: WrittenDomain, logged: Vocabulary, origin: str) -> None:
    """An action may have further parameters after those of its command."""
    for name, own in domain.vocabulary.predicates.items():
        if len(logged.predicates.get(name, own).parameters) != len(own.parameters):
            raise InputError(f"{origin}: the log has {quoted(own.name)} with other arguments")
    for skill in domain.skills:
        if len(logged.actions.get(skill.command, Signature("")).parameters) > len(
            skill.signature.parameters
        ):
            raise InputError(
                f"{origin}: the log has {quoted(skill.signature.name)} with more arguments"
            )
    if missing := sorted(domain.vocabulary.parents.keys() - logged.parents.keys()):
        raise InputError(
            f"{origin}: the learner's vocabulary lacks the type {quoted(missing[0])}; "
            "give the learner this domain as its vocabulary"
        )


def _differ_by_luck(a: Skill, b: Skill) -> bool:
    """A learned domain may have an operator for each outcome of one rule."""
    same = (a.command, a.signature.parameters) == (b.command, b.signature.parameters)
    outcomes = {a.effect, *a.otherwise} == {b.effect, *b.otherwise}
    return same and outcomes and a.precondition == b.precondition


def _widened(signature: Signature, other: Signature) -> Signature:
    """A command takes whatever one of its rules does."""
    pairs = zip(signature.parameters, other.parameters, strict=False)
    terms = (replace(a, types=(*dict.fromkeys(b.types + a.types),)) for a, b in pairs)
    return replace(signature, parameters=tuple(terms))


class _Reader:
    """What is numeric counts as true, and as no effect."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary

    def body(
        self, action: Expression, effect: Expression, signature: Signature
    ) -> tuple[Compound, Compound]:
        fields, nothing = action_fields(action), Expression(action.place)
        terms = [term.name for term in signature.parameters + self._vocabulary.constants]
        if action.head == ":action":
            needs = self._condition(fields.get(":precondition", nothing), terms)
            return _conjunction([needs]), _conjunction([self._effect(effect, terms)])
        early, late = (_conjunction([self._effect(effect, terms, t)]) for t in ("start", "end"))
        condition = fields.get(":condition", nothing)
        first, *later = (
            _conjunction([self._condition(condition, terms, t)]) for t in _TIMES.values()
        )
        # What it makes so at its start, it need not find so.
        needed = [part for each in later for part in each.parts if part not in early.parts]
        return _conjunction([first, *needed]), Compound(THEN, (early, late))

    def _condition(self, formula: Expression, terms: Collection[str], time: str = "") -> Formula:
        """With a `time`, only the parts that are of that time."""
        head, rest = formula.head, formula.items[1:]
        if _is_nothing(formula) or (head == NOT and len(rest) == 1 and _is_nothing(rest[0])):
            return _TRUE
        if own := _time_of(formula):
            return self._condition(rest[1], terms) if time in ("", own) else _TRUE
        if head in (AND, OR):
            return Compound(head, tuple(self._condition(each, terms, time) for each in rest))
        if head == "imply" and len(rest) == 2:
            first, second = (self._condition(each, terms) for each in rest)
            return Compound(OR, (Compound(NOT, (first,)), second))
        if head == NOT and len(rest) == 1:
            inner = self._condition(rest[0], terms)
            return (
                Literal(inner.atom, not inner.positive)
                if isinstance(inner, Literal)
                else Compound(NOT, (inner,))
            )
        if head in (FORALL, EXISTS) and len(rest) == 2:
            variables = read_terms(rest[0].items, self._vocabulary, {}, "?")
            inner = self._condition(rest[1], [*terms, *(each.name for each in variables)], time)
            return Compound(head, (inner,), variables)
        return read_literal(formula, True, self._vocabulary, terms)

    def _effect(self, formula: Expression, terms: Collection[str], time: str = "") -> Formula:
        head, rest = formula.head, formula.items[1:]
        if _is_nothing(formula):
            return _TRUE
        if own := _time_of(formula):
            return self._effect(rest[1], terms) if time in ("", own) else _TRUE
        if head == AND:
            return Compound(AND, tuple(self._effect(each, terms, time) for each in rest))
        if head == WHEN and len(rest) == 2:
            return Compound(
                WHEN, (self._condition(rest[0], terms), self._effect(rest[1], terms, time))
            )
        if head == FORALL and len(rest) == 2:
            variables = read_terms(rest[0].items, self._vocabulary, {}, "?")
            inner = self._effect(rest[1], [*terms, *(each.name for each in variables)], time)
            return Compound(FORALL, (inner,), variables)
        negated = head == NOT and len(rest) == 1
        return read_literal(rest[0] if negated else formula, not negated, self._vocabulary, terms)


def _time_of(formula: Expression) -> str:
    """`(at start x)` with an object x is a fluent."""
    if len(formula.items) != 3 or not formula.items[2].items:
        return ""
    return _TIMES.get((formula.head, formula.items[1].word.lower()), "")


def _is_nothing(formula: Expression) -> bool:
    numeric = formula.head in _NUMERIC and (
        formula.head != "=" or any(e.items for e in formula.items)
    )
    return numeric or not (formula.items or formula.word)


def _conjunction(formulas: Sequence[Formula]) -> Compound:
    def flat(parts: Sequence[Formula]) -> Iterator[Formula]:
        for part in parts:
            yield from (
                flat(part.parts) if isinstance(part, Compound) and part.kind == AND else [part]
            )

    return Compound(AND, tuple(dict.fromkeys(flat(formulas))))
