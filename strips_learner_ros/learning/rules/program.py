"""Rules as flat arrays, for the smoother's kernels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.fluents import EQUALS
from ...model.steps import Flags, Floats, Integers
from ..encoding.keys import PLACE_FACTORS, name_hash, wrapped
from ..readings.lookup import MISSING
from ..readings.table import NO_OBJECT, OPEN_HASH, Table, hash_predicate
from .object_types import ObjectTypes
from .rule import (
    ANY,
    Branch,
    Clause,
    Pattern,
    Reference,
    Rule,
    get_defined_terms,
    get_defining_atoms,
)

# What a step does. One that TOUCHES may come after one that RANGES, and perhaps one that NARROWS.
FINDS, TOUCHES, COMPARES, RANGES, NARROWS = range(5)
ROLE, PREDICATE, OFFSET, NEEDS, MAKES = range(5)  # a step's columns
SLOTS = 2  # the most objects that one atom finds


class Program(NamedTuple):
    """It has a *way* for each outcome of each rule. A step's key is its offset, plus each term's
    factor times the hash of its object. The last terms are a quantifier's variables."""

    way_starts: Integers  # [command + 1]
    step_starts: Integers  # [way + 1]
    rules: Integers  # [way]
    chances: Floats  # [way]: its share of the rule's successes
    arities: Integers  # [rule]
    reliabilities: Floats  # [rule]
    aims: Floats  # [rule]
    allowed: Flags  # [rule, term, object]
    sole: Integers  # [rule, term, block]: its object, where it is the only one of its type
    steps: Integers  # [step, column]
    factors: Integers  # [step, term]
    targets: Integers  # [step, slot]: the term that it settles, or ANY
    fitting: Flags  # [step, slot, object]: for a variable, whether it has the type
    open_keys: Integers  # sorted: those of all answers of the steps that find objects
    answers: Integers  # [answer, its fluent or MISSING, and then each slot's object]
    lookup: Integers  # these two as in the table
    hashes: Integers


class _Instruction(NamedTuple):
    role: int
    pattern: Pattern
    needs: int = ANY
    makes: int = ANY
    found: Sequence[Reference] = ()
    quantified: Pattern | None = None


def compile_rules(
    rules: Sequence[Rule], commands: Sequence[str], table: Table, types: ObjectTypes
) -> Program:
    """`rules` are in the order of the table's commands, which a pause and a start follow."""
    arities = [len(types.vocabulary.actions[rule.command].parameters) for rule in rules]
    width = max((n + len(rule.derived) for n, rule in zip(arities, rules, strict=True)), default=0)
    width += SLOTS * any(each.scope for rule in rules for each in rule.patterns)
    allowed = np.ones((len(rules), width, len(table.hashes)), bool)
    sole = np.full((len(rules), width, len(table.widths)), NO_OBJECT)
    steps: list[tuple[_Instruction, list[Reference]]] = []
    ways, starts = [], [0]
    for number, (rule, arity) in enumerate(zip(rules, arities, strict=True)):
        terms = [*map(Reference, range(arity)), *rule.derived]
        for place, term in enumerate(terms):
            allowed[number, place] = types.may_be(types.types_of(term, rule))
            if term.definition and (kind := term.definition[0].kind):
                sole[number, place] = types.sole.get(kind, NO_OBJECT)
        for pattern in (clause.pattern for clause in rule.whole if clause.pattern.kind):
            allowed[number, terms.index(pattern.known[0])] &= types.surely(pattern.kind)
        for outcome in rule.outcomes:
            steps += [(each, terms) for each in _steps_of(rule, outcome)]
            ways.append((number, outcome.chance))
            starts.append(len(steps))
    counts = [sum(rules[n].command == name for n, _ in ways) for name in (*commands, "", "")]
    return Program(
        np.cumsum([0, *counts], dtype=np.int64),
        np.array(starts, np.int64),
        np.array([number for number, _ in ways], np.int64),
        np.array([chance for _, chance in ways], float),
        np.array(arities, np.int64),
        np.array([rule.reliability for rule in rules], float),
        np.array([rule.aim for rule in rules], float),
        allowed,
        sole,
        *_arrays_of(steps, width, table, types),
        *_answers_of([step.pattern for step, _ in steps if step.found], table, types),
        table.lookup,
        table.hashes,
    )


def _steps_of(rule: Rule, outcome: Branch) -> Iterator[_Instruction]:
    for each in rule.definitions:
        if not each[0].kind:
            yield _Instruction(FINDS, each[0], found=get_defined_terms(each))
    for clause in sorted((*rule.whole, *outcome.effects), key=lambda c: bool(c.pattern.scope)):
        if clause.pattern.scope:
            yield from _ranging(clause)
        if not clause.pattern.kind:
            yield _Instruction(TOUCHES if clause.pattern.is_fluent else COMPARES, *clause)


def _ranging(clause: Clause) -> Iterator[_Instruction]:
    scope, conditions = clause.pattern.scope, dict(clause.pattern.conditions)
    first, *others = get_defining_atoms(scope)
    needs = 1 if first in conditions else ANY
    yield _Instruction(RANGES, scope[0], needs, ANY, get_defined_terms(scope), clause.pattern)
    yield from (
        _Instruction(NARROWS, a, conditions[a]) for a in others if a in conditions and not a.kind
    )


def _arrays_of(
    steps: Sequence[tuple[_Instruction, list[Reference]]],
    width: int,
    table: Table,
    types: ObjectTypes,
) -> tuple[Integers, Integers, Integers, Flags]:
    """Each step comes with its rule's terms."""
    columns, factors = (np.zeros((len(steps), n), np.int64) for n in (MAKES + 1, width))
    targets = np.full((len(steps), SLOTS), ANY)
    fitting = np.ones((len(steps), SLOTS, len(table.hashes)), bool)
    for number, ((role, pattern, needs, makes, found, quantified), terms) in enumerate(steps):
        places = {
            term: width - SLOTS + term.slot if term.is_variable else terms.index(term)
            for term in (*pattern.known, *found)
            if not term.constant
        }
        offset, factors[number] = _key_parts(pattern, places, width)
        predicate = table.predicates.index(pattern.predicate) if pattern.is_fluent else 0
        columns[number] = role, predicate, offset, needs, makes
        for slot, term in enumerate(found):
            targets[number, slot] = places[term]
            if quantified:
                fitting[number, slot] = types.may_be(types.types_in(term, quantified))
    return columns, factors, targets, fitting


def _answers_of(
    patterns: Sequence[Pattern], table: Table, types: ObjectTypes
) -> tuple[Integers, Integers]:
    keys, answers = [np.zeros(0, np.int64)], [np.zeros((0, 1 + SLOTS), np.int64)]
    for pattern in {(each.predicate, each.open_places): each for each in patterns}.values():
        if pattern.kind:
            blocks, objects = np.hsplit(types.members(pattern.kind), 2)
            own = table.compute_salts(blocks[:, 0]) + _key_parts(pattern, {}, 0)[0]
            fluents = np.full(len(own), MISSING)
        else:
            own, fluents = table.get_open_index(pattern.predicate, pattern.open_places)
            objects = table.places[fluents].take(pattern.open_places, axis=1)
        keys.append(own)
        answers.append(np.column_stack([fluents, objects[:, 0], objects[:, -1]]))
    order = np.argsort(np.concatenate(keys), kind="stable")
    return np.concatenate(keys)[order], np.concatenate(answers)[order]


def _key_parts(
    pattern: Pattern, terms: Mapping[Reference, int], width: int
) -> tuple[int, list[int]]:
    """The offset and the factors. The key of an equality is zero where it holds."""
    equality = pattern.predicate == EQUALS
    offset, factors = 0 if equality else hash_predicate(pattern.predicate), [0] * width
    places = (1, -1) if equality else PLACE_FACTORS[1:]
    for factor, term in zip(places, pattern.terms, strict=False):
        if isinstance(term, int):
            offset += factor * OPEN_HASH
        elif term.constant:
            offset += factor * name_hash(term.constant)
        else:
            factors[terms[term]] += factor
    return wrapped(offset), [*map(wrapped, factors)]
